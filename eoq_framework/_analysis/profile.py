"""The best profit along one decision, with the others optimised."""

from typing import NamedTuple

import numpy as np

from .._api.solution import Solution
from .._inputs.item import Item
from .._inputs.options import Settings
from .._problem.results import decision
from .._problem.rows import Floats
from .steps import multiples_near
from .variations import Variations, around
from .window import region_of


class Profile(NamedTuple):
    values: Floats
    profits: Floats
    """NaN where nothing is allowed."""
    is_dotted: bool
    """Whether the values in between may not be allowed."""


def profile(
    item: Item, optimum: Solution, name: str, values: Floats, settings: Settings
) -> Profile:
    """`values` are in rising order."""
    region, settings = region_of(item, optimum, [name]), around(item, optimum, settings)
    domain = region.domains[name]
    continuous = [d for d in region.domains.values() if d.step is None and d.lower < d.upper]
    if domain.step is not None:
        values = np.array(multiples_near(values.tolist(), domain.step))
    elif region.pack_across(optimum.decisions) and len(continuous) == 1:
        limits = f"min_{name}", f"max_{name}"
        edges = np.unique(np.clip(values, domain.lower, domain.upper))
        if item.spec.limits.keys() >= set(limits) and len(edges) > 1:
            # Hardly any one value gives whole packs, so this takes the best between each two.
            cells = dict(zip(limits, (edges[:-1], edges[1:]), strict=True))
            found = Variations(item, cells).results(settings)
            return Profile(found[decision(name)], found.profit, True)
    profits = Variations(item, {name: values}).results(settings).profit
    return Profile(values, profits, domain.step is not None)
