"""Importing this loads Polars, or says clearly that the processor cannot run it."""

import warnings

from .._errors import Diagnostic, EoqfError, Kind

# Polars warns of a processor that it cannot run on, and then loads the code that crashes it.
with warnings.catch_warnings():
    warnings.filterwarnings("error", "Missing required CPU features", RuntimeWarning)
    try:
        import polars  # noqa: F401
    except RuntimeWarning as warning:
        _reason = "Polars, which reads tables, needs instructions that this CPU lacks, such as AVX2"
        _hint = 'run: pip install "polars[rtcompat]"'
        raise EoqfError(str(Diagnostic(Kind.MISSING, _reason, _hint))) from warning
