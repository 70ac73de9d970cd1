"""Models I–III for SCIP, scaled so that the price and the profit are of order one."""

import math

from pyscipopt import Model

from support import reference


def problem(policy, values, size, seconds):
    """Ready to optimise, to within a millionth of `size`."""
    scip = Model()
    scip.hideOutput()
    scip.setParams({"limits/absgap": 1e-6, "limits/gap": 0, "limits/time": seconds})
    low, high = map(float, reference.price_bounds(values))
    share, t = scip.addVar(lb=low / high, ub=1), scip.addVar(lb=0, ub=1)
    cycle = values.get("cycle_length") or scip.addVar(lb=1e-4, ub=10)
    profit = scip.addVar(lb=-math.inf)
    # Apart from the one quotient, the profit reaches SCIP as a polynomial, which suits it best.
    polynomial = _without_orders(policy, values, share * high, t, cycle) / size
    scip.addCons(profit <= polynomial - values["ordering_cost"] / size / cycle)
    scip.setObjective(profit, "maximize")
    return scip


class _Nothing:
    def __truediv__(self, _):
        return 0.0


def _without_orders(policy, values, *decisions):
    return reference.profit(policy, values | {"ordering_cost": _Nothing()}, *decisions)
