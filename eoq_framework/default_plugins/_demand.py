"""The demand X over a length of time, and how far it exceeds a level of stock."""

import eoq_framework as eoqf


class NormalDemand:
    def __init__(self, mean: float, variance_per_unit: float, fixed_variance: float) -> None:
        self.mean, self.variance_per_unit = mean, variance_per_unit
        self.sd = eoqf.sqrt(variance_per_unit * mean + fixed_variance)

    def covered(self, level: float) -> float:
        """P(X ≤ level)"""
        return 1 - self.uncovered(level)

    def uncovered(self, level: float) -> float:
        """The chance that the unit which finds the position at `level` has to wait."""
        return eoqf.normal_cdf(-self._z(level))

    def shortage(self, level: float) -> float:
        """n(level), the mean of (X − level)⁺."""
        return self.sd * eoqf.normal_loss(self._z(level))

    def shortage_above(self, level: float) -> float:
        """m(level): `shortage`, added up over all higher levels."""
        return self.sd**2 * eoqf.normal_second_loss(self._z(level))

    def shortage_so_far(self, level: float) -> float:
        """`shortage`, integrated over the mean as time passes, but for a constant.

        This is Hadley and Whitin's integral, with Mills' ratio in place of its huge exponential.
        """
        z, a = self._z(level), self.variance_per_unit / 2
        reflected = eoqf.normal_pdf(z) * eoqf.normal_mills_ratio(z + self.sd / a)
        rest = self.shortage(level) - a * (self.uncovered(level) - reflected)
        return self.shortage_above(level) - a * rest

    def _z(self, level: float) -> float:
        return (level - self.mean) / self.sd


class PoissonDemand:
    """The same, for whole levels."""

    variance_per_unit = 1.0

    def __init__(self, mean: float) -> None:
        self.mean = mean

    @property
    def sd(self) -> float:
        return eoqf.sqrt(self.mean)

    def covered(self, level: float) -> float:
        # With one count for all negative levels, a search sees that nothing jumps among them.
        return eoqf.poisson_cdf(eoqf.maximum(level, -1.0), self.mean)

    def uncovered(self, level: float) -> float:
        return 1 - self.covered(level - 1)

    def shortage(self, level: float) -> float:
        return self.mean * self.uncovered(level) - level * (1 - self.covered(level))

    def shortage_above(self, level: float) -> float:
        gap, tail = level - self.mean, 1 - self.covered(level)
        return ((gap**2 + level) * tail - self.mean * gap * (self.uncovered(level) - tail)) / 2

    shortage_so_far = shortage_above


Demand = NormalDemand | PoissonDemand
