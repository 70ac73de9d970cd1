"""Finds the delimiter and the header of a CSV or TSV file."""

import functools
import io
import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import BinaryIO

from ..._errors import Diagnostic, InputError, Kind
from .body import Body
from .decoding import as_utf8
from .limits import MAX_COLUMNS, check_columns, check_lines
from .records import records
from .source import (
    CHUNK_ROWS,
    HEADER_SEARCH,
    Score,
    Source,
    header_row,
    padded,
    passed_over,
)

_DELIMITERS = ",;\t|"


def read_delimited(file: BinaryIO, encoding: str | None, score: Score, stack: ExitStack) -> Source:
    file, top = as_utf8(file, encoding, stack)
    check_lines(file)
    size, fits = file.seek(0, io.SEEK_END), {}
    score = functools.cache(score)  # Each delimiter that the file lacks gives the same rows.
    for delimiter in _DELIMITERS:
        file.seek(top)
        first = itertools.islice(records(file, delimiter, size), HEADER_SEARCH)
        rows = [tuple(record.cells[:MAX_COLUMNS]) for record in first]
        fits[delimiter] = *header_row(rows, score), file.tell() // max(len(rows), 1)
    delimiter = max(fits, key=lambda delimiter: fits[delimiter][0])
    (_, labels), index, row_size = fits[delimiter]
    if not labels:
        fault, mend = "the table is empty, or has no header", "it needs a row of column names"
        raise InputError(Diagnostic(Kind.MISSING, fault, mend, "header"))
    file.seek(top)
    *above, header = itertools.islice(records(file, delimiter, size), index + 1)
    check_columns(len(header.cells))
    header_at = 1 + sum(record.lines for record in above)
    block = row_size * CHUNK_ROWS
    reader = stack.enter_context(ThreadPoolExecutor(1))
    body = Body(file, delimiter, header.cells, header_at + header.lines, block, reader)
    titles = padded([record.cells for record in above], len(header.cells))
    return Source(
        header.cells,
        body.chunks,
        functools.cache(lambda: sum(chunk.frame.height for chunk in body.chunks())),
        commas_likely=delimiter == ";",
        above=titles,
        notes=passed_over(titles, "line", header_at),
        expect_numbers=body.expect_numbers,
    )
