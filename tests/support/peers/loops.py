"""Plain Python written by hand for two policies, as quick as we can make it.

Each does the work of its generated twin in `eoqf bench`: the same hoisting for a grid, and for an
item the checks of its values, the same lattice, Newton steps from its peaks, and the results.
"""

from math import cos, exp, expm1, inf, log, nan, pi

SHARES = [(1 - cos(pi * n / 10)) / 2 for n in range(11)]
SHARES[0], SHARES[-1] = 1e-4 * SHARES[1], 1 - 1e-4 * SHARES[1]


def model_i_grid(values, prices, fractions):
    a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, lost, y, x, alpha, T = values
    table = []
    for p in prices:
        D, waiting = a - b * p, sigma * y * T / 2
        held = (h * ((1 - x) ** 2 / 2 + x * D / alpha) + h_e * x * x / 2) * T
        k0 = D * ((p - c_u) * y - waiting - lost * (1 - y)) - c_o / T
        k1 = D * ((p - c_u + lost) * (1 - y) + (c_s - c_p) * x - c_i + 2 * waiting)
        k2 = -D * (held + waiting)
        table.append([k0 + t * (k1 + t * k2) for t in fractions])
    return table


def disruptions_grid(values, quantities):
    D, K, h, lost, fails, recovers = values
    rate = -(fails + recovers) / D
    longest, holding, penalty = -fails / (fails + recovers) / recovers, h / 2 / D, lost * D
    row = []
    for Q in quantities:
        down = longest * expm1(rate * Q)
        row.append(-(K + holding * Q * Q + penalty * down) / (Q / D + down))
    return row


def _best(local, ticks, heights, slopes, lower, upper):
    """Newton steps in a trust region, from each tick whose slope leads to no higher neighbour."""
    best, top, last = nan, -inf, len(ticks) - 1
    for n, slope in enumerate(slopes):
        if n < last and slope >= 0 and heights[n + 1] > heights[n]:
            continue
        if n and slope <= 0 and heights[n - 1] >= heights[n]:
            continue
        x = ticks[n]
        cell = abs(ticks[n + 1 if n < last else n - 1] - x)
        radius = cell / 2
        value, slope, bend = local(x)
        for _ in range(100):
            step = (
                -slope / bend if -bend * radius > abs(slope) else radius if slope > 0 else -radius
            )
            trial = min(max(x + step, lower), upper)
            if trial == x:
                break
            found = local(trial)
            if found[0] >= value - 1e-14 * abs(value):
                x, (value, slope, bend) = trial, found
                radius *= 2
            else:
                radius = abs(step) / 4
            if abs(step) <= 1e-5 * min(cell, x):
                break
        if value > top:
            best, top = x, value
    return best


def model_i_item(item):
    """The profit is a + b·p + c·p², each part a quadratic in t, so only t is searched."""
    a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, lost, y, x, alpha, T = item
    costs = c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, lost
    if not (
        0 < a < inf and 0 < b < inf and 0 < alpha < inf and 1e-4 <= T <= 10
        and 0 <= y <= 1 and 0 <= x < 1 and min(costs) >= 0 and sum(costs) < inf
    ):  # fmt: skip
        return nan, nan, nan, nan, "invalid"
    low, high = max(0.0, (a - alpha * (1 - x)) / b), a / b
    waiting, screened = sigma * y * T / 2, h * x * T / alpha
    held = (h * (1 - x) ** 2 + h_e * x * x) * T / 2 + waiting + screened * a
    m0 = -c_u * y - waiting - lost * (1 - y)
    m1 = (lost - c_u) * (1 - y) + (c_s - c_p) * x - c_i + 2 * waiting
    a0, a1, a2 = a * m0 - c_o / T, a * m1, -a * held
    b0, b1, b2 = a * y - b * m0, a * (1 - y) - b * m1, b * (held + a * screened)
    c0, c1, c2 = -b * y, -b * (1 - y), -b * b * screened

    def local(t):
        B, C = b0 + t * (b1 + t * b2), c0 + t * (c1 + t * c2)
        p = -0.5 * B / C if C < 0 else high
        inside = low < p < high
        p = p if inside else low if p <= low else high
        linear, square = a1 + p * (b1 + p * c1), a2 + p * (b2 + p * c2)
        twist = b1 + 2 * (t * b2 + p * (c1 + 2 * t * c2))
        bend = 2 * square - (twist * twist / (2 * C) if inside else 0.0)
        return a0 + t * (a1 + t * a2) + p * (B + p * C), linear + 2 * t * square, bend

    heights, slopes = [], []
    for t in SHARES:
        B, C = b0 + t * (b1 + t * b2), c0 + t * (c1 + t * c2)
        p = -0.5 * B / C if C < 0 else high
        p = low if p < low else high if p > high else p
        heights.append(a0 + t * (a1 + t * a2) + p * (B + p * C))
        slopes.append(a1 + p * (b1 + p * c1) + 2 * t * (a2 + p * (b2 + p * c2)))
    t = _best(local, SHARES, heights, slopes, 0.0, 1.0)
    p = min(max(-0.5 * (b0 + t * (b1 + t * b2)) / (c0 + t * (c1 + t * c2)), low), high)
    # Expanding the formula may have lost digits, so the profit is the one as printed.
    D, out = a - b * p, 1 - t
    bought = D * (t + y * out)
    holding = (h * ((1 - x) ** 2 / 2 + x * D / alpha) + h_e * x * x / 2) * T * D * t * t
    rest = ((c_s - c_p) * x - c_i) * t - (waiting * out + lost * (1 - y)) * out
    profit = (p - c_u) * bought + D * rest - holding - c_o / T
    return profit, T * bought, p, t, "optimal" if profit > 0 else "unprofitable"


def disruptions_item(item):
    D, K, h, lost, fails, recovers = item
    if not (min(item) >= 0 and sum(item) < inf and D > 0 and recovers > 0):
        return nan, nan, "invalid"
    rate, longest = (fails + recovers) / D, fails / (fails + recovers) / recovers
    lower, upper = 1e-12 * D, 1e12 * D
    holding, penalty, per_unit = h / 2 / D, lost * D, 1 / D

    def local(Q):
        down = -longest * expm1(-rate * Q)
        rise = rate * (longest - down)
        cycle, growth = Q * per_unit + down, per_unit + rise
        cost = (K + holding * Q * Q + penalty * down) / cycle
        slope = (2 * holding * Q + penalty * rise - cost * growth) / cycle
        bend = (2 * holding + (cost - penalty) * rate * rise - 2 * slope * growth) / cycle
        return -cost, -slope, -bend

    spacing = (upper - lower) / 23
    ratio = exp(log((lower + spacing) / lower) / 22)
    ticks = [lower * ratio**n for n in range(22)] + [lower + n * spacing for n in range(1, 23)]
    ticks += [upper - spacing * share for share in (0.2, 0.04, 0.008, 1e-4)]
    heights, slopes = [], []
    for Q in ticks:
        down = -longest * expm1(-rate * Q)
        rise, cycle = rate * (longest - down), Q * per_unit + down
        cost = (K + holding * Q * Q + penalty * down) / cycle
        heights.append(-cost)
        slopes.append((cost * (per_unit + rise) - 2 * holding * Q - penalty * rise) / cycle)
    Q = _best(local, ticks, heights, slopes, lower, upper)
    profit = local(Q)[0]
    endless = max(local(lower)[0], local(upper)[0]) >= profit
    return profit, Q, "unbounded" if endless else "optimal"
