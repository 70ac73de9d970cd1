"""One policy with its values and conditions, as a step that can be run."""

import math
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, PolicyError
from .._expression.functions import maximum, where
from .._expression.graph import Graph
from .._format.numbers import figure, series
from .._policy import keys
from .._policy.inheritance import valid_members
from .._policy.interface import Decisions, total
from .._policy.spec import Spec
from .._policy.stepping import Flows, Stock
from .._problem.model import Model
from .._problem.rows import Floats
from .conditions import LONGEST_LEAD, Conditions
from .program import Program, Runs
from .stock_point import NEEDS, stock_step
from .tracer import Tracer, recording_a_step

UNITS = ("demand", "unmet", "lost", "ordered", "received", "adjusted", "on_hand", "backlog")
_SEEN = ("position", "net", "last_demand", "time")
_ROUNDING = 1e-6
_LONGEST_PATH = 1 << 20


class Work(NamedTuple):
    """One call of the core: each candidate on each of the runs."""

    system: "System"
    program: Program
    candidates: Floats
    runs: Runs

    @property
    def steps(self) -> int:
        return len(self.candidates) * len(self.runs.numbers) * self.runs.length


WORK_DONE: ContextVar[list[Work] | None] = ContextVar("work done", default=None)
"""Where `eoqf bench` collects it, so that Python can do the same."""


class System:
    """A policy's recorded step, with the tallies that a program may sum.

    `values` pins each decision that is not `varied`. What is varied becomes a column.
    """

    def __init__(
        self,
        spec: Spec,
        values: Mapping[str, Any],
        conditions: Conditions,
        varied: Sequence[str] = (),
        longest_lead: int | None = None,
    ) -> None:
        self.spec, self.varied = spec, varied
        graph = Graph()
        self._columns: dict[str, Any] = {name: graph.input() for name in varied}
        self.values = {**values, **self._columns}
        self.conditions = conditions.under(self._columns)
        self.lead = conditions.longest_lead if longest_lead is None else longest_lead
        if self.lead > LONGEST_LEAD:
            raise InputError(
                f"an order may take {self.lead:,} steps to arrive, and the limit is "
                f"{LONGEST_LEAD:,}; give a longer time_step, or a smaller lead_time_sd"
            )
        self.now = Tracer(graph, self.conditions, self.lead)
        self.seen: dict[str, Any] = {}
        """The order as the policy asked for it, and the numbers of the stock that it saw."""
        flows, stock, short = self._traced()
        self.flows = flows
        self.terms = {("revenue", str(name)): x for name, x in flows.revenues.items()}
        self.terms |= {("cost", str(name)): x for name, x in flows.costs.items()}
        self.tallies = self._tallies(short) | {"stock": stock}

    def _traced(self) -> tuple[Flows, Any, Any]:
        """The flows of a step, the mean stock on hand during it, and the units that it is short."""
        spec, model, graph = self.spec, Model(self.spec, self.values), self.now.graph
        policy = spec.policy
        outputs = {} if spec.policy.has_formula is False else model.outputs({})
        if spec.policy.has_formula is False and not valid_members(spec.policy_class, "has_formula"):
            raise PolicyError(
                f"{spec.name} is simulated, so its `costs` and `revenues` would not count; give "
                "those terms in a `step` method, or subclass eoqf.Policy for a formula"
            )
        d = Decisions(**(outputs | model.pins))

        def rule(stock: Stock) -> float:
            asked = model.number(policy.order(model.p, d, stock), "the order")
            if keys.REVIEW_PERIOD in spec.supplement.keys() & self.values.keys():
                asked = asked * stock.every(
                    maximum(self.values[keys.REVIEW_PERIOD], self.now.length)
                )
            self.seen = {"order": asked} | {name: getattr(stock, name) for name in _SEEN}
            return asked

        with recording_a_step(spec, graph, "simulated"):
            if spec.rule == "step":
                flows, stock = policy.step(model.p, d, self.now), None
                self.seen = {"order": getattr(flows, "ordered", None)}
            else:
                flows, stock, short = stock_step(rule, self._stock_values(), self.now)
        if not isinstance(flows, Flows):
            raise PolicyError(f"{spec.name}: `step` must return an eoq_framework.Flows")
        if stock is None:
            stock = flows.on_hand + 0.5 * flows.demand + -0.5 * flows.unmet
            short = maximum(flows.unmet, flows.backlog)
        return flows, stock, short

    def _stock_values(self) -> Mapping[str, Any]:
        if lacking := [name for name in NEEDS if self.values.get(name) is None]:
            raise InputError(
                f"{self.spec.name} has no {series(lacking)}, which its `order` method needs to be "
                "simulated; declare the parameter, or write a `step` method"
            )
        return self.values

    def _tallies(self, short: Any) -> dict[Any, Any]:
        """Amounts for one step. A program takes those that it needs, and pays for no others."""
        flows, state = self.flows, self.now.state
        loss = total([*flows.costs.values(), *(-x for x in flows.revenues.values())])
        if self.spec.rule == "step":
            loss = where(flows.ordered >= 0, loss, math.nan)
        if self.now.demand_varies:
            loss = where(flows.demand >= 0, loss, math.nan)

        # A cycle is short of stock if anyone finds none, or is still waiting from the last.
        trifle = _ROUNDING * self.now.length * total(self.now.rates)
        arrives, shortage = flows.received > 0, state._shortage
        state._shortage = where(arrives, 0.0, shortage) + short
        return {
            "loss": loss,
            **self.terms,
            **{name: getattr(flows, name) for name in UNITS},
            "orders": flows.ordered > 0,
            "cycles": arrives,
            "short cycles": arrives * (shortage > trifle),
            "stock-outs": (state._shortage > trifle) * maximum(arrives, shortage <= trifle),
        }

    def program(self, *names: Any) -> Program:
        """The program that sums the loss and these tallies."""
        return self.compile({name: self.tallies[name] for name in ("loss", *names)})

    def compile(self, tallies: Mapping[Any, Any]) -> Program:
        return self.now.compile(list(self._columns.values()), tallies)

    def means(
        self, program: Program, candidates: Floats, runs: Runs, threads: int
    ) -> dict[Any, Floats]:
        """Each tally's mean by run and candidate. A result that is no number is an error."""
        found = program.means(candidates, runs, threads)
        if (done := WORK_DONE.get()) is not None:
            done.append(Work(self, program, candidates, runs))
        for run, candidate in np.argwhere(~np.isfinite(found["loss"]))[:1]:
            raise self.fault(candidates[candidate], runs._replace(numbers=runs.numbers[run:]))
        return found

    def fault(self, candidate: Sequence[float] | Floats, runs: Runs) -> PolicyError:
        """Follows a run whose result is not a number, to find the order that spoilt it."""
        steps = min(runs.length, _LONGEST_PATH)
        flows = {"ordered": self.flows.ordered, "demand": self.flows.demand}
        program = self.compile(self.seen | flows)
        path = program.path(list(candidate), runs._replace(warm_up=0, steps=steps, taper=0))
        values = {**self.values, **dict(zip(self.varied, map(float, candidate), strict=True))}
        settings = ", ".join(f"{name} = {figure(values[name])}" for name in self.spec.decisions)
        name, settings = self.spec.name, settings or "no decisions"
        for step in np.flatnonzero(np.isnan(path["demand"]))[:1]:
            return PolicyError(
                f"{name} gives `now.demand` a negative or undefined rate in step {step + 1}, with "
                f"{settings}; wrap it in eoqf.maximum(..., 0)"
            )
        for step in np.flatnonzero(~(np.isfinite(path["ordered"]) & (path["ordered"] >= 0)))[:1]:
            place = f" at a position of {path['position'][step]:g}" if "position" in path else ""
            return PolicyError(
                f"the rule {name} orders {path['order'][step]:g}{place}, with {settings}; an order "
                "must be a finite number of 0 or more, so mend the formula or wrap it in "
                "eoqf.maximum(..., 0)"
            )
        return PolicyError(
            f"the simulated profit of {name} is not a finite number, with {settings}; look for an "
            "order that is negative or undefined, or a term that is"
        )
