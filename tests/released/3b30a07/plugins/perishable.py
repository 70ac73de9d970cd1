"""A new family, with every optional method."""

import math

import eoq_framework as eoqf


class PerishableParameters(eoqf.Parameters):
    sales: float = eoqf.parameter(
        "demand", symbol="S", unit="units/year", gt=0, aliases=["offtake"]
    )
    margin: float = eoqf.parameter("margin", unit="currency/unit", ge=0)
    delivery: float = eoqf.parameter("cost of a delivery", unit="currency/order", gt=0)
    cooling: float = eoqf.parameter("cost of cooling", unit="currency/unit/year", gt=0)
    decay: float = eoqf.parameter("rate of decay", unit="1/year", ge=0.5, le=20)
    shelf_life: float = eoqf.parameter("longest stay", unit="years", default=0.5, recommended=0.25)
    spoilt: float = eoqf.parameter("spoilt", unit="fraction", ge=0, lt=1, sd="spoilt_sd")
    spoilt_sd: float = eoqf.parameter("its spread", unit="fraction", default=0.0, ge=0)

    def requirements(self):
        text = "it must exceed a day, {day:.4f}"
        yield eoqf.Requirement("shelf_life", self.shelf_life > 1 / 365, text, day=1 / 365)


class Perishable(eoqf.Policy):
    name = "chilled"
    title = "Chilled goods"
    family = "chilled-goods"
    Parameters = PerishableParameters
    decisions = (
        eoqf.Decision(
            "interval",
            lower=0.001,
            symbol="T",
            unit="years",
            description="time between deliveries",
            limits="goods cannot outstay shelf_life",
        ),
    )
    holding_terms = ("cooling", "rent")
    shortage_terms = ("refunds",)
    example = {
        "sales": 1200,
        "margin": 6,
        "delivery": 80,
        "cooling": 5,
        "decay": 2,
        "spoilt": 0.02,
    }

    def bounds(self, p):
        return {"interval": (0.001, p.shelf_life)}

    def revenues(self, p, d):
        return {"margin": p.margin * p.sales}

    def costs(self, p, d):
        stock = (self.order_quantity(p, d) / d.interval - p.sales) / p.decay
        return {
            "delivery": p.delivery / d.interval,
            "cooling": p.cooling * stock,
            "rent": 40.0,
            "refunds": p.margin * p.sales * (p.spoilt + p.spoilt_sd**2),
        }

    def order_quantity(self, p, d):
        return p.sales * eoqf.expm1(p.decay * d.interval) / p.decay

    def notes(self, p, d):
        full = d.interval >= p.shelf_life
        yield eoqf.Note("Goods stay all of {days:.0f} days.", when=full, days=365 * d.interval)
        yield "Keep it cold."

    def trajectory(self, p, d):
        def level(time):
            return p.sales * math.expm1(p.decay * (d.interval - time)) / p.decay

        stock = eoqf.Layer.curve("stock", level, 0, d.interval, rate=p.cooling, term="cooling")
        refunds = self.costs(p, d)["refunds"]
        gaps = [eoqf.Gap("rent", 40.0, "rent is fixed"), eoqf.Gap("refunds", refunds, "no stock")]
        return eoqf.Trajectory(d.interval, [stock], events={"delivery": d.interval}, gaps=gaps)

    def service(self, p, d):
        return eoqf.Service(from_stock=1 - p.spoilt, backordered=0.0, lost=p.spoilt)
