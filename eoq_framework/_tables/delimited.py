"""Reads a CSV or TSV file, a block of lines at a time.

Polars reads a block in which each line is one row. Any other block goes record by record through
the `csv` module, so that a stray quote or an extra cell costs one row and not the file.
"""

import functools
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind
from .header import HEADER_SEARCH, header_row, title_notes
from .limits import MAX_COLUMNS, check_columns, check_lines, damaged
from .records import records
from .short_rows import SAMPLE, judge_short_rows
from .table import MISSHAPEN, Chunk, Score, Table
from .text import as_utf8

_DELIMITERS = ",;\t|"
_BLOCK_BYTES, _BLOCK_CELLS = 1 << 23, 1 << 22
_SPLIT_NUMBER = re.compile(r"(?:^|,)[ $€£]*[0-9]{1,3},[0-9]{3}(?:[.,]|$)")
_STRAY_QUOTE = Diagnostic(
    Kind.AMBIGUOUS,
    "a quote opens a cell and does not close it, so it is read as text and the line as one row",
    "delete the quote, or close it",
    "quote",
    '"',
)


def read_delimited(file: BinaryIO, encoding: str | None, score: Score, stack: ExitStack) -> Table:
    """The delimiter is the one under which some row makes the best header."""
    file, top = as_utf8(file, encoding, stack)
    check_lines(file)
    size = file.seek(0, io.SEEK_END)
    fits = {}
    score = functools.cache(score)  # Each delimiter that the file lacks gives the same rows.
    for delimiter in _DELIMITERS:
        file.seek(top)
        first = itertools.islice(records(file, delimiter, size), HEADER_SEARCH)
        fits[delimiter] = header_row([tuple(row.cells[:MAX_COLUMNS]) for row in first], score)
    delimiter = max(fits, key=lambda delimiter: fits[delimiter][0])
    fit, index = fits[delimiter]
    if not fit.labels:
        text, hint = "the table is empty, or has no header", "it needs a row of column names"
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "header"))

    file.seek(top)
    *above, header = itertools.islice(records(file, delimiter, size), index + 1)
    check_columns(width := len(header.cells))
    header_at = 1 + sum(record.lines for record in above)
    body = _Body(file, delimiter, header.cells, header_at + header.lines)
    titles = [record.cells + [""] * (width - len(record.cells)) for record in above]
    return Table(
        header.cells,
        body.chunks,
        commas_likely=delimiter == ";",
        above=titles,
        notes=title_notes(titles, "line", header_at),
    )


class _Block(NamedTuple):
    rows: Chunk
    """Empty ones included."""
    cell_counts: NDArray[np.intp]
    next_line: int


class _Body:
    """The lines below the header, which start at the file's present position."""

    def __init__(self, file: BinaryIO, delimiter: str, headers: Sequence[str], line: int) -> None:
        self._file, self._delimiter, self._line = file, delimiter, line
        self._width = len(headers)
        self._start = file.tell()
        self._size = file.seek(0, io.SEEK_END)
        self._schema = {str(index): pl.String for index in range(self._width)}
        self._named = max(count for count, header in enumerate(headers, 1) if header.strip())
        """A row is complete if it reaches the last column that has a name."""

    def chunks(self) -> Iterator[Chunk]:
        progress = 0.0
        for block in self._blocks():
            rows = _without_empty_rows(self._with_short_rows_judged(block))
            # Blank lines at the top must not make the first chunk an empty one.
            if rows.frame.height or rows.progress == 1:
                yield from rows.cut(progress)
                progress = rows.progress

    def _blocks(self) -> Iterator[_Block]:
        """At least one, even of a file that has only a header."""
        start, line = self._start, self._line
        while True:
            self._file.seek(start)
            data = self._file.read(_BLOCK_BYTES) + self._file.readline()
            if not data and start < self._size:
                raise damaged("text file", OSError("it shrank while it was read"))
            # Under a wide header even an empty line makes many cells.
            if data.count(b"\n") > (most := _BLOCK_CELLS // self._width):
                data = b"".join(itertools.islice(io.BytesIO(data), most))
            end = self._file.seek(start + len(data))
            block = self._by_polars(data, line) or self._by_records(start, end, line)
            start, line = self._file.tell(), block.next_line
            yield block._replace(rows=replace(block.rows, progress=min(start / self._size, 1)))
            if start >= self._size:
                return

    def _by_polars(self, data: bytes, line: int) -> _Block | None:
        """`None` unless each line is a row, no row is too long, and all quotes wrap whole cells."""
        if not data or data.endswith(b"\x1a"):  # DOS ends a file with this byte.
            return None
        counts = _cells_per_line(data, self._delimiter)
        if counts is None or counts.max() > self._width:
            return None
        # With a header of our own, Polars cannot mistake the first bytes for a compression mark.
        header = self._delimiter.join(self._schema).encode() + b"\n"
        frame = pl.read_csv(header + data, schema=self._schema, separator=self._delimiter)
        if frame.height != len(counts):
            return None
        return _Block(Chunk(frame, line + np.arange(frame.height)), counts, line + frame.height)

    def _by_records(self, start: int, end: int, line: int) -> _Block:
        delimiter, width = self._delimiter, self._width
        self._file.seek(start)
        found = list(records(self._file, delimiter, end, width))
        usual = statistics.median_low([len(r.cells) for r in found if any(r.cells)] or [width])
        table, errors = [], {}
        for row, (cells, _, _) in enumerate(found):
            # A blank cell too many is harmless, unless a comma within a number has caused it.
            split = len(cells) > max(usual, width) and _SPLIT_NUMBER.search(delimiter.join(cells))
            if split or any(cell.strip() for cell in cells[width:]):
                errors[row] = self._too_long(cells)
            table.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
        spans = np.array([record.lines for record in found], np.int64)
        frame = pl.DataFrame(table, self._schema, orient="row")
        strays = {row: _STRAY_QUOTE for row, record in enumerate(found) if record.stray_quote}
        rows = Chunk(frame, line + np.cumsum(spans) - spans, errors=errors, warnings=strays)
        counts = np.array([len(record.cells) for record in found], np.intp)
        return _Block(rows, counts, line + int(spans.sum()))

    def _too_long(self, cells: Sequence[str]) -> Diagnostic:
        extra = cells[self._width : self._width + 100]
        text = f"{MISSHAPEN} {len(cells)} cells for {self._width} columns, with {extra} left over"
        hint = f"put quotes around any value that contains {self._delimiter!r}"
        return Diagnostic(Kind.UNREADABLE, text, hint, "cells", len(cells))

    @functools.cached_property
    def _complete_rows(self) -> pl.DataFrame:
        """The first rows of the file that have all their cells."""
        found = pl.DataFrame(schema=self._schema)
        for block in self._blocks():
            complete = block.cell_counts >= self._named
            complete[list(block.rows.errors)] = False
            found = found.vstack(block.rows.frame.filter(complete).head(SAMPLE - found.height))
            if found.height == SAMPLE:
                break
        return found[:, : self._named]

    def _with_short_rows_judged(self, block: _Block) -> Chunk:
        rows, counts = block.rows, block.cell_counts
        short = np.flatnonzero((counts < self._named) & (counts > 1))
        if not len(short):
            return rows
        errors, warnings = judge_short_rows(
            rows.frame[short, : self._named], counts[short], self._complete_rows, self._delimiter
        )
        return replace(
            rows,
            errors={**rows.errors, **{int(short[row]): error for row, error in errors.items()}},
            warnings={
                **{int(short[row]): doubt for row, doubt in warnings.items()},
                **rows.warnings,
            },
        )


def _cells_per_line(data: bytes, delimiter: str) -> NDArray[np.intp] | None:
    """`None` if some quote does not wrap a whole cell within its line."""
    data = data.removesuffix(b"\n")
    if b'"' not in data:
        # With all else deleted, each line is as long as it has cells.
        others = bytes(byte for byte in range(256) if byte not in (ord(delimiter), ord("\n")))
        bare = np.frombuffer(data.translate(None, others) + b"\n", np.uint8)
        return np.diff(np.flatnonzero(bare == ord("\n")), prepend=-1)
    lines = pl.Series(data.decode().split("\n"), dtype=pl.String)
    cell = f'(?:"(?:[^"]|"")*"|[^"{delimiter}]*)'
    if not lines.str.contains(f"^{cell}(?:[{delimiter}]{cell})*\r?$").all():
        return None
    outside_quotes = lines.str.replace_all('"[^"]*"', "")
    return outside_quotes.str.count_matches(delimiter, literal=True).to_numpy().astype(np.intp) + 1


def _without_empty_rows(rows: Chunk) -> Chunk:
    empty = np.arange(rows.frame.height)
    for column in rows.frame:
        blank = (column.gather(empty).str.strip_chars_start() == "").fill_null(True)
        if not len(empty := empty[blank.to_numpy()]):
            return rows
    kept = np.ones(rows.frame.height, bool)
    kept[empty] = False
    kept[[*rows.errors, *rows.warnings]] = True
    return rows.take(kept)
