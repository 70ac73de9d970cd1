"""Branch and bound for two policies, written by hand and as quick as we can make plain Python.

Each has the bounds of its generated twin: the formula on intervals and the mean-value form. It
minimises the cost, and knows the signs of its terms. It returns the best point that it reaches.
"""

from heapq import heappop, heappush
from math import inf, sqrt

GAP = 1e-11


def vendor_buyer(D, setup, buyer_holding, P, ordering, holding):
    """The cost is (b0 + b1·n)·q + (c0 + c1/n)/q, and q is at its best for each n."""
    b0, b1 = holding * D / P + (buyer_holding - holding) / 2, holding * (P - D) / (2 * P)
    c0, c1 = ordering * D, setup * D
    queue, best, threshold = [(0.0, 1.0, 10_000.0)], 0.0, inf
    while queue:
        bound, lo, hi = heappop(queue)
        if bound >= threshold:
            break
        b_lo, c_lo = b0 + b1 * lo, c0 + c1 / hi
        q_lo, q_hi = sqrt(c_lo / (b0 + b1 * hi)), sqrt((c0 + c1 / lo) / b_lo)
        if (natural := b_lo * q_lo + c_lo / q_hi) > bound:
            bound = natural
            if bound >= threshold:
                continue
        least, most = b1 * q_lo - c1 / (lo * lo * q_lo), b1 * q_hi - c1 / (hi * hi * q_hi)
        if least >= 0.0:
            n = hi = lo
        elif most <= 0.0:
            n = lo = hi
        else:
            n = round(lo + (hi - lo) * least / (least - most)) + 0.0
        cost = 2.0 * sqrt((b0 + b1 * n) * (c0 + c1 / n))
        if cost < threshold:
            best, threshold = n, cost * (1 - GAP / 1e3)
        if lo < hi:
            up, down = least * (hi - n), most * (lo - n)
            if (centred := cost + (up if up < down else down)) > bound:
                bound = centred
            if bound < threshold:
                middle = (lo + hi) // 2.0 if hi <= 4.0 * lo else sqrt(lo * hi) // 1.0
                heappush(queue, (bound, lo, middle))
                heappush(queue, (bound, middle + 1.0, hi))
    return best


def carbon_cap(D, K, h, c, order_emissions, holding_emissions, unit_emissions, cap, radius=0.2):
    """Boxes within `radius` of the best order are left to a climb."""
    a, b, a2, b2 = K * D, h / 2, order_emissions * D, holding_emissions / 2
    room, queue = cap - unit_emissions * D, [(0.0, 1e-12 * D, 1e12 * D)]
    best, threshold, near, far = 0.0, inf, inf, -inf
    while queue:
        bound, lo, hi = heappop(queue)
        if bound >= threshold:
            break
        if lo >= near and hi <= far:
            continue
        if (natural := a / hi + b * lo) > bound:
            bound = natural
        if bound >= threshold or a2 / hi + b2 * lo > room:
            continue
        steep, flat = 1.0 / (lo * lo), 1.0 / (hi * hi)
        least, most = b - a * steep, b - a * flat
        q = middle = (lo + hi) * 0.5 if hi <= 4.0 * lo else sqrt(lo * hi)
        if a2 / lo + b2 * hi <= room:
            if least >= 0.0:
                q = hi = lo
            elif most <= 0.0:
                q = lo = hi
            else:
                q = lo + (hi - lo) * least / (least - most)
            cost = total = a / q + b * q
        else:
            least2, most2 = b2 - a2 * steep, b2 - a2 * flat
            if least >= 0.0 and least2 >= 0.0:
                q = hi = lo
            elif most <= 0.0 and most2 <= 0.0:
                q = lo = hi
            cost = total = a / q + b * q
            if (excess := a2 / q + b2 * q - room) >= 0.0:
                cost = inf
                if excess + least2 * (hi - q) > 0.0 and excess + most2 * (lo - q) > 0.0:
                    continue
            if (weight := -(least + most) / (least2 + most2)) > 0.0:
                low, high = least + weight * least2, most + weight * most2
                up, down, rise, fall = (
                    least * (hi - q),
                    most * (lo - q),
                    low * (hi - q),
                    high * (lo - q),
                )
                if weight * excess + (rise if rise < fall else fall) > (up if up < down else down):
                    total, least, most = total + weight * excess, low, high
        if cost < threshold:
            best, threshold = q, cost * (1 - GAP)
            near, far = q - radius * q, q + radius * q
        if lo < hi:
            up, down = least * (hi - q), most * (lo - q)
            if (centred := total + (up if up < down else down)) > bound:
                bound = centred
            if bound < threshold:
                heappush(queue, (bound, lo, middle))
                heappush(queue, (bound, middle, hi))
    return best
