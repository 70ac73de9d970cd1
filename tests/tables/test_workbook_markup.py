"""A workbook is read however its XML is spelt, and other libraries read what is written."""

import datetime
import io
import re
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from eoq_framework._tables import table as tables
from eoq_framework._tables.books.opening import read_workbook
from support.tables import eoq
from support.workbooks import HEADER, edited, in_sheet, item, with_rows

TEXT = """ r="Z9" t='s' a > b & <c> """
ESCAPED = TEXT.replace("&", "&amp;").replace("<", "&lt;")
RUN = f'<t xml:space="preserve">{ESCAPED}é</t>'
BOOK = with_rows(
    item(3, f'<c r="E3" t="inlineStr"><is>{RUN}<rPh><t>guide</t></rPh></is></c>')
    + "".join(map(item, range(4, 40)))
)


def cells_of(content):
    """Each column's cells, with their own types."""
    chunk = read_workbook(content, None, lambda row: len({*row} & {*HEADER})).whole()
    return [column.values.tolist() for column in chunk.originals]


def prefixed(markup):
    return ElementTree.tostring(ElementTree.fromstring(markup))


def indented(markup):
    return re.sub(rb"<(row|c|v|is|/c|/row)\b", rb"\r\n\t<\1", markup).replace(b"<c r", b"<c\n r")


SPELLINGS = {
    "as it is": bytes,
    "a prefix": prefixed,
    "indented": indented,
    "single quotes": lambda markup: re.sub(rb'<c r="(\w+)"', rb"<c r = '\1'", markup),
    "another order": lambda markup: re.sub(rb'<c (r="\w+")([^>]*)', rb"<c\2 \1", markup),
    "a > in a value": lambda markup: markup.replace(b"<c ", b'<c note="a>b=c" '),
    "no addresses": lambda markup: re.sub(rb'(<c|<row) r="\w+"', rb"\1", markup),
    "comments": lambda markup: markup.replace(b"<v>", b"<!-- <row><v>1</v> --><?a <v> ?><v>"),
    "CDATA": lambda markup: markup.replace(ESCAPED.encode(), f"<![CDATA[{TEXT}]]>".encode()),
    "references": lambda markup: markup.replace("é".encode(), b"&#xE9;").replace(
        b">60", b">6<!---->0"
    ),
    "spaces before the end": lambda markup: markup.replace(b"</v>", b"</v\n>"),
    "a byte order mark": lambda markup: b"\xef\xbb\xbf" + markup,
    "UTF-16": lambda markup: markup.decode().encode("utf-16"),
    "Latin-1": lambda markup: (
        b"<?xml version='1.0' encoding='ISO-8859-1'?>" + markup.decode().encode("latin-1")
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_any_spelling_of_the_xml_gives_the_same_cells(name):
    skus, *numbers, notes = cells_of(in_sheet(BOOK, SPELLINGS[name]))
    assert skus == ["A", *range(3, 40)]
    assert numbers == [[value] * 38 for value in (9000, 60, 2.4)]
    assert notes == [None, f"{TEXT}é", *[None] * 36]


@pytest.mark.parametrize(
    "change",
    [
        lambda markup: markup[: markup.index(b'<row r="9"')],
        lambda markup: markup.replace(b'<c r="B5">', b'<c r="B5"'),
        lambda markup: markup.replace(b'<c r="B5">', b"<c r=B5>"),
        lambda markup: markup.replace(b'<c r="B5">', b'<c r="B5>'),
        lambda markup: markup.replace(b'<c r="B5"><v>', b'<c r="B5"><w>'),
        lambda markup: markup.replace(b'<c r="B5">', b'<c r="B5" x="\xff">'),
        lambda markup: markup.replace(b'<c r="B5">', b'<c r="B5" t="s">'),
    ],
)
def test_damaged_markup_is_refused(batch, change):
    assert "not a readable xlsx workbook" in batch(in_sheet(BOOK, change), code=2)[1]


def test_a_long_code_keeps_its_digits(batch):
    rows, _ = batch(with_rows(item(3, '<c r="E3"><v>12345678901234567891</v></c>')))
    assert rows[1][""] == "12345678901234567891"


@pytest.mark.parametrize(
    ("number", "shown"), [(31, "2027-01-02"), (57, "2027-01-02"), (2, "46389")]
)
def test_the_built_in_dates_of_east_asian_editions(batch, number, shown):
    book = with_rows(item(3, '<c r="E3" s="2"><v>46389</v></c>'))
    rows, _ = batch(edited(book, ("</cellXfs>", f'<xf numFmtId="{number}"/></cellXfs>')))
    assert rows[1][""] == shown


def to_seconds(moment):
    return moment.replace(microsecond=0)


VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(10**14), 10**14),
    # Sixteen plain digits that no float holds exactly are a code, and are read as text.
    st.floats(-1e300, 1e300)
    .map(lambda number: float(f"{number:.15g}"))
    .filter(lambda number: not 2**53 <= abs(number) < 1e16),
    st.text("ab \n\r\t\a<>&\"'_x0041é😀=", min_size=1).filter(str.strip),
    st.datetimes(datetime.datetime(1900, 3, 1), datetime.datetime(9999, 1, 1)).map(to_seconds),
)


@settings(max_examples=25)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=8), st.booleans(), st.booleans())
def test_what_a_library_writes_is_read(rows, inline, from_1904):
    dates = [v for row in rows for v in row if isinstance(v, datetime.datetime)]
    options = {"constant_memory": inline, "strings_to_formulas": False}
    options |= {"date_1904": from_1904 and all(date.year > 1904 for date in dates)}
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options | {"default_date_format": "d/m/yy h:mm"}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER[:3], *((*row, 1) for row in rows)]):
            sheet.write_row(line, 0, row)
    expected = list(map(list, zip(*rows, strict=True)))
    assert cells_of(file.getvalue())[:2] == expected


AWKWARD = {
    "text": ["<r>a<b>&{c}</r>", " padded ", "bell\a\r\n_x0041_", "=1+1", None],
    "whole": [7, -(10**14), 10**15 + 1, 0, None],
    "real": [0.1 + 0.2, 1e-300, float("inf"), float("nan"), -3.0],
    "day": [
        datetime.date(*day)
        for day in [(1899, 1, 1), (1900, 1, 2), (1900, 2, 28), (1900, 3, 1), (9999, 12, 31)]
    ],
    "truth": [True, False, None, None, None],
}


def test_libraries_read_what_is_written(cli, tmp_path):
    items = pl.DataFrame(AWKWARD).with_columns(demand=9000, ordering_cost=60, holding_cost=2.4)
    items.write_parquet(tmp_path / "items.parquet")
    cli("batch", "items.parquet", "-o", "plan.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_name("plan").to_python()
    written = {name: cells for name, *cells in zip(*rows, strict=True)}
    assert written["text"] == [*AWKWARD["text"][:-1], ""]
    assert written["whole"] == [7, -(10**14), "1000000000000001", 0, ""]
    assert written["real"] == [0.1 + 0.2, 1e-300, "inf", "", -3]
    assert written["truth"] == [True, False, "", "", ""]
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    early, *days = (cell.value for cell in sheet["D"][1:])
    assert (early, [day.date() for day in days]) == ("1899-01-01", AWKWARD["day"][1:])
    assert (sheet.auto_filter.ref, sheet["A1"].font.b, sheet["A2"].font.b) == ("A1:O6", True, False)


def test_a_plan_of_several_parts_has_every_row_and_room_for_its_numbers(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 1500)
    demands = [10**18, *range(1, 2600)]
    table = "demand,order cost,holding cost\n" + "".join(f"{n},50,2\n" for n in demands)
    cli("batch", "-", "-o", "plan.xlsx", stdin=table)
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [cell.value for cell in sheet["G"][1:]] == [eoq(demand) for demand in demands]
    assert sheet.column_dimensions["F"].width > len("-14,142,135,623.73")


def test_a_text_that_no_cell_can_hold(cli):
    table = f"note,demand,order cost,holding cost\na,1,1,1\n{'é' * 32_768},1,1,1\n"
    said = cli("batch", "-", "-o", "plan.xlsx", stdin=table, code=2).stderr
    assert "row 2, column 1 has 32,768 characters" in said


def test_a_header_alone(cli, tmp_path):
    cli("batch", "-", "-o", "first.xlsx", stdin=",".join(HEADER))
    cli("batch", "first.xlsx", "-o", "plan.xlsx")
    [row] = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values
    assert row[:5] == (*HEADER, "policy")
