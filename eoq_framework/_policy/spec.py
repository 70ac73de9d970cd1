"""A policy class, checked once and indexed for the rest of the library."""

import copy
import functools
import inspect
import linecache
import os
import re
import traceback
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from .._errors import InputError, PolicyError, TraceError, describe_exception
from .._expression.graph import Frames, frames_of
from . import keys
from .fields import Field, dimension_of, fields_of, needs_pydantic
from .inheritance import rule_of, supplement_of, valid_members
from .interface import Decision, Policy
from .parameters import Parameters

MAX_DECISIONS = 8
_LATE_HOOKS = {"constraints": 2, "outputs": 2, "first_guess": 2, "whole_decisions": 1}
"""The methods that were added after the first release, and how many arguments each takes."""
_ORDER_TERMS = (
    Field(keys.MIN_ORDER_QUANTITY, unit="units", description="the smallest order"),
    Field(keys.MAX_ORDER_QUANTITY, unit="units", description="the largest order"),
    Field(
        keys.PACK_SIZE, unit="units", description="orders are multiples of it, unless it is 0", ge=0
    ),
)


class Spec:
    """A policy class with its keys, decisions and optional methods looked up."""

    def __init__(self, policy: type[Policy]) -> None:
        _check_declaration(policy)
        self.warnings = sorted(_misspelt(policy))
        self.policy_class = policy
        self.installed = False
        self.has_sums = False
        """Whether a recording has met a sum whose length depends on the values."""
        self.has_rules = False
        """Whether a recording has held an integral or the like."""
        self.name = policy.name
        self.title = _own_title(policy) or policy.name
        self.family = policy.family or policy.name
        self.decisions = {decision.name: decision for decision in policy.decisions}
        self.parameters = fields_of(policy.Parameters)
        self.needs_pydantic = needs_pydantic(policy.Parameters)
        standard = any(field.standard for field in self.parameters.values())
        self.pins = {name: _pin(decision, standard) for name, decision in self.decisions.items()}
        self.limits = {
            limit.name: limit
            for decision in policy.decisions
            for limit in (_pin(decision, standard, "min_"), _pin(decision, standard, "max_"))
            if limit.name not in self.parameters
        }
        self.has_quantity = (
            policy.order_quantity is not Policy.order_quantity
            or keys.ORDER_QUANTITY in self.decisions
        )
        own = {*self.parameters, *self.decisions, *self.limits}
        own.update(alias for field in self.parameters.values() for alias in field.aliases)
        self.order_terms = {
            field.name: field
            for field in _ORDER_TERMS
            if self.has_quantity and field.name not in own
        }
        self.limits |= self.order_terms
        self.order_keys = {f.name: f for f in _ORDER_TERMS if f.name in self.limits}
        """The order terms, with those that are the limits of a decision."""
        self.hooks = {name for name, count in _LATE_HOOKS.items() if _is_hook(policy, name, count)}
        self.guesses = "first_guess" in self.hooks and bool(valid_members(policy, "first_guess"))
        self.rule = rule_of(policy)
        """The method by which it can be simulated: "order", "step" or none."""
        self.chosen_by = _groups_of_keys(policy.chosen_by)
        self._supplement = supplement_of(policy)
        self.supplement = {
            name: replace(field, required=False, default=None)
            for name, field in (fields_of(self._supplement) if self._supplement else {}).items()
            if name not in own
        }
        """The keys that add to a result and leave its optimum alone."""
        self.fields = {**self.parameters, **self.supplement, **self.pins, **self.limits}
        self.untraced = {name for name, field in self.fields.items() if not field.traced}
        """The keys whose values are not one number, such as choices and tiers."""
        with self.blamed():
            self.policy = policy()

    def supplement_of(self, values: Mapping[str, Any]) -> Parameters | None:
        """The policy's `Supplement` with these values, unless they hold none of its keys."""
        if not self._supplement or values.keys().isdisjoint(self.supplement):
            return None
        given = {name: values[name] for name in self.supplement if name in values}
        # The values may be traced or columns, so they go round pydantic's validation.
        found = object.__new__(self._supplement)
        state = dict.fromkeys(self._supplement.model_fields) | given
        found.__setstate__({"__dict__": state, "__pydantic_fields_set__": set(given)})
        return found

    def leaving(self, names: Collection[str]) -> "Spec":
        """The policy without those keys of its supplement, which mean something else to others."""
        taken = frozenset(self.supplement.keys() & names)
        return _without(self, taken) if taken else self

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Reports whatever the policy's own code raises as that policy's failure."""
        try:
            yield
        except (InputError, TraceError):
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, PolicyError) and error.__cause__:
                raise
            what = str(error) if isinstance(error, PolicyError) else describe_exception(error)
            place = self.locate(frames_of(traceback.walk_tb(error.__traceback__)))
            raise PolicyError(f"{self.name} failed{place}: {what}") from error

    def locate(self, frames: Frames) -> str:
        """The innermost line of the author's code among the frames, as " at file:line"."""
        classes = (*self.policy_class.__mro__, *self.policy_class.Parameters.__mro__)
        authors = {cls.__module__.partition(".")[0] for cls in classes}
        authors -= {"eoq_framework", "pydantic"}
        for module, file, line in reversed(frames):
            if module.partition(".")[0] in authors:
                code = linecache.getline(file, line).strip()
                return f" at {os.path.basename(file)}:{line}" + (f" (`{code}`)" if code else "")
        return ""


def spec_of(policy: type[Policy]) -> Spec:
    return _cached_spec(cast(Hashable, policy))


_cached_spec = functools.lru_cache(maxsize=256)(Spec)


@functools.lru_cache(maxsize=256)
def _without(spec: Spec, taken: frozenset[str]) -> Spec:
    narrowed = copy.copy(spec)
    narrowed.supplement = {name: f for name, f in spec.supplement.items() if name not in taken}
    narrowed.fields = {name: field for name, field in spec.fields.items() if name not in taken}
    return narrowed


def _groups_of_keys(declared: object) -> tuple[tuple[str, ...], ...]:
    """`chosen_by` as tuples. Any other value is the plugin's own use of the name."""
    if not isinstance(declared, (list, tuple)) or not all(
        isinstance(group, (list, tuple)) and all(isinstance(key, str) for key in group)
        for group in declared
    ):
        return ()
    return tuple(map(tuple, declared))


def _is_hook(policy: type[Policy], name: str, arguments: int) -> bool:
    """Whether the policy overrides an optional method. Other arguments mark a helper of its own."""
    member = getattr(policy, name)
    if member is getattr(Policy, name) or not callable(member):
        return False
    try:
        inspect.signature(getattr(object.__new__(policy), name)).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True


def _own_title(policy: type[Policy]) -> str:
    """A subclass with a name of its own does not take its parent's title."""
    owner = next(cls for cls in policy.__mro__ if {"name", "title"} & vars(cls).keys())
    inherited = any("name" in vars(cls) for cls in owner.__mro__[1:])
    return "" if inherited and "title" not in vars(owner) else policy.title


@functools.cache
def _stem(name: str) -> str:
    return name.casefold().rstrip("s")


def _misspelt(policy: type[Policy]) -> Iterator[str]:
    known = [name for name in [*vars(Policy), "decisions"] if not name.startswith("_")]
    # These are everyday words, which plugins used before `Policy` did.
    known = [name for name in known if name not in ("Supplement", "order", "step")]
    own, stems = vars(policy).keys(), set(map(_stem, known))
    for name in own - {*known, *(name for base in policy.__mro__[1:] for name in vars(base))}:
        alike = known if _stem(name) in stems else ()
        for meant in (k for k in alike if k not in own and _stem(k) == _stem(name)):
            yield f"{policy.name} defines `{name}`, which is not used; did you mean `{meant}`?"


def _pin(decision: Decision, standard: bool, prefix: str = "") -> Field:
    share = dimension_of(decision.unit).share
    return Field(
        name=prefix + decision.name,
        symbol=prefix + decision.symbol if decision.symbol else "",
        unit=decision.unit,
        description=decision.description,
        integer=decision.integer,
        standard=standard and decision.name != keys.ORDER_QUANTITY,
        ge=min(0, decision.lower) if share else None,
        le=1 if share and decision.upper <= 1 else None,
    )


def _check_declaration(policy: type[Policy]) -> None:
    if not (isinstance(policy, type) and issubclass(policy, Policy)):
        raise PolicyError(f"{policy!r} is not a subclass of eoq_framework.Policy")
    if problems := list(_declaration_problems(policy)):
        raise PolicyError(f"{policy.__name__} is not a usable policy: {'; '.join(problems)}")


def _declaration_problems(policy: type[Policy]) -> Iterator[str]:
    name = getattr(policy, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        yield 'give it a `name` of letters, digits and hyphens, such as "my-policy"'
    if not (isinstance(policy.title, str) and isinstance(policy.family, str)):
        yield "`title` and `family` must be text"
    if policy.costs is Policy.costs:
        yield "write its `costs(self, p, d)` method"
    for method in ("profit", "holding_cost", "shortage_cost"):
        if getattr(policy, method) is not getattr(Policy, method):
            yield f"`{method}` follows from the terms, so override `revenues` or `costs` instead"
    if not (isinstance(policy.Parameters, type) and issubclass(policy.Parameters, Parameters)):
        yield "`Parameters` must be a subclass of eoq_framework.Parameters"
        return
    decisions = getattr(policy, "decisions", None)
    if not isinstance(decisions, (list, tuple)) or any(type(d) is not Decision for d in decisions):
        yield '`decisions` must be a tuple such as (eoqf.Decision("price", upper=100),)'
        return
    # A supplement never refuses a row, so a rule of its own would go unchecked.
    if (extra := supplement_of(policy)) and (
        needs_pydantic(extra)
        or extra.requirements is not Parameters.requirements
        or not all(field.numeric and field.default is None for field in fields_of(extra).values())
    ):
        yield "`Supplement` may have only floats with a range and `default=None`, and no validators"
    fewest = 0 if policy.has_formula is False and rule_of(policy) else 1  # A rule may be fixed.
    if not fewest <= len(decisions) <= MAX_DECISIONS:
        yield f"it has {len(decisions)} decisions, and needs {fewest} to {MAX_DECISIONS}"
    fields = fields_of(policy.Parameters)
    names = [*fields, *(decision.name for decision in decisions)]
    for key in dict.fromkeys(names):
        if not key.isidentifier() or names.count(key) > 1:
            yield f"{key!r} must be a Python name, used for one parameter or decision only"
    for field in fields.values():
        if field.sd is not None and field.sd not in fields:
            yield f"{field.name} has sd={field.sd!r}, which is not one of its parameters"
