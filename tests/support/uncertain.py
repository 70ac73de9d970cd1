"""Items with uncertain demand, and their costs as the textbook writes them."""

import numpy as np
from scipy import integrate, stats


def items(count, seed, goals, *, poisson=False, packs=False):
    rng = np.random.default_rng(seed)

    def spread(least, most):
        return np.exp(rng.uniform(np.log(least), np.log(most), count))

    demand, holding = spread(2, 400) if poisson else spread(100, 1e6), spread(0.05, 200)
    found = {
        "demand_rate": demand,
        "ordering_cost": spread(5, 500),
        "holding_cost": holding,
        "lead_time": spread(0.005, 0.25),
    }
    if poisson:
        found["demand_distribution"] = "poisson"
    else:
        found["demand_sd"] = demand * spread(0.01, 0.3)
        found["lead_time_sd"] = found["lead_time"] * rng.uniform(-0.3, 0.3, count).clip(0)
    if packs:
        order = np.sqrt(2 * demand * found["ordering_cost"] / holding)
        found["pack_size"] = np.ceil(order * spread(0.02, 2))
        found["min_order_quantity"] = np.ceil(order * spread(0.1, 4))
    aims = {
        "backorder_cost": holding * spread(2, 200),
        "service_level": 1 - spread(0.001, 0.2),
        "fill_rate": 1 - spread(0.001, 0.15),
    }
    return found | {goal: aims[goal] for goal in goals}


def periodic_review(item, level, period):
    """The cost, service level and fill rate, with the backlog by quadrature."""
    demand, lead = item["demand_rate"], item["lead_time"]

    def over(time):
        if item.get("demand_distribution") == "poisson":
            counts = np.arange(int(demand * time * 3) + 100)
            mass = stats.poisson.pmf(counts, demand * time)
            return (np.maximum(counts - level, 0) * mass).sum(), mass[counts <= level].sum()
        sd = np.sqrt(item["demand_sd"] ** 2 * time + (demand * item.get("lead_time_sd", 0)) ** 2)
        z = (level - demand * time) / sd
        return sd * (stats.norm.pdf(z) - z * stats.norm.sf(z)), stats.norm.cdf(z)

    backlog = integrate.quad(lambda u: over(u)[0], lead, lead + period, epsrel=1e-11)[0] / period
    stock = level - demand * (lead + period / 2) + backlog
    cost = item["ordering_cost"] / period + item["holding_cost"] * stock
    fill_rate = 1 - (over(lead + period)[0] - over(lead)[0]) / (demand * period)
    return cost + item.get("backorder_cost", 0) * backlog, over(lead + period)[1], fill_rate


def best_poisson_r_q(item):
    """The least cost among all whole r and Q up to far beyond any that could be best."""
    mean = item["demand_rate"] * item["lead_time"]
    plain = np.sqrt(2 * item["demand_rate"] * item["ordering_cost"] / item["holding_cost"])
    far = int(3 * plain + 2 * mean + item.get("min_order_quantity", 0) + 30)
    levels, counts = np.arange(-far, 2 * far), np.arange(3 * far)
    gaps, mass = levels[:, None] - counts, stats.poisson.pmf(counts, mean)
    rates = item["holding_cost"] * gaps.clip(0) - item.get("backorder_cost", 0) * gaps.clip(None, 0)
    costs, served = np.cumsum(rates @ mass), np.cumsum(stats.poisson.cdf(levels - 1, mean))
    r, q = np.arange(2 * far)[:, None], np.arange(1, far)
    cost = (item["ordering_cost"] * item["demand_rate"] + costs[r + q] - costs[r]) / q
    allowed = (served[r + q] - served[r]) / q >= item.get("fill_rate", -1)
    allowed &= stats.poisson.cdf(levels[r], mean) >= item.get("service_level", -1)
    allowed &= (q >= item.get("min_order_quantity", 0)) & (q % item.get("pack_size", 1) == 0)
    return cost[allowed].min()
