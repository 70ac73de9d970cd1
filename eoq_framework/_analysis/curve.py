"""The inventory curve at a policy's optimum."""

from typing import Unpack

from .._api.solution import Solution
from .._api.solve import solved
from .._errors import InputError, PolicyError
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._policy.trajectory import Trajectory
from .._problem.model import Model


def trajectory(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Trajectory:
    """One cycle of a policy's stock over time, at its optimum.

    Args:
        policy: A policy's name or class. It must have a `trajectory` method.
        scenario: The item's values, as a mapping or a path. Pin decisions to see another cycle.
        **options: As for `solve`.

    Example:
        >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
        >>> cycle = eoqf.trajectory("eoq", {**item, "order_quantity": 300})
        >>> cycle.duration, cycle.layers[0].area
        (0.25, 37.5)
    """
    settings = single_policy(policy, options)
    item = read_single(scenario, settings)
    return curve_of(item, solved(item, settings))


def curve_of(item: Item, solution: Solution) -> Trajectory:
    """The policy's trajectory at the solution's decisions."""
    curve = Model(item.spec, item.values).call(item.spec.policy.trajectory, solution.decisions)
    if curve is None and solution._simulated:
        raise InputError(f"the stock of {solution.policy} is random; simulate draws a run of it")
    if curve is None:
        raise InputError(f"{solution.policy} has no inventory curve; give it a `trajectory` method")
    if not isinstance(curve, Trajectory):
        raise PolicyError(
            f"{solution.policy}: `trajectory` must return an eoq_framework.Trajectory"
        )
    return curve
