"""Opens a workbook of any format, and chooses its sheet."""

from dataclasses import replace
from typing import BinaryIO

from ..._errors import Diagnostic, InputError, Kind, Option
from ..header import HEADER_SEARCH, header_row
from ..limits import damaged
from ..table import Score, Table
from .package import Package
from .sheet import Book
from .table import table_in, top_rows
from .xlsx import XlsxBook


def read_workbook(file: BinaryIO, wanted: str | None, score: Score, *, zipped: bool) -> Table:
    kind = _declared_kind(file) if zipped else "xls"
    try:
        package = Package(file) if zipped else None
        kind = "ods" if package and "content.xml" in package else kind
        book = _unpacked(package) if package else _old(file.read())
        titles = book.visible or book.titles if wanted is None else [_named(wanted, book)]
        if not titles:
            raise ValueError("it has no sheet of cells")

        def fit(title: str) -> tuple[int, int]:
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
    source = table_in(sheet, top[: index + 1], book.packed)
    other = Option("sheet"), " chooses another"
    chosen = Diagnostic(Kind.AMBIGUOUS, f"reading the sheet {title!r}", other, "sheet", title)
    return replace(source, notes=[chosen] * (len(titles) > 1) + list(source.notes))


def _declared_kind(file: BinaryIO) -> str:
    """An ods file opens with its media type, which survives when its end is cut off."""
    file.seek(0)
    return "ods" if b"vnd.oasis.opendocument" in file.read(128) else "xlsx"


def _unpacked(package: Package) -> Book:
    if "content.xml" in package:
        from .ods import OdsBook

        manifest = package.whole(name) if (name := "meta-inf/manifest.xml") in package else None
        if manifest and len(manifest.find("encryption-data")):
            raise _protected()
        return OdsBook(package)
    if "encrypted-package" in package:
        raise _protected()
    main = dict(package.links("").values()).get("officeDocument", "xl/workbook.xml")
    if main.endswith(".bin"):
        fault = "the table is a binary Excel workbook (xlsb)"
        raise InputError(Diagnostic(Kind.UNREADABLE, fault, "save it as xlsx", "table", "xlsb"))
    return XlsxBook(package, main)


def _old(content: bytes) -> Book:
    """An xlsx file with a password has the same wrapping as an xls file."""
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
