"""How much each parameter matters to the optimal profit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._api.solution import Solution, measure, merged_notes
from .._api.solve import solved
from .._errors import InputError
from .._format.numbers import amount, duration, figure, per
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._inputs.case import read_single, single_policy
from .._inputs.extras import extra_keys
from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.ranges import changed
from .._inputs.scenario import Scenario
from .._inputs.values import Entry, read_number
from .._policy.fields import Field
from .._policy.interface import Policy
from .._policy.tiers import Tiers
from .._problem.rows import Floats
from .._solvers.solver import backend_for
from .variations import Variations, around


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
    """The effects of a change in each parameter, largest first."""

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
            return "+" * (gain > 0) + amount(gain)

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
    """Lower and raise each parameter by the share `change`, and optimise again."""
    settings = single_policy(policy, options)
    return sensitivity_of(read_single(scenario, settings), change, settings)


def sensitivity_of(item: Item, change: float | str, settings: Settings) -> Sensitivity:
    entry = Entry("change", change)
    if not 0 < (share := read_number(entry, percent=True)) <= 1:
        raise entry.refused("it must be above 0 and at most 1; write ten percent as 0.1 or 10%")
    base = solved(item, settings)
    fields, values = input_fields(item.spec), _parameter_values(item)
    if not values:
        raise InputError(f"{base.policy} has no numeric parameter to change")
    ends = {n: [_moved(fields[n], v, step) for step in (-share, share)] for n, v in values.items()}
    columns = {name: np.full((len(values), 2), float(value)) for name, value in values.items()}
    for row, name in enumerate(values):
        columns[name][row] = ends[name]
    study = Variations(
        item, {name: _as_given(item, name, c.ravel()) for name, c in columns.items()}
    )
    found = study.solve(around(item, base, settings))

    effects = []
    for row, (name, value) in enumerate(values.items()):
        profits = found.profit[2 * row : 2 * row + 2].tolist()
        messages = []
        for place, (end, step) in enumerate(zip(ends[name], (-share, share), strict=True), 2 * row):
            if found.status[place] not in ("optimal", "unprofitable"):
                messages.append(
                    found.problems.get(place, f"{found.status[place]} at {figure(end)}")
                )
            elif name == "lead_time" and item.spec.policy.has_formula is False:
                messages[:] = ["it is rounded to whole steps, so a small change may show nothing"]
            elif fields[name].is_target:
                miss = f"{figure(100 * (1 - value))}%"
                messages[:] = [f"the change is in the {miss} by which it falls short of 100%"]
            elif end != changed(value, step):
                messages.append(
                    f"{100 * step:+g}% is taken as {figure(end)}, the nearest allowed value"
                )
        known = [profit for profit in (base.profit, *profits) if math.isfinite(profit)]
        swing = max(known) - min(known)
        swing = 0.0 if swing <= 1e-12 * abs(base.profit) else swing
        (low, high), (at_low, at_high) = ends[name], profits
        effects.append(Effect(name, value, low, high, at_low, at_high, swing, "; ".join(messages)))
    ranked = tuple(sorted(effects, key=lambda effect: -effect.swing))
    return Sensitivity(base=base, change=share, effects=ranked)


def _parameter_values(item: Item) -> dict[str, float]:
    """The numbers in the form that they were given, and defaults that a change would move."""
    spec, fields = item.spec, input_fields(item.spec)
    defaults = {name: f.default for name, f in spec.parameters.items() if f.default}
    return {
        name: _leading(value) if fields[name].tiered else value
        for name, value in (item.given | defaults | item.given).items()
        if fields[name].numeric or fields[name].tiered
        if name not in spec.pins and name not in spec.limits and name not in extra_keys(spec)
        # A step that no longer divides the lead time would show its rounding, and nothing else.
        if name != "time_step" or not backend_for(spec).is_noisy
    }


def _leading(tiers: Tiers) -> float:
    """The value that stands for a tier table, whose others move in proportion."""
    return next((value for _, value in tiers if value), 0.0)


def _as_given(item: Item, name: str, column: Floats) -> Floats:
    if not isinstance(tiers := item.values.get(name), Tiers):
        return column
    tables = np.tile(list(tiers), (len(column), 1, 1))
    tables[..., 1] *= column[:, None] / (_leading(tiers) or 1)
    return tables


def _moved(field: Field, value: float, share: float) -> float:
    moved = 1 - changed(1 - value, -share) if field.is_target else changed(value, share)
    if field.integer and value:
        moved = value + math.copysign(max(round(abs(moved - value)), 1), moved - value)
    moved = moved if field.le is None else min(moved, field.le)
    return float(moved if field.ge is None else max(moved, field.ge))
