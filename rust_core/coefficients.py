"""Derives `src/math/coefficients.rs`. Run it with mpmath installed, then `cargo fmt`."""

from pathlib import Path

import mpmath as mp

mp.mp.dps = 60
KNEE, FARTHEST = 4, 40


def loss_ratio():
    def scaled(u):
        t = (u + 1) / 2
        z = KNEE / t - KNEE
        loss = mp.npdf(z) - z * mp.ncdf(-z)
        return (mp.ncdf(-z) - z * loss) / 2 / loss / t

    terms, error = mp.chebyfit(scaled, [mp.mpf(2 * KNEE) / (KNEE + FARTHEST) - 1, 1], 28, True)
    assert error < 1e-16, error
    return terms[::-1]


def saddle(count=30):
    """With μ = λ − 1 as a series in η, μ·μ′ = η·(1 + μ) gives each term from those before it."""
    mu = [0, mp.mpf(1)]
    for n in range(2, count + 1):
        mu.append(mu[n - 1] / (n + 1) - mp.fsum(mu[i] * mu[n + 1 - i] for i in range(2, n)) / 2)
    inverse = [mp.mpf(1)]
    for n in range(1, count):
        inverse.append(-mp.fsum(mu[i + 1] * inverse[n - i] for i in range(1, n + 1)))
    return inverse


def table(name, meaning, terms):
    numbers = ", ".join(repr(float(term)) for term in terms)
    return f"\n/// {meaning}\npub const {name}: [f64; {len(terms)}] = [{numbers}];\n"


peaks = [mp.mpf(k) ** k / mp.exp(k) / mp.factorial(k) for k in range(10)]
(Path(__file__).parent / "src/math/coefficients.rs").write_text(
    "//! Written by `coefficients.py`.\n\n"
    f"pub const KNEE: f64 = {KNEE}.0;\n"
    "/// Beyond this the normal density underflows.\n"
    f"pub const FARTHEST: f64 = {FARTHEST}.0;\n"
    + table(
        "LOSS_RATIO", "G₂(z)/G(z)/t in powers of 2t − 1, with t = KNEE/(KNEE + z).", loss_ratio()
    )
    + table("SADDLE", "η/(λ − 1) in powers of η, with η²/2 = λ − 1 − log λ.", saddle())
    + table("POISSON_PEAKS", "P(X = k) when the mean is k, from k = 0.", peaks),
    encoding="utf-8",
)
