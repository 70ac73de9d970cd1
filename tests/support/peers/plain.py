"""Model I in a flat Python loop, in NumPy, and through SciPy."""

import numpy as np
from scipy.optimize import minimize

from support import reference


def model_i(v, p, t):
    """Grouped so that, on arrays, only the last few operations see the whole grid."""
    a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T = v
    D = a - b * p
    holding = (h * ((1 - x) ** 2 / 2 + x * D / alpha) + h_e * x * x / 2) * T * D
    shortage = (sigma * y * (1 - t) * T / 2 + pi * (1 - y)) * (1 - t)
    rest = ((c_s - c_p) * x - c_i) * t - shortage
    return D * (p - c_u) * (t + y * (1 - t)) + D * rest - holding * (t * t) - c_o / T


def loop_grid(v, prices, fractions):
    return np.array([[model_i(v, p, t) for t in fractions.tolist()] for p in prices.tolist()])


def numpy_grid(v, prices, fractions):
    return model_i(v, prices[:, None], fractions)


def scipy_batch(items):
    """One L-BFGS-B start from the middle of the box, scaled to be of order one; T in ratios."""
    lows, highs = reference.price_bounds(items)
    free = "cycle_length" not in items
    columns = [items[key].tolist() for key in (*reference.SYMBOLS, *["cycle_length"] * (not free))]
    middle, options, profits = [0.5] * (2 + free), {"ftol": 1e-14, "gtol": 1e-10}, []
    for low, high, *v in zip(lows.tolist(), highs.tolist(), *columns, strict=True):
        scale = v[0] ** 2 / v[1]

        def loss(z, v=v, low=low, high=high, scale=scale):
            p, t, *rest = z.tolist()
            cycle = [1e-4 * 1e5**share for share in rest]
            return -model_i(v + cycle, low + (high - low) * p, t) / scale

        bounds = [(0, 1)] * len(middle)
        found = minimize(loss, middle, method="L-BFGS-B", bounds=bounds, options=options)
        profits.append(-found.fun * scale)
    return np.array(profits)
