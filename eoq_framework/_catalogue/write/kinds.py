"""The kinds of file that a plan is written as."""

import os

from ..._errors import Diagnostic, InputError, Kind, Option

KINDS = ("csv", "tsv", "xlsx", "parquet")


def kind_of(path: str, asked: str | None) -> str:
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    kind = asked or {"": "csv", "txt": "csv", "pq": "parquet"}.get(extension, extension)
    if kind not in KINDS:
        fault = Option("output", path), f": a plan is written as {', '.join(KINDS)}"
        mend = "use such an extension, or ", Option("to")
        raise InputError(Diagnostic(Kind.UNKNOWN, fault, mend, "output", path))
    return kind
