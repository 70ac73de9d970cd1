"""The profit on a grid of decisions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import Diagnostic, InputError, Kind, suggestion, warn
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._inputs.values import Entry, read_amount
from .._inputs.vocabulary import vocabulary_of
from .._policy.fields import Field
from .._policy.interface import Policy
from .._problem.rows import Floats
from .._solvers.solver import Solver
from .solve import solved

MAX_POINTS = 250_000_000


def profit_grid(
    policy: str | type[Policy], scenario: Scenario | None = None, **axes: Any
) -> Floats:
    """The profit at every combination of some decisions' values.

    A decision without values stays at its pin, or else at its optimum. Constraints and order terms
    are not applied.

    Args:
        policy: A policy's name or class.
        scenario: The item's values, as a mapping or a path. By default, the policy's example.
        **axes: The values of each decision to vary. A length of time may be a duration. The
            options of `solve` may be among the keywords too.

    Returns:
        An array with an axis for each decision, in the order of the keywords.

    Example:
        >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
        >>> eoqf.profit_grid("eoq", item, order_quantity=[100, 200, 400]).round(6).tolist()
        [-750.0, -600.0, -750.0]
    """
    options = {key: axes.pop(key) for key in SolveOptions.__optional_keys__ if key in axes}
    settings = single_policy(policy, options)
    item = read_single(scenario, settings)
    return grid_of(item, _read_axes(item, axes), settings)


def grid_of(item: Item, axes: Mapping[str, Floats], settings: Settings) -> Floats:
    """What `profit_grid` does once the input is read. It warns of values out of bounds."""
    check_size([len(values) for values in axes.values()])
    model = item.model
    declared = model.box().declared
    for name, values in axes.items():
        lower, upper = declared[name]
        least, greatest = (values.min(), values.max()) if len(values) else (lower, upper)
        if len(values) and not math.isfinite(least + greatest):
            raise _bad_axis(name, "they must be finite numbers")
        if least < lower - 1e-12 * abs(lower) or greatest > upper + 1e-12 * abs(upper):
            warn(
                f"{name} goes from {least:g} to {greatest:g}, but {item.spec.name} holds only from "
                f"{lower:g} to {upper:g}; beyond that the formula has no meaning"
            )
        if name in model.integers and (values % 1).any():
            warn(f"{name} is a whole number; between those the formula has no meaning")
    fixed = dict(item.values)
    if any(name not in axes for name in model.free):
        fixed.update(solved(item, settings).decisions)
    return Solver(item.spec, settings).grid({k: v for k, v in fixed.items() if k not in axes}, axes)


def check_size(shape: list[int], limit: int = MAX_POINTS) -> None:
    """Refuses a grid of more than `limit` points."""
    if math.prod(shape) > limit:
        size = " × ".join(f"{length:,}" for length in shape)
        raise InputError(
            f"a grid of {size} points is over the limit of {limit:,}; use fewer values"
        )


def decision_named(item: Item, key: str) -> str:
    """The decision that a name or a symbol stands for."""
    name = vocabulary_of(item.spec).find(key)
    if name is None or name not in item.spec.decisions:
        hint = suggestion(key, item.spec.decisions)
        text = f"{key!r} is not a decision of {item.spec.name}"
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, key))
    return name


def _bad_axis(key: str, hint: str) -> InputError:
    return InputError(Diagnostic(Kind.BAD_VALUE, f"the values of {key}", hint, key))


def _read_axes(item: Item, given: Mapping[str, Any]) -> dict[str, Floats]:
    if not given:
        raise InputError(f"give values for at least one of {', '.join(item.spec.decisions)}")
    axes = {}
    for key, values in given.items():
        name = decision_named(item, key)
        if name in axes:
            raise InputError(Diagnostic(Kind.CONFLICT, f"{name} is given twice", "keep one", name))
        axes[name] = np.require(_read_axis(item.spec.pins[name], key, values), float, ["C", "A"])
    return axes


def _read_axis(field: Field, key: str, values: Any) -> Any:
    """Numbers as they are, and anything else, such as a duration, as a scenario would read it."""
    try:
        array = np.atleast_1d(values)
    except (TypeError, ValueError) as error:
        raise _bad_axis(key, f"they must be numbers ({error})") from error
    if array.ndim != 1:
        raise _bad_axis(key, f"they have the shape {array.shape}; pass one row of values")
    if array.dtype.kind in "fiub":
        return array
    # NumPy would make a duration of a plain number that stands beside one.
    cells = values if isinstance(values, (list, tuple)) else array
    try:
        return [read_amount(field, Entry(key, cell)) for cell in cells]
    except InputError as error:
        raise _bad_axis(key, f"they must be numbers ({error})") from error
