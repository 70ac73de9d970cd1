"""Chooses steps so short that a formula in continuous time gets a fair trial."""

import math
from collections.abc import Mapping
from typing import Any

from .._policy.spec import Spec
from .._problem.model import Model
from .conditions import Conditions
from .system import System

_IN_A_CYCLE, _IF_STEADY = 100, 1000
_IN_A_LEAD_TIME = 20_000
"""At most."""


def cycle_of(system: System) -> float:
    """About the years from one order to the next; zero if there is no telling."""
    if periods := [period for period in system.now.periods if period > 0]:
        return min(periods)
    rate = sum(system.now.rates)
    order = Model(system.spec, system.values).quantity({})
    return order / rate if rate > 0 and order > 0 else 0.0


def with_short_steps(spec: Spec, values: Mapping[str, Any], given: Conditions) -> Conditions:
    system = System(spec, values, given)
    if not (cycle := cycle_of(system)):
        return given
    is_steady, lead = given.distribution == "steady", given.lead_time
    shortest = given.longest_lead * given.time_step / _IN_A_LEAD_TIME
    count = _IF_STEADY if is_steady else _IN_A_CYCLE
    if system.now.periods:
        # The period is a whole number of steps, and the lead time as nearly one as can be.
        count = max(min(count, math.floor(cycle / shortest / 2) if shortest else count), 1)
        count = min(range(count, 2 * count), key=lambda n: _remainder(lead * n / cycle))
        return given._replace(time_step=cycle / count)

    rate = sum(system.now.rates)
    spread = math.sqrt(lead * (rate if given.distribution == "poisson" else given.demand_sd**2))
    # The demand of a step is small against an order, and against the spread over the lead time.
    step = min(cycle / (2 * count), max(spread / (8 * rate), cycle / (2 * _IF_STEADY)))
    step = max(step if spread else cycle / max(2 * count, _IF_STEADY), shortest)
    given = given._replace(time_step=step, is_continuous=True)
    if lead < step / 4:
        return given
    if is_steady:
        return given._replace(time_step=lead / math.ceil(lead / step))
    # An order is half a step late on average, so it travels for half a step less.
    step = lead / (math.ceil(lead / step - 0.5) + 0.5)
    return given._replace(time_step=step, lead_time=max(lead - step / 2, 0.0))


def _remainder(steps: float) -> float:
    return round(abs(steps - round(steps)), 6)
