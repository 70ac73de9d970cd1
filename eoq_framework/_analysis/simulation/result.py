"""What a simulation found. It is plain data, which pickles without its policy."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from ..._api.display import with_integers
from ..._format.numbers import ABSENT, amount, counted, duration, figure, series, words
from ..._format.sheets import Presentable, Sheet, json_safe
from ..._problem.rows import Floats
from ..._simulation.replay import replay_sheet

_DEMANDS = {
    "poisson": "Poisson demand",
    "negative-binomial": "Negative binomial demand",
    "gamma": "Gamma demand",
    "steady": "Steady demand",
    "history": "Demand drawn from the history",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Presentable):
    """Long-run means of one policy at one setting. An error is the half-width of a 95% interval."""

    __module__ = "eoq_framework"

    policy: str
    title: str
    decisions: dict[str, float]
    pinned: tuple[str, ...]
    profit: float
    """Per year. For a policy without revenue it is minus the cost."""
    profit_error: float
    revenue_terms: dict[str, float]
    cost_terms: dict[str, float]
    term_errors: dict[str, float]
    service_level: float
    """The share of cycles, from one arrival to the next, in which nobody was kept waiting."""
    service_level_error: float
    fill_rate: float
    """The share of demand that was met from stock."""
    fill_rate_error: float
    stock: float
    """The mean units on hand."""
    stock_error: float
    orders: float
    """Per year."""
    orders_error: float
    yearly_sd: float
    """The standard deviation of one year's profit; NaN if a year has too many steps."""
    predicted: dict[str, Any]
    """The formula's profit, terms and service under those same names. Empty without a formula."""
    demand: str
    """poisson, negative-binomial, gamma, steady or history."""
    time_step: float
    years: float
    """Of all runs together, after their warm-ups."""
    runs: int
    seed: int
    notes: tuple[str, ...]
    path: dict[str, Floats] = field(compare=False)
    """Some cycles of one run: each step's time, on_hand, backlog, ordered, received and unmet."""
    replay: dict[str, dict[str, Any]] = field(default_factory=dict)
    """With a history, how the "plan" and the settings of "today" would have fared in it."""
    _integers: tuple[str, ...] = ()
    _span: str = ""

    @property
    def cost(self) -> float:
        """All cost terms together."""
        return math.fsum(self.cost_terms.values())

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN. It leaves out the path."""
        names = (f.name for f in dataclasses.fields(self) if f.name[0] != "_" and f.name != "path")
        fields = {name: getattr(self, name) for name in names}
        fields["decisions"] = with_integers(self.decisions, self._integers)
        costs = {"cost": self.cost, "cost_per_step": self.cost * self.time_step}
        return dict(json_safe(fields | costs))

    def _notes(self) -> list[str]:
        return list(self.notes)

    def _sheets(self) -> list[Sheet]:
        return [self._estimates(), *([self._replayed()] if self.replay else [])]

    def _estimates(self) -> Sheet:
        word, sign = ("profit", 1) if self.revenue_terms else ("cost", -1)
        formula, rows = self.predicted, []
        for mark, side in ("+ ", "revenue_terms"), ("- " if sign > 0 else "+ ", "cost_terms"):
            own, foretold = getattr(self, side), formula.get(side, {})
            for term in own | foretold:
                numbers = (terms.get(term, math.nan) for terms in (own, self.term_errors, foretold))
                rows.append([mark + words(term), *map(_money, numbers)])
        profits = sign * self.profit, self.profit_error, sign * formula.get("profit", math.nan)
        rows.append([f"= {word} per year", *map(_money, profits)])
        if not formula:
            rows.append(
                [
                    f"  {word} per step",
                    *(
                        figure(x * self.time_step, n)
                        for x, n in zip(profits, (5, 2, 5), strict=True)
                    ),
                ]
            )
        for name, label, text in (
            ("service_level", "service level", _share),
            ("fill_rate", "fill rate", _share),
            ("stock", "mean stock on hand", _money),
            ("orders", "orders per year", _money),
        ):
            own = getattr(self, name), getattr(self, f"{name}_error")
            rows.append([label, *map(text, (*own, formula.get(name, math.nan)))])
        width = 4 if formula else 3
        headers, rows = ["", "simulated", "±", "formula"][:width], [row[:width] for row in rows]
        title = f"{self.policy}, simulated{_settings(self.decisions)}"
        return Sheet(headers, rows, "lrrr"[:width], title, self._footer(word))

    def _footer(self, word: str) -> list[str]:
        spread = f"One year's {word} has a standard deviation of {_money(self.yearly_sd)}."
        days = 365 * self.time_step
        step = duration(self.time_step) if days > 0.999 else f"{figure(24 * days, 3)} hours"
        return [
            *([spread] if math.isfinite(self.yearly_sd) else []),
            f"± gives a 95% interval, from {figure(self.years, 3)} years in "
            f"{counted(self.runs, 'run')} with seed {self.seed}.",
            f"{_DEMANDS[self.demand]}, in steps of {step}.",
        ]

    def _replayed(self) -> Sheet:
        footer = [
            f"{who.capitalize()}: {found['policy']}{_settings(found['decisions'])}."
            for who, found in self.replay.items()
        ]
        return replay_sheet(self.replay, self._span, footer)


def _settings(decisions: dict[str, float]) -> str:
    each = [f"{words(name)} {figure(float(value), 5)}" for name, value in decisions.items()]
    return f" with {series(each)}" if each else ""


def _money(value: float) -> str:
    """What is next to nothing is rounding."""
    return amount(0.0 if abs(value) < 1e-7 else value)


def _share(value: float) -> str:
    return ABSENT if math.isnan(value) else f"{value:.2%}"
