"""Writes a table as CSV, TSV, Parquet, JSON or xlsx: a part at a time, and whole or not at all."""

import codecs
import contextlib
import io
import itertools
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option
from .._format import escape
from .._format.files import atomic_file, blaming_temporary_folder, unwinding_on_signals, write_all
from .table import as_scalars, as_text, positional
from .xlsx_writer import OutputColumn, Worksheet, check_size, number_format_for, write_xlsx

__all__ = ["OutputColumn", "Worksheet", "check_fits", "kind_of", "number_format_for", "write_table"]

KINDS = ("csv", "tsv", "xlsx", "parquet", "json", "csv-semicolon")
"""The last is CSV for a spreadsheet with decimal commas."""
_DELIMITERS = {"csv": ",", "tsv": "\t", "csv-semicolon": ";"}
Parts = Iterator[list[OutputColumn]]


def kind_of(path: str, asked: str | None) -> str:
    """The kind of file to write: the one that is asked for, or else that of the extension."""
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    kind = asked or {"": "csv", "txt": "csv", "pq": "parquet"}.get(extension, extension)
    if kind not in KINDS:
        text = Option("output", path), f": a plan is written as {', '.join(KINDS[:-1])}"
        hint = "use such an extension, or ", Option("to")
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, "output", path))
    return kind


def check_fits(kind: str, rows: Callable[[], int], columns: int) -> None:
    """Refuses a table that such a file cannot hold. Only for xlsx are the rows counted."""
    if kind == "xlsx":
        check_size(rows(), columns)


def write_table(
    target: str,
    kind: str,
    headers: Sequence[str],
    parts: Iterable[Sequence[OutputColumn | pl.Series]],
    *,
    sheets: Sequence[Worksheet | str] = ("plan",),
) -> None:
    """Writes to the path `target`, or to standard output for "-".

    Each of the one or more `parts` has some rows of every column, and is written before the next
    is asked for. Headers may be blank or repeated. A workbook has the `sheets`, among which
    this table is just its title.
    """
    wrapped = (
        [c if isinstance(c, OutputColumn) else OutputColumn(c) for c in part] for part in parts
    )
    # A failure in the first part leaves a stream without even a header.
    columns = itertools.chain([next(wrapped)], wrapped)
    output = contextlib.nullcontext(sys.stdout.buffer) if target == "-" else atomic_file(target)
    with output as file:
        if kind == "xlsx":
            with _scratch_folder() as folder:
                book = [Worksheet(s, headers, columns) if isinstance(s, str) else s for s in sheets]
                write_all(file, [write_xlsx(book, folder)])
        elif kind == "parquet":
            _write_parquet(file, headers, columns)
        elif kind == "json":
            _write_json(file, headers, columns)
        else:
            _write_delimited(file, headers, columns, _DELIMITERS[kind])


@contextlib.contextmanager
def _scratch_folder() -> Iterator[str]:
    with unwinding_on_signals():
        with blaming_temporary_folder():
            folder = tempfile.TemporaryDirectory(prefix="eoqf-", ignore_cleanup_errors=True)
        with folder as path:
            yield path


def _write_delimited(file: BinaryIO, headers: Sequence[str], parts: Parts, delimiter: str) -> None:
    def write(columns: Sequence[pl.Series]) -> None:
        text = io.BytesIO()
        frame = positional([_inert(column) for column in columns])
        frame.write_csv(text, include_header=False, separator=delimiter)
        write_all(file, [text.getbuffer()])

    decimal = "," if delimiter == ";" else "."
    if decimal == ",":
        # Without it, Excel takes the text for Windows-1252.
        write_all(file, [codecs.BOM_UTF8])
    write([pl.Series([header or None], dtype=pl.String) for header in headers])
    for part in parts:
        write([_as_shown(column, decimal) for column in part])


def _as_shown(column: OutputColumn, decimal: str) -> pl.Series:
    """A column as CSV should show it, with `decimal` as the decimal separator."""
    values = as_scalars(column.values)
    # A barcode must not gain a .0 because other cells have decimals.
    if values.dtype.is_float() and (column.trim_zeros or column.original):
        return as_text(values).str.replace(".", decimal, literal=True)
    if decimal != "." and values.dtype.is_numeric():
        return values.cast(pl.String).str.replace(".", decimal, literal=True)
    if values.dtype == pl.Datetime and column.original and column.original.dates_only:
        return values.cast(pl.Date)
    return values


def _inert(column: pl.Series) -> pl.Series:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    if column.dtype != pl.String or not (signed := column.str.contains(escape.FORMULA)).any():
        return column
    runs = signed & ~column.str.contains(escape.SIGNED_NUMBER)
    return pl.select(pl.when(runs).then("'" + column).otherwise(column)).to_series()


def _write_parquet(file: BinaryIO, headers: Sequence[str], parts: Parts) -> None:
    """Polars cannot append to a Parquet file, so it joins a scratch file for each part."""
    names = _distinct(headers)
    with _scratch_folder() as folder:
        paths = []
        try:
            for number, part in enumerate(parts):
                paths.append(os.path.join(folder, f"{number}.parquet"))
                frame = pl.DataFrame(dict(zip(names, (c.values for c in part), strict=True)))
                frame.write_parquet(paths[-1], compression="lz4", statistics=False)
            pl.scan_parquet(paths, glob=False, hive_partitioning=False).sink_parquet(file)
        except pl.exceptions.ComputeError as error:
            raise OSError(str(error).rpartition("IO error: ")[2]) from error


def _write_json(file: BinaryIO, headers: Sequence[str], parts: Parts) -> None:
    """An array with an object for each row, one to a line."""
    names, before = _distinct(headers), b"\n"
    write_all(file, [b"["])
    for part in parts:
        frame = pl.DataFrame(dict(zip(names, (as_scalars(c.values) for c in part), strict=True)))
        if frame.height:
            lines = frame.write_ndjson().encode().removesuffix(b"\n")
            write_all(file, [before, lines.replace(b"\n", b",\n")])
            before = b",\n"
    write_all(file, [b"\n]\n"])


def _distinct(headers: Sequence[str]) -> list[str]:
    """A name of its own for each column: a blank or repeated header gains its position."""
    names: list[str] = []
    for position, header in enumerate(headers, 1):
        name = header
        while not name or name in names or (name != header and name in headers):
            name = f"{name or 'column'}_{position}"
        names.append(name)
    return names
