"""One self-contained page about one item."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Unpack

from matplotlib.figure import Figure

from .._analysis.explain import costly_pins
from .._analysis.sensitivity import sensitivity_of
from .._api.comparison import Comparison, ranking_sheet, skip_notes
from .._api.display import constraint_facts, order_facts
from .._api.solution import Solution, constraint_sheets, measure, merged_notes, terms_sheet
from .._api.solve import compare_case
from .._errors import InputError, PolicyError, warn
from .._format.numbers import Limits, amount, duration, figure, per, series, words
from .._format.sheets import Sheet
from .._inputs.case import Case, read_case
from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .._policy import keys
from .._policy.fields import dimension_of
from .._problem.status import Status

# The package goes before its modules: in the other order, two threads can each wait for the other.
from ..plot import costs, tornado
from ..plot._inventory import draw_inventory
from ..plot._profit import draw_profit
from ..plot._service import draw_service
from ..plot._surface import draw_surface
from .html import picture, render

TITLE = "Inventory recommendation"
_PAGE_WIDTH = 80
"""About the characters that fit across the page."""
_SERVICE = "What a higher or a lower level of service would cost."


def report(
    scenario: Scenario | None = None,
    *,
    title: str = TITLE,
    items: Any = None,
    history: Any = None,
    open_orders: Any = None,
    budget: float | None = None,
    **options: Unpack[CompareOptions],
) -> str:
    """A page to hand to a manager, as HTML text that opens offline.

    For one item it leads with the recommendation, and then has the comparison, the figures and the
    inputs. For a table with its history, it has today's orders, the stock and the exceptions.

    Args:
        scenario: The item's values, as a mapping or a path. By default, as for `compare`.
        title: The page's heading.
        items: A table of items, as for `order`. The scenario then fills its blanks.
        history: Their sales.
        open_orders: As for `order`.
        budget: As for `order`.
        **options: As for `compare`, or with a history as for `order`.

    Example:
        >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
        >>> "Order 200 units at a time." in eoqf.report(item, title="Hinges")
        True
    """
    if any(given is not None for given in (items, history, open_orders, budget)):
        from .range_page import report_on_frames

        return report_on_frames(items, scenario, history, open_orders, budget, title, options)
    settings = Settings(options)
    return report_on(read_case(scenario, settings), title, settings)


def report_on(case: Case, title: str, settings: Settings) -> str:
    """What `report` does once the input is read."""
    ranking = compare_case(case, settings)
    best, item = ranking.best, case.item_of(ranking.best.policy)
    has_result = math.isfinite(best.profit)
    pins = [f"Note that {pin}." for pin in costly_pins(item, best, settings)]
    table = ranking_sheet(ranking)
    return render(
        "report.html",
        title=title,
        advice=list(_advice(ranking, item)),
        assurance=_assurance(ranking),
        key_figures=_key_figures(ranking, item) if has_result else [],
        cautions=[*best._notes(), *pins],
        ranking=table,
        is_wide=_width(table) > max(_PAGE_WIDTH, _width(table.turned())),
        constraints=constraint_sheets(best),
        terms=terms_sheet(ranking.results) if has_result else None,
        notes=[*merged_notes(ranking[1:]), *skip_notes(ranking.skipped), *ranking.failed.values()],
        figures=list(_figures(case, item, ranking, settings)) if has_result else [],
        inputs=_inputs(case),
    )


def _width(sheet: Sheet) -> int:
    """About the characters that a table needs, with its headers broken between words."""
    columns = zip(sheet.headers, *sheet.rows, strict=True)
    return sum(
        max(map(len, [*header.split(), *cells]), default=0) + 2 for header, *cells in columns
    )


def _advice(ranking: Comparison, item: Item) -> Iterator[str]:
    """The sentences of the recommendation."""
    best, (_, sign) = ranking.best, measure(ranking.results)
    each = per(best.period)
    if not ranking.winners:
        yield "No policy has a result for these inputs."
        return
    named = best.policy if best.title == best.policy else f"{best.policy} ({best.title})"
    if best.status is Status.UNPROFITABLE:
        yield f"This item does not pay. At best it loses {amount(-best.profit)} {each}."
        yield f"That is under {named}."
    else:
        verb = "earns" if sign > 0 else "costs"
        yield f"Use {named}. It {verb} {amount(sign * best.profit)} {each}."
    settings = [
        f"{words(name)} {_in_words(item, best, name)}"
        for name in best.decisions
        if name != keys.ORDER_QUANTITY
    ]
    if best._has_quantity:
        about = "about " if best._simulated and keys.ORDER_QUANTITY not in best.decisions else ""
        order = f"Order {about}{best._figures.text('order_quantity', 4)} units at a time"
        yield f"{order}, with {series(settings)}." if settings else f"{order}."
    else:
        yield f"Choose {series(settings)}."
    if (now := best.outputs.get(keys.ORDER_NOW)) is not None:
        yield f"Today, order {figure(now, 4)} units." if now > 0 else "Order nothing today."
    for fact in (
        *order_facts(best._figures),
        *constraint_facts(best.constraints, sign, best.period),
    ):
        yield f"The {fact}."
    rival = next((s for s in ranking if s.policy not in ranking.winners and s.cost_terms), None)
    if len(ranking.winners) > 1:
        yield f"You would do just as well with {series(ranking.winners[1:])}."
    elif rival:
        gap = best.profit - rival.profit
        is_close = gap < 0.001 * abs(best.profit)
        close = ", so the choice of policy matters little" if is_close else ""
        yield f"The next best, {rival.policy}, is {amount(gap)} {each} behind{close}."


def _assurance(ranking: Comparison) -> str:
    """A sentence on whether anything could beat the recommendation."""
    best, claims = ranking.best, [solution._claim for solution in ranking]
    if best._simulated and ranking.winners:
        return (
            "This is what a search by simulation found, and it is not proved. The figure is good "
            f"to within {amount(best.profit_error)} {per(best.period)}, with 95% confidence."
        )
    if not best._proof_wanted or all(claim.status is Status.UNBOUNDED for claim in claims):
        return ""
    unproved = [
        f"{c.policy} {c.why_unproved}" for c in claims if not (c.proved or c.bound <= best.profit)
    ]
    if unproved:
        return f"This is what a search found, and it is not proved: {'; '.join(unproved)}."
    if not ranking.winners:
        return "This is proved: no choice of the decisions meets all the limits."
    margin = amount(math.ceil(100 * (max(c.bound for c in claims) - best.profit)) / 100 or 0.01)
    scope = "any of these policies" if len(claims) > 1 else "this policy"
    given = f", with {series(map(words, best.pinned))} as given" if best.pinned else ""
    return (
        f"This is proved for the inputs below{given}: "
        f"no allowed choice under {scope} does better by more "
        f"than {margin} {per(best.period)}. The proof is of the model's arithmetic, and not of "
        "whether the model fits this item."
    )


def _in_words(item: Item, solution: Solution, name: str) -> str:
    unit, value, figures = (
        item.spec.decisions[name].unit,
        solution.decisions[name],
        solution._figures,
    )
    dimension = dimension_of(unit)
    if figures.limits(name) != Limits():
        return f"{figures.text(name, 4)} {unit}".rstrip()
    if dimension.share:
        return f"{figure(100 * value, 3)}%"
    if dimension.duration:
        return duration(value)
    if dimension.amount:
        return amount(value) if value >= 1 else figure(value, 4)
    return f"{figure(value, 4)} {unit}".rstrip()


def _key_figures(ranking: Comparison, item: Item) -> list[tuple[str, str]]:
    best, (word, sign) = ranking.best, measure(ranking.results)
    figures = [(f"{word} per {best.period}", amount(sign * best.profit))]
    if best._has_quantity:
        given = " (given)" if keys.ORDER_QUANTITY in best.pinned else ""
        figures.append(
            (f"order quantity{given}", f"{best._figures.text('order_quantity', 4)} units")
        )
    figures += [
        (words(name) + (" (given)" if name in best.pinned else ""), _in_words(item, best, name))
        for name in best.decisions
        if name != keys.ORDER_QUANTITY
    ]
    targets = {name for name, field in item.spec.fields.items() if field.is_target}
    return figures + [
        (words(name), f"{figure(100 * value, 4)}%" if name in targets else figure(value, 4))
        for name, value in best.outputs.items()
    ]


def _figures(
    case: Case, item: Item, ranking: Comparison, settings: Settings
) -> Iterator[tuple[str, str]]:
    """The caption of each figure that the policy has, and its SVG in base 64."""
    word, _ = measure(ranking.results)
    draw_stock = _draw_simulated if ranking.best._simulated else draw_inventory
    drawings: dict[str, Callable[[], Figure]] = {
        "How stock rises and falls under the recommended policy.": lambda: draw_stock(
            item, settings
        ),
        f"How the {word} changes if one decision misses its optimum.": lambda: draw_profit(
            case, (), settings
        ),
        f"The {word} over two decisions; the star is the optimum.": lambda: draw_surface(
            item, (), settings, flat=True
        ),
        _SERVICE: lambda: draw_service(case, settings),
        f"The costs of each policy per {ranking.best.period}.": lambda: costs(ranking),
        "Which inputs matter most: check the top ones with care.": lambda: tornado(
            sensitivity_of(item, 0.1, settings)
        ),
    }
    if item.spec.policy.has_formula is False:
        del drawings[_SERVICE]  # A minute of simulation.
    for caption, draw in drawings.items():
        try:
            yield caption, picture(draw())
        except InputError:
            continue  # The policy has no such figure: no curve, say, or a single decision.
        except PolicyError as error:
            warn(f"a figure is left out of the report: {error}", error)


def _draw_simulated(item: Item, settings: Settings) -> Figure:
    from .._analysis.simulation.run import simulate_item
    from ..plot._simulation import simulation

    return simulation(simulate_item(item, settings))


def _inputs(case: Case) -> Sheet:
    rows: dict[str, list[str]] = {}
    for item in case.items:
        fields = input_fields(item.spec)
        for name, value in (item.given | item.inputs).items():
            field = fields[name]
            shown = figure(value, 10), field.unit
            if value is not None and field.needs_unit and field.dimension.duration:
                shown = duration(value), ""
            if value is not None:
                rows.setdefault(name, [words(name), *shown, field.description])
    return Sheet(["input", "value", "unit", "meaning"], list(rows.values()), "lrll")
