"""Says what to order today: one rule, tuned on the history, is applied to the stock as it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import polars as pl

from .._catalogue.frames import as_frame, as_list
from .._catalogue.issues import Issue, Level, detail, error, flags, messages, note
from .._catalogue.solving import Part
from .._errors import Diagnostic, InputError, Kind, PolicyError
from .._format.numbers import counted, words
from .._inputs.scenario import Scenario
from .._policy import keys
from .._policy.forecaster import Forecaster
from .._problem.rows import Floats
from .._tables.dates import iso
from .backtest import rank_rules, window_for
from .joint_replay import JointReplay, with_forecasts
from .outset import Outset, read_outset, todays_forecasts, with_short_reviews
from .purchase import budget_facts, line_table, reasons, supplier_table
from .reading import Catalogue, OrderingOptions, read_frames
from .replay import Outlook, Replay, Window, tally_names
from .results import Backtest, Orders
from .review import SHOWN, Projection, exception_table, stock_table
from .settling import Settled, settle
from .terms import Terms
from .today import first_day
from .tuning import Method, Tuned, tune

DEFAULT_RULE = "projected-stock"

_REPORTED = ("forecast", "demand_to_cover", "stock_on_arrival", keys.SAFETY_STOCK)
"""What a rule may leave in its `stock.state`, to be shown beside its order."""


def order(
    items: Any,
    scenario: Scenario | None = None,
    *,
    history: Any,
    open_orders: Any = None,
    budget: float | None = None,
    forecast: Any = None,
    forecast_column: str | None = None,
    forecaster: str | type[Forecaster] | None = None,
    **options: Unpack[OrderingOptions],
) -> Orders:
    """Work out what to buy today, as `eoqf order` does.

    Today is the first day after the history's last full period. A bad row raises nothing: it gets
    no order, and a message.

    Args:
        items: A pandas, Polars or Arrow table with a row for each item and its `on_hand`. A
            `demand_rate` in a row takes the place of that item's forecast.
        scenario: A mapping or a file, with values for the keys that have no column and for blanks.
            It needs a `lead_time`, and either costs or a `fill_rate` or `service_level`.
        history: A table or a file of sales by item and date. A column `in_stock` marks stock-outs.
        open_orders: A table or a file with an item, a `quantity` and a `due` date in each row.
        budget: The most that today's orders may cost.
        forecast: A table or a file of your own forecasts by item and date. Others fall back on
            the history.
        forecast_column: Which of its columns to use, if it has several.
        forecaster: A forecaster's name or class. By default "seasonal".
        **options: Those of `plan` that say how tables are read, and `overrides`, `policies`,
            `plugins` and `threads`. An override of a setting pins it.

    Returns:
        The table with `order_now`, the orders by supplier, the exceptions, the settings, and the
        rule's record on this history.

    Raises:
        InputError: If a table cannot be read, or no row has all that an order needs.

    Example:
        >>> import polars as pl
        >>> import eoq_framework as eoqf
        >>> sales = pl.DataFrame({"item": "A", "week": range(1, 31), "quantity": 10})
        >>> items = pl.DataFrame({"item": ["A"], "on_hand": [14]})
        >>> keys = {"lead_time": "1 week", "holding_cost": 5, "lost_sale_cost": 2}
        >>> orders = eoqf.order(items, keys, history=sales)
        >>> orders.table.select("stock_on_arrival", "order_now").row(0)
        (4.0, 6.0)
    """
    catalogue, frame = read_frames(
        items, scenario, history, options, DEFAULT_RULE, forecaster, budget
    )
    orders, parts = make_orders(catalogue, open_orders, forecast, forecast_column)
    like = as_list(history)[0] if frame is None else frame
    return replace(orders, table=as_frame(frame, like, catalogue.plan.planner, parts))


def make_orders(
    catalogue: Catalogue, open_orders: Any, forecast: Any, forecast_column: str | None
) -> tuple[Orders, list[Part]]:
    """The summary, and the table's parts with the orders as their results."""
    method = _only_method(catalogue)
    timeline = catalogue.timeline
    outset = read_outset(catalogue, open_orders, forecast, forecast_column)
    tuned = tune(method, catalogue.assortment)

    # What the rule asks for, and what the terms of buying make of that.
    replay = _replay_of_today(catalogue, method, outset)
    outlook, workings, asked = _run_rule(catalogue, outset, tuned, replay)
    terms = catalogue.terms_for(replay.assortment)
    outlook = with_forecasts(outlook, method, tuned, replay)
    settled, budget = _settle(catalogue, terms, replay, tuned, outlook, asked)
    ordered = np.where(np.isnan(asked), math.nan, settled.order)
    changes = list(reasons(terms, settled, catalogue.assortment))
    issues = [*outset.issues, *changes]

    # The tables that a buyer reads.
    assert outlook.forecasts
    projection = Projection.of(catalogue, outlook.forecasts, outset.opening, ordered)
    stock = stock_table(catalogue, terms, projection, ordered, changes)
    suppliers = supplier_table(terms, settled)
    lines = line_table(stock, suppliers)
    exceptions = exception_table(catalogue, terms, stock, projection, outset, issues)
    record = _record(catalogue)
    period = timeline.period.name
    notes = [*_notes_on_tuning(tuned, record, period), *_notes_on_items(catalogue, issues)]
    has_prices = stock["price"].is_not_null().any()
    if has_prices and (unpriced := lines["value"].null_count()):
        notes.append(f"The values leave out {counted(unpriced, 'line')} without a unit_cost.")
    value = round(float(np.nansum(terms.items.value(ordered))), 2)
    orders = Orders(
        today=iso(first_day(catalogue)) if timeline.dated else f"the {period} after the history",
        policy=method.spec.name,
        settings=tuned.shared,
        record=record,
        counts={
            "items": catalogue.plan.summary.items,
            "lines": int((ordered > 0).sum()),
            "units": float(np.nansum(ordered)),
            "value": value if has_prices else math.nan,
            "suppliers": lines["supplier"].drop_nulls().n_unique(),
            "invalid": catalogue.plan.summary.statuses["invalid"] + int(np.isnan(ordered).sum()),
        },
        notes=tuple(notes),
        lines=lines,
        suppliers=suppliers,
        exceptions=exceptions.drop("row"),
        budget=budget,
        _stock=stock,
        _expected=(projection.demand, projection.closing),
    )
    return orders, list(_parts(catalogue, _results(workings, stock, exceptions), issues))


def _only_method(catalogue: Catalogue) -> Method:
    method, *others = catalogue.methods
    if others:
        text = "orders come from one rule, and several are named"
        hint = "keep one; `backtest` ranks them"
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies"))
    if method.spec.rule != "order":
        text = "keeps its own stock in `step`, so it cannot be given today's"
        raise InputError(f"{method.spec.name} {text}")
    return method


def _replay_of_today(catalogue: Catalogue, method: Method, outset: Outset) -> Replay:
    today = len(catalogue.timeline)
    window = Window(today, today, today + 1)
    assortment = with_short_reviews(catalogue)
    return Replay(method.spec, assortment, window, method.settings.threads, opening=outset.opening)


def _run_rule(
    catalogue: Catalogue, outset: Outset, tuned: Tuned, replay: Replay
) -> tuple[Outlook, dict[str, Floats], Floats]:
    """What the rule is told, the workings that it shows, and the orders that may be placed."""
    [method], assortment = catalogue.methods, catalogue.assortment
    today = slice(len(catalogue.timeline), len(catalogue.timeline) + 1)
    outlook = method.outlook(assortment, replay.start, today.start)(tuned.forecaster)
    workings = {}
    if forecasts := todays_forecasts(catalogue, outset, outlook.forecasts, replay.start):
        outlook = Outlook(forecasts)
        workings["forecast"] = forecasts._mean(0, today)[0]
    outlook = method.with_lots(outlook, assortment, today)
    states = tally_names(method.spec, assortment, "state: ")
    shown = {name: tally for name in _REPORTED if (tally := f"state: {name}") in states}
    paths = replay.paths([*shown.values(), "ordered"], list(tuned.rule.values()), outlook)
    workings |= {name: paths[tally][0] for name, tally in shown.items()}

    asked = paths["ordered"][0]
    is_discontinued = catalogue.is_discontinued
    is_unknown = np.isnan(outset.opening.net)
    if len(faulty := np.flatnonzero(np.isnan(asked) & ~is_unknown)):
        name = str(assortment.sales.items[faulty[0]])
        text = f"gives a negative or undefined order for the item {name!r}"
        raise PolicyError(f"{method.spec.name} {text}")
    next_size = asked + np.nan_to_num(assortment.column(keys.PACK_SIZE))
    at_most = (asked > 0) & (next_size > assortment.column(keys.MAX_ORDER_QUANTITY) - 1e-9)
    text = "The order is as large as max_order_quantity allows, and may fall short."
    unknown = "on_hand is blank, or it, on_order or backorders cannot be read: give a number"
    outset.issues.append(error(is_unknown, unknown))
    outset.issues.append(detail(is_discontinued, "It is discontinued.", flag="discontinued"))
    outset.issues.append(note(at_most & ~is_discontinued, text, flag="at-maximum"))
    return outlook, workings, np.where(is_unknown, math.nan, np.where(is_discontinued, 0.0, asked))


def _settle(
    catalogue: Catalogue,
    terms: Terms,
    replay: Replay,
    tuned: Tuned,
    outlook: Outlook,
    asked: Floats,
) -> tuple[Settled, dict[str, float] | None]:
    """The orders under the caps, the suppliers' terms and the budget; and what that puts off."""
    may_order = ~np.isnan(asked) & ~catalogue.is_discontinued
    asked = np.nan_to_num(asked)
    if not terms.change_orders:
        return Settled(asked, asked, asked, asked, asked, asked), None
    _, needs = next(JointReplay(replay, terms, (), list(tuned.rule.values()), outlook).periods())
    needs = replace(needs, asked=asked, may_order=may_order, left=np.nan_to_num(needs.left))
    settled = settle(terms, needs)
    if catalogue.budget is None:
        return settled, None
    return settled, budget_facts(terms, needs, settled, catalogue.has_costs)


def _record(catalogue: Catalogue) -> Backtest | None:
    """How the rule does out of sample, unless the history is too short to show it."""
    try:
        window_for(catalogue, None)
    except InputError:
        return None
    # The budget is today's, and says nothing of the past.
    return rank_rules(replace(catalogue, budget=None), None)


def _notes_on_tuning(tuned: Tuned, record: Backtest | None, period: str) -> Iterator[str]:
    for key, reached in tuned.reached.items():
        yield (
            f"The {words(key)} that was asked for is out of reach: on the last "
            f"{counted(tuned.periods, period)} the most stock that is worth holding "
            f"gave {reached:.1%}, and the orders aim for that."
        )
    if not tuned.periods and tuned.rule:
        yield "The history is too short to tune on, so the settings are the usual ones."
    if record is None:
        yield "The history is too short to show how the rule does out of sample."


def _notes_on_items(catalogue: Catalogue, issues: Sequence[Issue]) -> Iterator[str]:
    """Each kind of note once, for its first item."""
    for issue in issues:
        if not len(issue.rows) or issue.level is Level.DETAIL:
            continue
        name = str(catalogue.assortment.sales.items[issue.rows[0]])
        count = len(np.unique(issue.rows))
        who = f"{count:,} items, such as {name!r}" if count > 1 else repr(name)
        yield f"{who}: {issue.texts()[0]}"


def _parts(catalogue: Catalogue, results: pl.DataFrame, issues: Sequence[Issue]) -> Iterator[Part]:
    """The table's parts, with the `results` of their `row`s and their messages."""
    for part, rows, of_order in catalogue.by_part(issues):
        kept = [issue for issue in part.issues if issue.level not in (Level.NOTE, Level.DETAIL)]
        kept += of_order
        frame = pl.DataFrame({"row": rows}).join(results, "row", "left", maintain_order="left")
        frame = frame.drop("row").with_columns(
            flags=flags(kept, len(rows)), message=messages(kept, len(rows), catalogue.request.spell)
        )
        yield replace(part, results=frame.rename(part.items.columns.result_name), issues=kept)


def _results(
    columns: dict[str, Floats], stock: pl.DataFrame, exceptions: pl.DataFrame
) -> pl.DataFrame:
    """What the table gains for each `row`. Without any price, it gains no values."""
    working = {name: pl.Series(x.round(2) + 0.0, nan_to_null=True) for name, x in columns.items()}
    kinds = exceptions.group_by("row").agg(exceptions=pl.col("kind").sort().str.join("; "))
    table = stock.with_columns(**working).join(kinds, "row", "full", coalesce=True)
    has_prices = table["stock_value"].is_not_null().any()
    shown = [name for name in SHOWN if has_prices or not name.endswith("_value")]
    return table.select("row", *working, keys.ORDER_NOW, *shown)
