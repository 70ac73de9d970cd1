"""Model I with a discount for customers who wait: the extension that the paper suggests."""

from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.imperfect_lots import LotParameters
from eoq_framework.default_plugins.model_i import ModelI


class DiscountParameters(LotParameters):
    max_discount: float = parameter(
        "the discount at which every customer waits", unit="currency/unit", ge=0
    )


class BackorderDiscount(ModelI):
    """A discount d on each backordered unit lifts the waiting share to y + (1−y)·d/max_discount."""

    name = "backorder-discount"
    title = "Model I with a discount on backorders"
    Parameters = DiscountParameters
    decisions = (
        *ModelI.decisions,
        eoqf.Decision(
            "discount",
            symbol="d",
            unit="currency/unit",
            description="paid on each backordered unit",
            limits="it cannot be more than max_discount",
        ),
    )
    example = MappingProxyType(
        {key: value for key, value in ModelI.example.items() if key != "cycle_length"}
        | {"backorder_fraction": 0.5, "max_discount": 1}
    )
    shortage_terms = (*ModelI.shortage_terms, "discounts")

    def bounds(self, p: DiscountParameters) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        return {**super().bounds(p), "discount": (0.0, p.max_discount)}

    def waiting_share(self, p: DiscountParameters, d: Decisions) -> float:  # type: ignore[override]
        persuaded = eoqf.where(p.max_discount > 0, d.discount / p.max_discount, 0.0)
        return p.backorder_fraction + (1 - p.backorder_fraction) * persuaded

    def costs(self, p: DiscountParameters, d: Decisions) -> dict[str, float]:  # type: ignore[override]
        backordered = self.waiting_share(p, d) * (1 - d.stock_fraction) * p.demand(d.price)
        return {**super().costs(p, d), "discounts": d.discount * backordered}


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [BackorderDiscount]
