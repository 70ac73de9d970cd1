"""What `backtest` and `order` return. Both are plain data, which pickles without any rule."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError, suggestion
from .._format.numbers import ABSENT, amount, amounts, counted, figure, series, words
from .._format.sheets import Presentable, Sheet, json_safe

RUNS_OUT, OVERSTOCKED, DEAD, OVERDUE, CHECK = KINDS = (
    "will run out", "overstocked", "dead", "overdue", "data to check"
)  # fmt: skip
"""The kinds of exception."""
_SUPPLIERS_SHOWN, _EXCEPTIONS_SHOWN = 12, 5


@dataclass(frozen=True, kw_only=True)
class Record:
    """How one rule did over all the items. Money is per year, and NaN if no costs were given."""

    __module__ = "eoq_framework"

    policy: str
    profit: float
    """Minus the cost."""
    cost_terms: dict[str, float]
    fill_rate: float
    service_level: float
    """The share of the cycles, from one delivery to the next, in which no demand went unmet."""
    stock: float
    """The mean of the units on hand at a period's end."""
    orders: float
    """Per year."""
    gap_to_best: float
    """What it costs beyond the first rule, or without costs, the stock that it holds beyond it."""
    gap_error: float
    """The half-width of that gap's 95% interval."""
    meets_goal: bool | None
    """Whether it came within a point and a half of each goal, or within chance; `None` if none."""
    settings: dict[str, float]
    """Those that serve the whole catalogue, with the forecaster's."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Backtest(Presentable):
    """The records of some rules on sales that they were not tuned on, best first.

    Index it by a rule's name for its record.

    Attributes:
        results: For each rule its `policy`, `profit` (per year, all items), `fill_rate`,
            `service_level`, `stock`, `gap_to_best` with its `gap_error`, and `settings`.
        items: A Polars table with a row for each rule and item.
        periods: One with a row for each rule and period, with the totals over the items.
        first: The first period that was scored.
        last: The last one.
        goals: The fill rate and service level that were asked for, as means over the items.
        skipped: Why each of the other rules was not replayed.

    Example:
        >>> import eoq_framework as eoqf
        >>> sales = {"item": ["A"] * 30, "week": range(1, 31), "quantity": [9, 11, 10] * 10}
        >>> keys = {"lead_time": "1 week", "holding_cost": 5, "lost_sale_cost": 2}
        >>> import polars as pl
        >>> eoqf.backtest(None, keys, history=pl.DataFrame(sales))["static-plan"].fill_rate
        1.0
    """

    __module__ = "eoq_framework"

    results: tuple[Record, ...]
    items: Any
    periods: Any
    first: str
    last: str
    goals: dict[str, float]
    skipped: dict[str, str]
    notes: tuple[str, ...] = ()
    _span: str = ""
    """The items and the periods, in words."""

    def __getitem__(self, policy: str) -> Record:
        by_name = {record.policy: record for record in self.results}
        if policy not in by_name:
            raise InputError(f"{policy!r} was not replayed; {suggestion(policy, by_name)}")
        return by_name[policy]

    @property
    def best(self) -> Record:
        return self.results[0]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN. It leaves out the two tables."""
        facts = {
            name: getattr(self, name) for name in ("first", "last", "goals", "skipped", "notes")
        }
        return dict(json_safe({"results": list(map(dataclasses.asdict, self.results)), **facts}))

    def _notes(self) -> list[str]:
        return [*self.notes, *(f"{name} is skipped: {why}." for name, why in self.skipped.items())]

    def _sheets(self) -> list[Sheet]:
        results, has_costs = self.results, math.isfinite(self.best.profit)
        columns = [
            ("policy", [record.policy for record in results]),
            ("fill rate", [_percent(record.fill_rate) for record in results]),
            ("service", [_percent(record.service_level) for record in results]),
            ("stock", _rounded([record.stock for record in results])),
        ]
        if has_costs:
            columns.append(("cost a year", _rounded([0.0 - record.profit for record in results])))
        gaps = _rounded([x for record in results for x in (record.gap_to_best, record.gap_error)])
        columns += [("gap", [ABSENT, *gaps[2::2]]), ("±", [ABSENT, *gaps[3::2]])]
        footer = [
            f"Settings were tuned before {self.first}.",
            f"The gap is in {'cost' if has_costs else 'stock'}, and ± is its 95% interval.",
        ]
        if self.goals:
            goals = series(
                f"a {words(key)} of {_percent(goal)}" for key, goal in self.goals.items()
            )
            missing = [record.policy for record in results if not record.meets_goal]
            ending = f"; {series(missing)} fell clearly short." if missing else "."
            footer.append(f"The goal is {goals}{ending}")
        # Rules that miss a goal are ranked by how near they come, so their gaps decide nothing.
        close = [
            record.policy
            for record in results[1:]
            if record.meets_goal is not False and not record.gap_to_best > record.gap_error
        ]
        if self.best.meets_goal is False and len(results) > 1:
            footer.append("So the rules are ranked by how near they came.")
        if close:
            footer.append(f"This history cannot tell {self.best.policy} from {series(close)}.")
        return [
            Sheet.of_columns(columns, left=1, title=f"Out of sample: {self._span}", footer=footer)
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Orders(Presentable):
    """What to order today. Index it by a header for that column of its `table`.

    Attributes:
        table: The items' own columns, and then `forecast`, `demand_to_cover`, `stock_on_arrival`,
            `safety_stock`, `order_now`, `order_value`, `due`, `stock_value`, `abc_class`,
            `days_of_cover`, `runs_out`, `exceptions`, `flags` and `message`. It is of the same
            kind as the items.
        lines: A Polars table of what to order, by `supplier`: `item`, `name`, `quantity`, `price`,
            `value`, `due` and a `note`.
        suppliers: One with each supplier that has something due: its `lines`, `value`,
            `order_cost`, `minimum`, and a `note` if the order was filled up, cut or waits.
        exceptions: One with what needs attention, worth most first: `kind`, `item`, `name`,
            `supplier`, `units`, `value` and `what`.
        budget: With one, its `limit`, the money `put_off`, the `lines_cut`, and the `units_short`
            that this is expected to add. Buying all would bring the `saving`, and the next unit
            of money the `shadow_price`.
        today: The first day after the history's last full period.
        policy: The rule that ordered.
        settings: Its settings and the forecaster's. Give them as `overrides` to pin them.
        record: How the rule did on this history when it was tuned on the earlier part alone.
            `None` if the history is too short for that.
        counts: The `items`, the `lines` to order, their `units`, `value` and `suppliers`, and
            the `invalid` rows.

    Example:
        >>> import polars as pl
        >>> import eoq_framework as eoqf
        >>> sales = pl.DataFrame({"item": ["A"] * 6, "week": range(1, 7), "quantity": [100] * 6})
        >>> items = pl.DataFrame({"item": ["A"], "on_hand": [150]})
        >>> keys = {"lead_time": "1 week", "fill_rate": 0.95}
        >>> eoqf.order(items, keys, history=sales)["forecast"].to_list()
        [100.0]
    """

    __module__ = "eoq_framework"

    table: Any = None
    today: str
    policy: str
    settings: dict[str, float]
    record: Backtest | None
    counts: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    lines: Any
    suppliers: Any
    exceptions: Any
    budget: dict[str, float] | None = None
    _stock: Any = None
    """See `review.stock_table`."""
    _expected: Any = None
    """The demand and the closing stock of the coming periods; see `review.Projection`."""

    def __getitem__(self, header: str) -> Any:
        return self.table[header]

    def to_dict(self) -> dict[str, Any]:
        """The summary as JSON. It leaves out the table and the lines, and counts the exceptions."""
        facts = {
            "today": self.today,
            "policy": self.policy,
            **self.counts,
            "settings": self.settings,
            "budget": self.budget,
            "by_supplier": self.suppliers.to_dicts(),
            "exceptions": {kind: int((self.exceptions["kind"] == kind).sum()) for kind in KINDS},
        }
        record = self.record.to_dict() if self.record else None
        return dict(json_safe({**facts, "record": record, "notes": self._notes()}))

    def _notes(self) -> list[str]:
        return [*self.notes, *(self.record._notes() if self.record else ())]

    def _sheets(self) -> list[Sheet]:
        labels = {"items": "items", "lines": "to order today", "units": "units"}
        rows = [[label, f"{self.counts[name]:,.12g}"] for name, label in labels.items()]
        if math.isfinite(self.counts["value"]):
            rows.append(["value", amount(self.counts["value"])])
        if self.counts["suppliers"]:
            rows.append(["suppliers", f"{self.counts['suppliers']:,}"])
        rows.append(["invalid", f"{self.counts['invalid']:,}"])
        pins = ", ".join(f"{name}={value:g}" for name, value in self.settings.items())
        footer = self._on_the_budget()
        if pins:
            footer.append(f"Settings, which can be pinned: {pins}.")
        orders = Sheet(["", ""], rows, "lr", f"Orders for {self.today}, by {self.policy}", footer)
        record = self.record._sheets() if self.record else ()
        return [orders, *self._supplier_sheets(), *self._exception_sheets(), *record]

    def _on_the_budget(self) -> list[str]:
        """Sentences on what the budget puts off, and on what more money would save."""
        if not (facts := self.budget):
            return []
        budget = f"The budget of {amount(facts['limit'])}"
        if not facts["lines_cut"]:
            return [f"{budget} covers all that is due."]
        text = (
            f"{budget} puts off {amount(facts['put_off'])}, on "
            f"{counted(int(facts['lines_cut']), 'line')}. That is expected to leave "
            f"{facts['units_short']:,.0f} more units short before the next orders arrive."
        )
        if math.isnan(facts["saving"]):
            return [text]
        more = (
            f"In that time, another 100 would save about {amount(100 * facts['shadow_price'])}, "
            f"and buying it all about {amount(facts['saving'])}."
        )
        return [text, more]

    def _supplier_sheets(self) -> list[Sheet]:
        table = self.suppliers
        if table["supplier"].is_null().all() and table["note"].is_null().all():
            return []
        first = table.head(_SUPPLIERS_SHOWN).to_dicts()
        rows = [
            [row["supplier"] or "none named", f"{row['lines']:,}", money(row["value"])]
            for row in first
        ]
        # Suppliers that wait are last in the table, but their notes matter most and go first.
        noted = table.drop_nulls("note")
        noted = noted.sort(noted["lines"] > 0, maintain_order=True)
        footer = [f"And {table.height - len(rows):,} more."] if table.height > len(rows) else []
        footer += [
            f"{name}: {note}" if name else note
            for name, note in noted.head(_EXCEPTIONS_SHOWN).select("supplier", "note").iter_rows()
        ]
        return [Sheet(["supplier", "lines", "value"], rows, "lrr", "By supplier", footer)]

    def _exception_sheets(self) -> list[Sheet]:
        table = self.exceptions
        rows = [
            [
                item_label(row),
                row["kind"],
                ABSENT if row["units"] is None else figure(row["units"], 12),
                money(row["value"]),
            ]
            for row in table.head(_EXCEPTIONS_SHOWN).to_dicts()
        ]
        if not rows:
            return []
        counts = (f"{n:,} {kind}" for kind in KINDS if (n := (table["kind"] == kind).sum()))
        footer = [f"In all: {series(counts)}."] if table.height > len(rows) else []
        title = "Exceptions, worth most first"
        return [Sheet(["item", "kind", "units", "value"], rows, "llrr", title, footer)]


def item_label(row: Mapping[str, Any]) -> str:
    """An item's code, with its name if it has one."""
    return f"{row['item']}, {row['name']}" if row["name"] else str(row["item"])


def money(value: float | None) -> str:
    return ABSENT if value is None or math.isnan(value) else f"{value:,.2f}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if math.isfinite(share) else ABSENT


def _rounded(values: list[float]) -> list[str]:
    """The values as text, without decimals if any reaches 1,000, where those are only noise."""
    if max((abs(x) for x in values if math.isfinite(x)), default=0) < 1000:
        return amounts(values)
    return [f"{x:,.0f}" if math.isfinite(x) else ABSENT for x in values]
