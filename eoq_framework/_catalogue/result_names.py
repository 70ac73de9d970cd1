"""Names the policies' results before any row is solved, since a plan's header comes first."""

import contextlib
import functools
import math

from .._errors import EoqfError
from .._inputs.extras import extra_keys
from .._inputs.item import read_entries
from .._inputs.scenario import read_entries as read_scenario
from .._inputs.vocabulary import vocabulary_of
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._solvers.solver import backend_for

DAYS_BETWEEN_ORDERS, PROFIT_ERROR = "order_every_days", "profit_error"
BEST_POSSIBLE = "best_possible"
PER_STEP, GAP = "cost_per_step_", "gap_percent_"
"""In a test bed, each goes before the name of a rule."""
_STAND_IN = 0.5
"""A value in the range of any key, which shows the outputs that giving the key adds."""


def column_name(result: str) -> str:
    """The header of a decision or an output. What to order today is an instruction, no optimum."""
    return result if result in (keys.ORDER_NOW, DAYS_BETWEEN_ORDERS) else f"optimal_{result}"


@functools.lru_cache(maxsize=256)
def output_names(spec: Spec, given: frozenset[str] | None = None) -> tuple[str, ...]:
    """The outputs that a policy has for its example, under each of its choices.

    Of the keys that only add to a result it takes the `given` ones, or else all.
    """
    measured = backend_for(spec).added_outputs(spec, given)
    if "outputs" not in spec.hooks and not spec.supplement:
        return measured
    example, _ = read_entries(spec, vocabulary_of(spec).sort(read_scenario(spec.policy.example))[0])
    values = {
        name: example.get(name, math.nan if field.numeric and field.required else field.default)
        for name, field in spec.parameters.items()
    }
    for name in extra_keys(spec):
        if given is None or name in given:
            values[name] = _STAND_IN
        elif name in values:
            values[name] = None
    choices = [{n: choice} for n, field in spec.parameters.items() for choice in field.choices]
    names = dict.fromkeys(measured, math.nan)
    for choice in ({}, *choices):
        with contextlib.suppress(EoqfError):
            names |= Model(spec, values | choice).outputs(dict.fromkeys(spec.decisions, 1.0))
    return tuple(name for name in names if name != keys.ORDER_QUANTITY)
