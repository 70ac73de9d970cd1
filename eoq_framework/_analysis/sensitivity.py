"""How much each parameter matters to the optimal profit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._api.display import csv_records, figure_columns, with_integers
from .._api.solution import Solution, measure, merged_notes
from .._api.solve import solved
from .._errors import InputError
from .._format.numbers import ABSENT, amount, amounts, duration, figure, per, words
from .._format.sheets import Presentable, Sheet, SheetColumn, json_safe
from .._inputs.case import read_single, single_policy
from .._inputs.extras import extra_keys
from .._inputs.forms import input_fields
from .._inputs.item import Item, amended
from .._inputs.options import Settings, SolveOptions
from .._inputs.ranges import changed
from .._inputs.scenario import Scenario
from .._inputs.values import Entry, is_column, read_number
from .._policy import keys
from .._policy.fields import Field
from .._policy.interface import Policy
from .._policy.randomness import Random, likely_range, mean_of, scaled
from .._policy.tiers import Tiers
from .._problem.rows import Floats, row_of
from .._solvers.solver import backend_for
from .variations import Variations, around

Changes = float | str | Sequence[float | str]

_CONVERTED = "its validator changes any value that is given, so set it to see its effect"


class Effect(NamedTuple):
    """The optimal profit with one parameter lowered and raised; NaN where that is not allowed."""

    parameter: str
    value: float
    low: float
    high: float
    profit_low: float
    profit_high: float
    swing: float
    """The distance between the highest and lowest of the three profits."""
    message: str


Effect.__module__ = "eoq_framework"


@dataclass(frozen=True, kw_only=True, repr=False)
class Sensitivity(Presentable):
    """What `sensitivity` returns: the effect of a change in each parameter, largest first.

    Example:
        >>> study = eoqf.sensitivity("eoq", change=0.21)
        >>> round(study.effects[0].profit_high / study.base.profit, 6)
        1.1
    """

    __module__ = "eoq_framework"

    base: Solution
    change: float
    """The share that the `effects` are for. Of several, it is the largest."""
    effects: tuple[Effect, ...]
    variations: tuple[dict[str, Any], ...] = ()
    """The optimum for each parameter and each change, down and up, in the order of the effects.

    Each has `parameter`, `change`, `value`, `status`, `profit`, `decisions`, `order_quantity`,
    `outputs` and `message`.
    """

    @property
    def _has_several_changes(self) -> bool:
        return len({abs(row["change"]) for row in self.variations}) > 1

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        effects = [effect._asdict() for effect in self.effects]
        known = {"policy": self.base.policy, "profit": self.base.profit, "change": self.change}
        found = {"results": effects, "variations": self.variations, "notes": self.base.notes}
        return dict(json_safe(known | found))

    def _records(self) -> list[dict[str, Any]]:
        if not self._has_several_changes:
            return super()._records()
        return csv_records(self.to_dict()["variations"], self.base._has_quantity)

    def _sheets(self) -> list[Sheet]:
        sheet = self._variations_sheet() if self._has_several_changes else self._effects_sheet()
        footer = [f"{e.parameter}: {e.message}." for e in self.effects if e.message]
        if self.base._simulated:
            noise = amount(math.sqrt(2) * self.base.profit_error)
            footer.append(f"Simulated: a change below about {noise} may be noise.")
        return [replace(sheet, footer=footer)]

    def _shown(self, parameter: str, value: float) -> str:
        return duration(value) if parameter in self.base._delays else figure(value)

    def _variations_sheet(self) -> Sheet:
        """As journals print it: the base case, and then a row for each parameter and change."""
        base, rows, (word, sign) = self.base, self.variations, measure([self.base])
        names = [row["parameter"] for row in rows]
        firsts = [name if name != before else "" for before, name in pairwise(["", *names])]
        figures = [base._figures]
        for row in rows:
            order = {keys.ORDER_QUANTITY: row["order_quantity"]} if base._has_quantity else {}
            decisions = {name: float(x) for name, x in row["decisions"].items()}
            figures.append(figures[0]._replace(decisions=decisions, results=order | row["outputs"]))
        profits = [row["profit"] for row in rows]
        gains = [
            sign * (profit - base.profit) / (abs(base.profit) or math.nan) for profit in profits
        ]
        columns: list[SheetColumn] = [
            ("parameter", ["base case", *map(words, firsts)]),
            ("change", ["", *(f"{100 * row['change']:+g}%" for row in rows)]),
            ("value", ["", *(self._shown(row["parameter"], row["value"]) for row in rows)]),
            *figure_columns(figures, without=base.pinned),
            (word, amounts(sign * profit for profit in (base.profit, *profits))),
            (f"{word} change", ["", *(ABSENT if math.isnan(g) else f"{g:+z.2%}" for g in gains)]),
        ]
        title = f"{base.policy}: the optimum as each parameter changes, {word} {per(base.period)}"
        return Sheet.of_columns(columns, 1, title=title)

    def _effects_sheet(self) -> Sheet:
        (word, sign), percent = measure([self.base]), figure(100 * self.change)

        def shift(profit: float) -> str:
            gain = sign * (profit - self.base.profit)
            gain = 0.0 if abs(gain) <= 1e-12 * abs(self.base.profit) else gain
            return f"+{amount(gain)}" if gain > 0 else amount(gain)

        rows = [
            [
                e.parameter,
                self._shown(e.parameter, e.value),
                shift(e.profit_low),
                shift(e.profit_high),
                amount(e.swing),
            ]
            for e in self.effects
        ]
        base = amount(sign * self.base.profit)
        title = (
            f"{self.base.policy}: change in the optimal {word} of {base} {per(self.base.period)}"
        )
        headers = ["parameter", "value", f"-{percent}%", f"+{percent}%", "swing"]
        return Sheet(headers, rows, "lrrrr", title)

    def _notes(self) -> list[str]:
        return merged_notes([self.base])


def sensitivity(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    change: Changes = 0.1,
    **options: Unpack[SolveOptions],
) -> Sensitivity:
    """Lower and raise each parameter in turn, optimise again, and rank them by their effect.

    The numbers of a list, and the values of a tier table, all move in proportion. So do those of
    a distribution, whose mean is shown; a beta moves its mean, and keeps alpha + beta.

    Args:
        policy: A policy's name or class.
        scenario: A mapping of keys to values, or the path of a file. By default, the example.
        change: The share by which each parameter moves, as 0.1 or "10%". With several, as
            [0.25, 0.5] or "25%,50%", the table shows the decisions and outputs at each.
        **options: As for `solve`.

    Example:
        >>> study = eoqf.sensitivity("quantity-discounts", change="20%")
        >>> study.effects[0].parameter, study.effects[0].low, study.effects[0].high
        ('price_breaks', 8.0, 12.0)
    """
    settings = single_policy(policy, options)
    return sensitivity_of(read_single(scenario, settings), change, settings)


def sensitivity_of(item: Item, change: Changes, settings: Settings) -> Sensitivity:
    """What `sensitivity` does once the input is read."""
    shares = _read_shares(change)
    steps = sorted([*shares, *(-share for share in shares)])
    base = solved(item, settings)
    given = _parameters_to_move(item)
    if not given:
        raise InputError(f"{base.policy} has no numeric parameter to change")
    movable = {n: value for n, value in given.items() if not _is_converted_default(item, n)}
    rows = _solve_variations(item, movable, steps, around(item, base, settings)) if movable else {}
    effects = []
    for name, value in given.items():
        leading = _leading(value)
        if name in rows:
            effects.append(_effect(leading, rows[name], base.profit))
        else:
            effects.append(
                Effect(name, leading, leading, leading, math.nan, math.nan, 0.0, _CONVERTED)
            )
    effects.sort(key=lambda effect: -effect.swing)
    variations = [row for effect in effects for row in rows.get(effect.parameter, ())]
    for row in variations:
        row["decisions"] = with_integers(row["decisions"], base._integers)
    return Sensitivity(
        base=base, change=max(shares), effects=tuple(effects), variations=tuple(variations)
    )


def _read_shares(change: Any) -> set[float]:
    parts = change.split(",") if isinstance(change, str) else change
    parts = list(parts) if is_column(parts) else [parts]
    if len({"%" in str(part) for part in parts}) != 1:
        raise Entry("change", change).refused("write each as a percentage, as in 25%,50%")
    shares = set()
    for part in parts:
        entry = Entry("change", part.strip().removeprefix("±") if isinstance(part, str) else part)
        if not 0 < (share := read_number(entry, percent=True)) <= 1:
            raise entry.refused("it must be above 0 and at most 1; write ten percent as 0.1 or 10%")
        shares.add(share)
    return shares


def _solve_variations(
    item: Item, given: Mapping[str, Any], steps: Sequence[float], settings: Settings
) -> dict[str, list[dict[str, Any]]]:
    """By parameter, the optimum after each step. They are all solved as one batch."""
    fields, values = input_fields(item.spec), {n: _leading(value) for n, value in given.items()}
    moves = [(n, step, _moved(fields[n], values[n], step)) for n in given for step in steps]
    columns = {}
    for name, value in given.items():
        column = [moved if own == name else values[name] for own, _, moved in moves]
        columns[name] = _in_proportion(value, np.array(column))
    found = Variations(item, columns).solve(settings)
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in given}
    for row, (name, step, moved) in enumerate(moves):
        if (status := found.status[row]) in ("optimal", "unprofitable"):
            message = _remark(item, fields[name], values[name], step, moved)
        else:
            message = found.problems.get(row, f"{status} at {figure(moved)}")
        rows[name].append(
            {
                "parameter": name,
                "change": step,
                "value": moved,
                "status": status,
                "profit": float(found.profit[row]),
                "decisions": row_of(found.decisions, row),
                "order_quantity": float(found.order_quantity[row]),
                "outputs": row_of(found.outputs, row),
                "message": message,
            }
        )
    return rows


def _remark(item: Item, field: Field, value: float, step: float, moved: float) -> str:
    """What to say of a change that is not simply the value times 1 + `step`."""
    if field.name == keys.LEAD_TIME and backend_for(item.spec).is_noisy:
        return "it is rounded to whole steps, so a small change may show nothing"
    if field.is_target:
        return f"the change is in the {figure(100 * (1 - value))}% by which it falls short of 100%"
    if moved != changed(value, step):
        return f"{100 * step:+g}% is taken as {figure(moved)}, the nearest allowed value"
    if field.random:
        own = Random(item.values[field.name])
        return f"{own} is scaled, and its {'mean' if mean_of(own) else 'upper end'} is shown"
    if field.depth and not field.tiered:
        return "all its numbers move in proportion, and the first is shown"
    return ""


def _effect(value: float, rows: Sequence[Mapping[str, Any]], base: float) -> Effect:
    """The effect of the largest change, down and up, among one parameter's variations."""
    low, high = rows[0], rows[-1]
    known = [profit for profit in (base, low["profit"], high["profit"]) if math.isfinite(profit)]
    swing = max(known) - min(known)
    return Effect(
        parameter=low["parameter"],
        value=value,
        low=low["value"],
        high=high["value"],
        profit_low=low["profit"],
        profit_high=high["profit"],
        swing=0.0 if swing <= 1e-12 * abs(base) else swing,
        message="; ".join(dict.fromkeys(row["message"] for row in rows if row["message"])),
    )


def _parameters_to_move(item: Item) -> dict[str, Any]:
    """The numbers, lists, tables and distributions as given, and the defaults that are not 0."""
    spec, fields = item.spec, input_fields(item.spec)
    defaults = {
        name: item.values[name] if field.depth else field.default
        for name, field in spec.parameters.items()
        if name not in item.given and (item.values[name] if field.depth else field.default)
    }
    unmoved = {*spec.pins, *spec.limits, *extra_keys(spec)}
    if backend_for(spec).is_noisy:
        # A step that no longer divides the lead time would show its rounding, and nothing else.
        unmoved.add(keys.TIME_STEP)
    return {
        name: value
        for name, value in (item.given | defaults).items()
        if name not in unmoved
        if fields[name].numeric or fields[name].depth or fields[name].random
    }


def _is_converted_default(item: Item, name: str) -> bool:
    """Whether the parameter has its default, which a validator would change if given."""
    if name in item.given or not item.spec.needs_pydantic:
        return False
    try:
        again = amended(item, {name: item.values[name]}).values
        return any(repr(again[key]) != repr(item.values[key]) for key in item.spec.parameters)
    except InputError:
        return True


def _leading(value: Any) -> float:
    """The number that stands for a list or a tier table: its first that is not 0.

    For a distribution it is the mean, or the upper end if that is 0.
    """
    if isinstance(value, Random):
        return mean_of(value) or likely_range(value)[1]
    if isinstance(value, Tiers):
        return _leading([own for _, own in value])
    if isinstance(value, (list, tuple)):
        return next(filter(None, map(_leading, value)), 0.0)
    return float(value)


def _in_proportion(value: Any, leading: Floats) -> Any:
    """A column of copies of the value, each scaled so that it has that leading number."""
    factors = leading / (_leading(value) or 1)
    if isinstance(value, Random):
        return [scaled(value, factor) for factor in factors.tolist()]
    if isinstance(value, Tiers):
        tables = np.tile(list(value), (len(leading), 1, 1))
        tables[..., 1] *= factors[:, None]
        return tables
    if isinstance(value, (list, tuple)):
        return [value if factor == 1 else _scaled(value, factor) for factor in factors.tolist()]
    return leading


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, (list, tuple)):
        return [_scaled(part, factor) for part in value]
    return float(f"{float(value) * factor:.15g}")


def _moved(field: Field, value: float, share: float) -> float:
    """The value changed by that share, kept in its range and whole if it must be."""
    moved = 1 - changed(1 - value, -share) if field.is_target else changed(value, share)
    if field.integer and value:
        moved = value + math.copysign(max(round(abs(moved - value)), 1), moved - value)
    moved = moved if field.le is None else min(moved, field.le)
    return float(moved if field.ge is None else max(moved, field.ge))
