"""Finds the keys that a derived policy accepts and never uses.

A subclass inherits its parent's parameters with the methods that read them. If it replaces those
methods, a key may be given to no effect. So the policy's methods are called once on parameters that
note which of them are read.
"""

import contextlib
import copy
import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, cast

import numpy as np

from .._expression.graph import Graph
from .._format.numbers import series
from .._policy import keys
from .._policy.interface import Decisions, Note, Policy
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.rows import row_of

_METHODS = (
    "revenues",
    "costs",
    "order_quantity",
    "constraints",
    "outputs",
    "trajectory",
    "service",
)


def unused_key_notes(spec: Spec, values: Mapping[str, Any]) -> Iterator[Note]:
    """A note for the rows that give such keys. The first row shows which keys are read.

    `values` has every parameter and decision, as columns or for all rows.
    """
    parent = _parent(spec)
    if parent is None or spec.needs_pydantic:  # A validator may derive anything from a key.
        return
    given = {
        name: values[name] != field.default if field.numeric else True
        for name, field in spec.parameters.items()
        if not field.required and values.get(name) is not None
        if field.numeric or values[name] != field.default
    }
    # Only the stock point of an `order` method rounds orders, and only a decision has limits.
    is_own_step = spec.policy.has_formula is False and spec.rule == "step"
    if is_own_step and keys.ORDER_QUANTITY not in spec.decisions:
        given |= {name: values[name] != 0 for name in spec.order_terms if name in values}
    given = {name: rows for name, rows in given.items() if np.any(rows)}
    if not given:
        return
    model = Model(spec, row_of(values, 0))
    read = _keys_read(spec.policy, model)
    if "__dict__" in read:
        return
    unused = [name for name in given if name not in read]
    if unused and spec.policy.has_formula is not False:
        # A key that the parent has no use for either is there for another policy of the family.
        read_before = _keys_read(object.__new__(parent), model)
        for_others = parent.Parameters.model_fields.keys() - read_before
        unused = [name for name in unused if name not in for_others]
    if unused:
        verb = "has" if len(unused) == 1 else "have"
        yield Note(
            f"{series(unused)} {verb} no effect: {spec.name} accepts but never reads "
            f"{'it' if len(unused) == 1 else 'them'}.",
            when=functools.reduce(np.logical_or, (given[name] for name in unused)),
        )


@functools.lru_cache(maxsize=256)
def _parent(spec: Spec) -> Any:
    """The nearest base class that is a policy in its own right, or the base of rules."""
    for base in spec.policy_class.__mro__[1:]:
        if issubclass(base, Policy) and (hasattr(base, "name") or base.has_formula is False):
            return base
    return None


def _keys_read(policy: Any, model: Model) -> set[str]:
    """The attributes of `p` that the policy reads, and the keys that a simulation of it does."""
    from .._simulation.conditions import KEYS, conditions_of
    from .._simulation.stock_point import stock_step
    from .._simulation.tracer import Tracer

    spec, values, read = model.spec, model.values, set[str]()
    p, d = copy.copy(model.p), Decisions(**(model.outputs({}) | model.pins))
    vars(p)["_read"] = read
    object.__setattr__(p, "__class__", _watching(cast(Any, type(p))))

    def simulate_a_step() -> None:
        given = conditions_of(spec, values)
        now = Tracer(Graph(), given, given.longest_lead)
        if spec.rule == "step":
            policy.step(p, d, now)
        else:
            stock_step(functools.partial(policy.order, p, d), values, now)

    calls: list[Callable[[], Any]] = [
        simulate_a_step,
        lambda: policy.bounds(p),
        lambda: policy.whole_decisions(p),
        *(functools.partial(operator.methodcaller(name, p, d), policy) for name in _METHODS),
    ]
    if supplement := spec.supplement_of(values):
        calls.append(lambda: cast(Any, supplement).outputs(p, d, d.order_quantity))
    if policy.has_formula is not False:
        calls.append(lambda: policy.notes(p, d))
    elif spec.rule == "step":  # `Rule.notes` reads keys only to comment on the stock point.
        read |= {*keys.GOALS, keys.TIME_STEP, keys.DEMAND_SD, keys.DEMAND_DISTRIBUTION}
    else:
        read |= {*keys.GOALS, *KEYS, *keys.STOCK, *keys.ORDER_TERMS}
    for call in calls:
        # A plugin may have its own use for a name, and a true fault is reported by the solver.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            if isinstance(found := call(), Iterable):
                list(found)
    return read


@functools.lru_cache(maxsize=256)
def _watching(parameters: type) -> type:
    """A subclass of the parameters that adds the name of each attribute that is read to `_read`."""

    def __getattribute__(self: Any, name: str) -> Any:
        object.__getattribute__(self, "__dict__")["_read"].add(name)
        return object.__getattribute__(self, name)

    return type(parameters.__name__, (parameters,), {"__getattribute__": __getattribute__})
