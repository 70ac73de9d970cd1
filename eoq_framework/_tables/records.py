"""Splits delimited text into records, and keeps a stray quote from joining several into one."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

_LIKE_A_NUMBER = re.compile(
    r"""[ \r"'$€£¥(+-]*+[0-9][0-9.,' ]*+(?:[eE][+-]?[0-9]+)?[ \r"%$€£¥)]*+"""
)
"""The look of a number, even beside a stray quote. Its value does not matter here."""


class Record(NamedTuple):
    cells: list[str]
    lines: int = 1
    stray_quote: bool = False
    """Whether a cell opens a quote and does not close it."""


def records(file: BinaryIO, delimiter: str, end: int, width: int = 0) -> Iterator[Record]:
    """Each record that starts before `end`. `width` is the header's, once that is known."""
    padded_quote = re.compile(f'(?:^|[{delimiter}]) +"')
    while file.tell() < end:
        first = file.readline().decode().removesuffix("\x1a")
        if '"' not in first:
            yield Record(first.rstrip("\r\n").split(delimiter))
            continue
        resume = file.tell()
        padded = bool(padded_quote.search(first))
        rest = map(bytes.decode, iter(file.readline, b""))
        lines, seen = itertools.tee(itertools.chain([first], rest))
        reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=padded)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        spanned = list(itertools.islice(seen, reader.line_num))
        if cells and not (len(spanned) > 1 and _are_rows(spanned, delimiter, width or len(cells))):
            yield Record(cells, len(spanned))
            continue
        file.seek(resume)
        cells = _loose_cells(first, delimiter)
        unclosed = any(cell.lstrip().startswith('"') and cell.count('"') % 2 for cell in cells)
        yield Record(cells, stray_quote=unclosed or len(spanned) > 1)


def _loose_cells(line: str, delimiter: str) -> list[str]:
    """Splits one line. Quotes count only where they wrap a whole cell, padding aside."""
    cell = f'(?: *+"((?:[^"]|"")*+)" *|([^{delimiter}]*))[{delimiter}]'
    matches = re.findall(cell, line.rstrip("\r\n") + delimiter)
    return [wrapped.replace('""', '"') or bare for wrapped, bare in matches]


def _are_rows(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """Whether lines that quotes join are rows of the table, and not the text of one cell.

    They are if two of them begin alike and have a row's cells and numbers. Rows with too few or
    too many cells count if their numbers stand in the same columns, from the left or the right.
    """
    if sum(line.count(delimiter) for line in lines) < width + width // 2 - 1:
        return False
    rows = [_loose_cells(line, delimiter) for line in lines]
    numeric = [
        [i for i, cell in enumerate(cells) if _LIKE_A_NUMBER.fullmatch(cell)] for cells in rows
    ]
    most = max(map(len, numeric))
    starts_with_number = [
        0 in columns
        for cells, columns in zip(rows, numeric, strict=True)
        if most > 0 and len(cells) == width and 2 * (len(columns) + cells.count("")) >= most
    ]
    if len(set(starts_with_number)) < len(starts_with_number):
        return True
    from_right = [
        [i - len(cells) for i in columns] for cells, columns in zip(rows, numeric, strict=True)
    ]
    return len(numeric[0]) > 1 and any(
        len(rows[i]) > width // 2 and (numeric[i] == numeric[0] or from_right[i] == from_right[0])
        for i in range(1, len(rows))
    )
