"""Reduces a distribution to its mean and standard deviation."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .._errors import Diagnostic, InputError, Kind
from .._policy.fields import Field
from .values import Entry, read_number

_ARGUMENTS = {
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "beta": ("alpha", "beta"),
    "moments": ("mean", "sd"),
}
_SYNONYMS = {"min": "low", "max": "high", "std": "sd", "a": "alpha", "b": "beta"}
_CALL = re.compile(r"\s*([A-Za-z]+)\s*\((.*)\)\s*")
_FORMS = (
    "write uniform(low, high), triangular(low, mode, high), beta(alpha, beta) or {mean = …, sd = …}"
)


def is_distribution(value: Any) -> bool:
    return isinstance(value, Mapping) or (isinstance(value, str) and bool(_CALL.fullmatch(value)))


def in_percent(value: Any) -> Any:
    """`uniform(1, 4)` becomes `uniform(1%, 4%)`. The shapes of a beta have no unit."""
    call = _CALL.fullmatch(value) if isinstance(value, str) else None
    if call and call[1].lower() != "beta":
        return re.sub(r"(?<=[\d.])\s*(?=[,)])", "%", value)
    return value


def moments(field: Field, entry: Entry) -> tuple[float, float]:
    """The mean and the standard deviation of the distribution that the entry names."""
    kind, arguments = _parse(entry)
    if kind == "moments":
        return arguments["mean"], arguments["sd"]
    if kind == "beta":
        a, b = arguments["alpha"], arguments["beta"]
        if a <= 0 or b <= 0:
            raise entry.refused("alpha and beta must be above 0")
        mean = a / (a + b)
        return mean, math.sqrt(mean * (1 - mean) / (a + b + 1))
    corners = [arguments[name] for name in _ARGUMENTS[kind]]
    if corners != sorted(corners):
        raise entry.refused(f"it needs {' ≤ '.join(_ARGUMENTS[kind])}")
    least, greatest = field.closed_range
    # A continuous distribution may touch an open end of the range.
    if corners[0] < math.nextafter(least, -math.inf) or corners[-1] > greatest * (1 + 2e-16):
        raise entry.refused(f"every value must be {field.range_text()}")
    low, high = corners[0], corners[-1]
    if kind == "uniform":
        return (low + high) / 2, (high - low) / math.sqrt(12)
    mode = corners[1]
    return (low + mode + high) / 3, math.hypot(mode - low, high - mode, high - low) / 6


def _parse(entry: Entry) -> tuple[str, dict[str, float]]:
    if isinstance(entry.value, str) and (call := _CALL.fullmatch(entry.value)):
        kind, texts = call[1].lower(), call[2].split(",")
        arguments = dict(zip(_ARGUMENTS.get(kind, ()), texts, strict=False))
        count = len(texts)
    else:
        keys = (str(key).strip().lower() for key in entry.value)
        arguments = {
            _SYNONYMS.get(k, k): v for k, v in zip(keys, entry.value.values(), strict=True)
        }
        count = len(entry.value)
        if "distribution" in arguments:
            count -= 1
        kind = str(arguments.pop("distribution", "moments")).strip().lower()
    if set(arguments) != set(_ARGUMENTS.get(kind, [None])) or count != len(arguments):
        raise entry.refused(_FORMS)
    return kind, {
        name: read_number(Entry(f"{entry.key} ({name})", value), percent=True)
        for name, value in arguments.items()
    }


def expand(
    fields: Mapping[str, Field], entries: Mapping[str, Entry], name: str
) -> dict[str, Entry]:
    """The two entries that the distribution given for `name` stands for."""
    field, entry = fields[name], entries[name]
    assert field.sd is not None
    if field.sd in entries:
        key = entries[field.sd].key
        text = f"{key} is given twice: the distribution of {entry.key} sets it too"
        raise InputError(Diagnostic(Kind.CONFLICT, text, "keep one", key))
    mean, sd = moments(field, entry)
    return {name: Entry(entry.key, mean), field.sd: Entry(f"{entry.key} (sd)", sd)}
