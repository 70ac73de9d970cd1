"""Opens a table beside the items, from a path or a frame."""

import codecs
import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, nearest
from ..._inputs.vocabulary import squeeze
from ..._inputs.words import folded
from ..._tables.frames import frame_table
from ..._tables.opening import open_table
from ..._tables.table import Chunk, Score, Table


@dataclass(frozen=True)
class Side:
    name: str
    """What messages call it."""
    source: Table
    sample: Chunk

    @classmethod
    def of(cls, name: str, source: Table) -> "Side":
        return cls(name, source, next(source.chunks()))

    @property
    def headers(self) -> Sequence[str]:
        return self.source.headers

    def called(self, wanted: str) -> int | None:
        """The column with this header, however it is spaced or accented."""
        for same in (str.strip, loose):
            for index, header in enumerate(self.headers):
                if same(header) == same(wanted) != "":
                    return index
        return None

    def lacks(self, wanted: str, given: Option) -> InputError:
        close = nearest(wanted, self.headers)
        mend = f"did you mean {close!r}?" if close else f"it has {self.listing()}"
        fault = given, f": {self.name} has no column {wanted!r}"
        return InputError(Diagnostic(Kind.UNKNOWN, fault, mend, given.name, wanted))

    def listing(self) -> str:
        return ", ".join(self.headers[:12])[:300]

    def at(self, line: int | str) -> str:
        return f"{self.source.place} {line} of {self.name}"


def loose(header: str) -> str:
    return folded(squeeze(header))


def path_and_sheet(given: str) -> tuple[str, str | None]:
    """A workbook's sheet follows a #, unless a file has that whole name."""
    path, mark, sheet = given.rpartition("#")
    return (path, sheet) if mark and path and not os.path.exists(given) else (given, None)


@contextlib.contextmanager
def open_side(table: Any, name: str, score: Score, encoding: str | None) -> Iterator[Side]:
    """`name` stands for a frame, or for standard input."""
    if not isinstance(table, (str, os.PathLike)):
        frame: Any = table.collect() if isinstance(table, pl.LazyFrame) else table
        # A group-by of pandas leaves the item and the date in the index.
        if hasattr(frame, "reset_index") and any(frame.index.names):
            unseen = [n for n in frame.index.names if n and n not in getattr(frame, "columns", ())]
            frame = frame.reset_index(unseen) if unseen else frame
        yield Side.of(name, frame_table(frame, name))
        return
    path, sheet = path_and_sheet(os.fspath(table))
    name = name if path == "-" else os.path.basename(path) + f"#{sheet}" * bool(sheet)
    encoding = None if encoding and _is_utf8(path) else encoding
    with contextlib.ExitStack() as stack:
        try:
            source = stack.enter_context(open_table(path, sheet, encoding, score))
        except InputError as error:
            raise InputError(*(about(name, d) for d in diagnostics_of(error))) from error
        # What stands above its header is no loss, since it is not the table that is written.
        notes = [about(name, note) for note in source.notes if note.kind is not Kind.UNUSED]
        yield Side.of(name, replace(source, notes=notes))


def about(name: str, diagnostic: Diagnostic) -> Diagnostic:
    """A reader's diagnostic, as one about this table and not about the items."""
    fault = (diagnostic.fault,) if isinstance(diagnostic.fault, str) else diagnostic.fault
    mend = diagnostic.mend
    if not isinstance(mend, str):
        sheet = f"{name.partition('#')[0]}#SHEET"
        mend = tuple(sheet if part == Option("sheet") else part for part in mend)
    return diagnostic._replace(fault=(f"{name}: ", *fault), mend=mend)


def _is_utf8(path: str) -> bool:
    """The items' encoding need not be that of a table from another program."""
    if not os.path.isfile(path):
        return False
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with open(path, "rb") as file:
            return not any("\0" in decoder.decode(b) for b in iter(lambda: file.read(1 << 20), b""))
    except (OSError, UnicodeDecodeError):
        return False
