"""Hand-written Numba for Model I and `disruptions`: parallel, fastmath, and free of validation."""

import math

import numpy as np
from numba import njit, prange

JIT = {"fastmath": True, "error_model": "numpy"}
RATIO = (math.sqrt(5) - 1) / 2
SECTIONS = 24
"""Leaves 1e-5 of the bracket: the fewest that reach 1e-9 of the profit at an interior optimum."""
BLOCK = 64


@njit(inline="always", **JIT)
def _model_i(a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T, p, t):
    D, bought = a - b * p, t + y * (1 - t)
    holding = (h * ((1 - x) ** 2 / 2 + x * D / alpha) + h_e * x * x / 2) * t * t * T * D
    shortage = (sigma * y * (1 - t) * T / 2 + pi * (1 - y)) * (1 - t) * D
    return D * ((p - c_u) * bought + ((c_s - c_p) * x - c_i) * t) - c_o / T - holding - shortage


@njit(parallel=True, **JIT)
def model_i_grid(v, prices, fractions, out):
    a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T = v
    for i in prange(len(prices)):
        p = prices[i]
        for j in range(len(fractions)):
            t = fractions[j]
            out[i, j] = _model_i(
                a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T, p, t
            )
    return out


@njit(inline="always", **JIT)
def _at_best_t(k, j, p):
    """The profit before ordering cost at the paper's closed-form t, and that t."""
    D = k[0, j] - k[1, j] * p
    linear, square = k[2, j] * p + k[3, j], k[4, j] + k[5, j] * D
    t = min(1.0, max(0.0, linear / (2 * square)))
    return D * (k[6, j] * p + k[7, j] + t * (linear - square * t)), t


@njit(parallel=True, **JIT)
def model_i_batch(a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T, out):
    """Golden section on the price. Items go in blocks, which the compiler vectorises over."""
    for block in prange((len(a) + BLOCK - 1) // BLOCK):
        first = block * BLOCK
        count = min(BLOCK, len(a) - first)
        k, s = np.empty((9, BLOCK)), np.empty((4, BLOCK))
        for j in range(count):
            i = first + j
            waiting, lost = sigma[i] * y[i] * T[i] / 2, pi[i] * (1 - y[i])
            k[0, j], k[1, j], k[2, j], k[6, j] = a[i], b[i], 1 - y[i], y[i]
            k[3, j] = (c_s[i] - c_p[i]) * x[i] - c_i[i] - c_u[i] * (1 - y[i]) + 2 * waiting + lost
            k[4, j] = (h[i] * (1 - x[i]) ** 2 + h_e[i] * x[i] ** 2) * T[i] / 2 + waiting
            k[5, j] = h[i] * x[i] * T[i] / alpha[i]
            k[7, j] = -c_u[i] * y[i] - waiting - lost
            k[8, j] = max(0.0, (a[i] - alpha[i] * (1 - x[i])) / b[i])
            s[0, j], s[1, j] = k[8, j], a[i] / b[i]
            s[2, j] = s[1, j] - RATIO * (s[1, j] - s[0, j])
            s[3, j] = _at_best_t(k, j, s[2, j])[0]
        for _ in range(SECTIONS):
            for j in range(count):
                near, far, best, value = s[0, j], s[1, j], s[2, j], s[3, j]
                probe = near + RATIO * (far - near)
                tried = _at_best_t(k, j, probe)[0]
                wins = tried > value
                s[0, j], s[1, j] = (best if wins else probe), (far if wins else near)
                s[2, j], s[3, j] = (probe if wins else best), max(tried, value)
        for j in range(count):
            i = first + j
            p = k[8, j] if _at_best_t(k, j, k[8, j])[0] > s[3, j] else s[2, j]
            p = p if _at_best_t(k, j, p)[0] > 0 else a[i] / b[i]
            value, t = _at_best_t(k, j, p)
            out[0, i], out[1, i], out[2, i] = value - c_o[i] / T[i], p, t
            out[3, i] = T[i] * (a[i] - b[i] * p) * (t + y[i] * (1 - t))
    return out


@njit(parallel=True, **JIT)
def model_i_batch_by_item(a, b, c_u, c_s, c_i, c_p, c_o, h, h_e, sigma, pi, y, x, alpha, T, out):
    """The same search as most people would write it: one item at a time."""
    for i in prange(len(a)):
        waiting, lost = sigma[i] * y[i] * T[i] / 2, pi[i] * (1 - y[i])
        k = (
            a[i],
            b[i],
            1 - y[i],
            (c_s[i] - c_p[i]) * x[i] - c_i[i] - c_u[i] * (1 - y[i]) + 2 * waiting + lost,
            (h[i] * (1 - x[i]) ** 2 + h_e[i] * x[i] ** 2) * T[i] / 2 + waiting,
            h[i] * x[i] * T[i] / alpha[i],
            y[i],
            -c_u[i] * y[i] - waiting - lost,
        )
        low = max(0.0, (a[i] - alpha[i] * (1 - x[i])) / b[i])
        near, far = low, a[i] / b[i]
        best = far - RATIO * (far - near)
        value = _profile(k, best)[0]
        for _ in range(SECTIONS):
            probe = near + RATIO * (far - near)
            tried = _profile(k, probe)[0]
            wins = tried > value
            near, far = (best if wins else probe), (far if wins else near)
            best, value = (probe if wins else best), max(tried, value)
        p = low if _profile(k, low)[0] > value else best
        p = p if _profile(k, p)[0] > 0 else a[i] / b[i]
        value, t = _profile(k, p)
        out[0, i], out[1, i], out[2, i] = value - c_o[i] / T[i], p, t
        out[3, i] = T[i] * (a[i] - b[i] * p) * (t + y[i] * (1 - t))
    return out


@njit(inline="always", **JIT)
def _profile(k, p):
    D, linear = k[0] - k[1] * p, k[2] * p + k[3]
    square = k[4] + k[5] * D
    t = min(1.0, max(0.0, linear / (2 * square)))
    return D * (k[6] * p + k[7] + t * (linear - square * t)), t


@njit(inline="always", **JIT)
def _disruptions(D, K, h, pi, fails, recovers, Q):
    down = fails * (1 - math.exp(-(fails + recovers) * Q / D)) / ((fails + recovers) * recovers)
    return (K + h * Q * Q / (2 * D) + pi * D * down) / (Q / D + down)


@njit(parallel=True, **JIT)
def disruptions_grid(D, K, h, pi, fails, recovers, quantities, out):
    for j in prange(len(quantities)):
        out[j] = -_disruptions(D, K, h, pi, fails, recovers, quantities[j])
    return out


@njit(parallel=True, **JIT)
def disruptions_batch(D, K, h, pi, fails, recovers, out):
    """Golden section within a factor of ten of the known approximate optimum, as stockpyl does."""
    for i in prange(len(D)):
        v = D[i], K[i], h[i], pi[i], fails[i], recovers[i]
        down = fails[i] / ((fails[i] + recovers[i]) * recovers[i]) * D[i]
        guess = math.sqrt(down**2 + 2 * D[i] * (K[i] + pi[i] * down) / h[i]) - down
        near, far = guess / 10, guess * 10
        best = far - RATIO * (far - near)
        value = _disruptions(v[0], v[1], v[2], v[3], v[4], v[5], best)
        for _ in range(SECTIONS + 2):
            probe = near + RATIO * (far - near)
            tried = _disruptions(v[0], v[1], v[2], v[3], v[4], v[5], probe)
            wins = tried < value
            near, far = (best if wins else probe), (far if wins else near)
            best, value = (probe if wins else best), min(tried, value)
        out[0, i], out[1, i] = -value, best
    return out
