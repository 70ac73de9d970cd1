"""Reads CSV and TSV as text, a block at a time.

Polars reads each block whose quoting is regular. Any other block goes record by record, so that
one stray quote or extra cell costs one row and not the file.
"""

import codecs
import csv
import io
import itertools
import re
import statistics
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import InputError, warn
from ..._inputs.text import marked_encoding
from .source import (
    CHUNK_ROWS,
    HEADER_SEARCH,
    MISSHAPEN,
    Chunk,
    Score,
    Source,
    filled_rows,
    header_row,
    padded,
    passed_over,
)

_DELIMITERS = ",;\t|"
_SPLIT_NUMBER = re.compile(r"(?:^|,)[ $€£]*[0-9]{1,3},[0-9]{3}(?:[.,]|$)")
_BLOCK = 1 << 20
_LARGEST_BLOCK = 1 << 25


def read_delimited(file: BinaryIO, encoding: str | None, score: Score, stack: ExitStack) -> Source:
    file, top = _as_utf8(file, encoding, stack)
    size, fits = file.seek(0, io.SEEK_END), {}
    for delimiter in _DELIMITERS:
        file.seek(top)
        records = list(itertools.islice(_records(file, delimiter, size), HEADER_SEARCH))
        fit, index = header_row([cells for cells, _ in records], score)
        fits[delimiter] = fit, index, file.tell() // max(len(records), 1)
    delimiter = max(fits, key=lambda delimiter: fits[delimiter][0])
    (_, labels), index, row_size = fits[delimiter]
    if not labels:
        raise InputError("the table is empty, or has no header; it needs a row of column names")
    file.seek(top)
    above = list(itertools.islice(_records(file, delimiter, size), index + 1))
    headers, start, first_line = above[-1][0], file.tell(), 1 + sum(n for _, n in above)
    block = min(row_size * CHUNK_ROWS, _LARGEST_BLOCK)

    def chunks() -> Iterator[Chunk]:
        position, line = start, first_line
        while True:
            frame, spans, faults = _read_block(file, position, block, delimiter, len(headers))
            position, lines = file.tell(), line + np.cumsum(spans) - spans
            line += int(spans.sum())
            if (filled := filled_rows(frame)) is not None:
                filled[list(faults)] = True
                places = np.cumsum(filled) - 1
                frame, lines = frame.filter(filled), lines[filled]
                faults = {int(places[row]): text for row, text in faults.items()}
            yield Chunk(frame, lines, position / size, faults=faults)
            if position >= size:
                return

    def count_rows() -> int:
        return sum(chunk.frame.height for chunk in chunks())

    titles = padded([cells for cells, _ in above[:-1]], len(headers))
    notes = passed_over(titles, "line", first_line - above[-1][1])
    return Source(
        headers, chunks, count_rows, commas_likely=delimiter == ";", above=titles, notes=notes
    )


def _as_utf8(file: BinaryIO, encoding: str | None, stack: ExitStack) -> tuple[BinaryIO, int]:
    """The file itself, or a copy in UTF-8 with line feeds; and where its text starts."""
    head = file.read(1 << 16)
    try:
        stated = marked_encoding(head) or encoding
        encoding = codecs.lookup(stated or "utf-8").name
        newline = None if head.count(b"\r") > 2 * head.count(b"\n") else ""
        if encoding.startswith("utf-8") and not _is_utf8(file):
            if stated:
                raise InputError(
                    f"line {_first_bad_line(file)} is not UTF-8, as the table is said to be; "
                    "retype its accented letters, or save the file again"
                )
            warn("the table is not UTF-8, so it is read as Windows-1252; --encoding names another")
            encoding = "cp1252"
        if encoding.startswith("utf-8") and newline is not None:
            return file, len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline=newline)
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while part := text.read(_BLOCK):
            copy.write(part.encode())
    except LookupError as error:
        raise InputError(f"--encoding {encoding}: unknown; try cp1250 or shift_jis") from error
    except UnicodeError as error:
        raise InputError(f"the table is not {encoding} text; name its --encoding") from error
    return copy, 0


def _is_utf8(file: BinaryIO) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while part := file.read(_BLOCK):
            if decoder.getstate()[0] or not part.isascii():
                decoder.decode(part)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _first_bad_line(file: BinaryIO) -> int:
    file.seek(0)
    return next(
        n for n, line in enumerate(file, 1) if line.decode(errors="ignore").encode() != line
    )


def _read_block(
    file: BinaryIO, start: int, size: int, delimiter: str, width: int
) -> tuple[pl.DataFrame, NDArray[np.int64], dict[int, str]]:
    """The records, the number of lines that each spans, and the faults."""
    schema = {str(index): pl.String for index in range(width)}
    # With a header of our own, Polars cannot mistake the first bytes for a compression mark.
    header = delimiter.join(schema).encode() + b"\n"
    file.seek(start)
    data = b"".join([header, file.read(size), file.readline()])
    spans = None
    if quoted := b'"' in data:
        data += b"".join(_rest_of_record(file, data.count(b'"')))
        spans = _line_spans(data, delimiter)
    end = file.tell()
    if (spans is not None or not quoted) and not data.endswith(b"\x1a"):
        try:
            frame = pl.read_csv(data, schema=schema, separator=delimiter)
        except pl.exceptions.PolarsError:
            pass  # A row has more cells than the header.
        else:
            if spans is None or len(spans) == frame.height:
                return frame, np.ones(frame.height, np.int64) if spans is None else spans, {}
    file.seek(start)
    rows: list[list[str | None]] = []
    lines, faults = [], {}
    records = list(_records(file, delimiter, end))
    usual = statistics.median_low([len(cells) for cells, _ in records if any(cells)] or [width])
    for cells, span in records:
        # A blank cell too many is harmless, unless a comma within a number has caused it.
        split = len(cells) > max(usual, width) and _SPLIT_NUMBER.search(delimiter.join(cells))
        if split or any(cell.strip() for cell in cells[width:]):
            faults[len(rows)] = (
                f"{MISSHAPEN} {len(cells)} cells for {width} columns, with {cells[width:]} left "
                f"over; put quotes around any value that contains {delimiter!r}"
            )
        rows.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
        lines.append(span)
    return pl.DataFrame(rows, schema, orient="row"), np.array(lines, np.int64), faults


def _rest_of_record(file: BinaryIO, quotes: int) -> Iterator[bytes]:
    for _ in range(1000):
        if quotes % 2 == 0:
            return
        yield (line := file.readline())
        quotes += line.count(b'"')


def _line_spans(data: bytes, delimiter: str) -> NDArray[np.int64] | None:
    """How many lines each record after the header spans; `None` unless quotes wrap whole cells."""
    text = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    quotes, ends = np.flatnonzero(text == ord('"')), np.flatnonzero(text == ord("\n"))
    neighbours = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
    if len(quotes) % 2 or not np.isin(neighbours, list(f'{delimiter}"\r\n'.encode())).all():
        return None
    return np.diff(np.flatnonzero(np.searchsorted(quotes, ends) % 2 == 0))


def _records(file: BinaryIO, delimiter: str, end: int) -> Iterator[tuple[list[str], int]]:
    """The cells of each record that starts before `end`, and the lines that it spans."""
    padded_quote = re.compile(f'(?:^|[{delimiter}]) +"')
    while file.tell() < end:
        first = file.readline().decode().removesuffix("\x1a")
        if '"' not in first:
            yield first.rstrip("\r\n").split(delimiter), 1
            continue
        resume, spaced = file.tell(), bool(padded_quote.search(first))
        lines = itertools.chain([first], map(bytes.decode, iter(file.readline, b"")))
        reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=spaced)
        try:
            record = next(reader), reader.line_num
        except csv.Error:
            file.seek(resume)
            record = _loose_cells(first.rstrip("\r\n"), delimiter), 1
        yield record


def _loose_cells(line: str, delimiter: str) -> list[str]:
    """Quotes count where they wrap a whole cell, padding aside. Others are ordinary text."""
    cell = f'(?: *"((?:[^"]|"")*)" *|([^{delimiter}]*))[{delimiter}]'
    return [
        wrapped.replace('""', '"') or bare for wrapped, bare in re.findall(cell, line + delimiter)
    ]
