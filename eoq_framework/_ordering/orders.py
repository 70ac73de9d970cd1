"""Says what to order today: one rule, tuned on the history, is applied to the stock as it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import polars as pl

from .._catalogue.frames import as_frame, as_list
from .._catalogue.issues import SLOT, Issue, Level, figures, flags, issue_table, messages
from .._catalogue.plan import Part
from .._errors import Diagnostic, InputError, Kind, PolicyError, warn
from .._format.numbers import counted, words
from .._inputs.item_keys import Indices
from .._inputs.scenario import Scenario
from .._policy import keys
from .._policy.forecaster import Forecaster, Forecasts
from .._problem.rows import Floats, Mask
from .._tables.dates import UNREADABLE, iso
from .assortment import Assortment
from .backtest import rank_rules, window_for
from .joint_replay import JointReplay, with_forecasts
from .purchase import budget_facts, line_table, reasons, supplier_table
from .reading import Catalogue, OrderingOptions, read_frames
from .replay import Opening, Outlook, Replay, Window, tally_names
from .results import OVERDUE, Orders
from .review import SHOWN, Projection, exception_table, in_part, stock_table
from .settling import Settled, settle
from .today import Dated, first_day, periods_ahead, read_forecast, read_open_orders
from .tuning import Method, tune

DEFAULT_RULE = "projected-stock"

_REPORTED = ("forecast", "demand_to_cover", "stock_on_arrival", keys.SAFETY_STOCK)
"""What a rule may leave in its `stock.state`, to be shown beside its order."""
_RECENT = 13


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
    catalogue, own = read_frames(
        items, scenario, history, options, DEFAULT_RULE, forecaster, budget
    )
    orders, parts = make_orders(catalogue, open_orders, forecast, forecast_column)
    like = as_list(history)[0] if own is None else own
    return replace(orders, table=as_frame(own, like, catalogue.plan.planner, parts))


def make_orders(
    catalogue: Catalogue, open_orders: Any, forecast: Any, forecast_column: str | None
) -> tuple[Orders, list[Part]]:
    """The summary, and the table's parts with the orders as their results."""
    if len(catalogue.methods) > 1:
        text = "orders come from one rule, and several are named"
        raise InputError(
            Diagnostic(Kind.CONFLICT, text, "keep one; `backtest` ranks them", "policies")
        )
    [method], assortment, timeline = catalogue.methods, catalogue.assortment, catalogue.timeline
    if method.spec.rule != "order":
        raise InputError(
            f"{method.spec.name} keeps its own stock in `step`, so it cannot be given today's"
        )
    issues: list[Issue] = []
    opening, overdue = _opening(catalogue, open_orders, issues)
    own_forecast = None if forecast is None else read_forecast(catalogue, forecast, forecast_column)

    tuned, today = tune(method, assortment), len(timeline)
    replay = Replay(
        method.spec,
        _with_short_reviews(catalogue),
        Window(today, today, today + 1),
        method.settings.threads,
        opening=opening,
    )
    outlook = method.outlook(assortment, replay.start, today)(tuned.forecaster)
    columns: dict[str, Floats] = {}
    if outlook.forecasts:
        issues += _doubts(catalogue, outlook.forecasts, own_forecast)
        outlook = Outlook(
            _with_own_demand(catalogue, outlook.forecasts, replay.start, own_forecast, issues)
        )
        assert outlook.forecasts
        columns["forecast"] = outlook.forecasts._mean(0, slice(today, today + 1))[0]
    elif own_forecast or not np.isnan(catalogue.stated[keys.DEMAND_RATE]).all():
        warn(
            Diagnostic(
                Kind.UNUSED,
                f"{method.spec.name} reads no forecast, so the demand that was given is not used",
            )
        )
    outlook = method.with_lots(outlook, assortment, slice(today, today + 1))
    states = tally_names(method.spec, assortment, "state: ")
    shown = [name for name in _REPORTED if f"state: {name}" in states]
    found = replay.paths(
        [*(f"state: {name}" for name in shown), "ordered"], list(tuned.rule.values()), outlook
    )
    columns |= {name: found[f"state: {name}"][0] for name in shown}
    asked, is_bought = _orders(method, assortment, found["ordered"][0], opening, issues)

    terms, budget = catalogue.terms_for(replay.assortment), None
    outlook = with_forecasts(outlook, method, tuned, replay)
    settled = Settled._make([*[np.nan_to_num(asked)] * 6, 0.0])
    if terms.change_orders:
        _, needs = next(
            JointReplay(replay, terms, (), list(tuned.rule.values()), outlook).periods()
        )
        needs = replace(
            needs, asked=settled.asked, may_order=is_bought, left=np.nan_to_num(needs.left)
        )
        settled = settle(terms, needs)
        if catalogue.budget is not None:
            budget = budget_facts(terms, needs, settled, catalogue.has_costs)
    ordered = np.where(np.isnan(asked), math.nan, settled.order)
    issues += (why := list(reasons(terms, settled, assortment)))

    assert outlook.forecasts
    projection = Projection.of(catalogue, outlook.forecasts, opening, ordered)
    stock, suppliers = (
        stock_table(catalogue, terms, projection, ordered, why),
        supplier_table(terms, settled),
    )
    has_own_demand = ~np.isnan(catalogue.stated[keys.DEMAND_RATE])
    has_own_demand[own_forecast.items if own_forecast else []] = True
    exceptions = exception_table(
        catalogue, terms, stock, projection, overdue, has_own_demand, issues
    )

    notes = [
        f"The {words(key)} that was asked for is out of reach: on the last "
        f"{counted(tuned.periods, timeline.period.name)} the most stock that is worth holding "
        f"gave {reached:.1%}, and the orders aim for that."
        for key, reached in tuned.reached.items()
    ]
    if not tuned.periods and tuned.rule:
        notes.append("The history is too short to tune on, so the settings are the usual ones.")
    record = None
    try:
        window_for(catalogue, None)
    except InputError:
        notes.append("The history is too short to show how the rule does out of sample.")
    else:
        # The budget is today's, and says nothing of the past.
        record = rank_rules(replace(catalogue, budget=None), None)
    notes += _counted_notes(catalogue, issues)
    lines = line_table(stock, suppliers)
    if (unpriced := lines["value"].null_count()) > 0 and stock["price"].is_not_null().any():
        notes.append(f"The values leave out {counted(unpriced, 'line')} without a unit_cost.")
    counts = {
        "items": catalogue.plan.summary.items,
        "lines": int((ordered > 0).sum()),
        "units": float(np.nansum(ordered)),
        "value": round(float(np.nansum(terms.items.value(ordered))), 2)
        if stock["price"].is_not_null().any()
        else math.nan,
        "suppliers": lines["supplier"].drop_nulls().n_unique(),
        "invalid": catalogue.plan.summary.statuses["invalid"] + int(np.isnan(ordered).sum()),
    }
    orders = Orders(
        today=iso(first_day(catalogue))
        if timeline.dated
        else f"the {timeline.period.name} after the history",
        policy=method.spec.name,
        settings=tuned.shared,
        record=record,
        counts=counts,
        notes=tuple(notes),
        lines=lines,
        suppliers=suppliers,
        exceptions=exceptions.drop("row"),
        budget=budget,
        _stock=stock,
        _expected=(projection.demand, projection.closing),
    )
    return orders, list(_parts(catalogue, _results(columns, stock, exceptions), issues))


def _note(
    rows: Mask | Indices, text: str, *values: pl.Series, level: Level = Level.NOTE, flag: str = ""
) -> Issue:
    """An issue of some of the assortment's items."""
    at: Any = np.flatnonzero(rows) if rows.dtype == bool else rows
    return Issue(level, at, Diagnostic(Kind.OTHER, text), values, flag)


def _opening(catalogue: Catalogue, open_orders: Any, issues: list[Issue]) -> tuple[Opening, Floats]:
    """Today's stock, with each open order in the period in which it is due; and what is overdue."""
    assortment = catalogue.assortment
    on_hand, on_order, waiting = map(assortment.column, keys.STOCK)
    leaves = assortment.column(keys.BACKORDER_FRACTION) == 0
    issues.append(
        _note(
            leaves & (on_hand < 0),
            "Its stock on hand is below 0, and is taken as 0.",
            flag="check-on-hand",
        )
    )
    net = np.where(leaves, np.maximum(on_hand, 0.0), on_hand) - np.nan_to_num(waiting)

    lead, review = np.zeros((2, len(assortment)))
    for group in assortment.groups:
        lead[group.rows], review[group.rows] = group.lead, group.review
    steps = np.floor(lead).astype(np.intp)
    pipeline, later = np.zeros((steps.max() + 1, len(assortment))), np.zeros(len(assortment))
    undated, overdue = np.nan_to_num(on_order), np.zeros(len(assortment))
    if open_orders is not None:
        listed = read_open_orders(catalogue, open_orders)
        totals = np.bincount(listed.items, listed.quantities, len(assortment))
        differs = (abs(totals - on_order) > 1e-6 * totals) & ~np.isnan(on_order)
        text = f"Its open orders come to {SLOT} and its on_order to {SLOT}; the larger is counted."
        issues.append(
            _note(
                differs,
                text,
                figures(totals[differs]),
                figures(on_order[differs]),
                flag="check-on-order",
            )
        )
        has_date = (listed.days != UNREADABLE) & (listed.quantities > 0)
        items, days, quantities = (column[has_date] for column in listed)
        undated = np.maximum(undated, totals) - np.bincount(items, quantities, len(assortment))
        due = periods_ahead(catalogue, days)
        is_early, is_late = due < steps[items], due >= np.ceil(lead + review)[items]
        np.add.at(pipeline, (np.maximum(due[is_early], 0), items[is_early]), quantities[is_early])
        np.add.at(later, items[~is_early & ~is_late], quantities[~is_early & ~is_late])
        np.add.at(overdue, items[due < 0], quantities[due < 0])
        for flag, kept, text in (
            (
                OVERDUE,
                due < 0,
                f"An open order of {SLOT} is overdue since {SLOT}, and is counted as arriving now.",
            ),
            (
                "due-later",
                is_late,
                f"An open order of {SLOT} is due on {SLOT}, too late to count for today.",
            ),
        ):
            dates = pl.Series([iso(day) for day in days[kept].tolist()], dtype=pl.String)
            issues.append(_note(items[kept], text, figures(quantities[kept]), dates, flag=flag))
    # What has no date is spread evenly over the lead time.
    pipeline += (np.arange(len(pipeline))[:, None] < steps) * (undated / np.maximum(steps, 1))
    # Within a lead time of under one period there is no pipeline, and all comes before the demand.
    later += np.where(steps == 0, undated + pipeline[0], 0.0)
    return Opening(net, pipeline, later), overdue


def _with_short_reviews(catalogue: Catalogue) -> Assortment:
    """A replay orders once a period at most, but today's order need last only until the next."""
    assortment, stated = catalogue.assortment, catalogue.stated[keys.REVIEW_PERIOD]
    groups = []
    for group in assortment.groups:
        own = stated[group.rows]
        if (own < 0.9 * group.values[keys.TIME_STEP]).all():
            group = replace(
                group, values={**group.values, keys.REVIEW_PERIOD: float(own.max())}, recorded={}
            )
        groups.append(group)
    return replace(assortment, groups=groups)


def _with_own_demand(
    catalogue: Catalogue, forecasts: Forecasts, start: int, given: Dated | None, issues: list[Issue]
) -> Forecasts:
    """Today's forecasts, with the user's demand in their place wherever there is one."""
    assortment, today = catalogue.assortment, len(catalogue.timeline)
    rates = catalogue.stated[keys.DEMAND_RATE] / assortment.sales.periods_per_year
    if given is None and np.isnan(rates).all():
        return forecasts
    steps = len(forecasts.season) - today
    own = np.full((steps, len(assortment)), math.nan)
    if given is not None:
        ahead = periods_ahead(catalogue, given.days)
        kept = (ahead >= 0) & (ahead < steps)
        cells = ahead[kept], given.items[kept]
        own[cells] = 0.0
        np.add.at(own, cells, given.quantities[kept])
        needed = np.arange(steps)[:, None] < np.ceil(
            (assortment.column(keys.LEAD_TIME) + assortment.column(keys.REVIEW_PERIOD))
            * assortment.sales.periods_per_year
            - 1e-6
        )
        has_any, has_gaps = (
            ~np.isnan(own).all(axis=0) & np.isnan(rates),
            (np.isnan(own) & needed).any(axis=0),
        )
        issues.append(
            _note(
                has_any & ~has_gaps,
                "It is ordered on the forecast that was given.",
                flag="own-demand",
                level=Level.DETAIL,
            )
        )
        issues.append(
            _note(
                has_any & has_gaps,
                "The forecast that was given lacks some periods, which come from the history.",
                flag="own-demand",
            )
        )
    own = np.where(np.isnan(rates), own, rates)
    issues.append(
        _note(
            ~np.isnan(rates),
            "It is ordered on its own demand_rate, and not on its history.",
            flag="own-demand",
        )
    )

    level = np.zeros((steps, today + 1, len(assortment)))
    for step in range(steps):
        level[step, start:] = forecasts._mean(step, slice(start, today + 1))
    level[:, today] = np.where(np.isnan(own), level[:, today], own)
    return replace(forecasts, level=level, season=np.broadcast_to(1.0, forecasts.season.shape))


def _doubts(catalogue: Catalogue, forecasts: Forecasts, given: Dated | None) -> Iterator[Issue]:
    """The items whose forecast rests on little, or has fallen far below what they sold of late."""
    sales, today, period = (
        catalogue.assortment.sales,
        len(catalogue.timeline),
        catalogue.timeline.period.name,
    )
    is_forecast = np.isnan(catalogue.stated[keys.DEMAND_RATE])
    if given is not None:
        is_forecast[given.items] = False
    has_sold = sales.quantities > 0
    never = ~has_sold.any(axis=0)
    yield _note(
        never & is_forecast,
        "It has never sold, so nothing is forecast; give it a demand_rate if it will.",
        flag="no-history",
    )
    idle = has_sold[::-1].argmax(axis=0)
    periods = np.arange(today)[:, None]
    lately = (periods < today - idle) & (
        periods >= today - idle - max(_RECENT, round(sales.periods_per_year / 4))
    )
    before = (sales.quantities * lately).sum(axis=0) / np.maximum(lately.sum(axis=0), 1)
    has_stopped = (
        (idle > 1)
        & (forecasts._mean(0, slice(today, today + 1))[0] < before / 10)
        & (before >= 1)
        & is_forecast
    )
    text = (
        f"It has sold nothing for {SLOT} {period}s, so its demand is taken to have ended. If it "
        "was out of stock, give the history a column in_stock."
    )
    yield _note(has_stopped, text, figures(idle[has_stopped]), flag="stopped")


def _orders(
    method: Method, assortment: Assortment, asked: Floats, opening: Opening, issues: list[Issue]
) -> tuple[Floats, Mask]:
    """The rule's orders, less those that must not be placed; and which items may be bought."""
    is_unknown, is_over = np.isnan(opening.net), np.zeros(len(asked), bool)
    if len(faulty := np.flatnonzero(np.isnan(asked) & ~is_unknown)):
        name = str(assortment.sales.items[faulty[0]])
        raise PolicyError(
            f"{method.spec.name} gives a negative or undefined order for the item {name!r}"
        )
    for group in assortment.groups:
        is_over[group.rows] = group.values[keys.DISCONTINUED] == "yes"
    issues.append(
        _note(is_unknown, "on_hand is blank or cannot be read: give a number", level=Level.ERROR)
    )
    issues.append(_note(is_over, "It is discontinued.", flag="discontinued", level=Level.DETAIL))
    at_most = (asked > 0) & (
        asked + np.nan_to_num(assortment.column(keys.PACK_SIZE))
        > assortment.column(keys.MAX_ORDER_QUANTITY) - 1e-9
    )
    issues.append(
        _note(
            at_most & ~is_over,
            "The order is as large as max_order_quantity allows, and may fall short.",
            flag="at-maximum",
        )
    )
    return np.where(is_unknown, math.nan, np.where(is_over, 0.0, asked)), ~is_unknown & ~is_over


def _counted_notes(catalogue: Catalogue, issues: Sequence[Issue]) -> Iterator[str]:
    """Each kind of note once, for its first item."""
    for issue in (own for own in issues if len(own.rows) and own.level is not Level.DETAIL):
        name, others = (
            str(catalogue.assortment.sales.items[issue.rows[0]]),
            len(np.unique(issue.rows)) - 1,
        )
        who = f"{others + 1:,} items, such as {name!r}" if others else repr(name)
        yield f"{who}: {issue.of_first_row().worded()}"


def _parts(catalogue: Catalogue, results: pl.DataFrame, issues: Sequence[Issue]) -> Iterator[Part]:
    """The table's parts, with the `results` of their `row`s and their messages."""
    first, names = 0, catalogue.plan.planner.columns
    for part in catalogue.parts:
        length = len(part.solved.items)
        rows = pl.DataFrame({"row": first + np.arange(length)})
        frame = rows.join(results, "row", "left", maintain_order="left").drop("row")
        own = [
            issue for issue in part.solved.issues if issue.level not in (Level.NOTE, Level.DETAIL)
        ]
        own += in_part(issues, catalogue, first, length)
        table = issue_table(own, names.request.spell)
        frame = frame.with_columns(flags=flags(own, length), message=messages(table, length))
        yield replace(part, results=frame.rename(names.result_name), issues=table)
        first += length


def _results(
    columns: dict[str, Floats], stock: pl.DataFrame, exceptions: pl.DataFrame
) -> pl.DataFrame:
    """What the table gains for each `row`. Without any price, it gains no values."""
    working = {name: pl.Series(x.round(2) + 0.0, nan_to_null=True) for name, x in columns.items()}
    kinds = exceptions.group_by("row").agg(exceptions=pl.col("kind").sort().str.join("; "))
    found = stock.with_columns(**working).join(kinds, "row", "full", coalesce=True)
    has_prices = found["stock_value"].is_not_null().any()
    shown = [name for name in SHOWN if has_prices or not name.endswith("_value")]
    return found.select("row", *working, keys.ORDER_NOW, *shown)
