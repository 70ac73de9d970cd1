"""A policy bound to one item's values, which may be floats or traced values."""

import copy
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import BaseModel

from .._errors import PolicyError
from .._expression.functions import LARGEST, floor, maximum, minimum, where, within
from .._expression.graph import Graph, Traced
from .._policy import keys
from .._policy.derived import build_parameters
from .._policy.interface import Constraint, Decisions, Note, Policy, total
from .._policy.parameters import Requirement
from .._policy.spec import Spec
from .._policy.tiers import each_number
from .conditions import SAME_ORDER, Condition, OrderTerms, multiples_within

T = TypeVar("T")
Terms = dict[str, float]

_FAR = 1e15
"""Stands for a bound that a simulated decision lacks. Its search needs none."""
_PIN_SLACK = 1e-12
"""A pin may pass a computed bound by this share, which is rounding."""


class Box(NamedTuple):
    declared: dict[str, tuple[float, float]]
    """The policy's own bounds."""
    lower: dict[str, float]
    upper: dict[str, float]
    """The bounds after the user's limits."""
    outside: dict[str, Any]
    """For each pin, whether it lies outside the policy's own bounds."""
    empty: Any


class Model:
    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        self.spec = spec
        self.policy = spec.policy
        self.values = values
        if not values.keys().isdisjoint(spec.order_terms):
            self.policy = _showing_exact_orders(spec.policy, self.terms_of_an_order())
        self.pins = {name: values[name] for name in spec.decisions if name in values}
        self.free = [name for name in spec.decisions if name not in values]
        self.p = self._parameters(values)
        self._lenient_p: Any = None
        self._box: Box | None = None

    def _parameters(self, values: Mapping[str, Any]) -> Any:
        given = {name: values[name] for name in self.spec.parameters if name in values}
        if len(given) == len(self.spec.parameters) and not self.spec.needs_pydantic:
            # What `model_construct` does when there are no defaults to fill in, five times sooner.
            parameters = object.__new__(self.policy.Parameters)
            state = {"__dict__": given, "__pydantic_fields_set__": set(given)}
            BaseModel.__setstate__(parameters, state)
            return parameters
        with self.spec.blamed():
            return build_parameters(self.policy.Parameters, values)

    def call(self, method: Callable[[Any, Decisions], T], point: Mapping[str, Any]) -> T:
        """Calls a method of the policy. Dividing by zero gives infinity or NaN, as in Rust."""
        d = Decisions(**(self.pins | point))  # type: ignore[operator]
        try:
            result = method(self.p, d)
            if type(result) is not complex:
                return result
        except (Exception, SystemExit):
            pass  # The second attempt meets any real fault again, and reports it.
        if self._lenient_p is None:
            self._lenient_p = self._parameters(_lenient(self.values))
        with self.spec.blamed(), np.errstate(all="ignore"):
            return method(self._lenient_p, Decisions(**_lenient(vars(d))))

    @functools.cached_property
    def integers(self) -> tuple[str, ...]:
        chosen: list[Any] = []
        if "whole_decisions" in self.spec.hooks:
            chosen = self.call(lambda p, _: _listed(self.policy.whole_decisions(p)), {})
        return tuple(n for n, d in self.spec.decisions.items() if d.integer or n in chosen)

    def first_guess(self, ranges: Mapping[str, tuple[Any, Any]]) -> dict[str, float]:
        """For the optimised decisions, within their `ranges`. Empty unless it has them all."""
        if not (self.spec.guesses and ranges):
            return {}
        if keys.PACK_SIZE in self.order_terms() and any(name in ranges for name in self.integers):
            # One more pack moves the best whole numbers by many steps, past any neighbour.
            return {}
        bounds = {**{name: (pin, pin) for name, pin in self.pins.items()}, **ranges}
        guess = self.call(lambda p, _: dict(self.policy.first_guess(p, bounds)), {})
        return {
            name: minimum(maximum(self.number(guess[name], name), lower), upper)
            for name, (lower, upper) in ranges.items()
            if guess.keys() >= ranges.keys()
        }

    def profit(self, point: Mapping[str, float]) -> float:
        """NaN where `math` refuses an argument."""
        try:
            profit = self.call(self.policy.profit, point)
        except PolicyError as error:
            if is_domain_error(error.__cause__):
                return math.nan
            raise
        return profit if type(profit) is float else self.number(profit, "profit")

    def number(self, value: Any, what: str) -> float:
        if type(value) is Traced:
            return cast(float, value)
        try:
            return math.nan if isinstance(value, complex) else float(value)
        except (TypeError, ValueError) as error:
            raise PolicyError(f"{self.spec.name}: {what} is {value!r}, not a number") from error

    def terms(self, method: Any, point: Mapping[str, float]) -> dict[str, float]:
        terms = self.call(lambda p, d: dict(method(p, d).items()), point)
        return {
            str(name): (value if type(value) is float else self.number(value, name)) + 0.0
            for name, value in terms.items()
        }

    def revenues_and_costs(self, point: Mapping[str, Any]) -> tuple[Terms, Terms]:
        return self.terms(self.policy.revenues, point), self.terms(self.policy.costs, point)

    def size(self, point: Mapping[str, Any]) -> float:
        """All terms without their signs: what a difference in profit is large or small against."""
        sides = self.revenues_and_costs(point)
        return total(abs(term) for terms in sides for term in terms.values())

    def quantity(self, point: Mapping[str, Any]) -> float:
        return self.number(self.call(self.policy.order_quantity, point), keys.ORDER_QUANTITY) + 0.0

    def formula_quantity(self, point: Mapping[str, Any]) -> float:
        """The order as the policy computes it, before it is moved onto the order terms."""
        return self.number(self.call(self.spec.policy.order_quantity, point), keys.ORDER_QUANTITY)

    def outputs(self, point: Mapping[str, Any]) -> dict[str, float]:
        """What is reported of a point beside its decisions and profit."""
        own = self.call(self.policy.outputs, point) if "outputs" in self.spec.hooks else {}
        found = {keys.ORDER_QUANTITY: self.quantity(point)}
        for name, value in own.items() if isinstance(own, Mapping) else ():
            if name not in (*found, *self.spec.decisions, "profit") and _is_number(value):
                found[str(name)] = value
        for name, value in self._supplied("outputs", point, dict).items():
            found.setdefault(name, value)
        return {name: self.number(value, name) + 0.0 for name, value in found.items()}

    def unreported_outputs(self, point: Mapping[str, Any]) -> list[Note]:
        """A note for whatever the policy's `outputs` gives that `outputs` here has to leave out."""
        own = self.call(self.policy.outputs, point) if "outputs" in self.spec.hooks else None
        if own is None:
            return []
        if not isinstance(own, Mapping):
            return [Note("Its `outputs` method gives no dict of numbers, and so reports nothing.")]
        taken = {**self.pins, **point, keys.ORDER_QUANTITY: self.quantity(point), "profit": None}
        texts = []
        for name, value in own.items():
            if value is not None and not _is_number(value):
                kind = "text" if isinstance(value, str) else f"a {type(value).__name__}"
                texts.append(
                    f"The output {name!r} is not reported, since it is {kind}; give each number "
                    "a name of its own, and put words in `notes`."
                )
            elif name in taken and value != taken[name]:
                texts.append(f"The output {name!r} is not reported, since that name is in use.")
        return [Note(text) for text in texts]

    def _supplied(self, method: str, point: Mapping[str, Any], kind: Callable[..., T]) -> T:
        """What a method of the policy's `Supplement` gives, if any of its keys has a value."""
        if (supplement := self.spec.supplement_of(self.values)) is None:
            return kind(())
        own, quantity = getattr(supplement, method, lambda *_: ()), self.policy.order_quantity
        return self.call(lambda p, d: kind(own(p, d, quantity(p, d))), point)

    def constraints(self, point: Mapping[str, Any]) -> dict[str, Condition]:
        found = self.offered_constraints(point)
        if not any(isinstance(rule, Constraint) for rule in found):
            return {}
        conditions = {}
        for rule in found:
            if not isinstance(rule, Constraint) or rule.name in conditions:
                raise PolicyError(
                    f"{self.spec.name}: `constraints` must yield eoqf.Constraint objects, each "
                    "with a name of its own"
                )
            parts = rule.value, rule.at_least, rule.at_most
            conditions[rule.name] = Condition(
                *(part if part is None else self.number(part, rule.name) for part in parts)
            )
        return conditions

    def offered_constraints(self, point: Mapping[str, Any]) -> list[Any]:
        if "constraints" not in self.spec.hooks:
            return []
        return self.call(lambda p, d: _listed(self.policy.constraints(p, d)), point)

    def order_terms(self) -> dict[str, Any]:
        """Those that were given, and that are not the limits of a decision."""
        return {name: self.values[name] for name in self.spec.order_terms if name in self.values}

    def terms_of_an_order(self) -> OrderTerms:
        """The same, where one pack is the least order, and a pack of 0 is matched by no order."""
        given = self.order_terms()
        least, most, pack = map(given.get, keys.ORDER_TERMS)
        if pack is not None:
            least = pack if least is None else maximum(least, pack)
            pack = pack if type(pack) is Traced else where(pack > 0, pack, math.nan)
        return OrderTerms(least, most, pack)

    def ordering_decision(self) -> tuple[str, Any] | None:
        """The optimised decision that the order is a multiple of, and the factor if it is not 1."""
        traced = (value.graph for value in self.values.values() if type(value) is Traced)
        graph = next(traced, None) or Graph()
        point = {name: graph.input(1) for name in self.free}
        try:
            quantity: Any = self.policy.order_quantity(self.p, Decisions(**self.pins, **point))
        except Exception:
            return None
        parts = quantity.args if type(quantity) is Traced and quantity.op == "mul" else ()
        for name, x in point.items():
            if x is quantity:
                return name, None
            for own, factor in zip(parts, parts[::-1], strict=True):
                if own is x and not factor.varies:
                    return name, factor if factor.number is None else factor.number
        return None

    def earns(self, point: Mapping[str, Any]) -> bool:
        return bool(self.call(self.policy.revenues, point))

    def all_notes(self, point: Mapping[str, Any]) -> list[Note]:
        notes = self.call(lambda p, d: _listed(self.policy.notes(p, d)), point)
        notes += self._supplied("notes", point, _listed)
        notes += self._notes_on_order_now(point)
        # A policy may be older than the hook, so this is no error.
        offered = self.offered_constraints(point)
        if offered and not any(isinstance(rule, Constraint) for rule in offered):
            notes.append("Its `constraints` method gives no eoqf.Constraint, and so binds nothing.")
        return [note if isinstance(note, Note) else Note(str(note)) for note in notes]

    def _notes_on_order_now(self, point: Mapping[str, Any]) -> list[Note]:
        """Today's order may have to make up for more than one order can hold."""
        key = keys.MAX_ORDER_QUANTITY
        if key not in self.values or key not in self.spec.order_keys:
            return []
        own = self.call(self.policy.outputs, point) if "outputs" in self.spec.hooks else {}
        found = {
            **self._supplied("outputs", point, dict),
            **(own if isinstance(own, Mapping) else {}),
        }
        if not isinstance(found.get(keys.ORDER_NOW), (Real, np.ndarray)):
            return []
        most, terms = self.values[key], self.terms_of_an_order()
        order = terms.raised(found[keys.ORDER_NOW])
        text = (
            "order_now is {order:,.6g}, above max_order_quantity = {most:,.6g}: the stock is so "
            "low that one order cannot restore it, so place it as several."
        )
        return [Note(text, when=order > most * (1 + SAME_ORDER), order=order, most=most)]

    def notes(self, point: Mapping[str, float]) -> list[str]:
        with self.spec.blamed():
            return [str(note) for note in self.all_notes(point) if note.when]

    def requirements(self) -> list[Requirement]:
        return self.call(lambda p, _: list(p.requirements()), {})

    def broken_requirements(self) -> Iterator[Requirement]:
        return (rule for rule in self.requirements() if not rule.holds)

    def valid(self) -> Any:
        """Whether every value is in its range and meets the requirements."""
        valid: Any = True
        # Pydantic has checked those, and a validator may since have converted them out of range.
        checked = self.spec.parameters if self.spec.needs_pydantic else ()
        for name, value in self.values.items():
            field = self.spec.fields.get(name)
            if field and field.numeric and value is not None and name not in checked:
                valid = field.accepts(value, valid)
        for rule in self.requirements() if valid is not False else ():
            valid = valid & rule.holds
        return valid

    def box(self) -> Box:
        self._box = self._box or self._find_box()
        return self._box

    def _find_box(self) -> Box:
        declared = self.call(self._declared_bounds, {})
        lower, upper, outside = {}, {}, {}
        empty: Any = False
        for name, (low, high) in declared.items():
            if name in self.pins:
                admitted = _admits(self.pins[name], low, high)
                if name in self.integers:
                    admitted = admitted & (floor(self.pins[name]) == self.pins[name])
                outside[name] = (admitted == 0) & (_is_empty(low, high) == 0)
                empty = empty | outside[name]
            if (least := self._limit(f"min_{name}")) is not None:
                # Without demand there is no order, whatever the supplier's minimum.
                low = maximum(
                    low, where(high == 0, 0.0, least) if name == keys.ORDER_QUANTITY else least
                )
            if (cap := self._limit(f"max_{name}")) is not None:
                high = minimum(high, cap)
            if name in self.integers:
                low, high = multiples_within(low, high, 1.0)
            if name in self.pins:
                empty = empty | (_admits(self.pins[name], low, high) == 0)
            else:
                empty = empty | _is_empty(low, high)
            lower[name], upper[name] = low, high
        return Box(declared, lower, upper, outside, empty)

    def _limit(self, key: str) -> Any:
        return self.values.get(key) if key in self.spec.limits else None

    def _declared_bounds(self, p: Any, _: Decisions) -> dict[str, tuple[float, float]]:
        bounds = {name: (d.lower, d.upper) for name, d in self.spec.decisions.items()}
        if self.policy.has_formula is False:
            bounds = {n: (max(low, -_FAR), min(high, _FAR)) for n, (low, high) in bounds.items()}
        for name, (lower, upper) in self.policy.bounds(p).items():
            if name not in bounds:
                raise PolicyError(f"`bounds` names {name!r}, which is not one of its decisions")
            bounds[name] = lower, upper
        return {name: (_plain(low), _plain(high)) for name, (low, high) in bounds.items()}


def _showing_exact_orders(policy: Policy, terms: OrderTerms) -> Policy:
    """A copy whose `order_quantity` is the order that the user is shown, for its tiers to see.

    No cycle length may give exactly 500 units in floats. A recorded formula is left smooth for the
    search, and `_solvers/reductions/exact_order.py` does the same for it.
    """

    def order_quantity(p: Any, d: Decisions) -> Any:
        order: Any = policy.order_quantity(p, d)
        is_searched = type(order) is Traced and order.varies
        return (
            order
            if is_searched or not isinstance(order, (Real, np.ndarray))
            else terms.shown(order)
        )

    showing = copy.copy(policy)
    vars(showing)[keys.ORDER_QUANTITY] = order_quantity
    return showing


def _admits(pin: float, lower: float, upper: float) -> Any:
    slack = abs(pin) * _PIN_SLACK
    return within(pin, lower - slack, upper + slack)


def _is_empty(lower: float, upper: float) -> Any:
    return lower > minimum(upper, LARGEST)


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, (int, np.generic, np.ndarray)) else value


def _listed(given: Any) -> list[Any]:
    """A method may return one thing in place of several."""
    single = isinstance(given, str) or not isinstance(given, Iterable)
    return [] if given is None else [given] if single else list(given)


def _is_number(value: Any) -> bool:
    return isinstance(value, (Real, Decimal, np.bool_)) or getattr(value, "shape", None) == ()


def _lenient(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: each_number(lambda x: np.float64(x) if type(x) is float else x, value)
        for name, value in values.items()
    }


def is_domain_error(error: BaseException | None) -> bool:
    # The `math` module's wording changed in Python 3.14.
    refused = isinstance(error, ValueError) and str(error).startswith(("math domain", "expected a"))
    return refused or isinstance(error, ArithmeticError)
