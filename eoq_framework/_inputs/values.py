"""One given value, and reading it as a number or a choice."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._errors import Diagnostic, InputError, Kind, Wording
from .._format.numbers import series
from .._policy.fields import Field
from .._policy.randomness import Random, likely_range
from .._policy.tiers import Tiers, list_in
from .._tables.number_text import CURRENCY, parse_number
from .units import ONE_CURRENCY, measure_of, shared_currency, to_years

_T = TypeVar("_T")

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.I | re.ASCII)
_ANSWERS = {
    **dict.fromkeys(("true", "y", "1", "1.0"), "yes"),
    **dict.fromkeys(("false", "n", "0", "0.0"), "no"),
}
LEAST_TARGET = 50
"""The lowest likely service target, in percent. A 2 or a 1.65 is a class or a safety factor."""


class Entry(NamedTuple):
    """A value, and its key as the user wrote it."""

    key: str
    value: Any
    written: Any = None
    """The value as the user wrote it, if it has been read since."""

    def problem(self, hint: Wording) -> Diagnostic:
        written = self.value if self.written is None else self.written
        return Diagnostic(Kind.BAD_VALUE, f"{self.key} = {show(written)}", hint, self.key, written)

    def refused(self, hint: Wording) -> InputError:
        return InputError(self.problem(hint))


def show(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = repr(value) if isinstance(value, str) and not _NUMBER.match(value) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def read_value(field: Field, entry: Entry) -> Any:
    """The entry as a number in the field's range, or as one of its choices."""
    least, greatest = field.closed_range
    if type(entry.value) in (float, int) and field.numeric and least <= entry.value <= greatest:
        return float(entry.value)
    if field.choices:
        written = str(getattr(entry.value, "value", entry.value)).strip().casefold()
        if set(field.choices) == {"yes", "no"}:
            written = _ANSWERS.get(written, written)
        for choice in field.choices:
            if written == str(choice).casefold():
                return choice
        raise entry.refused(f"it must be {field.range_text()}")
    if field.tiered:
        return _read_tiers(field, entry)
    if field.random:
        return _read_random(field, entry)
    if field.depth:
        return _read_list(field, entry)
    if not field.numeric:
        return entry.value
    number = read_amount(field, entry)
    if not field.accepts(number):
        hint = field.range_advice()
        if may_be_percentage(field, number) and "%" not in f"{entry.value}{entry.written}":
            hint += "; " + percentage_advice(f"{number / 100:.12g}", f"{number:.12g}")
        raise entry.refused(hint)
    return number


def _read_as(kind: Callable[[Any], _T], field: Field, entry: Entry) -> _T:
    """A value that holds several numbers, each in the field's unit."""
    try:
        value = kind(entry.value)
    except InputError as error:
        raise entry.refused(str(error)) from None
    if not field.takes_percent and "%" in str(entry.value):
        raise entry.refused(f"its values are in {field.unit}, so they take no %")
    return value


def _read_tiers(field: Field, entry: Entry) -> Tiers:
    tiers = _read_as(Tiers, field, entry)
    for start, value in tiers:
        if not field.accepts(value):
            text = f"the value from {show(start)} is {show(value)}"
            raise entry.refused(f"{text}, and must be {field.range_text()}")
    return tiers


def _read_random(field: Field, entry: Entry) -> Random:
    value = _read_as(Random, field, entry)
    low, high = likely_range(value)
    # A continuous distribution may touch an open end of the range.
    inside = math.nextafter(low, high), math.nextafter(high, low)
    if not all(map(field.accepts, inside)):
        reach = f"it reaches from {low:.6g} to {high:.6g}, and " if low < high else ""
        raise entry.refused(f"{reach}every value must be {field.range_text()}")
    return value


def _read_list(field: Field, entry: Entry) -> Any:
    """The entry as a list. The policy's own declaration checks what is in it."""
    if _has_time_type(entry.value):
        raise entry.refused("it must be a list of numbers, and no dates or lengths of time")
    if not isinstance(entry.value, str):
        return entry.value.tolist() if hasattr(entry.value, "tolist") else entry.value
    text = entry.value.strip()
    numbers = list_in(text if text.startswith(("[", "(")) else f"[{text}]")
    if numbers is None:
        example = "[1, 2.5]" if field.depth == 1 else "[[1, 2.5], [3, 4]]"
        raise entry.refused(f"it must be a list of numbers, as in {example}")
    return numbers


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if hasattr(cell, "__len__"):
        return False
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def is_column(value: Any, depth: int = 0) -> bool:
    """Whether it has an entry for each item, where one item's numbers lie `depth` lists deep."""
    if isinstance(value, (str, bytes, Mapping, Tiers)):
        return False
    if not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0:
        return False
    if not depth or hasattr(value, "to_list"):
        return True
    first = next((cell for cell in value if not is_blank(cell)), "")
    if isinstance(first, (str, Mapping, Tiers)):
        return len(value) > 0
    return is_column(first) and _nesting(first) >= depth


def _nesting(value: Any) -> int:
    return 1 + _nesting(next(iter(value), 0)) if is_column(value) else 0


def read_amount(field: Field, entry: Entry) -> float:
    """A number in the field's unit, whatever its range."""
    signs = {"percent": field.takes_percent, "money": takes_money(field)}
    if field.dimension.duration and is_duration(entry.value):
        entry = Entry(entry.key, float(in_years(np.timedelta64(entry.value))), entry.value)
    if field.dimension.power and (measure := measure_of(entry.value, field.dimension)):
        if measure.per_year is None:
            raise entry.refused(measure.advice(field.dimension))
        written = entry.value if entry.written is None else entry.written
        number = read_number(Entry(entry.key, measure.number, written), **signs)
        return to_years(number, measure.per_year, field.dimension.power)
    return read_number(entry, **signs)


def takes_money(field: Field) -> bool:
    """Whether its values may have a currency sign."""
    return field.dimension.monetary or not field.dimension.stated


def unit_question(field: Field, entry: Entry) -> Diagnostic | None:
    """A warning, if a bare number is read as years and looks more like one of days."""
    if not (field.needs_unit and field.dimension.duration):
        return None
    try:
        years = read_number(entry, percent=False)
    except InputError:
        return None
    if years <= 1:
        return None
    count = show(years)
    text = f"{entry.key} = {count} is read as {count} years"
    hint = f'did you mean days? Write "{count} days", or "{count} years" if it is right'
    return Diagnostic(Kind.AMBIGUOUS, text, hint, field.name, entry.value)


def mixed_currencies(entries: Iterable[Entry]) -> list[Diagnostic]:
    """An error if the signs of a scenario's amounts are those of more than one currency."""
    signs = {
        f"{entry.key} = {show(entry.value)}": re.findall(
            rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", entry.value
        )
        for entry in entries
        if isinstance(entry.value, str) and any(map(str.isdecimal, entry.value))
    }
    if shared_currency(sign for entry_signs in signs.values() for sign in entry_signs):
        return []
    listing = series(text for text, entry_signs in signs.items() if entry_signs)
    return [Diagnostic(Kind.CONFLICT, f"more than one currency is in {listing}", ONE_CURRENCY)]


def is_duration(value: Any) -> bool:
    """Whether the value is a length of time. A `timedelta64` without a unit is a bare count."""
    if isinstance(value, np.timedelta64):
        return np.datetime_data(value.dtype)[0] != "generic"
    return isinstance(value, datetime.timedelta)


def may_be_percentage(field: Field, number: Any) -> Any:
    """Whether a number that is out of range, or each in an array, would fit as a percentage."""
    large = number >= (LEAST_TARGET if field.standard else 1)
    return field.is_fraction & large & field.accepts(number / 100)


def percentage_advice(fraction: str, percentage: str) -> str:
    return f"for a percentage write {fraction} or {percentage}%"


def in_years(durations: Any) -> Any:
    """NumPy's lengths of time as floats, with NaN for a missing one."""
    in_months = np.datetime_data(durations.dtype)[0] in ("Y", "M")
    return durations / (np.timedelta64(12, "M") if in_months else np.timedelta64(365, "D"))


def read_number(entry: Entry, *, percent: bool, money: bool = False) -> float:
    """One finite number, which may have a % sign or a currency sign if those are allowed."""
    value = entry.value
    if isinstance(value, str):
        number = _parse(entry, percent, money)
    elif isinstance(value, (datetime.date, datetime.timedelta)) or _has_time_type(value):
        raise entry.refused("it must be a number, and no date or length of time")
    elif isinstance(value, (Real, Decimal)) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    elif getattr(value, "shape", None) == ():
        return read_number(entry._replace(value=value.item()), percent=percent, money=money)
    else:
        raise entry.refused("it must be one number")
    if not math.isfinite(number):
        raise entry.refused("it must be a finite number")
    return number


def _has_time_type(value: Any) -> bool:
    return isinstance(value, (np.generic, np.ndarray)) and value.dtype.kind in "mM"


def _parse(entry: Entry, percent: bool, money: bool) -> float:
    """Text is read as a table's cell is. A lone value cannot show its decimal separator, though."""
    text = entry.value.strip()
    number, by_comma = parse_number(text, "."), parse_number(text, ",")
    if number is None and _NUMBER.fullmatch(text):
        return float(text)  # Infinity or NaN.
    if number is None or ("," in text and by_comma):
        hint = ", with a decimal point and no thousands separator" if "," in text else ""
        raise entry.refused(f"it must be a number{hint}")
    if number.percent and not percent:
        raise entry.refused("it is not a fraction, so it takes no %")
    if number.currency and not money:
        raise entry.refused("it must be a number, and no amount of money")
    return number.value
