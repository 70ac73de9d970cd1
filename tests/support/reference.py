"""Models I–III typed straight from their equations, and a brute-force search over them.

Shares no code with the package.
"""

import numpy as np

SYMBOLS = (
    "market_potential price_sensitivity unit_cost salvage_price inspection_cost "
    "emergency_unit_cost ordering_cost holding_cost emergency_holding_cost backorder_cost "
    "lost_sale_cost backorder_fraction defect_fraction inspection_rate"
).split()


def profit(policy, values, p, t, T):
    """The published profit."""
    a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha = (values[k] for k in SYMBOLS)
    D, L = a - b * p, 1 - (1 - x) * t
    sold, lost = t + y * (1 - t), 1 - t
    holding = h * ((1 - x) ** 2 * t**2 * T * D / 2 + x * t**2 * T * D**2 / alpha)
    if policy == "model-i":
        holding = holding + h_e * x**2 * t**2 * T * D / 2
        waiting = (1 - t) ** 2
    elif policy == "model-ii":
        sold, lost, waiting = (1 - x) * t + y * L, L, x**2 * t**2 + (1 - t) ** 2
    else:
        waiting = L * (1 - t)
    shortage = sigma * y * waiting * T * D / 2 + pi * (1 - y) * lost * D
    bought = c_u * D * (t + y * (1 - t)) + c_i * t * D + c_p * x * t * D
    return p * D * sold + c_s * x * t * D - c_o / T - bought - holding - shortage


def price_bounds(values):
    a, b = values["market_potential"], values["price_sensitivity"]
    return np.maximum(
        0, (a - values["inspection_rate"] * (1 - values["defect_fraction"])) / b
    ), a / b


def _best_over_price(policy, values, t, T):
    """The profit is a parabola in the price, so three samples give its peak."""
    low, high = price_bounds(values)
    first, middle, last = (profit(policy, values, p, t, T) for p in (low, (low + high) / 2, high))
    with np.errstate(all="ignore"):
        share = np.nan_to_num(0.5 + (first - last) / (4 * (first - 2 * middle + last)))
    peak = profit(policy, values, low + (high - low) * np.clip(share, 0, 1), t, T)
    return np.maximum(peak, np.maximum(first, last))


def brute_force(policy, items):
    """Each item's best profit: a fine grid in each of several zones, zoomed in many times."""
    values = {key: column[:, None, None] for key, column in items.items()}
    pinned, rows = "cycle_length" in items, np.arange(len(items["unit_cost"]))
    best = np.full(len(rows), -np.inf)
    for t_zone in ((0, 0.3), (0.3, 0.7), (0.7, 1)):
        for log_zone in [(0, 0)] if pinned else [(-4, -0.5), (-0.5, 0.8), (0.8, 1)]:
            t_centre, t_half = np.full((len(rows), 1, 1), sum(t_zone) / 2), np.ptp(t_zone) / 2
            log_centre, log_half = np.full_like(t_centre, sum(log_zone) / 2), np.ptp(log_zone) / 2
            for ticks in [101 if pinned else 25] + [5] * 22:
                steps = np.linspace(-1, 1, ticks)
                t = np.clip(t_centre + t_half * steps[:, None], 0, 1)
                log = np.clip(log_centre + log_half * steps[: 1 if pinned else None], -4, 1)
                found = _best_over_price(
                    policy, values, t, values["cycle_length"] if pinned else 10**log
                )
                i, j = np.divmod(found.reshape(len(rows), -1).argmax(axis=1), found.shape[2])
                best = np.maximum(best, found[rows, i, j])
                t_centre, log_centre = t[rows, i][:, None], log[rows, :, j][:, None]
                shrink = 0.55 if ticks == 5 else 3 / ticks
                t_half, log_half = t_half * shrink, log_half * shrink
    return best
