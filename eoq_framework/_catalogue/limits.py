"""Limits on totals over the items, such as the money in stock or the shelf space.

Each policy gets a subclass whose costs include a price on what an item uses of each limit, and the
batch solver solves that like any other. `_solvers/shared_limits.py` finds the prices, on all the
table. The plan is then made chunk by chunk as ever, with each row at its own prices.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pydantic

from .._api.ties import leaders
from .._errors import Diagnostic, InputError, Kind, Option, suggestion, without_warnings
from .._format.numbers import amount, figure, series
from .._format.sheets import Sheet
from .._inputs import forms
from .._inputs.item_keys import Indices
from .._inputs.source import as_text, numbers_at
from .._inputs.words import words_of
from .._policy import keys
from .._policy.interface import Decisions
from .._policy.parameters import parameter
from .._policy.spec import Spec, spec_of
from .._problem.results import Results, output
from .._problem.rows import Floats
from .._problem.status import CODES, Status, has_status
from .._solvers.shared_limits import Found, Trial, find_prices
from .._solvers.solver import Solver
from .column_map import ColumnMap
from .issues import SLOT, Issue, error
from .items import Items
from .limit_text import Limit, evaluate, names_in, parse_limit
from .solving import Part

_RESULT, _PARAMETER, _TIER, _KEY, _COLUMN = "result", "parameter", "tier", "key", "column"


class _Name(NamedTuple):
    """A name in a limit, and where its value comes from."""

    text: str
    source: str
    key: str = ""
    column: int = -1


@dataclass(frozen=True)
class Limits:
    """The limits of a plan, and once they are found, each row's prices. It is a `Section`."""

    limits: tuple[Limit, ...]
    names: tuple[_Name, ...]
    columns: ColumnMap
    lines: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The line numbers of the rows that have a plan, in order."""
    found: Found | None = None

    @classmethod
    def of(cls, columns: ColumnMap, results: Sequence[str]) -> "Limits":
        """`results` names the decisions and outputs of the plan."""
        limits = tuple(map(parse_limit, columns.request.limits))
        if simulated := [spec.name for spec in columns.specs if spec.policy.has_formula is False]:
            hint: Any = "for today's orders, `eoqf order` takes a budget"
            raise limits[0].refused(f"it needs a formula, and {series(simulated)} has none", hint)
        if columns.request.settings.prove:
            hint = "leave out ", Option("prove"), "; the summary has a bound on the total"
            raise limits[0].refused("under it no row is proved by itself", hint)
        names: dict[str, _Name] = {}
        for limit in limits:
            used = {text: _find(text, limit, columns, results) for text in names_in(limit.formula)}
            if all(name.source != _RESULT for name in used.values()):
                raise limit.refused("no decision changes it", f"bring in {keys.ORDER_QUANTITY}")
            names |= used
        return cls(limits, tuple(names.values()), columns)

    def _inputs(self, items: Items) -> dict[_Name, Floats]:
        """The values that the policies do not have themselves."""
        columns = self.columns
        inputs = {}
        for name in self.names:
            if name.source == _COLUMN:
                decimal = "." if columns.added.get(name.column) else columns.decimal
                inputs[name] = numbers_at(items.chunk, name.column, decimal, True)
            elif name.source == _KEY:
                default = columns.defaults[columns.specs[0].name].get(name.key, math.nan)
                values = {**items.extras, **items.values}.get(name.key, math.nan)
                values = np.where(np.isnan(values), default, values)
                inputs[name] = np.broadcast_to(values, len(items))
        return inputs

    def errors(self, items: Items) -> Iterator[Issue]:
        """A row whose use cannot be counted gets no plan."""
        for name, values in self._inputs(items).items():
            rows = ~np.isfinite(values) & items.is_item
            text, cells = f"{name.text} is blank", []
            if name.source == _COLUMN:
                text = f"{name.text} = '{SLOT}'"
                cells = [as_text(items.chunk.frame[:, name.column]).filter(rows).fill_null("")]
            hint = "a limit counts it, so give a number"
            yield error(rows, text, *cells, hint=hint, kind=Kind.BAD_VALUE)

    def _priced(
        self, items: Items, specs: Iterable[Spec], prices: Sequence[Any]
    ) -> tuple[dict[Spec, Results], Floats, Floats]:
        """Each policy's results with the prices in its costs, and each row's profit and use."""
        added = {f"limit_input_{self.names.index(n)}": x for n, x in self._inputs(items).items()}
        added = {key: np.nan_to_num(x, posinf=0.0) for key, x in added.items()}
        added |= {f"limit_price_{i}": price for i, price in enumerate(prices)}
        settings = self.columns.request.settings
        results = {}
        for spec in specs:
            solver = Solver(_with_prices(spec, self.limits, self.names), settings)
            table = items.tables[spec]
            results[spec] = solver.solve_table(replace(table, values={**table.values, **added}))
        profits = [result.profit for result in results.values()]
        best, rows = leaders(profits).argmax(axis=0), np.arange(len(items))
        uses = np.array([self._use(result) for result in results.values()])
        return results, np.array(profits)[best, rows], uses[best, :, rows].T

    def _use(self, results: Results) -> Floats:
        return np.array([results[output(f"limit_{i}")] for i in range(len(self.limits))])

    def _trial(self, parts: Sequence[Part], prices: Floats) -> Trial:
        """All the rows, at one price for each limit."""
        profits, uses = [], []
        for part in parts:
            _, profit, use = self._priced(part.items, part.ranking.results, prices.tolist())
            profits.append((profit + prices @ use)[part.ranking.solved])
            uses.append(use[:, part.ranking.solved])
        use = np.hstack(uses)
        return Trial(np.broadcast_to(prices[:, None], use.shape), np.concatenate(profits), use)

    def with_prices(self, unlimited: Iterable[Part]) -> "Limits":
        """Finds the prices, from all the table's parts as they are solved without the limits."""
        with without_warnings():
            parts = list(unlimited)
            solve = functools.partial(self._trial, parts)
            lines = np.concatenate([part.items.chunk.lines[part.ranking.solved] for part in parts])
            free = solve(np.zeros(len(self.limits)))
            for limit, use in zip(self.limits, free.use, strict=True):
                if len(undefined := lines[~np.isfinite(use)]):
                    why = f"it has no value in row {undefined[0]}"
                    raise limit.refused(why, "check what it divides by")
            bounds = np.array([limit.sign * limit.bound for limit in self.limits])
            if not (found := find_prices(solve, free, bounds)).fits:
                raise self._why_not(solve, bounds, found)
        return replace(self, lines=lines, found=found)

    def _why_not(self, solve: Callable[[Floats], Trial], bounds: Floats, last: Found) -> InputError:
        """Names a limit that cannot be met by itself, or else one that cannot beside the rest."""
        for limit, only in zip(self.limits, np.eye(len(bounds), dtype=bool), strict=True):

            def alone(price: Floats, only: Any = only) -> Trial:
                trial = solve(only * price)
                return Trial(trial.prices[only], trial.profit, trial.use[only])

            search = last if only.all() else find_prices(alone, alone(np.zeros(1)), bounds[only])
            if not search.fits:
                word = "least" if limit.sign > 0 else "most"
                total = limit.sign * search.plan.use.sum()
                why = f"no plan meets it; the {word} that can be met is {figure(float(total), 7)}"
                return limit.refused(why, "loosen the limit, or the items' minimums and packs")
        totals = zip(self.limits, last.plan.use.sum(axis=1), strict=True)
        nearest = series(figure(limit.sign * total, 7) for limit, total in totals)
        text = f"no plan was found that meets all the limits at once; the nearest has {nearest}"
        return InputError(Diagnostic(Kind.CONFLICT, text, "loosen them to that", "limit"))

    def solve(self, items: Items) -> dict[Spec, Results]:
        """Each policy's results for some rows, with the best one's profit as it really is.

        Any other policy is charged, at the limits' prices, for what it uses beyond the best one.
        """
        assert self.found
        has_plan = np.isin(items.chunk.lines, self.lines)
        in_plan = np.searchsorted(self.lines, items.chunk.lines[has_plan])
        prices = np.zeros((len(self.limits), len(items)))
        prices[:, has_plan] = self.found.plan.prices[:, in_plan]
        results, _, use = self._priced(items, items.tables, list(prices))
        charge = np.nan_to_num((prices * use).sum(axis=0))
        for result in results.values():
            # A policy that ties at the prices, and uses more, must not be taken for the best.
            uses_more = (self._use(result) > use + 1e-9 * abs(use)).any(axis=0) & (charge != 0)
            result.profit[:] += charge - 1e-7 * uses_more * (abs(result.profit) + abs(charge))
            earns = has_status(result.status, Status.UNPROFITABLE) & (result.profit > 0)
            result.status[earns] = CODES[Status.OPTIMAL]
        return results

    def measure(self, part: Part) -> dict[str, Any]:
        return {}

    def to_dict(self) -> dict[str, Any]:
        assert self.found
        plan, bound = self.found.plan, self.found.bound
        rows = []
        uses, prices = plan.use.sum(axis=1).tolist(), map(float, self.found.prices)
        for limit, use, price in zip(self.limits, uses, prices, strict=True):
            total, slack = limit.sign * use, max(limit.sign * limit.bound - use, 0.0)
            rows.append(
                {"limit": limit.text, "total": total, "slack": slack, "shadow_price": price}
            )
        gap = bound - float(plan.profit.sum())
        return {"limits": rows, "total_profit_bound": bound, "gap_to_bound": gap}

    def sheet(self, items: int) -> Sheet:
        facts = self.to_dict()
        period = self.columns.specs[0].policy.objective_period
        rows = [
            [text, amount(round(total, 2)), amount(round(slack, 2)), figure(price, 4)]
            for text, total, slack, price in map(dict.values, facts["limits"])
        ]
        gap = max(facts["gap_to_bound"], 0.01)
        footer = [
            f"A shadow price is what one more unit of the limit is worth per {period}.",
            f"No plan within the limits does better by more than {amount(gap)}.",
        ]
        return Sheet(["limit", "total", "slack", "shadow price"], rows, "lrrr", "Limits", footer)


def _find(text: str, limit: Limit, columns: ColumnMap, results: Sequence[str]) -> _Name:
    """Looks a name up as a result, a key or a header, in that order."""
    specs, inputs = columns.specs, columns.all_inputs
    words = words_of(text)
    headed = [index for index, header in columns.headers.items() if words_of(header) == words]
    keyed = [key for key, column in inputs.items() if column.index in headed]
    key = next(iter(keyed), None) if headed else columns.family.vocabulary.find(text)
    for name in (text.removeprefix("optimal_"), key):
        if name and name in results:
            if lacking := [s.name for s in specs if not _gives(s, name)]:
                why = f"the optimum of {series(lacking)} does not set {name}"
                raise limit.refused(why, ("leave it out, or choose with ", Option("policies")))
            return _Name(text, _RESULT, name)
    if key == keys.UNIT_COST and all(map(forms.takes_price_breaks, specs)):
        return _Name(text, _TIER)
    if key and (key_field := columns.family.vocabulary.fields[key]).numeric:
        is_never_blank = key_field.required or key_field.default is not None
        if is_never_blank and all(key in spec.parameters for spec in specs):
            return _Name(text, _PARAMETER, key)
        if key in inputs or key in columns.entries:
            return _Name(text, _KEY, key)
    if len(headed) == 1 and not key:
        return _Name(text, _COLUMN, column=headed[0])
    known = [*results, *inputs, *columns.entries, *columns.headers.values()]
    why = f"{text!r} names no one column of numbers, key or decision"
    raise limit.refused(why, suggestion(text, known))


def _gives(spec: Spec, name: str) -> bool:
    if name == keys.ORDER_QUANTITY or name in spec.decisions:
        return spec.has_quantity or name in spec.decisions
    return "outputs" in spec.hooks


@functools.lru_cache(maxsize=64)
def _with_prices(spec: Spec, limits: tuple[Limit, ...], names: tuple[_Name, ...]) -> Spec:
    """The policy with a price on its use of each limit, which it also gives as an output."""
    base: Any = spec.policy_class
    added = [f"limit_price_{i}" for i in range(len(limits))]
    added += [f"limit_input_{i}" for i, name in enumerate(names) if name.source in (_KEY, _COLUMN)]
    fields: Any = {name: (float, parameter(name)) for name in added}
    index_of = {name.text: i for i, name in enumerate(names)}

    def own_outputs(policy: Any, p: Any, d: Decisions) -> Any:
        return (base.outputs(policy, p, d) if "outputs" in spec.hooks else None) or {}

    def uses(policy: Any, p: Any, d: Decisions) -> dict[str, Any]:
        def value_of(text: str) -> Any:
            _, source, key, _ = names[index_of[text]]
            if source == _TIER:
                order = policy.order_quantity(p, d)
                return p.unit_price(order) if hasattr(p, "unit_price") else p.price_breaks.at(order)
            if source != _RESULT:
                return getattr(p, key if source == _PARAMETER else f"limit_input_{index_of[text]}")
            if key == keys.ORDER_QUANTITY:
                return policy.order_quantity(p, d)
            if key in spec.decisions:
                return getattr(d, key)
            if key not in (outputs := own_outputs(policy, p, d)):
                hint = "bound a decision, or order_quantity"
                raise limits[0].refused(f"the optimum of {spec.name} does not set {key}", hint)
            return outputs[key]

        totals = (limit.sign * evaluate(limit.formula, value_of) for limit in limits)
        return {f"limit_{i}": total for i, total in enumerate(totals)}

    def costs(policy: Any, p: Any, d: Decisions) -> dict[str, Any]:
        used = enumerate(uses(policy, p, d).items())
        charges = {name: getattr(p, f"limit_price_{i}") * use for i, (name, use) in used}
        return {**base.costs(policy, p, d), **charges}

    def outputs(policy: Any, p: Any, d: Decisions) -> dict[str, Any]:
        return {**own_outputs(policy, p, d), **uses(policy, p, d)}

    parameters = pydantic.create_model("Priced", __base__=base.Parameters, **fields)
    members = {"Parameters": parameters, "costs": costs, "outputs": outputs}
    priced = spec_of(type(base.__name__, (base,), members | {"__module__": base.__module__}))
    return priced.leaving(priced.supplement.keys() - spec.supplement.keys())
