"""(r, Q) under a fill rate, as a specialist would write it: for SciPy, and for Numba."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

KEYS = ("demand_rate", "ordering_cost", "holding_cost", "lead_time", "demand_sd", "lead_time_sd")


def losses(z):
    """The density, the tail, and the first and second loss."""
    density, tail = math.exp(-z * z / 2) / math.sqrt(2 * math.pi), math.erfc(z / math.sqrt(2)) / 2
    return density, tail, density - z * tail, ((z * z + 1) * tail - z * density) / 2


def with_scipy(demand, ordering, holding, lead, sd, lead_sd, fill):
    """Brent's search for Q, around his root-finder for r. That is quicker than SLSQP."""
    spread = math.sqrt(sd * sd * lead + (demand * lead_sd) ** 2)

    def cost(q):
        def unmet(z):
            return losses(z)[2] - losses(z + q)[2] - (1 - fill) * q

        z = brentq(unmet, -(1 - fill) * q - 3, 5, xtol=1e-10)
        backlog = (losses(z)[3] - losses(z + q)[3]) / q
        return ordering * demand / (q * spread) + holding * spread * (z + q / 2 + backlog)

    plain = math.sqrt(2 * ordering * demand / holding) / spread
    bounds = plain, 2 * plain + 4
    return minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-5 * plain}).fun


def compiled_with_numba():
    """Newton's method on the two optimality conditions, in units of the spread."""
    import numba

    loss = numba.njit(fastmath=True, inline="always")(losses)

    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def solve(demand, ordering, holding, lead, sd, lead_sd, fill):
        found = np.empty((3, len(demand)))
        for i in numba.prange(len(demand)):
            spread = math.sqrt(sd[i] ** 2 * lead[i] + (demand[i] * lead_sd[i]) ** 2)
            k, miss = ordering[i] * demand[i] / (holding[i] * spread**2), 1 - fill[i]
            q = ((2 * k) ** 1.5 / fill[i] ** 3 + 6 * k) ** (1 / 3)
            z = -math.log(math.expm1(min(1.74 * miss * q, 700))) / 1.74
            for step in range(40):
                f1, t1, n1, m1 = loss(z)
                f2, t2, n2, m2 = loss(z + q)
                backlog, unmet = (m1 - m2) / q, n1 - n2 - miss * q
                if step < 2:
                    z += math.log((n1 - n2) / (miss * q)) * (n1 - n2) / (t1 - t2)
                    continue
                by_q = (n2 - backlog) / q
                slope, g_z, g_q = 0.5 + by_q - k / q**2, t2 - t1, t2 - miss
                balance = slope * g_z - fill[i] * g_q
                b_z = ((n1 - n2) / q - t2) / q * g_z + slope * (f1 - f2) + fill[i] * f2
                b_q = (2 * k / q**2 - t2 - 2 * by_q) / q * g_z + (fill[i] - slope) * f2
                determinant = g_z * b_q - g_q * b_z
                dz = (g_q * balance - b_q * unmet) / determinant
                dq = (b_z * unmet - g_z * balance) / determinant
                if abs(dz) + abs(dq) < 1e-10 * (1 + q):
                    break
                z, q = z + dz, max(q + dq, q / 3)
            found[0, i] = holding[i] * spread * (k / q + z + q / 2 + backlog)
            found[1, i], found[2, i] = demand[i] * lead[i] + z * spread, q * spread
        return found

    return solve
