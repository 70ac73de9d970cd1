"""How much each parameter matters to the optimal profit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._api.solution import Solution, measure, merged_notes
from .._api.solve import solved
from .._errors import InputError
from .._format.numbers import amount, duration, figure, per
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.case import read_single, single_policy
from .._inputs.extras import extra_keys
from .._inputs.forms import input_fields
from .._inputs.item import Item, amended
from .._inputs.options import Settings, SolveOptions
from .._inputs.ranges import changed
from .._inputs.scenario import Scenario
from .._inputs.values import Entry, read_number
from .._policy import keys
from .._policy.fields import Field
from .._policy.interface import Policy
from .._policy.tiers import Tiers
from .._problem.rows import Floats
from .._solvers.solver import backend_for
from .variations import Variations, around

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
    effects: tuple[Effect, ...]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        effects = [effect._asdict() for effect in self.effects]
        known = {"policy": self.base.policy, "profit": self.base.profit, "change": self.change}
        return dict(json_safe({**known, "results": effects, "notes": self.base.notes}))

    def _sheets(self) -> list[Sheet]:
        (word, sign), percent = measure([self.base]), figure(100 * self.change)

        def shift(profit: float) -> str:
            gain = sign * (profit - self.base.profit)
            gain = 0.0 if abs(gain) <= 1e-12 * abs(self.base.profit) else gain
            return f"+{amount(gain)}" if gain > 0 else amount(gain)

        rows = [
            [
                e.parameter,
                duration(e.value) if e.parameter in self.base._delays else figure(e.value),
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
        footer = [f"{e.parameter}: {e.message}." for e in self.effects if e.message]
        if self.base._simulated:
            noise = amount(math.sqrt(2) * self.base.profit_error)
            footer.append(f"Simulated: a change below about {noise} may be noise.")
        return [Sheet(headers, rows, "lrrrr", title, footer)]

    def _notes(self) -> list[str]:
        return merged_notes([self.base])


def sensitivity(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    change: float | str = 0.1,
    **options: Unpack[SolveOptions],
) -> Sensitivity:
    """Lower and raise each parameter in turn, optimise again, and rank them by their effect.

    The numbers of a list, and the values of a tier table, all move in proportion.

    Args:
        policy: A policy's name or class.
        scenario: A mapping of keys to values, or the path of a file. By default, the example.
        change: The share by which each parameter moves, as 0.1 or "10%".
        **options: As for `solve`.

    Example:
        >>> study = eoqf.sensitivity("quantity-discounts", change="20%")
        >>> study.effects[0].parameter, study.effects[0].low, study.effects[0].high
        ('price_breaks', 8.0, 12.0)
    """
    settings = single_policy(policy, options)
    return sensitivity_of(read_single(scenario, settings), change, settings)


def sensitivity_of(item: Item, change: float | str, settings: Settings) -> Sensitivity:
    """What `sensitivity` does once the input is read."""
    entry = Entry("change", change)
    if not 0 < (share := read_number(entry, percent=True)) <= 1:
        raise entry.refused("it must be above 0 and at most 1; write ten percent as 0.1 or 10%")
    base = solved(item, settings)
    fields, given = input_fields(item.spec), _parameters_to_move(item)
    if not given:
        raise InputError(f"{base.policy} has no numeric parameter to change")
    values = {name: _leading(value) for name, value in given.items()}
    fixed = [name for name in given if _is_converted_default(item, name)]
    stuck = {name: values.pop(name) for name in fixed}
    effects = [Effect(n, v, v, v, math.nan, math.nan, 0.0, _CONVERTED) for n, v in stuck.items()]

    # Rows 2k and 2k + 1 lower and raise the k-th parameter.
    ends = {n: [_moved(fields[n], v, step) for step in (-share, share)] for n, v in values.items()}
    columns = {}
    for row, name in enumerate(values):
        column = np.full((len(values), 2), values[name], float)
        column[row] = ends[name]
        columns[name] = _in_proportion(given[name], column.ravel())
    if columns:
        found = Variations(item, columns).solve(around(item, base, settings))

    for row, (name, value) in enumerate(values.items()):
        profits = found.profit[2 * row : 2 * row + 2].tolist()
        messages = []
        for place, (end, step) in enumerate(zip(ends[name], (-share, share), strict=True), 2 * row):
            if found.status[place] not in ("optimal", "unprofitable"):
                messages.append(
                    found.problems.get(place, f"{found.status[place]} at {figure(end)}")
                )
            elif name == keys.LEAD_TIME and backend_for(item.spec).is_noisy:
                messages = ["it is rounded to whole steps, so a small change may show nothing"]
            elif fields[name].is_target:
                miss = f"{figure(100 * (1 - value))}%"
                messages = [f"the change is in the {miss} by which it falls short of 100%"]
            elif end != changed(value, step):
                messages.append(
                    f"{100 * step:+g}% is taken as {figure(end)}, the nearest allowed value"
                )
        if fields[name].depth and not fields[name].tiered and not messages:
            messages = ["all its numbers move in proportion, and the first is shown"]
        known = [profit for profit in (base.profit, *profits) if math.isfinite(profit)]
        swing = max(known) - min(known)
        swing = 0.0 if swing <= 1e-12 * abs(base.profit) else swing
        (low, high), (at_low, at_high) = ends[name], profits
        effects.append(Effect(name, value, low, high, at_low, at_high, swing, "; ".join(messages)))
    ranked = tuple(sorted(effects, key=lambda effect: -effect.swing))
    return Sensitivity(base=base, change=share, effects=ranked)


def _parameters_to_move(item: Item) -> dict[str, Any]:
    """The numbers, lists and tier tables as they were given, and the defaults that are not 0."""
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
        if name not in unmoved and (fields[name].numeric or fields[name].depth)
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
    """The number that stands for a list or a tier table: its first that is not 0."""
    if isinstance(value, Tiers):
        return _leading([own for _, own in value])
    if isinstance(value, (list, tuple)):
        return next(filter(None, map(_leading, value)), 0.0)
    return float(value)


def _in_proportion(value: Any, leading: Floats) -> Any:
    """A column of copies of the value, each scaled so that it has that leading number."""
    factors = leading / (_leading(value) or 1)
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
