"""Lays a sheet out as plain text. A number is never cut or broken to make it fit."""

import io
import textwrap

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .escape import printable
from .sheet import Sheet

WIDTH = 80
_RULE = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_LEAST_PROSE = 16


def paragraph(text: str, width: int = WIDTH, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def layout(sheet: Sheet, width: int = WIDTH) -> str:
    parts = [paragraph(sheet.title, width)] if sheet.title else []
    if sheet.rows:
        if sheet.turnable and _span(_least_widths(sheet), 1) > width:
            sheet = min(sheet, sheet.turned(), key=lambda side: _span(_least_widths(side), 1))
        parts.append(_table(sheet, width))
    if sheet.footer:
        parts.append("\n".join(paragraph(line, width) for line in sheet.footer))
    return "\n\n".join(parts)


def _table(sheet: Sheet, width: int) -> str:
    widths = _least_widths(sheet)
    gap = 2 if _span(widths, 2) <= width else 1
    # Spare room goes to the text of the cells, then to headers of two lines, then of one.
    cells = [
        max(cell_len(printable(cell)) for cell in column)
        for column in zip(*sheet.rows, strict=True)
    ]
    headers = [cell_len(printable(header)) for header in sheet.headers]
    for wanted in (cells, [(length + 1) // 2 for length in headers]):
        for index in sorted(range(len(widths)), key=lambda i: wanted[i] - widths[i]):
            widths[index] += max(0, min(wanted[index] - widths[index], width - _span(widths, gap)))
    if _span(roomy := list(map(max, widths, headers)), gap) <= width:
        widths = roomy
    table = Table(box=_RULE, show_edge=False, padding=(0, gap - 1, 0, 0), pad_edge=False)
    table.show_header = any(sheet.headers)
    for header, side, room in zip(sheet.headers, sheet.align, widths, strict=True):
        justify = "right" if side == "r" else "left"
        table.add_column(Text(printable(header)), justify=justify, width=room, overflow="fold")  # type: ignore[arg-type]
    for row in sheet.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    page = io.StringIO()
    room = _span(widths, gap) + 2
    Console(file=page, width=room, height=25, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def _least_widths(sheet: Sheet) -> list[int]:
    widths = []
    for header, side, *cells in zip(sheet.headers, sheet.align, *sheet.rows, strict=True):
        texts = [printable(cell) for cell in cells]
        whole = max(map(cell_len, texts))
        pieces = [word for text in (printable(header), *texts) for word in text.split()]
        longest = max(map(cell_len, pieces), default=1)
        widths.append(max(longest, whole if side == "r" else min(whole, _LEAST_PROSE)))
    return widths


def _span(widths: list[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)
