"""Lots with a random imperfect share, sold off after screening (Salameh and Jaber's setting)."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.reordering import PlannersRule

_PER_UNIT = "currency/unit"


class ScreeningParameters(EOQParameters):
    price: float = parameter("price of a good unit", symbol="p", unit=_PER_UNIT, ge=0)
    unit_cost: float = parameter("cost of a unit", symbol="c_u", unit=_PER_UNIT, ge=0)
    salvage_price: float = parameter(
        "price of an imperfect unit", symbol="c_s", unit=_PER_UNIT, ge=0
    )
    inspection_cost: float = parameter("cost of screening", symbol="c_i", unit=_PER_UNIT, ge=0)
    inspection_rate: float = parameter(
        "speed of screening", symbol="α", aliases=["alpha"], unit="units/year", gt=0
    )
    defect_fraction: float = parameter(
        "imperfect share of a lot", symbol="x", unit="fraction", ge=0, lt=1, sd="defect_fraction_sd"
    )
    defect_fraction_sd: float = parameter(
        "its standard deviation between lots", unit="fraction", default=0.0, ge=0
    )

    def requirements(self) -> Iterator[eoqf.Requirement]:
        good = 1 - self.defect_fraction
        yield eoqf.Requirement(
            "inspection_rate",
            self.inspection_rate * good >= self.demand_rate,
            "it must be at least {least:.6g}, to find good units as fast as they sell",
            least=self.demand_rate / good,
        )
        widest = eoqf.sqrt(self.defect_fraction * good)
        yield eoqf.Requirement(
            "defect_fraction_sd",
            self.defect_fraction_sd <= widest * (1 + 1e-12),
            "a share with this mean has a standard deviation of at most {widest:.4g}",
            widest=widest,
        )

    @property
    def bought(self) -> float:
        """Units a year: D/(1 − E[x])."""
        return self.demand_rate / (1 - self.defect_fraction)


class ScreeningRule(PlannersRule):
    """The position counts good units: those on hand, and the mean share of those on order."""

    def usable_share(self, p: ScreeningParameters) -> float:
        return 1 - p.defect_fraction


class ScreenedLots(EOQ):
    """Profit [D(p(1−m) + c_s·m − c_u − c_i) − KD/Q − hQ(E[(1−x)²]/2 + mD/α)]/(1−m); m = E[x]."""

    name = "screened-lots"
    title = "Screened lots with imperfect items"
    family = "screened-lots"
    Parameters = ScreeningParameters
    Supplement = ScreeningRule
    example = MappingProxyType(
        {
            "demand_rate": 50000,
            "ordering_cost": 100,
            "holding_cost": 5,
            "price": 50,
            "unit_cost": 25,
            "salvage_price": 20,
            "inspection_cost": 0.5,
            "inspection_rate": 175200,
            "defect_fraction": "uniform(0, 0.04)",
        }
    )

    def revenues(self, p: ScreeningParameters, d: Decisions) -> dict[str, float]:
        salvage = p.salvage_price * p.defect_fraction * p.bought
        return {"sales": p.price * p.demand_rate, "salvage": salvage}

    def costs(self, p: ScreeningParameters, d: Decisions) -> dict[str, float]:  # type: ignore[override]
        x, good = p.defect_fraction, 1 - p.defect_fraction
        held = (good**2 + p.defect_fraction_sd**2) / 2 + x * p.demand_rate / p.inspection_rate
        return {
            "ordering": super().costs(p, d)["ordering"] / good,
            "purchase": p.unit_cost * p.bought,
            "inspection": p.inspection_cost * p.bought,
            "holding": p.holding_cost * held / good * d.order_quantity,
        }

    def trajectory(self, p: ScreeningParameters, d: Decisions) -> "eoqf.Trajectory":  # type: ignore[override]
        lot, x, rate = d.order_quantity, p.defect_fraction, p.holding_cost
        cycle, screened = lot / p.bought if p.demand_rate else 1.0, lot / p.inspection_rate
        imperfect = [(0.0, x * lot), (screened, x * lot), (screened, 0.0)]
        spread = rate * lot * p.defect_fraction_sd**2 / (2 * (1 - x))
        reason = "the curve shows the mean defect fraction; its variance adds to the cost"
        return eoqf.Trajectory(
            cycle,
            [
                eoqf.Layer("good", [(0.0, (1 - x) * lot), (cycle, 0.0)], rate=rate, term="holding"),
                eoqf.Layer("imperfect", imperfect, rate=rate, term="holding"),
            ],
            events={"screening ends": screened, "next order arrives": cycle},
            gaps=[eoqf.Gap("holding", spread, reason)] if spread else [],
        )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [ScreenedLots]
