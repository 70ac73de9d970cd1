"""Gives a text table as UTF-8 with line feeds, however it was saved."""

import codecs
import io
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from ..._errors import Diagnostic, InputError, Kind, Option, warn
from ..._format.scratch import scratch_copy
from ..._inputs.text import marked_encoding

_BLOCK = 1 << 20


def as_utf8(file: BinaryIO, encoding: str | None, stack: ExitStack) -> tuple[BinaryIO, int]:
    """The file itself or a copy, and where its text starts."""
    head = file.read(1 << 16)
    try:
        stated = marked_encoding(head) or encoding
        encoding = codecs.lookup(stated or "utf-8").name
        newline = None if head.count(b"\r") > 2 * head.count(b"\n") else ""
        if encoding.startswith("utf-8") and not _is_utf8(file):
            if stated:
                fault = f"line {_first_bad_line(file)} is not UTF-8, as the table is said to be"
                retype = "retype its accented letters, or save the file again"
                raise InputError(Diagnostic(Kind.UNREADABLE, fault, retype, "encoding", stated))
            encoding, fault = "cp1252", "the table is not UTF-8, so it is read as Windows-1252"
            other = Option("encoding"), " names another"
            warn(Diagnostic(Kind.AMBIGUOUS, fault, other, "encoding", encoding))
        if encoding.startswith("utf-8") and newline is not None:
            return file, len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline=newline)
        blocks = map(str.encode, iter(lambda: text.read(_BLOCK), ""))
        return stack.enter_context(scratch_copy(blocks)), 0
    except LookupError as error:
        named = Option("encoding", encoding), ": unknown"
        unknown = Diagnostic(Kind.UNKNOWN, named, "try cp1250 or shift_jis", "encoding", encoding)
        raise InputError(unknown) from error
    except UnicodeError as error:
        fault, mend = f"the table is not {encoding} text", ("name its ", Option("encoding"))
        raise InputError(Diagnostic(Kind.UNREADABLE, fault, mend, "encoding", encoding)) from error


def _is_utf8(file: BinaryIO) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while part := file.read(_BLOCK):
            if decoder.getstate()[0] or np.frombuffer(part, np.uint8).max() > 127:
                decoder.decode(part)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _first_bad_line(file: BinaryIO) -> int:
    file.seek(0)
    return next(
        n for n, line in enumerate(file, 1) if line.decode(errors="ignore").encode() != line
    )
