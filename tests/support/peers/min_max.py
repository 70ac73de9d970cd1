"""A min-max simulator by hand in Numba, with the tallies that `eoqf.simulate` reports."""

import numba
import numpy as np
from scipy import stats

_U = np.uint64


@numba.njit(inline="always")
def _numba_poisson(table, state):
    return np.random.poisson(table[0]), state


@numba.njit(inline="always")
def _by_table(table, state):
    """SplitMix64, and inversion from a guide table."""
    _, ends, guide = table
    state += _U(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> _U(27))) * _U(0x94D049BB133111EB)
    bits = (bits ^ (bits >> _U(31))) >> _U(11)
    count = guide[bits >> _U(42)]
    while ends[count] <= bits:
        count += 1
    return count, state


def _simulator(draw):
    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def simulate(table, low, high, lag, runs, steps):
        tallies = np.zeros((runs, 7))
        for run in numba.prange(runs):
            np.random.seed(run)
            state, line, slot = _U(run) << _U(40), np.zeros(lag), 0
            net = position = high
            orders = held = waiting = asked = unmet = cycles = short_cycles = shortage = 0.0
            for _ in range(steps):
                order = high - position if position <= low else 0.0
                received, line[slot] = line[slot], order
                slot = slot + 1 if slot + 1 < lag else 0
                demand, state = draw(table, state)
                before = net + received
                net, position = before - demand, position + order - demand
                missed = max(demand - max(before, 0.0), 0.0)
                orders += order > 0
                held += max(before, 0.0) + max(net, 0.0)
                waiting += max(-before, 0.0) + max(-net, 0.0)
                asked += demand
                unmet += missed
                cycles += received > 0
                short_cycles += (received > 0) & (shortage > 0)
                shortage = (0.0 if received > 0 else shortage) + missed
            tallies[run] = orders, held / 2, waiting / 2, asked, unmet, cycles, short_cycles
        return tallies

    return simulate


SIMULATORS = {"its own sampler": _simulator(_numba_poisson), "a table": _simulator(_by_table)}


def cost(simulate, item, runs, steps):
    step = item["time_step"]
    mean, lag = item["demand_rate"] * step, round(item["lead_time"] / step)
    ends = stats.poisson.cdf(np.arange(int(2 * mean + 60)), mean) * 2.0**53
    ends = np.append(ends[:-1], 2.0**53).astype(_U)
    guide = np.searchsorted(ends, np.arange(2048, dtype=_U) << _U(42), "right")
    levels = float(item["reorder_point"]), float(item["order_up_to"])
    orders, held, waiting = simulate((mean, ends, guide), *levels, lag, runs, steps).mean(0)[:3]
    rates = item["ordering_cost"] / step, item["holding_cost"], item["backorder_cost"]
    return np.dot(rates, (orders, held, waiting)) / steps
