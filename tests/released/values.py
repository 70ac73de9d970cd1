"""Results as plain data, and what counts as a change in them."""

import csv
import enum
import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# Wording, timings and the size of a sample may change; only their type is held.
FREE = re.compile(
    r"notes|noted|message|detail|title|description|range|reason"
    r"|\w+_seconds|\w+_count|\w*speedup|\w*difference|threads"
)
REASONS = {"skipped", "failed", "problems"}
# Records are matched by these fields, so that a list may gain entries.
LABELS = ("policy", "check", "parameter", "name", "work")
# A slope at an optimum is rounding, and the concave share is estimated from a sample.
SLACK = {"gradient": 1e-3, "concave_share": 0.02}
# The parts of a simulated result that no random draw enters.
UNSIMULATED = {"inputs", "predicted", "rank", "replay", "seed"}
# Two runs differ by 4 half-widths about once in 10⁷ times, and a search may miss by 0.1%.
HALF_WIDTHS, SEARCH_MISS = 4, 1e-3


class Noisy(NamedTuple):
    """A simulated number, and how far another run may land from it."""

    value: float
    reach: float


def plain(value, unknown=None):
    """Strict JSON data. `unknown` converts the objects that are not data."""
    if isinstance(value, enum.Enum):
        return unknown(value) if unknown else value.value
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist(), unknown)
    if isinstance(value, Mapping):
        return {str(key): plain(item, unknown) for key, item in value.items()}
    if isinstance(value, (list, tuple)) and not hasattr(value, "_fields"):
        return [plain(item, unknown) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, (str, int)):
        return value
    if unknown is None:
        raise TypeError(f"{type(value).__name__} is not plain data")
    return unknown(value)


def read(file):
    """A file that a command wrote, as data. A table is a list of records."""
    if file.suffix in (".json", ".toml"):
        return (json if file.suffix == ".json" else tomllib).loads(file.read_text("utf-8"))
    if file.suffix == ".parquet":
        import polars

        return plain(polars.read_parquet(file).to_dicts())
    if file.suffix == ".xlsx":
        import openpyxl

        header, *rows = openpyxl.load_workbook(file).active.values
    else:
        with file.open(encoding="utf-8-sig", newline="") as text:
            header, *rows = csv.reader(text, delimiter="\t" if file.suffix == ".tsv" else ",")
        rows = [map(_cell, row) for row in rows]
    assert len(set(header)) == len(header), f"{file.name} repeats a column"
    return [dict(zip(header, row, strict=True)) for row in rows]


def _cell(text):
    # A code with leading zeros must come back as it was.
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", text) else text


def changes(old, new, path=(), *, stored=False):
    """A line for each released value that is gone or different. Additions are no change.

    What was `stored` is not solved again, so it keeps its wording and its digits.
    """
    place = ".".join(path)
    if not stored and _is_free(path) and not isinstance(old, Noisy):
        # A blank cell may gain a message, and a message may go.
        blank = old is None or (new is None and path[-1] == "message")
        if not blank and _kind(old) is not _kind(new):
            yield f"{place}: was {old!r}, is {new!r}"
    elif isinstance(old, Noisy):
        if _kind(new) is not float or not abs(new - old.value) <= old.reach:
            yield f"{place}: was {old.value!r} ± {old.reach:.3g}, is {new!r}"
    elif isinstance(old, dict) and isinstance(new, dict):
        if not stored and _kind(old.get("profit_error")) is float and old["profit_error"] > 0:
            old = _with_noise(old)
        for key in old:
            if key in new:
                yield from changes(old[key], new[key], (*path, *key.split(".")), stored=stored)
            elif not key.startswith("_"):
                yield f"{'.'.join((*path, key))}: is gone"
    elif isinstance(old, list) and isinstance(new, list):
        labels = [key for key in LABELS if old and isinstance(old[0], dict) and key in old[0]]
        if labels and not stored:
            yield from changes(_by_label(old, labels), _by_label(new, labels), path)
        elif len(old) != len(new):
            yield f"{place}: had {len(old)} entries, has {len(new)}"
        else:
            yield from changes(_by_label(old, ()), _by_label(new, ()), path, stored=stored)
    elif _kind(old) is float and _kind(new) is float:
        if not math.isclose(old, new, **({"rel_tol": 1e-14} if stored else _tolerance(path))):
            yield f"{place}: was {old!r}, is {new!r}"
    elif _kind(old) is not _kind(new) or old != new:
        yield f"{place}: was {old!r}, is {new!r}"


def _with_noise(result):
    """A simulated result, with each number held to its own 95% half-width.

    A number without one, such as a setting on a flat profit, need only stay a number.
    """

    def noisy(value, error):
        if isinstance(value, dict):
            errors = error if isinstance(error, dict) else {}
            return {key: noisy(item, errors.get(key)) for key, item in value.items()}
        if _kind(value) is not float:
            return value
        if _kind(error) is not float:
            return Noisy(value, math.inf)
        return Noisy(value, HALF_WIDTHS * error + SEARCH_MISS * abs(value))

    shared = {"cost": "profit_error", "cost_terms": "term_errors", "revenue_terms": "term_errors"}
    errors = {key: result.get(shared.get(key, f"{key}_error")) for key in result}
    return {
        key: value if key in UNSIMULATED else noisy(value, errors[key])
        for key, value in result.items()
    }


def _is_free(path):
    return bool(path and FREE.fullmatch(path[-1])) or bool(REASONS.intersection(path[-2:-1]))


def _kind(value):
    return next((kind for kind in (bool, str) if isinstance(value, kind)), None) or (
        float if isinstance(value, (int, float)) else type(value)
    )


def _by_label(records, labels):
    seen, found = Counter(), {}
    for record in records:
        label = "".join(f"{record.get(key)} " for key in labels)
        found[f"[{label}{seen[label]}]"] = record
        seen[label] += 1
    return found


def _tolerance(path):
    """The top of a smooth peak is sharp in its height and blunt in its place."""
    if any(re.match("(total_)?profit", part) for part in path):
        return {"rel_tol": 1e-9, "abs_tol": 1e-9}
    return {"rel_tol": 1e-5, "abs_tol": max(SLACK.get(part, 1e-8) for part in ("", *path))}
