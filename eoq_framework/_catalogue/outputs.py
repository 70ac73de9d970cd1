"""Names the policies' results whatever the rows hold, since a plan's header comes first."""

import contextlib
import functools
import math
from collections.abc import Iterable, Sequence

from .._errors import EoqfError
from .._inputs.item import read_entries
from .._inputs.scenario import read_entries as read_scenario
from .._inputs.vocabulary import vocabulary_of
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.results import QUANTITY, Results


def optimal_names(specs: Sequence[Spec], found: Iterable[Results]) -> list[str]:
    """The order quantity, the decisions and the outputs, in the order of a plan's columns."""
    groups: list[Iterable[str]] = [[QUANTITY.name], *(spec.decisions for spec in specs)]
    groups += [*map(output_names, specs), *(results.group("output") for results in found)]
    return list(dict.fromkeys(name for group in groups for name in group))


@functools.lru_cache(maxsize=256)
def output_names(spec: Spec) -> tuple[str, ...]:
    """Those that it has for its example, under each of its choices."""
    if "outputs" not in spec.hooks:
        return ()
    example, _ = read_entries(spec, vocabulary_of(spec).sort(read_scenario(spec.policy.example))[0])
    values = {
        name: example.get(name, math.nan if field.numeric and field.required else field.default)
        for name, field in spec.parameters.items()
    }
    choices = [{n: choice} for n, field in spec.parameters.items() for choice in field.choices]
    names: dict[str, float] = {}
    for choice in ({}, *choices):
        with contextlib.suppress(EoqfError):
            names |= Model(spec, values | choice).outputs(dict.fromkeys(spec.decisions, 1.0))
    return tuple(name for name in names if name != QUANTITY.name)
