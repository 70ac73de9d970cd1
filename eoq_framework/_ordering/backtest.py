"""Tunes each rule on the past, replays the periods after it, and ranks the rules."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import polars as pl

from .._demand.periods import Timeline
from .._errors import Diagnostic, InputError, Kind, Option, PolicyError
from .._format.numbers import counted, words
from .._inputs.scenario import Scenario
from .._policy import keys
from .._policy.forecaster import Forecaster
from .._policy.spec import spec_of
from .._problem.rows import Floats
from .._simulation.estimates import half_width
from .._simulation.progress import tell
from .._tables.dates import moment, spelt
from ..default_plugins.reorder_rules import FixedQuantity, MinMax, OrderUpTo
from .assortment import Assortment
from .reading import Catalogue, OrderingOptions, own_settings, read_frames
from .replay import Replay, Window, tally_names
from .results import Backtest, Record
from .static_plan import StaticPlan
from .tuning import Method, Tuned, failures, service, tune

OWN_SETTINGS = "own-settings"

_GOAL_MARGIN = 0.015
_PATHS = ("cost", "stock", "demand", "unmet")
_SUMS = (*_PATHS, "orders", "cycles", "short cycles")


def backtest(
    items: Any = None,
    scenario: Scenario | None = None,
    *,
    history: Any,
    start: str | datetime.date | None = None,
    forecaster: str | type[Forecaster] | None = None,
    **options: Unpack[OrderingOptions],
) -> Backtest:
    """Rank reorder rules on sales that they have not seen, as `eoqf backtest` does.

    Each rule is tuned on the periods before `start`, and then orders period by period, knowing only
    what was known by then.

    Args:
        items: A table with a row for each item, or `None` for the items of the history.
        scenario: A mapping or a file, with values for the keys that have no column and for blanks.
        history: A table or a file of sales by item and date. A column `in_stock` marks stock-outs.
        start: The first date to score. By default the last year, or the last third of less.
        forecaster: A forecaster's name or class. By default "seasonal".
        **options: Those of `plan` that say how tables are read, and `overrides`, `policies`,
            `plugins` and `threads`. An override of a rule's setting pins it.

    Returns:
        The records of the rules, of `batch`'s static plan, and of the table's own settings.

    Raises:
        InputError: If a table cannot be read, or the history is too short for the lead time.

    Example:
        >>> import polars as pl
        >>> import eoq_framework as eoqf
        >>> sales = pl.DataFrame({"item": "A", "week": range(1, 49), "quantity": range(10, 58)})
        >>> keys = {"lead_time": "2 weeks", "holding_cost": 10, "lost_sale_cost": 5}
        >>> found = eoqf.backtest(None, keys, history=sales)
        >>> found["projected-stock"].profit > found["static-plan"].profit
        True
    """
    catalogue, _ = read_frames(items, scenario, history, options, None, forecaster)
    return rank_rules(catalogue, None if start is None else str(start))


class _Run(NamedTuple):
    """One rule's replay: each tally's sum for each item, and some tallies' totals in each period."""

    name: str
    tuned: Tuned
    sums: dict[str, Floats]
    totals: dict[str, Floats]


def window_for(catalogue: Catalogue, start: str | None) -> Window:
    """The periods from the date on, or the default ones, with those that fill the shelf."""
    timeline, assortment = catalogue.timeline, catalogue.assortment
    end, warm_up = len(timeline), assortment.warm_up
    first = (
        end - min(assortment.year, max(end // 3, 1))
        if start is None
        else _period_at(timeline, start)
    )
    if warm_up < first < end:
        return Window(first - warm_up, first, end)
    if start is None or warm_up + 1 >= end:
        text = f"the history has {timeline}, too few to replay orders that look {assortment.horizon} ahead"
        raise InputError(Diagnostic(Kind.MISSING, text, "give a longer one", "history"))
    hint = f"choose from {timeline.labels[warm_up + 1]} to {timeline.labels[-1]}, which leaves time to fill the shelf"
    raise InputError(Diagnostic(Kind.BAD_VALUE, (Option("start", start),), hint, "start", start))


def _period_at(timeline: Timeline, text: str) -> int:
    """The first period that starts on the date or later."""
    if text in timeline.labels:
        return timeline.labels.index(text)
    found = moment(spelt(text), "", "dmy")
    if not (found and timeline.dated and found.dated) or found != moment(spelt(text), "", "mdy"):
        hint = f"write it as {timeline.labels[-1]}"
        raise InputError(Diagnostic(Kind.BAD_VALUE, (Option("start", text),), hint, "start", text))
    return int(np.searchsorted(timeline.period.starts(timeline.numbers), found.day))


def rank_rules(catalogue: Catalogue, start: str | None) -> Backtest:
    """Replays the catalogue's rules, the static plan, and any settings that the table has."""
    window, timeline = window_for(catalogue, start), catalogue.timeline
    assortment = catalogue.assortment.knowing(window.first_order)
    past, any_method = assortment.before(window.first_order), catalogue.methods[0]
    runs, skipped, notes = [], dict(catalogue.skipped), []
    for number, method in enumerate(catalogue.methods):
        tell(f"Tuning {method.spec.name}", number / len(catalogue.methods))
        try:
            runs.append(_replayed(method, tune(method, past), assortment, window))
        except PolicyError as error:
            if len(catalogue.methods) == 1:
                raise
            skipped[method.spec.name] = str(error).removeprefix(f"{method.spec.name} ")
    tell("", 1.0)
    if any(run.tuned.rule and not run.tuned.periods for run in runs):
        notes.append(
            "Too little of the history lies before the window to tune on, so settings are the usual ones."
        )
    static = replace(any_method, spec=spec_of(StaticPlan))
    runs.append(_replayed(static, Tuned({}, {}, 0, {}), assortment, window))
    runs += _replay_of_own_settings(catalogue, assortment, window, notes)

    goals = {key: assortment.column(key) for key in keys.GOALS}
    goals = {key: goal for key, goal in goals.items() if not np.isnan(goal).all()}
    measure = "cost" if catalogue.has_costs else "stock"
    runs.sort(key=lambda run: (_shortfall(run, goals), run.sums[measure].sum()))
    count, labels = window.end - window.first_scored, timeline.labels[window.first_scored :]
    per_year = assortment.sales.periods_per_year / count
    block = max(assortment.horizon, count // 13)
    records = []
    for run in runs:
        scale = per_year if catalogue.has_costs else 1 / count
        gap, error = _gap(run, runs[0], measure, block)
        records.append(
            _record(
                run,
                goals,
                per_year if catalogue.has_costs else math.nan,
                per_year,
                count,
                gap * scale,
                error * scale,
            )
        )
    return Backtest(
        results=tuple(records),
        items=pl.concat(
            _item_rows(
                run, assortment, per_year if catalogue.has_costs else math.nan, per_year, count
            )
            for run in runs
        ),
        periods=pl.concat(
            pl.DataFrame({"policy": run.name, "period": labels, **run.totals}).drop(
                [] if catalogue.has_costs else ["cost"]
            )
            for run in runs
        ),
        first=labels[0],
        last=labels[-1],
        goals={key: service(key, runs[0].sums, goal)[1] for key, goal in goals.items()},
        skipped=skipped,
        notes=tuple(notes),
        _span=f"{counted(len(assortment), 'item')}, {timeline.take(np.arange(window.end) >= window.first_scored)}",
    )


def _replayed(method: Method, tuned: Tuned, assortment: Assortment, window: Window) -> _Run:
    replay = Replay(method.spec, assortment, window, method.settings.threads)
    outlook = method.outlook(assortment, replay.start, window.first_order)(tuned.forecaster)
    outlook = method.with_lots(outlook, assortment, slice(window.first_order, window.end))
    decisions, terms = list(tuned.rule.values()), tally_names(method.spec, assortment, "cost: ")
    sums = replay.sums([*_SUMS, *terms], decisions, outlook)
    if len(faulty := np.flatnonzero(~np.isfinite(sums["cost"]))):
        raise PolicyError(
            f"{method.spec.name} gives a negative or undefined order, or breaks its own constraint, "
            f"for the item {str(assortment.sales.items[faulty[0]])!r}"
        )
    unscored = window.first_scored - window.first_order
    totals = {
        name: replay.paths([name], decisions, outlook)[name][unscored:].sum(axis=1)
        for name in _PATHS
    }
    return _Run(
        method.spec.name,
        tuned if outlook.forecasts else tuned._replace(forecaster={}),
        sums,
        totals,
    )


def _replay_of_own_settings(
    catalogue: Catalogue, assortment: Assortment, window: Window, notes: list[str]
) -> list[_Run]:
    """The rule whose levels the table has columns for, if any. An item with a blank orders nothing."""
    levels = own_settings(catalogue)
    for rule in map(spec_of, (MinMax, FixedQuantity, OrderUpTo)):
        if not (needed := rule.decisions.keys() - {keys.REVIEW_PERIOD}) <= levels.keys():
            continue
        pins = {name: levels.get(name, 0.0) for name in rule.decisions}
        unusable = np.isnan([levels[name] for name in needed]).any(axis=0)
        if keys.ORDER_QUANTITY in needed:
            unusable |= levels[keys.ORDER_QUANTITY] <= 0
        never = {keys.REORDER_POINT: -2e15, keys.ORDER_UP_TO: -1e15, keys.ORDER_QUANTITY: 1.0}
        pins |= {name: np.where(unusable, never[name], levels[name]) for name in needed}
        if needed == {keys.REORDER_POINT, keys.ORDER_UP_TO}:  # A minimum may equal its maximum.
            pins[keys.REORDER_POINT] = np.minimum(
                pins[keys.REORDER_POINT], pins[keys.ORDER_UP_TO] - 1e-6
            )
        if count := int(unusable.sum()):
            notes.append(
                f"The table has no settings for {counted(count, 'item')}, which {OWN_SETTINGS} never orders."
            )
        method = replace(catalogue.methods[0], spec=rule)
        return [
            _replayed(method, Tuned(pins, {}, 0, {}), assortment, window)._replace(
                name=OWN_SETTINGS, tuned=Tuned({}, {}, 0, {})
            )
        ]
    if levels:
        notes.append(
            f"The table's {words(next(iter(levels)))} alone makes no rule; a reorder_point needs an order_quantity or an order_up_to."
        )
    return []


def _shortfall(run: _Run, goals: Mapping[str, Floats]) -> float:
    """By how much the run misses its worst goal, beyond the margin."""
    misses = (np.subtract(*service(key, run.sums, goal)[::-1]) for key, goal in goals.items())
    return max((float(miss) - _GOAL_MARGIN for miss in misses if miss > _GOAL_MARGIN), default=0.0)


def _gap(run: _Run, best: _Run, measure: str, block: int) -> tuple[float, float]:
    """The difference of two totals, and the half-width of its 95% interval.

    Items vary by themselves, and a season or a promotion moves them all at once. So the interval
    is taken over the items and over blocks of periods, and the wider of the two is given.
    """
    by_item, by_period = (
        run.sums[measure] - best.sums[measure],
        run.totals[measure] - best.totals[measure],
    )
    by_block = np.array(
        [part.sum() for part in np.array_split(by_period, max(len(by_period) // block, 1))]
    )
    widths = [len(own) * float(half_width(own)) for own in (by_item, by_block) if len(own) > 3]
    return float(by_item.sum()), max(widths, default=math.nan)


def _record(
    run: _Run,
    goals: Mapping[str, Floats],
    money: float,
    per_year: float,
    periods: int,
    gap: float,
    error: float,
) -> Record:
    sums, everyone = run.sums, np.zeros(len(run.sums["cost"]))
    terms = {
        name.removeprefix("cost: "): x for name, x in sums.items() if name.startswith("cost: ")
    }
    return Record(
        policy=run.name,
        profit=0.0 - money * float(sums["cost"].sum()),
        cost_terms={name: money * float(x.sum()) for name, x in terms.items() if money == money},
        fill_rate=service(keys.FILL_RATE, sums, everyone)[0],
        service_level=service(keys.SERVICE_LEVEL, sums, everyone)[0],
        stock=float(sums["stock"].sum()) / periods,
        orders=float(sums["orders"].sum()) * per_year,
        gap_to_best=gap,
        gap_error=error,
        meets_goal=not _shortfall(run, goals) if goals else None,
        settings=run.tuned.shared,
    )


def _item_rows(
    run: _Run, assortment: Assortment, money: float, per_year: float, periods: int
) -> pl.DataFrame:
    sums = run.sums
    columns: dict[str, Any] = {
        "item": assortment.sales.items,
        "policy": run.name,
        "profit": 0.0 - money * sums["cost"],
    }
    for key in (keys.FILL_RATE, keys.SERVICE_LEVEL):
        failed, chances = failures(key, sums)
        columns[key] = 1 - failed / np.where(chances > 0, chances, math.nan)
    columns |= {
        "stock": sums["stock"] / periods,
        "demand": sums["demand"] * per_year,
        "orders": sums["orders"] * per_year,
    }
    return pl.DataFrame(columns, nan_to_null=True)
