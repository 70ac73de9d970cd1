"""Seeded variations of an item, for checks and benchmarks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._policy.fields import Field


def varied_columns(item: Item, count: int, seed: int, spread: float) -> dict[str, NDArray[Any]]:
    """Each numeric parameter times or over up to `spread`, kept in its range."""
    rng, fields = np.random.default_rng(seed), input_fields(item.spec)
    defaults = {name: field.default for name, field in item.spec.parameters.items()}
    return {
        name: _varied(fields[name], value, spread ** rng.uniform(-1, 1, count))
        for name, value in (defaults | item.given).items()
        if fields[name].numeric and value is not None
        if name not in item.spec.pins and name not in item.spec.limits
    }


def varied_tiers(item: Item, rng: np.random.Generator, spread: float) -> dict[str, Any]:
    """Each tier table with its breaks and its values scaled. They may leave the range."""
    return {
        name: (np.array(list(value)) * spread ** rng.uniform(-1, 1, 2)).tolist()
        for name, value in item.values.items()
        if name in item.spec.parameters
        if item.spec.fields[name].tiered and value is not None
    }


def _varied(field: Field, value: float, factors: NDArray[Any]) -> NDArray[Any]:
    values = value * factors
    values = np.where(field.accepts(values), values, value / factors)
    values = np.round(values) if field.integer else values
    return np.where(field.accepts(values), values, value)
