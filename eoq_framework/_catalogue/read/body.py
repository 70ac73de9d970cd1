"""Reads the rows of a CSV or TSV file, a block at a time.

Plain lines are sifted, and Polars reads each other block whose quoting is regular. The rest goes
record by record, so that one stray quote or extra cell costs one row and not the file.
"""

import io
import re
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import BinaryIO, Self, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, Kind
from ..pasting import Spans
from .block import Block, occurrences
from .records import records
from .short_rows import SAMPLE, judge_short_rows
from .sifting import sift
from .source import (
    MISSHAPEN,
    Chunk,
    damaged,
    filled_rows,
    positional,
)
from .verbatim import Verbatim

_SPLIT_NUMBER = re.compile(r"(?:^|,)[ $€£]*[0-9]{1,3},[0-9]{3}(?:[.,]|$)")
_END_MARK = b"\x1a\n"
"""DOS ends a file with it."""
_LARGEST_BLOCK = 1 << 25
_WIDE, _MOST_CELLS = 64, 1 << 23
_STRAY_QUOTE = Diagnostic(
    Kind.AMBIGUOUS,
    "a quote opens a cell and does not close it, so it is read as text and the line as one row",
    "delete the quote, or close it",
    "quote",
    '"',
)


@dataclass
class _Rows:
    frame: pl.DataFrame
    spans: NDArray[np.int64]
    """How many lines each row has."""
    counts: NDArray[np.intp] | None
    """How many cells each row has; `None` if none is short."""
    faults: dict[int, Diagnostic] = field(default_factory=dict)
    warnings: dict[int, Diagnostic] = field(default_factory=dict)
    lines: Spans | None = None

    @classmethod
    def of_lines(cls, frame: pl.DataFrame, lines: Spans | None) -> Self:
        """Each of which is one complete row."""
        return cls(frame, np.ones(frame.height, np.int64), None, lines=lines)


class Body:
    """The lines below the header, which start at the file's present position."""

    def __init__(
        self,
        file: BinaryIO,
        delimiter: str,
        headers: Sequence[str],
        line: int,
        block: int,
        reader: Executor,
    ) -> None:
        self._file, self._delimiter, self._block = file, delimiter, min(block, _LARGEST_BLOCK)
        self._start, self._size = file.tell(), file.seek(0, io.SEEK_END)
        self._schema = {str(index): pl.String for index in range(len(headers))}
        self._width, self._numeric = len(headers), set[int]()
        self._keeps_lines = False
        self._named = max(place for place, header in enumerate(headers, 1) if header.strip())
        self._complete = pl.DataFrame(schema=self._schema)[:, : self._named]
        """The first rows that have all their cells."""
        self._first = reader.submit(self._chunk, self._start, line)
        """Begun at once, and kept, since the top of the table is studied before it is planned."""

    def expect_numbers(self, columns: Collection[int]) -> None:
        self._numeric, self._keeps_lines = set(columns), True

    def chunks(self) -> Iterator[Chunk]:
        chunk, position, line = self._first.result()
        yield chunk
        while position < self._size:
            chunk, position, line = self._chunk(position, line)
            yield chunk

    def _chunk(self, start: int, line: int) -> tuple[Chunk, int, int]:
        """Also gives the position and the line at which the next one starts."""
        data = self._lines_from(start)
        rows = self._plain(data) if self._keeps_lines or start == self._start else None
        rows = rows or self._regular(self._with_quotes_closed(data, start))
        rows = rows or self._one_by_one(start, self._file.tell())
        self._judge_short(rows)
        frame, lines = rows.frame, line + np.cumsum(rows.spans) - rows.spans
        faults, warnings, texts = rows.faults, rows.warnings, rows.lines
        if (filled := filled_rows(frame)) is not None:
            filled[[*faults, *warnings]] = True
            frame, lines, places = frame.filter(filled), lines[filled], np.cumsum(filled) - 1
            faults, warnings = _moved(faults, places), _moved(warnings, places)
            texts = None if texts is None else texts.at(filled)
        end = self._file.tell()
        verbatim = None if texts is None else Verbatim(frame, self._delimiter, texts)
        chunk = Chunk(
            frame, lines, end / self._size, faults=faults, warnings=warnings, verbatim=verbatim
        )
        return chunk, end, line + int(rows.spans.sum())

    def _lines_from(self, start: int) -> bytes:
        # With a header of our own, Polars cannot mistake the first bytes for a compression mark.
        file, header = self._file, self._delimiter.join(self._schema).encode() + b"\n"
        # The first block is the sample that is studied. Smaller ones need fewer new pages.
        size = min(self._block if start == self._start else self._block // 2, self._size - start)
        # Under a wide header even an empty line makes many cells.
        while (
            self._width > _WIDE
            and _read(file, start, size).count(b"\n") * self._width > _MOST_CELLS
        ):
            size //= 2
        file.seek(start + size)
        return _ended(_read(file, start, size + len(file.readline()), header))

    def _with_quotes_closed(self, data: bytes, start: int) -> bytes:
        file, parts = self._file, [data]
        quotes = occurrences(data, '"') if b'"' in data else 0
        while quotes % 2 and len(parts) < 1000 and file.tell() < start + 2 * _LARGEST_BLOCK:
            parts.append(file.readline())
            quotes += parts[-1].count(b'"')
        return _ended(b"".join(parts))

    def _plain(self, data: bytes) -> _Rows | None:
        if data.endswith(_END_MARK):
            return None
        delimiter, width, places = self._delimiter, self._width, range(self._width)
        # Parsing numbers straight from the file is far quicker than by way of text.
        while self._numeric and self._complete.height >= SAMPLE:
            textual = [index for index in places if index not in self._numeric]
            if not (found := sift(data, delimiter, width, self._numeric, textual)):
                return None
            if len(found.columns) == width:
                return _Rows.of_lines(positional([found.columns[i] for i in places]), found.lines)
            # A column with one odd cell is likely to have more.
            self._numeric &= found.columns.keys()
        if not (found := sift(data, delimiter, width, ())):
            return None
        frame = Block(data, delimiter).read(self._schema)
        return None if frame is None else _Rows.of_lines(frame, found.lines)

    def _regular(self, data: bytes) -> _Rows | None:
        block = Block(data, self._delimiter)
        if not block.is_regular() or data.endswith(_END_MARK):
            return None
        if (frame := block.read(self._schema)) is None:
            return None  # A row has more cells than the header.
        open_ended = frame.to_series(self._named - 1).has_nulls()
        if not block.quoted and (not open_ended or block.is_full(frame.height, self._width)):
            return _Rows.of_lines(frame, None)
        spans = block.line_spans()
        if len(spans) != frame.height or block.joins_rows(frame):
            return None
        return _Rows(frame, spans, block.cell_counts() if open_ended else None)

    def _one_by_one(self, start: int, end: int) -> _Rows:
        delimiter, width = self._delimiter, self._width
        self._file.seek(start)
        found = list(records(self._file, delimiter, end, width))
        usual = statistics.median_low([len(r.cells) for r in found if any(r.cells)] or [width])
        table, faults = [], {}
        for row, (cells, _, _) in enumerate(found):
            # A blank cell too many is harmless, unless a comma within a number has caused it.
            split = len(cells) > max(usual, width) and _SPLIT_NUMBER.search(delimiter.join(cells))
            if split or any(cell.strip() for cell in cells[width:]):
                faults[row] = Diagnostic(
                    Kind.UNREADABLE,
                    f"{MISSHAPEN} {len(cells)} cells for {width} columns, with "
                    f"{cells[width : width + 100]} left over",
                    f"put quotes around any value that contains {delimiter!r}",
                    "cells",
                    len(cells),
                )
            table.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
        return _Rows(
            pl.DataFrame(table, self._schema, orient="row"),
            np.array([record.lines for record in found], np.int64),
            np.array([len(record.cells) for record in found], np.intp),
            faults,
            {row: _STRAY_QUOTE for row, record in enumerate(found) if record.stray_quote},
        )

    def _judge_short(self, rows: _Rows) -> None:
        frame = rows.frame[:, : self._named]
        counts = np.full(frame.height, self._named) if rows.counts is None else rows.counts
        if wanted := SAMPLE - self._complete.height:
            complete = counts >= self._named
            complete[list(rows.faults)] = False
            self._complete = self._complete.vstack(frame[np.flatnonzero(complete)[:wanted]])
        if len(short := np.flatnonzero((counts < self._named) & (counts > 1))):
            judged = judge_short_rows(frame[short], counts[short], self._complete, self._delimiter)
            rows.faults |= _moved(judged[0], short)
            rows.warnings = _moved(judged[1], short) | rows.warnings


def _read(file: BinaryIO, start: int, size: int, header: bytes = b"") -> bytes:
    """Straight into place behind the header, since joining the two would copy megabytes."""
    both = io.BytesIO(bytes(len(header) + size))
    both.write(header)
    file.seek(start)
    with both.getbuffer() as whole:
        if cast(io.BufferedIOBase, file).readinto(whole[len(header) :]) < size:
            raise damaged("text file", OSError("it shrank while it was read"))
    return both.getvalue()


def _ended(data: bytes) -> bytes:
    return data if data.endswith(b"\n") else data + b"\n"


def _moved(found: Mapping[int, Diagnostic], places: NDArray[np.intp]) -> dict[int, Diagnostic]:
    return dict(zip(places[list(found)].tolist(), found.values(), strict=True))
