"""Finds the encoding of a text file, and compares text regardless of case and accents.

A byte-order mark decides, and else the encoding that the user names. Other text is UTF-8, or
failing that Windows-1252.
"""

import codecs
import io
import unicodedata
from contextlib import ExitStack
from typing import BinaryIO

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.files import scratch_copy

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def folded(text: str) -> str:
    """The text without case or accents."""
    text = text.casefold()
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:400]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if zeros.count(0) > len(sample) / 4:
            return encoding
    return None


def decode(data: bytes) -> str:
    """The text of a short file, such as a scenario."""
    if encoding := marked_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def as_utf8(file: BinaryIO, encoding: str | None, stack: ExitStack) -> tuple[BinaryIO, int]:
    """A long file, or a copy of it, as UTF-8 with line feeds; and where its text starts."""
    head = file.read(1 << 16)
    try:
        stated = marked_encoding(head) or encoding
        encoding = codecs.lookup(stated or "utf-8").name
        # Old Macintosh programs end a line with a carriage return alone.
        newline = None if head.count(b"\r") > 2 * head.count(b"\n") else ""
        if encoding.startswith("utf-8") and not is_utf8(file):
            if stated:
                reason = f"line {_first_bad_line(file)} is not UTF-8, as the table is said to be"
                retype = "retype its accented letters, or save the file again"
                raise InputError(Diagnostic(Kind.UNREADABLE, reason, retype, "encoding", stated))
            encoding = "cp1252"
            reason = "the table is not UTF-8, so it is read as Windows-1252"
            other = Option("encoding"), " names another"
            warn(Diagnostic(Kind.AMBIGUOUS, reason, other, "encoding", encoding))
        if encoding.startswith("utf-8") and newline is not None:
            return file, len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline=newline)
        blocks = map(str.encode, iter(lambda: text.read(_BLOCK), ""))
        return stack.enter_context(scratch_copy(blocks)), 0
    except LookupError as error:
        named = Option("encoding", encoding), ": unknown"
        unknown = Diagnostic(Kind.UNKNOWN, named, "try cp1250 or shift_jis", "encoding", encoding)
        raise InputError(unknown) from error
    except UnicodeError as error:
        reason, hint = f"the table is not {encoding} text", ("name its ", Option("encoding"))
        raise InputError(Diagnostic(Kind.UNREADABLE, reason, hint, "encoding", encoding)) from error


def is_utf8(file: BinaryIO) -> bool:
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(lambda: file.read(_BLOCK), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _first_bad_line(file: BinaryIO) -> int:
    file.seek(0)
    return next(
        n for n, line in enumerate(file, 1) if line.decode(errors="ignore").encode() != line
    )
