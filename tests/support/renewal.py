"""The exact cost of min-max under Poisson demand, by renewal theory. It uses nothing of eoqf."""

import numpy as np
from scipy import signal, stats

from . import read_rows

ITEM = {
    "demand_rate": 520,
    "ordering_cost": 60,
    "holding_cost": 12,
    "backorder_cost": 150,
    "time_step": 1 / 52,
    "lead_time": 2 / 52,
}


def cases():
    """Each item with its least cost, and the levels that give it."""
    rows = [{key: float(x) for key, x in row.items()} for row in read_rows("min_max_optima.csv")]
    levels = "reorder_point", "order_up_to"
    return [(row, row.pop("cost"), {key: row.pop(key) for key in levels}) for row in rows]


class MinMax:
    def __init__(self, item):
        self.item, self.step = item, item["time_step"]
        self.mean = item["demand_rate"] * self.step
        self.lag = int(item["lead_time"] / self.step + 0.5)

    def _short(self, levels, steps):
        """E[(X − y)⁺] for the demand X of so many steps."""
        mean = self.mean * steps
        if not mean:
            return np.maximum(-levels, 0)
        return mean * stats.poisson.sf(levels - 1, mean) - levels * stats.poisson.sf(levels, mean)

    def _rate(self, levels):
        """The yearly cost that a position after ordering causes, a lead time later."""
        short = (self._short(levels, self.lag) + self._short(levels, self.lag + 1)) / 2
        held = levels - self.mean * (self.lag + 0.5) + short
        return self.item["holding_cost"] * held + self.item.get("backorder_cost", 0) * short

    def _visits(self, count):
        """The expected steps of a cycle that start 0, 1, 2, … units below the maximum."""
        chances = stats.poisson.pmf(np.arange(count), self.mean)
        return signal.lfilter([1], [1 - chances[0], *-chances[1:]], np.arange(count) == 0)

    def cost(self, low, high):
        visits, levels = self._visits(int(high - low)), np.arange(high, low, -1)
        return (self.item["ordering_cost"] / self.step + visits @ self._rate(levels)) / visits.sum()

    def cost_at_step_end(self, low, high):
        """Of holding and waiting alone, if they are charged on the stock at the end of a step."""
        visits, levels = self._visits(int(high - low)), np.arange(high, low, -1)
        short = self._short(levels, self.lag + 1)
        held = levels - self.mean * (self.lag + 1) + short
        rates = self.item["holding_cost"] * held + self.item["backorder_cost"] * short
        return visits @ rates / visits.sum()

    def fill_rate(self, low, high):
        visits, levels = self._visits(int(high - low)), np.arange(high, low, -1)
        unmet = self._short(levels, self.lag + 1) - self._short(levels, self.lag)
        return 1 - visits @ unmet / (visits.sum() * self.mean)

    def optimum(self, fill_rate=0):
        """The least cost with its minimum and maximum, by enumeration."""
        item, cover = self.item, self.mean * (self.lag + 1)
        lot = (2 * item["ordering_cost"] * item["demand_rate"] / item["holding_cost"]) ** 0.5
        reach = int(3 * lot + 8 * cover**0.5 + 2 * self.mean + 10)
        levels = np.arange(int(cover) + reach, int(cover) - 2 * reach, -1)
        visits, rates = self._visits(reach), self._rate(levels)
        unmet = self._short(levels, self.lag + 1) - self._short(levels, self.lag)
        steps, best = np.cumsum(visits), (np.inf,)
        for top in range(2 * reach):
            below = slice(top, top + reach)
            costs = (item["ordering_cost"] / self.step + np.cumsum(visits * rates[below])) / steps
            served = 1 - np.cumsum(visits * unmet[below]) / (steps * self.mean)
            costs[served < fill_rate - 1e-12] = np.inf
            gap = int(np.argmin(costs))
            best = min(best, (costs[gap], levels[top] - gap - 1, levels[top]))
        return best
