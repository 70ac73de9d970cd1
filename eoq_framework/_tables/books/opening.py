"""Opens a workbook of any format, and chooses its sheet."""

import io
from dataclasses import replace
from typing import BinaryIO
from zipfile import ZipFile

from ..._errors import Diagnostic, InputError, Kind, Option
from ..header import HEADER_SEARCH, Fit, header_row
from ..limits import check_unpacking, damaged
from ..table import Score, Table
from .grid import table_in, top_rows
from .ods import OdsBook
from .sheet import Book
from .xlsx import XlsxBook, main_part


def read_workbook(file: BinaryIO, wanted: str | None, score: Score, *, zipped: bool) -> Table:
    """The sheet that is `wanted`, or else the visible one with the best header."""
    content = file.read()
    # An ods file opens with its media type, which survives when its end is cut off.
    kind = "ods" if b"vnd.oasis.opendocument" in content[:128] else "xlsx" if zipped else "xls"
    try:
        if zipped:
            archive = ZipFile(io.BytesIO(content))
            kind = "ods" if "content.xml" in archive.namelist() else kind
        book = _zipped_book(content, archive) if zipped else _old_book(content)
        titles = book.visible or book.titles if wanted is None else [_named(wanted, book)]
        if not titles:
            raise ValueError("it has no sheet of cells")

        def fit(title: str) -> Fit:
            top = top_rows(book.sheet(title, HEADER_SEARCH))
            return header_row([list(row.values()) for row in top], score)[0]

        title = max(titles, key=fit) if titles[1:] else titles[0]
        sheet = book.sheet(title)
        top = top_rows(sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise damaged(f"{kind} workbook", error) from error
    (_, labels), index = header_row([list(row.values()) for row in top], score)
    if not labels:
        fault = f"the sheet {title!r} is empty, or has no header in {HEADER_SEARCH} rows"
        mend = "move its table up, or choose another with ", Option("sheet")
        raise InputError(Diagnostic(Kind.MISSING, fault, mend, "sheet", title))
    table = table_in(sheet, top[: index + 1], len(content))
    if len(titles) == 1:
        return table
    other = Option("sheet"), " chooses another"
    chosen = Diagnostic(Kind.AMBIGUOUS, f"reading the sheet {title!r}", other, "sheet", title)
    return replace(table, notes=[chosen, *table.notes])


def _zipped_book(content: bytes, archive: ZipFile) -> Book:
    check_unpacking(len(content), sum(part.file_size for part in archive.infolist()))
    names, manifest = archive.namelist(), "META-INF/manifest.xml"
    if "encrypted-package" in names or (
        manifest in names and b"encryption-data" in archive.read(manifest)
    ):
        raise _protected()
    if "content.xml" in names:
        with archive.open("content.xml") as markup:
            return OdsBook(markup, len(content))
    if main_part(archive).endswith(".bin"):
        fault = "the table is a binary Excel workbook (xlsb)"
        raise InputError(Diagnostic(Kind.UNREADABLE, fault, "save it as xlsx", "table", "xlsb"))
    return XlsxBook(content, archive)


def _old_book(content: bytes) -> Book:
    """An xls file. An xlsx file with a password has the same wrapping."""
    from .xls import XlsBook

    try:
        return XlsBook(content)
    except Exception as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
            raise _protected() from error
        raise


def _protected() -> InputError:
    fault, mend = "the workbook is protected by a password", "save a copy without one"
    return InputError(Diagnostic(Kind.UNREADABLE, fault, mend, "table"))


def _named(wanted: str, book: Book) -> str:
    numbered = {str(number): title for number, title in enumerate(book.titles, 1)}
    known = numbered | {title.strip().casefold(): title for title in book.titles}
    if wanted.strip().casefold() not in known:
        fault, mend = f"there is no sheet {wanted!r}", f"choose from {', '.join(book.titles)}"
        raise InputError(Diagnostic(Kind.UNKNOWN, fault, mend, "sheet", wanted))
    return known[wanted.strip().casefold()]
