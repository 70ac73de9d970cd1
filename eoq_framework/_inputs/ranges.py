"""Reads the values that a sweep or a grid takes: a list, a range, or changes in percent."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from .._errors import warn
from .._format.sheets import json_safe
from .._policy.fields import Field
from .units import measure_of
from .values import (
    Entry,
    is_column,
    is_duration,
    read_amount,
    read_number,
    read_value,
    takes_money,
    unit_question,
)

MAX_VALUES = 1_000_000
_CHANGE = re.compile(r"\s*[-+−].*%\s*")
_BOTH_WAYS = re.compile(r"\s*(?:±|\+-|\+/-)\s*([\d.]+)\s*%\s*(:.*)?")


def read_values(field: Field, entry: Entry, base: Any, points: int = 11) -> list[Any]:
    """The values that an entry lists or spans. They may be out of the field's range.

    `base` is what a signed percentage changes, and `points` the length of a range that states none.
    """
    given = entry.value.to_pylist() if hasattr(entry.value, "to_pylist") else entry.value
    if field.depth or field.random:
        return _read_tables(field, entry)
    if isinstance(given, str) and (both := _BOTH_WAYS.fullmatch(given)):
        given = f"-{both[1]}%:+{both[1]}%{both[2] or ''}"
    if isinstance(given, str) and ":" in given and field.numeric:
        return _read_range(field, entry, given.split(":"), base, points)
    if isinstance(given, str):
        given = given.split(",")
    parts = list(given) if isinstance(given, Iterable) else [given]
    if not 0 < len(parts) <= MAX_VALUES:
        raise entry.refused(f"give from 1 to {MAX_VALUES:,} values")
    if field.numeric:
        return _read_numbers(field, entry, parts, base)
    return [read_value(field, Entry(entry.key, part)) for part in parts]


def _read_tables(field: Field, entry: Entry) -> list[str]:
    """Tier tables, lists or distributions, each as its text. Commas outside brackets part them."""
    given = _split_outside_brackets(entry.value) if isinstance(entry.value, str) else entry.value
    parts = given if is_column(given, field.depth) else [given]
    tables = [read_value(field, Entry(entry.key, part)) for part in parts]
    return [str(part if field.tiered or field.random else json_safe(part)) for part in tables]


def _split_outside_brackets(text: str) -> list[str]:
    parts = [""]
    depth = 0
    for letter in text:
        if letter in "[({":
            depth += 1
        elif letter in "])}":
            depth -= 1
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return parts


def _read_range(
    field: Field, entry: Entry, parts: list[str], base: Any, points: int
) -> list[float]:
    count = parts[2].strip() if len(parts) == 3 else str(points)
    if len(parts) > 3 or not count.isdecimal() or not 2 <= int(count[:9]) <= MAX_VALUES:
        raise entry.refused(
            f"write a range as FIRST:LAST:POINTS, with from 2 to {MAX_VALUES:,} points (not a step)"
        )
    first, last = _read_numbers(field, entry, parts[:2], base)
    inner = np.linspace(first, last, int(count))[1:-1].tolist()
    return [first, *(float(f"{value:.15g}") for value in inner), last]


def _read_numbers(field: Field, entry: Entry, parts: list[Any], base: Any) -> list[float]:
    relative = any(isinstance(part, str) and _CHANGE.fullmatch(part) for part in parts)
    if relative and not (isinstance(base, (int, float)) and base and math.isfinite(base)):
        raise entry.refused("a change in percent needs a value other than zero in the scenario")
    if not relative and (measured := _with_units(field, entry, parts)):
        return [read_amount(field, Entry(entry.key, part)) for part in measured]
    numbers = []
    for part in parts:
        percent = isinstance(part, str) and part.strip().endswith("%")
        if percent and not (relative or field.takes_percent):
            raise entry.refused(f"for a change from the scenario's value write +{part.strip()}")
        number = read_number(Entry(entry.key, part), percent=True, money=takes_money(field))
        if relative and number and not percent:
            raise entry.refused("it mixes changes in percent with plain values; keep to one kind")
        numbers.append(changed(base, number) if relative else number)
    if not relative and (question := unit_question(field, Entry(entry.key, max(numbers)))):
        warn(question)
    return numbers


def _with_units(field: Field, entry: Entry, parts: list[Any]) -> list[Any]:
    """The values, if any has a unit. In "7, 14, 21 days" the last one's is that of all."""
    if not field.dimension.power:
        return []
    measures = [measure_of(part, field.dimension) for part in parts]
    stated = [
        bool(measure) or is_duration(part) for measure, part in zip(measures, parts, strict=True)
    ]
    if not any(stated):
        return []
    if measures[-1] and not any(stated[:-1]):
        return [*(f"{part} {measures[-1].unit}" for part in parts[:-1]), parts[-1]]
    bare = (part for part, has_unit in zip(parts, stated, strict=True) if not has_unit)
    if any(read_number(Entry(entry.key, part), percent=True) for part in bare):
        raise entry.refused("only some of the values have a unit; give one to each, or to the last")
    return parts


def changed(base: float, share: float) -> float:
    """`base` changed by a share of it. Decimal arithmetic makes 0.03 less 10% exactly 0.027."""
    return float(Decimal(repr(base)) * (1 + Decimal(repr(share))))
