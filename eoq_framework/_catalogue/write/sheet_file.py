"""Packs one sheet as an xlsx file, under a header that is bold, frozen and has filters."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from html import escape

import polars as pl

from ..._errors import Diagnostic, InputError, Kind
from ..read.books.number_formats import BUILT_IN
from ..read.books.sheet import column_letters
from .sheet_cells import ROW, Layer, Piece, Styles, escaped, in_a_row, markup

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SHEET = "worksheets/sheet1.xml"
_FIRST_OWN_FORMAT = 164
_NARROWEST, _WIDEST, _PADDING = 14, 60, 0.7109375
_SLICE_CELLS = 1 << 17

Columns = Sequence[Sequence[Layer]]


def too_large(fault: str) -> InputError:
    mend = "write the plan as .csv or .parquet"
    return InputError(Diagnostic(Kind.CONFLICT, fault, mend, "output", "xlsx"))


def packed(
    title: str, names: Sequence[str], rows: int, parts: Iterable[tuple[int, Columns]]
) -> memoryview:
    """Each part is a count of rows and their columns. The first sets the columns' widths."""
    file, styles = io.BytesIO(), Styles()
    pieces = _sheet(names, rows, iter(parts), styles)
    top = next(pieces), next(pieces)
    # Older programs cannot open Zip64, so it is kept for a sheet that needs it.
    large = 1.25 * len(top[1]) / max(top[1].count(b"</row>"), 1) * rows > zipfile.ZIP64_LIMIT
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        _add(archive, _listings(title, len(names), rows))
        sheet = archive.open(f"xl/{_SHEET}", "w", force_zip64=large)
        # One piece is compressed while the next is put together.
        with sheet, ThreadPoolExecutor(1) as packer:
            pending = packer.submit(sheet.write, b"".join(top))
            size = 0
            for piece in pieces:
                size += pending.result()
                if not large and size + len(piece) > zipfile.ZIP64_LIMIT:
                    fault = "the plan's later rows are so much longer that its sheet exceeds 2 GB"
                    raise too_large(fault)
                pending = packer.submit(sheet.write, piece)
            pending.result()
        _add(archive, {"xl/styles.xml": _styles(list(styles.formats))})
    return file.getbuffer()


def _add(archive: zipfile.ZipFile, parts: dict[str, str]) -> None:
    for name, content in parts.items():
        with archive.open(name, "w") as part:
            part.write((_DECLARATION + content).encode())


def _sheet(
    names: Sequence[str], rows: int, parts: Iterator[tuple[int, Columns]], styles: Styles
) -> Iterator[bytes]:
    first, area = next(parts), f"A1:{column_letters(len(names))}{rows + 1}"
    widths = (
        min(max([len(name) + 4, _NARROWEST, *(layer.widest() + 1 for layer in layers)]), _WIDEST)
        for name, layers in zip(names, first[1], strict=True)
    )
    columns = "".join(
        f'<col min="{n}" max="{n}" width="{width + _PADDING}" customWidth="1"/>'
        for n, width in enumerate(widths, 1)
    )
    bold, texts = f' s="{Styles.HEADER}"', escaped(pl.Series(names, dtype=pl.String))
    header = "".join(
        f'<c r="{column_letters(n)}1"{bold} t="inlineStr">'
        f'<is><t xml:space="preserve">{text}</t></is></c>'
        for n, text in enumerate(texts, 1)
    )
    yield (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><dimension ref="{area}"/><sheetViews>'
        '<sheetView tabSelected="1" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        '<selection pane="bottomLeft"/></sheetView></sheetViews>'
        f'<sheetFormatPr defaultRowHeight="15"/><cols>{columns}</cols><sheetData>'
        f'<row r="1">{header}</row>'
    ).encode()
    line, step = 2, max(_SLICE_CELLS // len(names), 1000)
    for count, layered in itertools.chain([first], parts):
        for start in range(0, count, step):
            own = ([layer[start : start + step] for layer in layers] for layers in layered)
            yield _rows(line + start, min(step, count - start), own, styles)
        line += count
    yield f'</sheetData><autoFilter ref="{area}"/></worksheet>'.encode()


def _rows(first: int, count: int, columns: Iterable[Sequence[Layer]], styles: Styles) -> bytes:
    pieces: list[Piece] = ['<row r="', ROW, '">']
    for number, layers in enumerate(columns, 1):
        present = [layer for layer in layers if layer.values.null_count() < count]
        cells = [markup(layer, number, styles.attribute(layer.formats)) for layer in present]
        if len(present) == 1 and not present[0].values.has_nulls():
            pieces += cells[0]
        else:
            pieces.append(pl.coalesce(*map(in_a_row, cells), pl.lit("")))
    numbers = pl.select(row=pl.int_range(first, first + count).cast(pl.String))
    text = io.BytesIO()
    numbers.select(in_a_row(pieces)).write_csv(
        text, include_header=False, quote_style="never", line_terminator="</row>"
    )
    return text.getvalue()


def _listings(title: str, columns: int, rows: int) -> dict[str, str]:
    def links(**targets: str) -> str:
        listed = "".join(
            f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="{target}"/>'
            for n, (kind, target) in enumerate(targets.items(), 1)
        )
        return (
            f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'
        )

    family = "application/vnd.openxmlformats"
    sheets = f"{family}-officedocument.spreadsheetml"
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{sheets}.{kind}+xml"/>'
        for name, kind in {
            "workbook.xml": "sheet.main",
            _SHEET: "worksheet",
            "styles.xml": "styles",
        }.items()
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{family}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": links(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": links(worksheet=_SHEET, styles="styles.xml"),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}">'
        "<bookViews><workbookView/></bookViews>"
        f'<sheets><sheet name="{title}" sheetId="1" r:id="rId1"/></sheets><definedNames>'
        '<definedName name="_xlnm._FilterDatabase" localSheetId="0" hidden="1">'
        f"{title}!$A$1:${column_letters(columns)}${rows + 1}"
        "</definedName></definedNames></workbook>",
    }


def _printable(code: str) -> str:
    return escape(re.sub("[\x00-\x1f]", " ", code))


def _styles(formats: Sequence[str]) -> str:
    built_in = {code: number for number, code in BUILT_IN.items()}
    own = dict(enumerate((code for code in formats if code not in built_in), _FIRST_OWN_FORMAT))
    numbers = built_in | {code: number for number, code in own.items()}

    def listed(name: str, *entries: str) -> str:
        return f'<{name} count="{len(entries)}">{"".join(entries)}</{name}>' if entries else ""

    def style(number: int = 0, heading: int = 0, more: str = "") -> str:
        return f'<xf numFmtId="{number}" fontId="{heading}" fillId="0" borderId="{heading}"{more}/>'

    font = '<font>{}<sz val="11"/><name val="Calibri"/><family val="2"/></font>'
    border = "<border><left/><right/><top/>{}<diagonal/></border>"
    fill = '<fill><patternFill patternType="{}"/></fill>'
    lists = [
        listed(
            "numFmts",
            *(f'<numFmt numFmtId="{n}" formatCode="{_printable(c)}"/>' for n, c in own.items()),
        ),
        listed("fonts", *map(font.format, ["", "<b/>"])),
        listed("fills", *map(fill.format, ["none", "gray125"])),
        listed(
            "borders",
            *map(border.format, ["<bottom/>", '<bottom style="thin"><color auto="1"/></bottom>']),
        ),
        listed("cellStyleXfs", style()),
        listed(
            "cellXfs",
            style(more=' xfId="0"'),
            style(0, 1, ' xfId="0" applyFont="1" applyBorder="1"'),
            *(style(numbers[code], 0, ' xfId="0" applyNumberFormat="1"') for code in formats),
        ),
        listed("cellStyles", '<cellStyle name="Normal" xfId="0" builtinId="0"/>'),
    ]
    return f'<styleSheet xmlns="{_MAIN}">{"".join(lists)}</styleSheet>'
