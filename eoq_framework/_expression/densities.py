"""Gauss rules for the usual densities: n points that are exact for a polynomial of degree 2n − 1.

Each comes from the recurrence of the density's orthogonal polynomials (Golub and Welsch).
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def gauss_rule(kind: str, a: float, b: float, c: float, count: int) -> Floats:
    """A row of points and a row of weights, for the distribution with the arguments a, b and c."""
    shape: tuple[float, ...] = ()
    if kind == "beta":
        shape, origin, scale = (a, b), 0.0, 1.0
    elif kind == "gamma":
        shape, origin, scale = (a,), 0.0, b
    elif kind == "normal":
        origin, scale = a, b
    elif kind == "triangular":
        shape, origin, scale = ((b - a) / (c - a) if c > a else 0.5,), a, c - a
    else:
        kind, shape, origin, scale = "beta", (1.0, 1.0), a, b - a if kind == "uniform" else 0.0
    points, weights = _standard_rule(kind, shape, count)
    return np.array([origin + scale * points, weights])


@functools.lru_cache(maxsize=4096)
def _standard_rule(kind: str, shape: tuple[float, ...], count: int) -> tuple[Floats, Floats]:
    centres, spreads = _RECURRENCES[kind](np.arange(count, dtype=float), *shape)
    points, vectors = np.linalg.eigh(np.diag(centres) + np.diag(np.sqrt(spreads), -1))
    return points, vectors[0] ** 2


def _normal(k: Floats) -> tuple[Floats, Floats]:
    return 0 * k, k[1:]


def _gamma(k: Floats, shape: float) -> tuple[Floats, Floats]:
    return 2 * k + shape, (k * (k - 1 + shape))[1:]


def _beta(k: Floats, a: float, b: float) -> tuple[Floats, Floats]:
    """From the terms of the density's continued fraction, which are all positive."""
    n = k[1:]
    total = 2 * n + a + b
    odd = np.append(a / (a + b), (n + a) * (n + a + b - 1) / (total * (total - 1)))
    even = np.append(0.0, n * (n - 1 + b) / ((total - 1) * (total - 2)))
    return odd + even, odd[:-1] * even[1:]


def _triangular(k: Floats, mode: float) -> tuple[Floats, Floats]:
    """Stieltjes' procedure, on a rule that is exact on each side of the mode."""
    shares, weights = _standard_rule("beta", (2.0, 1.0), len(k) + 1)
    x = np.append(mode * shares, 1 - (1 - mode) * shares)
    mass = np.append(mode * weights, (1 - mode) * weights)
    centres, spreads = [], [0.0]
    before, polynomial = 0 * x, 1 + 0 * x
    for _ in k:
        centres.append(mass @ (x * polynomial**2))
        following = (x - centres[-1]) * polynomial - np.sqrt(spreads[-1]) * before
        spreads.append(mass @ following**2)
        before, polynomial = polynomial, following / np.sqrt(spreads[-1])
    return np.array(centres), np.array(spreads[1:-1])


_RECURRENCES: dict[str, Any] = {
    "normal": _normal,
    "gamma": _gamma,
    "beta": _beta,
    "triangular": _triangular,
}
