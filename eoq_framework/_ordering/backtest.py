"""Tunes each rule on the past, replays the periods after it, and ranks the rules."""

import datetime
import math
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import polars as pl

from .._demand.periods import Timeline
from .._errors import Diagnostic, InputError, Kind, Option, PolicyError
from .._format.numbers import counted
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
from .joint_replay import JointReplay, replay_jointly, with_forecasts
from .reading import Catalogue, OrderingOptions, read_frames
from .replay import Replay, Window, tally_names
from .results import Backtest, Record
from .static_plan import StaticPlan
from .terms import Terms
from .tuning import LEVELS, Method, Tuned, failures, service, shortfall, tune, tuning_window

OWN_SETTINGS = "own-settings"

_MOST_BLOCKS = 13
_NEVER = {keys.REORDER_POINT: -2e15, keys.ORDER_UP_TO: -1e15, keys.ORDER_QUANTITY: 1.0}
"""Levels at which no order is ever placed."""
_PATHS = ("cost", "stock", "demand", "unmet", "ordered")
_SUMS = (*_PATHS, "orders", "cycles", "short cycles")


def backtest(
    items: Any = None,
    scenario: Scenario | None = None,
    *,
    history: Any,
    start: str | datetime.date | None = None,
    budget: float | None = None,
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
        budget: The most that the orders of one period may cost.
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
    catalogue, _ = read_frames(items, scenario, history, options, None, forecaster, budget)
    return rank_rules(catalogue, None if start is None else str(start))


class _Run(NamedTuple):
    """One rule's replay."""

    name: str
    settings: dict[str, float]
    sums: dict[str, Floats]
    """Each tally of each item, over all the periods."""
    totals: dict[str, Floats]
    """Some tallies of each period, over all the items."""


def window_for(catalogue: Catalogue, start: str | None) -> Window:
    """The periods from the date on, or the default ones, with those that fill the shelf."""
    timeline, assortment = catalogue.timeline, catalogue.assortment
    end, warm_up = len(timeline), assortment.warm_up
    if start is None:
        first = end - min(assortment.year, max(end // 3, 1))
    else:
        first = _period_at(timeline, start)
    if warm_up < first < end:
        return Window(first - warm_up, first, end)
    if start is None or warm_up + 1 >= end:
        text = f"the history has {timeline}, and {warm_up} only fill the shelf at this lead time"
        raise InputError(Diagnostic(Kind.MISSING, text, "give a longer one", "history"))
    span = f"{timeline.labels[warm_up + 1]} to {timeline.labels[-1]}"
    hint = f"choose from {span}, which leaves time to fill the shelf"
    raise InputError(Diagnostic(Kind.BAD_VALUE, (Option("start", start),), hint, "start", start))


def _period_at(timeline: Timeline, text: str) -> int:
    """The first period that starts on the date or later."""
    if text in timeline.labels:
        return timeline.labels.index(text)
    date = moment(spelt(text), "", "dmy")
    if not (date and timeline.dated and date.dated) or date != moment(spelt(text), "", "mdy"):
        hint = f"write it as {timeline.labels[-1]}"
        raise InputError(Diagnostic(Kind.BAD_VALUE, (Option("start", text),), hint, "start", text))
    return int(np.searchsorted(timeline.period.starts(timeline.numbers), date.day))


def rank_rules(catalogue: Catalogue, start: str | None) -> Backtest:
    """Replays the catalogue's rules, the static plan, and any settings that the table has."""
    window = window_for(catalogue, start)
    assortment = catalogue.assortment.knowing(window.first_order)
    past = assortment.before(window.first_order)
    terms = catalogue.terms_for(assortment)
    skipped = dict(catalogue.skipped)
    runs, notes = [], []
    for number, method in enumerate(catalogue.methods):
        tell(f"Tuning {method.spec.name}", number / len(catalogue.methods))
        try:
            runs.append(replayed(method, tune(method, past), assortment, window, terms))
        except PolicyError as error:
            if len(catalogue.methods) == 1:
                raise
            skipped[method.spec.name] = str(error).removeprefix(f"{method.spec.name} ")
    tell("", 1.0)
    if tuning_window(past) is None:
        notes.append("There are too few earlier periods to tune on, so default settings are used.")
    if window.end - window.first_scored < 2 * assortment.horizon:
        notes.append("The backtest is short beside the lead time, so its figures say little.")
    static = replace(catalogue.methods[0], spec=spec_of(StaticPlan))
    runs.append(replayed(static, Tuned({}, {}), assortment, window, terms))
    runs += _replay_of_own_settings(catalogue.methods[0], assortment, window, terms, notes)

    scoring = _Scoring(catalogue, window)
    runs.sort(key=scoring.rank)
    scored = catalogue.timeline.take(np.arange(window.end) >= window.first_scored)
    periods = (pl.DataFrame({"policy": r.name, "period": scored.labels, **r.totals}) for r in runs)
    return Backtest(
        results=tuple(scoring.record(run, runs[0]) for run in runs),
        items=pl.concat(map(scoring.item_rows, runs)),
        periods=pl.concat(periods).drop([] if catalogue.has_costs else ["cost"]),
        first=scored.labels[0],
        last=scored.labels[-1],
        goals={key: service(key, runs[0].sums, goal)[1] for key, goal in assortment.goals.items()},
        skipped=skipped,
        notes=tuple(notes),
        _span=f"{counted(len(assortment), 'item')}, {scored}",
    )


def replayed(
    method: Method, tuned: Tuned, assortment: Assortment, window: Window, terms: Terms
) -> _Run:
    """The rule's replay at these settings. It fails if an order is negative or undefined."""
    replay = Replay(method.spec, assortment, window, method.settings.threads)
    outlook = method.outlook(assortment, replay.start, window.first_order)(tuned.forecaster)
    outlook = method.with_lots(outlook, assortment, slice(window.first_order, window.end))
    decisions = list(tuned.rule.values())
    names = [*_SUMS, *tally_names(method.spec, assortment, "cost: ")]
    if terms.change_orders:
        outlook = with_forecasts(outlook, method, tuned, replay)
        sums, totals = replay_jointly(JointReplay(replay, terms, names, decisions, outlook))
    else:
        sums = replay.sums(names, decisions, outlook)
        paths = replay.paths(_PATHS, decisions, outlook)
        totals = {name: path[assortment.warm_up :].sum(axis=1) for name, path in paths.items()}
    if len(faulty := np.flatnonzero(~np.isfinite(sums["cost"]))):
        raise PolicyError(
            f"{method.spec.name} gives a negative or undefined order, or breaks its own "
            f"constraint, for the item {str(assortment.sales.items[faulty[0]])!r}"
        )
    return _Run(method.spec.name, tuned.shared, sums, {name: totals[name] for name in _PATHS})


def _replay_of_own_settings(
    method: Method, assortment: Assortment, window: Window, terms: Terms, notes: list[str]
) -> list[_Run]:
    """The replay of the rule whose levels the table has columns for, if there is one."""
    levels = {key: assortment.column(key) for key in LEVELS}
    levels = {key: column for key, column in levels.items() if not np.isnan(column).all()}
    rules = (spec_of(rule) for rule in (MinMax, FixedQuantity, OrderUpTo))
    rule = next((r for r in rules if r.decisions.keys() & LEVELS <= levels.keys()), None)
    if rule is None:
        if keys.REORDER_POINT in levels:
            notes.append("The table's reorder_point needs an order_quantity or an order_up_to.")
        return []
    levels = {key: column for key, column in levels.items() if key in rule.decisions}
    is_unset = np.isnan([*levels.values()]).any(axis=0) | (levels.get(keys.ORDER_QUANTITY, 1) <= 0)
    if count := int(is_unset.sum()):
        notes.append(f"{OWN_SETTINGS} never orders the {counted(count, 'item')} without settings.")
    pins = {key: np.where(is_unset, _NEVER[key], column) for key, column in levels.items()}
    if rule.policy_class is MinMax:  # A table may have a minimum that equals its maximum.
        below = pins[keys.ORDER_UP_TO] - 1e-6
        pins[keys.REORDER_POINT] = np.minimum(pins[keys.REORDER_POINT], below)
    tuned = Tuned({name: pins.get(name, 0.0) for name in rule.decisions}, {})
    run = replayed(replace(method, spec=rule), tuned, assortment, window, terms)
    return [run._replace(name=OWN_SETTINGS)]


class _Scoring:
    """Turns the sums of a replay into yearly figures, and compares two replays."""

    def __init__(self, catalogue: Catalogue, window: Window) -> None:
        self.assortment = catalogue.assortment
        self.periods = window.end - window.first_scored
        self.per_year = self.assortment.sales.periods_per_year / self.periods
        self.money = self.per_year if catalogue.has_costs else math.nan
        self.measure, self.scale = "cost", self.per_year
        if not catalogue.has_costs:
            self.measure, self.scale = "stock", 1 / self.periods

    def rank(self, run: _Run) -> tuple[float, float]:
        """Rules that meet the goals come first, the cheapest of them at the top."""
        return self.shortfall(run), float(run.sums[self.measure].sum())

    def shortfall(self, run: _Run) -> float:
        goals = self.assortment.goals.items()
        return max([0.0, *(shortfall(key, run.sums, goal) for key, goal in goals)])

    def gap(self, run: _Run, best: _Run) -> tuple[float, float]:
        """The difference of two runs, and the half-width of its 95% interval.

        Items vary by themselves, and a season or a promotion moves them all at once. So the
        interval is taken over the items and over blocks of periods, and the wider one is given.
        """
        by_item = [each.sums[self.measure] for each in (run, best)]
        count = max(min(self.periods // self.assortment.horizon, _MOST_BLOCKS), 1)
        starts = np.arange(count) * self.periods // count
        by_block = [np.add.reduceat(each.totals[self.measure], starts) for each in (run, best)]
        widths = [_half_width_of_gap(*pair) for pair in (by_item, by_block) if len(pair[0]) > 3]
        gap = float(by_item[0].sum() - by_item[1].sum())
        return self.scale * gap, self.scale * max(widths, default=math.nan)

    def record(self, run: _Run, best: _Run) -> Record:
        totals = {name: float(column.sum()) for name, column in run.sums.items()}
        terms = {n.removeprefix("cost: "): x for n, x in totals.items() if n.startswith("cost: ")}
        cost_terms = {} if math.isnan(self.money) else {n: self.money * x for n, x in terms.items()}
        everyone = np.zeros(len(self.assortment))  # A goal for each item, so that all count.
        gap, gap_error = self.gap(run, best)
        return Record(
            policy=run.name,
            profit=0.0 - self.money * totals["cost"],
            cost_terms=cost_terms,
            fill_rate=service(keys.FILL_RATE, run.sums, everyone)[0],
            service_level=service(keys.SERVICE_LEVEL, run.sums, everyone)[0],
            stock=totals["stock"] / self.periods,
            orders=totals["orders"] * self.per_year,
            gap_to_best=gap,
            gap_error=gap_error,
            meets_goal=not self.shortfall(run) if self.assortment.goals else None,
            settings=run.settings,
        )

    def item_rows(self, run: _Run) -> pl.DataFrame:
        sums = run.sums
        columns: dict[str, Any] = {"item": self.assortment.sales.items, "policy": run.name}
        columns["profit"] = 0.0 - self.money * sums["cost"]
        for key in (keys.FILL_RATE, keys.SERVICE_LEVEL):
            failed, chances = failures(key, sums)
            columns[key] = 1 - failed / np.where(chances > 0, chances, math.nan)
        columns["stock"] = sums["stock"] / self.periods
        columns |= {name: self.per_year * sums[name] for name in ("demand", "orders")}
        return pl.DataFrame(columns, nan_to_null=True)


def _half_width_of_gap(ours: Floats, theirs: Floats) -> float:
    """The 95% half-width of the gap of two paired sums. A gap in proportion to size is no noise."""
    gaps, sizes = ours - theirs, abs(ours) + abs(theirs)
    return len(gaps) * float(half_width(gaps - sizes * gaps.sum() / (sizes.sum() or 1.0)))
