"""Lays a sheet out as plain text. A number is never cut or broken to make it fit.

Rich only measures wide characters: its console would add a tenth to a run of `eoqf compare`.
"""

import textwrap
from collections.abc import Iterator, Sequence

from .escape import printable
from .sheet import Sheet

WIDTH = 80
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
        parts += (_table(panel, width) for panel in _panels(sheet, width))
    if sheet.footer:
        parts.append("\n".join(paragraph(line, width) for line in sheet.footer))
    return "\n\n".join(parts)


def _panels(sheet: Sheet, width: int) -> Iterator[Sheet]:
    """A table that is too wide goes on below, with the labels of its rows repeated."""
    widths, labels = _least_widths(sheet), len(sheet.align) - len(sheet.align.lstrip("l"))
    panels = [list(range(labels))]
    for index in range(labels, len(widths)):
        full = _span([widths[i] for i in (*panels[-1], index)], 1) > width
        if full and 0 < labels < len(panels[-1]):
            panels.append(list(range(labels)))
        panels[-1].append(index)
    for panel in panels:
        headers, align, *rows = (
            [row[index] for index in panel] for row in (sheet.headers, sheet.align, *sheet.rows)
        )
        yield Sheet(headers, rows, "".join(align))


def _table(sheet: Sheet, width: int) -> str:
    widths = _least_widths(sheet)
    gap = 2 if _span(widths, 2) <= width else 1
    # Spare room goes to the text of the cells, then to headers of two lines, then of one.
    cells = [
        max(_width(printable(cell)) for cell in column) for column in zip(*sheet.rows, strict=True)
    ]
    headers = [_width(printable(header)) for header in sheet.headers]
    for wanted in (cells, [(length + 1) // 2 for length in headers]):
        for index in sorted(range(len(widths)), key=lambda i: wanted[i] - widths[i]):
            widths[index] += max(0, min(wanted[index] - widths[index], width - _span(widths, gap)))
    if _span(roomy := list(map(max, widths, headers)), gap) <= width:
        widths = roomy

    def lines(row: Sequence[str], *, at_foot: bool = False) -> Iterator[str]:
        wrapped = [_wrap(cell, room) for cell, room in zip(row, widths, strict=True)]
        height = max(map(len, wrapped))
        for pieces in wrapped:
            blanks = [""] * (height - len(pieces))
            pieces[:] = blanks + pieces if at_foot else pieces + blanks
        for line in zip(*wrapped, strict=True):
            yield (" " * gap).join(map(_padded, line, widths, sheet.align)).rstrip()

    head = [*lines(sheet.headers, at_foot=True), "-" * _span(widths, gap)]
    body = [line for row in sheet.rows for line in lines(row)]
    return "\n".join(head + body if any(sheet.headers) else body)


def _wrap(cell: str, room: int) -> list[str]:
    text = printable(cell)
    return [text] if _width(text) <= room else paragraph(text, room).split("\n")


def _padded(text: str, room: int, side: str) -> str:
    padding = " " * (room - _width(text))
    return padding + text if side == "r" else text + padding


def _least_widths(sheet: Sheet) -> list[int]:
    widths = []
    for header, side, *cells in zip(sheet.headers, sheet.align, *sheet.rows, strict=True):
        texts = [printable(cell) for cell in cells]
        whole = max(map(_width, texts))
        pieces = [word for text in (printable(header), *texts) for word in text.split()]
        longest = max(map(_width, pieces), default=1)
        widths.append(max(longest, whole if side == "r" else min(whole, _LEAST_PROSE)))
    return widths


def _span(widths: list[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def _width(text: str) -> int:
    if text.isascii() and text.isprintable():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
