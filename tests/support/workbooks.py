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


def in_sheet(book, change):
    """With the bytes of its first sheet passed through a function."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content) if "sheet1.xml" in name else content, 8, 1)
    return file.getvalue()


def ods(rows, **parts):
    """A header and the item A, as in `with_rows`, followed by rows in OpenDocument's XML."""
    names = "".join(ods_cell(f"<text:p>{name}</text:p>", type="string") for name in HEADER)
    return ods_of(f"<table:table-row>{names}</table:table-row>{ods_item()}{rows}", **parts)


def ods_of(rows, **parts):
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0"'
        for prefix in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Items">{rows}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, markup in {"content.xml": content, **parts}.items():
            archive.writestr(name, markup)
    return file.getvalue()


def ods_cell(content="", more="", type="float", value=None):
    more += f' office:value-type="{type}"' * bool(type) + f' office:value="{value}"' * (
        value is not None
    )
    return f"<table:table-cell {more}>{content}</table:table-cell>"


def ods_item(more="", order_cost=None, of_row=""):
    sku, demand, usual, holding = (ods_cell(value=value) for value in (1, 9000, 60, 2.4))
    cells = sku + demand + (order_cost or usual) + holding + more
    return f"<table:table-row {of_row}>{cells}</table:table-row>"
