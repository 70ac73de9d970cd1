"""Makes workbooks, as a library writes them or with their markup edited."""

import io
import zipfile

import openpyxl

HEADER = ["sku", "demand", "order cost", "holding cost"]


def workbook(rows, formats=None, merged=(), hidden=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, shown in (formats or {}).items():
        book.active[cell].number_format = shown
    for cells in merged:
        book.active.merge_cells(cells)
    for line in hidden:
        book.active.row_dimensions[line].hidden = True
    book.save(file)
    return file.getvalue()


def edited(book, *replacements):
    """Each old text is replaced in every part, and must be in one."""
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in markup for markup in parts.values()), old
        parts = {name: markup.replace(old, new) for name, markup in parts.items()}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, markup in parts.items():
            archive.writestr(name, markup)
    return file.getvalue()


def with_rows(markup, after=""):
    """A header and the item A, whose order quantity is 670.82, followed by rows in XML."""
    book = workbook([HEADER, ["A", 9000, 60, 2.4]], {"B2": "0.0"})
    return edited(book, ("</sheetData>", f"{markup}</sheetData>{after}"))


def item(line, more=""):
    values = zip("ABCD", (line, 9000, 60, 2.4), strict=True)
    cells = "".join(f'<c r="{column}{line}"><v>{value}</v></c>' for column, value in values)
    return f'<row r="{line}">{cells}{more}</row>'
