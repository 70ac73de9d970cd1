"""Special functions for policies. They work on floats, arrays and traced values alike."""

from .functions import applied, floor


def exprel2(x: float) -> float:
    """(exp(x) − 1 − x)/x², without losing digits near zero, where it is ½."""
    return applied("exprel2", x)


def normal_pdf(z: float) -> float:
    """The standard normal density."""
    return applied("normal_pdf", z)


def normal_cdf(z: float) -> float:
    """P(Z ≤ z) for a standard normal Z. For the upper tail write `normal_cdf(-z)`."""
    return applied("normal_cdf", z)


def normal_quantile(p: float) -> float:
    """The z whose `normal_cdf` is p."""
    return applied("normal_quantile", p)


def normal_loss(z: float) -> float:
    """The mean of max(Z − z, 0) for a standard normal Z."""
    return applied("normal_loss", z)


def normal_second_loss(z: float) -> float:
    """Half the mean of max(Z − z, 0)² for a standard normal Z."""
    return applied("normal_second_loss", z)


def normal_mills_ratio(z: float) -> float:
    """`normal_cdf(-z) / normal_pdf(z)`, also where both underflow."""
    return applied("normal_mills_ratio", z)


def poisson_cdf(k: float, mean: float) -> float:
    """P(X ≤ k) for a Poisson X with the given mean."""
    return applied("poisson_cdf", floor(k), mean)  # The solver finds the jumps by the `floor`.
