"""A panic of Polars is no `Exception`, so it would pass every handler and end in a traceback."""

import contextlib
from collections.abc import Iterator

import polars as pl

from ..._errors import Diagnostic, EoqfError, Kind


@contextlib.contextmanager
def reporting_panics() -> Iterator[None]:
    try:
        yield
    except pl.exceptions.PanicException as panic:
        fault = f"Polars failed on the table ({' '.join(str(panic).split())[:200]})"
        mend = "make columns of unusual types text, or leave them out"
        raise EoqfError(str(Diagnostic(Kind.UNREADABLE, fault, mend, "table"))) from panic
