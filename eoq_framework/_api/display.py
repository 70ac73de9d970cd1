"""How a result's decisions, order, outputs and constraints are shown, in tables and as data."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._format.numbers import Limits, aligned, counted, figure, per, words
from .._format.sheets import Sheet, SheetColumn, flatten
from .._policy import keys


class Figures(NamedTuple):
    """What a table shows of one optimum, beside its profit."""

    decisions: Mapping[str, float]
    results: Mapping[str, float]
    """The order quantity, if there is one, and the outputs."""
    integers: Collection[str]
    order_terms: Mapping[str, float]

    @property
    def values(self) -> dict[str, float]:
        return {
            **self.decisions,
            **{n: x for n, x in self.results.items() if n not in self.decisions},
        }

    def limits(self, name: str) -> Limits:
        """What the value must still meet when it is rounded for display.

        The order terms also hold for a decision that is the order under another name.
        """
        if name in self.integers:
            return Limits(step=1.0)
        return self.order_limits if self.order_terms and self.is_order(name) else Limits()

    @property
    def order_limits(self) -> Limits:
        return Limits(*map(self.order_terms.get, keys.ORDER_TERMS, Limits()))

    def is_order(self, name: str) -> bool:
        return math.isclose(
            *(self.values.get(key, math.nan) for key in (name, keys.ORDER_QUANTITY))
        )

    def text(self, name: str, digits: int = 6) -> str:
        """The value as text, with as many more digits as its limits need."""
        return self.limits(name).figure(self.values[name], digits)


def figure_columns(rows: Sequence[Figures], without: Collection[str] = ()) -> list[SheetColumn]:
    """A table's columns: the decisions, then the order quantity, then the outputs."""
    groups = [*(row.decisions for row in rows), *(row.results for row in rows)]
    names = dict.fromkeys(name for group in groups for name in group)
    return [
        (
            words(name),
            aligned(
                (row.values.get(name, math.nan) for row in rows),
                limits=[row.limits(name) for row in rows],
            ),
        )
        for name in names
        if name not in without
        or any(name in row.results.keys() - {keys.ORDER_QUANTITY} for row in rows)
    ]


def with_integers(values: Mapping[str, Any], integers: Collection[str]) -> dict[str, Any]:
    """The values with the whole ones as `int`, so that JSON and CSV say 5 and not 5.0."""
    return {
        name: int(value) if name in integers and float(value).is_integer() else value
        for name, value in values.items()
    }


def csv_records(results: Iterable[Mapping[str, Any]], has_quantity: bool) -> list[dict[str, Any]]:
    """The JSON results as flat rows, without an order quantity if the policy has none."""
    records = list(map(flatten, results))
    for record in () if has_quantity else records:
        del record["order_quantity"]
        record.pop("optimum.order_quantity", None)
    return records


# Which constraints and order terms hold a result where it is.

Facts = Mapping[str, float]
"""One constraint's value, slack and shadow price."""

TIGHT = 1e-8
"""A constraint binds if its slack is below this share of its value."""


def binds(facts: Mapping[str, Any]) -> Any:
    """Whether a constraint binds, for one result or for columns of them."""
    return (facts["slack"] <= TIGHT * abs(facts["value"])) | (facts["shadow_price"] > 0)


def constraint_sheet(constraints: Mapping[str, Facts], sign: int, period: str) -> Sheet:
    """The table of constraints, with each one's slack and shadow price."""
    rows = [
        [
            name,
            figure(facts["value"]),
            "0" if binds(facts) else figure(facts["slack"]),
            figure(facts["shadow_price"], 4),
            "binds" if binds(facts) else "",
        ]
        for name, facts in constraints.items()
    ]
    worth = f"{'gain' if sign > 0 else 'saving'} per {period}"
    meaning = f"A shadow price is the {worth} for each unit by which the limit is eased a little."
    footer = [meaning] if any(map(binds, constraints.values())) else []
    return Sheet(["constraint", "value", "slack", "shadow price", ""], rows, "lrrrl", "", footer)


def constraint_facts(constraints: Mapping[str, Facts], sign: int, period: str) -> Iterator[str]:
    """The constraints that bind, each as a phrase to follow the word "the"."""
    verb = "gains" if sign > 0 else "saves"
    for name, facts in constraints.items():
        if binds(facts):
            # A share, such as a fill rate, has no whole unit to give.
            step, unit = (0.001, "0.001") if 0 < abs(facts["value"]) < 1 else (1, "unit")
            price = facts["shadow_price"] * step
            worth = f"; easing it {verb} {figure(price, 4)} {per(period)} for each {unit}"
            yield f"constraint '{name}' binds{worth if price > 0 else ''}"


def order_facts(figures: Figures) -> Iterator[str]:
    """The order terms that bind, each as a phrase to follow the word "the"."""
    order, (least, most, pack) = figures.results.get(keys.ORDER_QUANTITY, 0.0), figures.order_limits
    if not order > 0:
        return
    reach = pack - TIGHT * order if pack else TIGHT * order
    ends = [
        (count, f"{key} of {figure(float(limit), 10)}")
        for count, key, limit in (("fewest", "minimum", least), ("most", "maximum", most))
        if abs(order - limit) <= reach
    ]
    if pack:
        packs = f"{counted(round(order / pack), 'pack')} of {figure(float(pack), 10)}"
        why = "".join(f", the {count} that the {limit} allows" for count, limit in ends[:1])
        yield f"order is {packs}{why}"
    elif ends:
        yield f"order is at its {ends[0][1]}"
