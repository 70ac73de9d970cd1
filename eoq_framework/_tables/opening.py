"""Opens a table, telling its kind from its first bytes."""

import contextlib
import datetime
import os
import re
import sys
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import polars as pl

from .._errors import Diagnostic, EoqfError, InputError, Kind, Option
from .._format.files import scratch_copy, unreadable
from .delimited import read_delimited
from .limits import check_columns, check_types, damaged
from .table import Chunk, Score, Table, positional

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|head|meta|table)[\s>]")
"""Some business systems export these under the name .xls."""
_ANY_TIME_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
"""Without this variable, Polars panics at a file whose time zone is an offset such as +05:30."""


@contextlib.contextmanager
def open_table(path: str, sheet: str | None, encoding: str | None, score: Score) -> Iterator[Table]:
    """Opens the file at `path`, or standard input for "-", for the length of a `with` block.

    `score` tells the header from a title above it. Within the block, a panic of Polars becomes an
    `EoqfError`.
    """
    with reporting_panics(), contextlib.ExitStack() as stack:
        file = _seekable(path, stack)
        head = file.read(200)
        magic = head[:4]
        file.seek(0)
        if _MARKUP.match(head):
            text = f"{path} is a web page or XML, whatever its name says"
            hint = "open it in a spreadsheet program, and save it as xlsx"
            raise InputError(Diagnostic(Kind.UNREADABLE, text, hint, "table", path))
        if magic in (_ZIP, _COMPOUND_FILE):
            from .books.opening import read_workbook

            yield read_workbook(file.read(), sheet, score)
        elif sheet is not None:
            unused = Option("sheet", sheet), f": {path} is not a workbook"
            raise InputError(Diagnostic(Kind.UNUSED, unused, "drop the option", "sheet", sheet))
        elif magic == b"PAR1":
            yield _read_parquet(file, stack)
        else:
            yield read_delimited(file, encoding, score, stack)


@contextlib.contextmanager
def reporting_panics() -> Iterator[None]:
    """Turns a panic of Polars, which is no `Exception` and so passes handlers, into an error."""
    try:
        yield
    except pl.exceptions.PanicException as panic:
        text = f"Polars failed on the table ({' '.join(str(panic).split())[:200]})"
        hint = "make columns of unusual types text, or leave them out"
        raise EoqfError(str(Diagnostic(Kind.UNREADABLE, text, hint, "table"))) from panic


def _seekable(path: str, stack: contextlib.ExitStack) -> BinaryIO:
    """The open file. A pipe is copied aside, since the table may have to be read more than once."""
    try:
        file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    except OSError as error:
        raise unreadable(path, error) from error
    if path != "-" and os.path.isfile(path):
        return file
    return stack.enter_context(scratch_copy(iter(lambda: file.read(1 << 20), b"")))


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged("Parquet file", error) from error


def _read_parquet(file: BinaryIO, stack: contextlib.ExitStack) -> Table:
    if _ANY_TIME_ZONE not in os.environ:
        os.environ[_ANY_TIME_ZONE] = "1"
        stack.callback(os.environ.pop, _ANY_TIME_ZONE, None)
    with _refusing_damage():
        table = pl.scan_parquet(file)
        check_columns(len(schema := table.collect_schema()))
        check_types(schema)
        headers, rows = schema.names(), table.select(pl.len()).collect().item()

    def chunks() -> Iterator[Chunk]:
        # A slice costs whole row groups, so it is longer than a chunk.
        step = 1 << 19
        for start in range(0, max(rows, 1), step):
            with _refusing_damage():
                frame = positional(list(map(_without_offset, table.slice(start, step).collect())))
            end = start + frame.height
            whole = Chunk(frame, np.arange(start, end) + 1, end / rows if rows else 1.0)
            yield from whole.cut(start / max(rows, 1))

    return Table(headers, chunks, row_word="row")


def _without_offset(column: pl.Series) -> pl.Series:
    """Turns times whose zone is an offset, such as +05:30, into the local times that they show."""
    zone = getattr(column.dtype, "time_zone", None) or ""
    if not zone.startswith(("+", "-")):
        return column
    offset = datetime.datetime.strptime(zone, "%z").utcoffset() or datetime.timedelta()
    return column.dt.convert_time_zone("UTC").dt.replace_time_zone(None) + offset
