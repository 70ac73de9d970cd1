"""An opened table with all that is needed to decide how to read it, whatever its length.

`Source.of` reads the table once to take a sample and its footnotes. Every later decision rests on
those, or on a pass over all the rows, and never on where a chunk or a partition happens to end.
"""

import contextlib
import functools
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, nearest, warn
from .._problem.rows import Floats
from .._tables.dask_frames import DaskPartitions, is_dask
from .._tables.frames import frame_table
from .._tables.numbers import DECIMALS, decimal_separator, read_numbers
from .._tables.opening import open_table
from .._tables.table import Chunk, Score, Table, joined, positional
from .._tables.table import as_text as as_text
from .._tables.text import is_utf8
from .units import unit_words
from .vocabulary import squeeze
from .words import folded, listed, words_of

IsInput = Callable[[str], bool]
"""Whether a header names a key."""

SAMPLE_ROWS = 100_000
_SAMPLE_CELLS = 3_000_000
_FILLED_CELLS = 500
_LAST_ROWS = 10
_UPPER_ROWS = 3
_NUMBER = re.compile(r"\s*[-+(]?\s*[^\w\s']?\s*(?!0{2,3}s?\b)\d[\d\s.,']*[^\w\s]?\)?\s*")
"""A cell that is a value, unlike the scale 000s."""


@dataclass(frozen=True)
class Heading:
    """A column's header, and the text around it that may state its unit."""

    header: str
    upper: tuple[str, ...] = ()
    """The cells above the header, from the top."""
    lower: str = ""
    """Its cell in the row of units."""
    beside: tuple[int, str] | None = None
    """Under a blank upper cell: how far left the nearest label is, and that label."""
    titles: tuple[str, ...] = ()
    """The titles and footnotes of the table that the column came from."""
    has_points: bool = False
    """Its numbers were read from another table, so any text among them has decimal points."""
    is_yearly: bool = False
    """eoqf worked it out, per year, so no title or option changes its unit."""


@dataclass(frozen=True)
class Source:
    """A table, its name in messages, and a sample of it."""

    name: str
    table: Table
    """As it was read, without the columns that were added to it."""
    chunks: Callable[[], Iterator[Chunk]]
    """All the rows, with those columns."""
    sample: Chunk
    """The first rows, and further down the first cells of any column that is filled late."""
    last_rows: Chunk
    row_count: int
    punctuated: frozenset[int]
    """The columns with a point or a comma in some cell. No other can show the decimal separator."""
    headings: Sequence[Heading] = ()
    has_unit_row: bool = False
    added: frozenset[int] = frozenset()
    """The columns that came from another table, or were worked out."""
    bound: Mapping[str, int] = field(default_factory=dict)
    """The columns that give a key, whatever other headers name it too."""
    row_filter: Callable[[Chunk], Chunk] | None = None
    """What `--where` has done to each chunk."""
    summed: frozenset[int] = frozenset()
    """The columns that `--column` adds up into another, and that give no key by themselves."""

    @classmethod
    def of(cls, name: str, table: Table, is_input: IsInput) -> "Source":
        sample, last_rows, count, punctuated = _take_sample(table)
        if sample.frame.height == count:  # A short table is its own sample, and is read only once.
            table = replace(table, chunks=sample.cut)

        def chunks() -> Iterator[Chunk]:
            return (piece for chunk in table.chunks() for piece in chunk.cut())

        source = cls(name, table, chunks, sample, last_rows, count, punctuated)
        return source.with_headings(is_input)

    @functools.cached_property
    def headers(self) -> list[str]:
        return [heading.header for heading in self.headings]

    def cells(self, index: int) -> pl.Series:
        """A column of the sample."""
        return self.sample.frame.to_series(index)

    def find(self, header: str) -> int | None:
        """The column with this header, however it is spaced or accented."""
        for spelling in (str.strip, loose):
            wanted = spelling(header)
            for index, candidate in enumerate(self.headers):
                if wanted and spelling(candidate) == wanted:
                    return index
        return None

    def no_such_column(self, header: str, given: Option) -> InputError:
        close = nearest(header, self.headers)
        hint = f"did you mean {close!r}?" if close else f"it has {self.listing()}"
        text = given, f": {self.name} has no column {header!r}"
        return InputError(Diagnostic(Kind.UNKNOWN, text, hint, given.name, header))

    def listing(self) -> str:
        return ", ".join(self.headers[:12])[:300]

    def at(self, line: int | str) -> str:
        return f"{self.table.row_word} {line} of {self.name}"

    def warn_of_first_doubt(self, chunk: Chunk) -> None:
        """Warns of the chunk's first row that may have been split wrongly, if it has one."""
        if chunk.warnings:
            row, doubt = next(iter(chunk.warnings.items()))
            warn(about(self.at(int(chunk.lines[row])), doubt))

    def decimal_separator(
        self, columns: Collection[int], quantities: Collection[int], given: str | None
    ) -> str:
        """The decimal separator of some columns of numbers.

        `given` may be meant for another table, so the other separator wins if it reads more cells
        and loses none.
        """
        columns = [index for index in columns if not self.headings[index].has_points]
        if given:
            [other] = DECIMALS.keys() - {given}
            bad_as_given, bad_as_other = (
                np.isinf([numbers_at(self.sample, index, decimal) for index in columns])
                for decimal in (given, other)
            )
            gains = (bad_as_given & ~bad_as_other).any()
            loses = (bad_as_other & ~bad_as_given).any()
            return other if gains and not loses else given
        if self.punctuated.isdisjoint(columns):
            return "."
        inputs = {index: self.headers[index] for index in columns}
        rest = {i: h for i, h in enumerate(self.headers) if i not in {*columns, *self.added}}
        try:
            return decimal_separator(self.table, inputs, quantities, rest, None, ())[0]
        except InputError as error:
            raise InputError(*(about(self.name, d) for d in diagnostics_of(error))) from error

    def with_headings(self, is_input: IsInput) -> "Source":
        """Sorts the text around the header into upper headers, a row of units, and titles."""
        headers = self.table.headers
        width = len(headers)
        above = [[cell.strip() for cell in row] for row in self.table.above]
        upper: list[list[str]] = []
        while above and len(upper) < _UPPER_ROWS and _is_upper_header(above[-1], width):
            upper.insert(0, above.pop())
        titles = (
            *(title for row in above for title in _titles(row)),
            *(title for row in upper for title in _titles(row[width:])),
            *(title for row in upper for title in _lone_sentence(row, headers, is_input)),
            *_footnotes(self.last_rows, self.row_count),
        )
        first = _texts(self.sample, 0) if self.row_count else [""] * width
        second = _texts(self.sample, 1) if self.row_count > 1 else first
        cells = zip(headers, first, second, strict=True)
        has_unit_row = _are_units([(c, below) for h, c, below in cells if c and is_input(h)])
        headings = [
            Heading(
                header,
                tuple(row[index] for row in upper if row[index]),
                first[index] if has_unit_row else "",
                _label_to_the_left(upper, index),
                titles,
            )
            for index, header in enumerate(headers)
        ]
        return replace(self, headings=headings, has_unit_row=has_unit_row)

    def with_columns(
        self,
        headings: Mapping[int, Heading],
        fill: Callable[[Chunk], Chunk],
        bound: Mapping[str, int],
    ) -> "Source":
        """The table with the columns that `fill` adds to each chunk, or replaces in it."""
        both = dict(enumerate(self.headings)) | dict(headings)
        ordered = [both[index] for index in range(len(both))]
        sample = fill(self.sample)
        is_whole = sample.frame.height == self.row_count
        return replace(
            self,
            chunks=sample.cut if is_whole else lambda: map(fill, self.chunks()),
            sample=sample,
            headings=ordered,
            added=self.added.union(headings),
            bound={**self.bound, **bound},
        )


def _take_sample(table: Table) -> tuple[Chunk, Chunk, int, frozenset[int]]:
    """The sample, the last rows, the number of rows, and the columns that are punctuated."""
    width = len(table.headers)
    first_rows = min(SAMPLE_ROWS, _SAMPLE_CELLS // max(width, 1))
    picked: list[Chunk] = []
    last: list[Chunk] = []
    filled = np.zeros(width, int)
    punctuated: set[int] = set()
    count = 0
    for chunk in table.chunks():
        height = chunk.frame.height
        chosen = count + np.arange(height) < first_rows
        for index in np.flatnonzero(filled < _FILLED_CELLS).tolist():
            rows = chunk.frame.to_series(index).is_not_null().arg_true()
            rows = rows.head(_FILLED_CELLS - int(filled[index]))
            chosen[rows.to_numpy()] = True
            filled[index] += len(rows)
        if chosen.any() or not picked:
            picked.append(chunk if chosen.all() else chunk.take(np.flatnonzero(chosen)))
        for index, column in enumerate(chunk.frame):
            if index in punctuated or column.dtype not in (pl.String, pl.Categorical, pl.Enum):
                continue
            if column.cast(pl.String).str.contains_any([*".,．，"]).any():
                punctuated.add(index)
        last = [_tail(joined([*last, _tail(chunk)]))]
        count += height
    sample = joined(picked)
    sample = replace(sample, progress=sample.frame.height / count if count else 1.0)
    return sample, last[0], count, frozenset(punctuated)


def _tail(chunk: Chunk) -> Chunk:
    return chunk.take(np.arange(max(chunk.frame.height - _LAST_ROWS, 0), chunk.frame.height))


def _texts(chunk: Chunk, row: int) -> list[str]:
    # Polars has dates that Python has not.
    cells = chunk.frame.slice(row, 1).cast({pl.Date: pl.String, pl.Datetime: pl.String}).row(0)
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"20\d\d", cell)


def _is_upper_header(row: Sequence[str], width: int) -> bool:
    """Whether a row above the header labels columns, unlike a title or "Period: month"."""
    texts = {cell for cell in row[:width] if cell}
    if not texts or not row[0]:
        return bool(texts)
    lead = words_of(row[0])
    introduces = row[0].endswith(":") or listed("period_headers", "fillers").issuperset(lead)
    return len(texts) > 1 and not (any(map(_is_value, texts)) or (introduces and len(texts) == 2))


def _titles(row: Sequence[str]) -> list[str]:
    """The row's texts, less any label such as "Weeks per year" that has a number beside it."""
    cells = list(dict.fromkeys(filter(None, row)))
    pairs = zip(cells, [*cells[1:], ""], strict=False)
    return [cell for cell, after in pairs if not _is_value(after)]


def _lone_sentence(row: Sequence[str], headers: Sequence[str], is_input: IsInput) -> list[str]:
    """A sentence that is alone in its row and above no input, as in a sheet that starts at B1."""
    texts = set(filter(None, row))
    below = next(header for cell, header in zip(row, headers, strict=False) if cell)
    if len(texts) > 1 or is_input(below):
        return []
    return [text for text in texts if len(text.split()) > 2]


def _footnotes(last_rows: Chunk, row_count: int) -> list[str]:
    """The sentences that stand alone in the table's last rows, its very first row aside."""
    sentences = []
    height = last_rows.frame.height
    for row in reversed(range(1 if height == row_count else 0, height)):
        texts = list(filter(None, _texts(last_rows, row)))
        if len(texts) > 1 or last_rows.frame.width == 1:
            break
        sentences += [text for text in texts if len(text.split()) > 2]
    return sentences


def _are_units(cells: Sequence[tuple[str, str]]) -> bool:
    """Whether the cells of a first row are units. Each comes with the cell below it."""

    def is_value(cell: str, below: str) -> bool:
        if _NUMBER.fullmatch(cell):
            return True
        if not (words := words_of(cell)) or not words[0].isdecimal():
            return False
        # "50 EUR" is a value. "1,000 units" or "1 week" is a unit, unless such a value follows.
        is_whole = not re.match(r"\W*\d+[.,](?!000)\d", cell)
        is_bare_below = not re.match(r"\W*\d.*[^\W\d]", below)
        return not (int(words[0]) in (0, 1, 1000) and is_whole and is_bare_below)

    if any(is_value(*pair) for pair in cells):
        return False
    return any(word in unit_words() for cell, _ in cells for word in words_of(cell))


def _label_to_the_left(upper: Sequence[Sequence[str]], index: int) -> tuple[int, str] | None:
    for row in reversed(upper):
        if not row[index] and (labelled := [i for i in range(index) if row[i]]):
            return index - labelled[-1], row[labelled[-1]]
    return None


def loose(header: str) -> str:
    """A header without its case, accents and spacing."""
    return folded(squeeze(header))


def path_and_sheet(given: str) -> tuple[str, str | None]:
    """Splits FILE#SHEET, unless a file has that whole name."""
    path, hash_sign, sheet = given.rpartition("#")
    return (path, sheet) if hash_sign and path and not os.path.exists(given) else (given, None)


@contextlib.contextmanager
def open_auxiliary(
    table: Any, name: str, score: Score, is_input: IsInput, encoding: str | None
) -> Iterator[Source]:
    """Opens a history or a table to join, from a path or a frame. `name` stands for a frame."""
    if is_dask(table):
        yield Source.of(name, DaskPartitions(table).table(), is_input)
        return
    if not isinstance(table, (str, os.PathLike)):
        frame: Any = table.collect() if isinstance(table, pl.LazyFrame) else table
        # A group-by of pandas leaves the item and the date in the index.
        if hasattr(frame, "iat") and any(frame.index.names):
            unseen = [n for n in frame.index.names if n and n not in getattr(frame, "columns", ())]
            if unseen:
                frame = frame.reset_index(unseen)
        yield Source.of(name, frame_table(frame, name), is_input)
        return
    path, sheet = path_and_sheet(os.fspath(table))
    if path != "-":
        name = os.path.basename(path) + (f"#{sheet}" if sheet else "")
    # The items' encoding need not be that of a table from another program.
    if encoding and _is_utf8(path):
        encoding = None
    with contextlib.ExitStack() as stack:
        try:
            opened = stack.enter_context(open_table(path, sheet, encoding, score))
        except InputError as error:
            raise InputError(*(about(name, d) for d in diagnostics_of(error))) from error
        # This table is not written out, so the note that its titles are left out is dropped.
        notes = [about(name, note) for note in opened.notes if note.kind is not Kind.UNUSED]
        yield Source.of(name, replace(opened, notes=notes), is_input)


def about(name: str, diagnostic: Diagnostic) -> Diagnostic:
    """A reader's diagnostic, reworded to be about the named table and not about the items."""
    text = (diagnostic.text,) if isinstance(diagnostic.text, str) else diagnostic.text
    hint = diagnostic.hint
    if not isinstance(hint, str):
        sheet = f"{name.partition('#')[0]}#SHEET"
        hint = tuple(sheet if part == Option("sheet") else part for part in hint)
    return diagnostic._replace(text=(f"{name}: ", *text), hint=hint)


def _is_utf8(path: str) -> bool:
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return b"\0" not in file.read(400) and is_utf8(file)
    return False


def numbers_at(chunk: Chunk, index: int, decimal: str, percent: bool = True) -> Floats:
    """A chunk's column as numbers: NaN for a blank, and infinity for what is no number."""
    return read_numbers(chunk, index, decimal, percent_allowed=percent, in_percent=False)[0]


def numbers_in(cells: pl.Series, decimal: str, percent: bool = True) -> Floats:
    """The same for a column on its own."""
    return numbers_at(Chunk(positional([cells]), np.arange(len(cells))), 0, decimal, percent)
