"""How large a table may be. Beyond these, a small file could take all of a machine's memory."""

from collections.abc import Mapping
from typing import Any, BinaryIO

from .._errors import Diagnostic, InputError, Kind

MAX_COLUMNS = 16_384
MAX_LINE = 4_000_000
_MAX_NESTING = 64
_MAX_PACKING, _ANY_PACKING_UP_TO = 200, 32_000_000
_MAX_BLANKS_PER_VALUE, _ANY_BLANKS_UP_TO = 100, 2_000_000


def _refusal(limit: str, value: int, text: str, hint: str) -> InputError:
    return InputError(Diagnostic(Kind.UNREADABLE, text, hint, limit, value))


def damaged(kind: str, error: BaseException) -> InputError:
    """The error for a file that a library could not read."""
    reason = str(error).partition("\n")[0][:200]
    text = f"the table is not a readable {kind} ({reason})"
    return InputError(Diagnostic(Kind.UNREADABLE, text, "save it again in that format", "table"))


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        text = f"the table has {count:,} columns, and the limit is {MAX_COLUMNS:,}"
        raise _refusal("columns", count, text, "give each item a row, and drop unused columns")


def check_types(schema: Mapping[str, Any]) -> None:
    """Refuses a deeply nested column, on which Polars would overflow its stack."""
    for name, kind in schema.items():
        level = [kind]
        for _ in range(_MAX_NESTING + 1):
            fields = [field.dtype for outer in level for field in getattr(outer, "fields", ())]
            if not (level := fields + [outer.inner for outer in level if hasattr(outer, "inner")]):
                break
        else:
            text = f"the column {name!r} is nested deeper than the limit of {_MAX_NESTING} levels"
            raise _refusal("nesting", _MAX_NESTING, text, "leave it out")


def check_lines(file: BinaryIO) -> None:
    """Refuses a text file with a line that is too long."""
    line = 1
    file.seek(0)
    while block := file.read(MAX_LINE):
        line += block.count(b"\n")
        last = block[block.rfind(b"\n") + 1 :] + file.readline(MAX_LINE + 1)
        if len(last.removesuffix(b"\n")) > MAX_LINE:
            text = f"line {line} is longer than the limit of {MAX_LINE // 10**6} MB"
            raise _refusal("line", line, text, "check that this is a table with an item to a line")
        line += 1


def check_unpacking(packed: int, unpacked: int) -> None:
    """Refuses a workbook that grows too much when it is unzipped and its repeats spelled out."""
    if unpacked > max(_ANY_PACKING_UP_TO, _MAX_PACKING * packed):
        text = (
            f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, over the limit of "
            f"{_MAX_PACKING} times its size"
        )
        raise _refusal("size", unpacked, text, "save the sheet as CSV")


def check_scatter(rows: int, columns: int, values: int) -> None:
    """Refuses a sheet that would be a large table of almost nothing but blanks."""
    if rows * columns > max(_ANY_BLANKS_UP_TO, _MAX_BLANKS_PER_VALUE * values):
        text = (
            f"the sheet scatters {values:,} values over {rows:,} rows and {columns:,} columns, "
            f"and the limit is {_MAX_BLANKS_PER_VALUE} cells to a value"
        )
        raise _refusal("cells", rows * columns, text, "copy the table to a sheet of its own")
