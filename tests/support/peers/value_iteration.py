"""Value iteration for lost sales at a lead time of 3, vectorised in NumPy."""

import numpy as np
from scipy import stats


def least_cost(mean, penalty, tolerance=1e-6):
    """Per step, with h = 1. The cut-offs are Morton's, on the position and on one order."""
    ratio = penalty / (penalty + 1)
    top, most = (int(stats.poisson.ppf(ratio, steps * mean)) for steps in (4, 1))
    stock, orders = np.arange(top + 1), np.arange(most + 1)
    leftover = stats.poisson.pmf(stock[:, None] - stock, mean)
    leftover[:, 0] = stats.poisson.sf(stock - 1, mean)
    left = leftover @ stock
    costs = (left + penalty * (mean - stock + left))[:, None, None]
    position = stock[:, None, None] + orders[:, None] + orders
    allowed = position <= top
    barred = np.where((position[..., None] + orders <= top) | (orders == 0), 0.0, np.inf)
    following = np.minimum(stock[:, None] + orders, top)
    values = np.zeros(position.shape)
    while True:
        ahead = leftover @ values[following].reshape(top + 1, -1)
        updated = costs + (ahead.reshape(barred.shape) + barred).min(axis=3)
        change = (updated - values)[allowed]
        if change.max() - change.min() <= tolerance * change.max():
            return (change.max() + change.min()) / 2
        values = updated - updated[0, 0, 0]
