"""Opens a workbook of any format, and chooses its sheet."""

import io
from dataclasses import replace
from zipfile import ZipFile

from ..._errors import Diagnostic, InputError, Kind, Option
from ..header import HEADER_SEARCH, HeaderFit, header_row
from ..limits import check_unpacking, damaged
from ..table import Score, Table
from .grid import table_in, top_rows
from .ods import OdsBook
from .sheet import Book, Sheet
from .xls import XlsBook
from .xlsx import XlsxBook

_PROTECTED = Diagnostic(
    Kind.UNREADABLE, "the workbook is protected by a password", "save a copy without one", "table"
)


def read_workbook(content: bytes, wanted: str | None, score: Score) -> Table:
    """The sheet that is `wanted`, or else the visible one with the best header."""

    def header_of(sheet: Sheet) -> tuple[HeaderFit, int]:
        return header_row([list(row.values()) for row in top_rows(sheet)], score)

    kind = "xls"
    if content.startswith(b"PK"):
        # An ods file opens with its media type, which survives when its end is cut off.
        kind = "ods" if b"vnd.oasis.opendocument" in content[:128] else "xlsx"
    try:
        if kind != "xls" and "content.xml" in ZipFile(io.BytesIO(content)).namelist():
            kind = "ods"
        book = _old_book(content) if kind == "xls" else _zipped_book(content)
        titles = (book.visible or book.titles) if wanted is None else [_named(wanted, book)]
        if not titles:
            raise ValueError("it has no sheet of cells")
        title = titles[0]
        if len(titles) > 1:
            title = max(titles, key=lambda title: header_of(book.sheet(title, HEADER_SEARCH))[0])
        sheet = book.sheet(title)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise damaged(f"{kind} workbook", error) from error
    fit, index = header_of(sheet)
    if not fit.labels:
        text = f"the sheet {title!r} is empty, or has no header in {HEADER_SEARCH} rows"
        hint = "move its table up, or choose another with ", Option("sheet")
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "sheet", title))
    table = table_in(sheet, top_rows(sheet)[: index + 1], len(content))
    if len(titles) == 1:
        return table
    advice = Option("sheet"), " chooses another"
    note = Diagnostic(Kind.AMBIGUOUS, f"reading the sheet {title!r}", advice, "sheet", title)
    return replace(table, notes=[note, *table.notes])


def _zipped_book(content: bytes) -> Book:
    archive = ZipFile(io.BytesIO(content))
    check_unpacking(len(content), sum(part.file_size for part in archive.infolist()))
    names, manifest = archive.namelist(), "META-INF/manifest.xml"
    if "encrypted-package" in names or (
        manifest in names and b"encryption-data" in archive.read(manifest)
    ):
        raise InputError(_PROTECTED)
    if "content.xml" in names:
        return OdsBook(archive.open("content.xml"), len(content))
    return XlsxBook(content)


def _old_book(content: bytes) -> Book:
    """Opens an xls file. An xlsx file with a password comes here too: it has the same container."""
    try:
        return XlsBook(content)
    except Exception as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(_PROTECTED) from error
        raise


def _named(wanted: str, book: Book) -> str:
    numbered = {str(number): title for number, title in enumerate(book.titles, 1)}
    known = numbered | {title.strip().casefold(): title for title in book.titles}
    if wanted.strip().casefold() not in known:
        text, hint = f"there is no sheet {wanted!r}", f"choose from {', '.join(book.titles)}"
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, "sheet", wanted))
    return known[wanted.strip().casefold()]
