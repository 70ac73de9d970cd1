"""Small policies with whole numbers, constraints, outputs and seasons."""

import math
from typing import ClassVar

import eoq_framework as eoqf


class VendorBuyer(eoqf.Policy):
    name = "shipments"
    decisions = (
        eoqf.Decision("n", lower=1, upper=500, integer=True),
        eoqf.Decision("q", lower=0.01, upper=1e6, unit="units"),
    )
    example: ClassVar = {"D": 1000, "P": 3200, "A1": 400, "A2": 25, "h1": 4, "h2": 5}

    class Parameters(eoqf.Parameters):
        D: float
        P: float
        A1: float
        A2: float
        h1: float
        h2: float

    def costs(self, p, d):
        vendor = p.h1 * (p.D * d.q / p.P + (p.P - p.D) * d.n * d.q / (2 * p.P))
        return {
            "ordering": (p.A1 + d.n * p.A2) * p.D / (d.n * d.q),
            "holding": vendor + (p.h2 - p.h1) * d.q / 2,
        }

    def order_quantity(self, p, d):
        return d.q

    def outputs(self, p, d):
        return {"batch": d.n * d.q}


def vendor_buyer_cost(n):
    """Of the example, with the best q."""
    return 2 * math.sqrt((400 + 25 * n) * 1000 / n * (4 * (1000 + 1100 * n) / 3200 + 0.5))


class CarbonCap(eoqf.Policy):
    name = "capped"
    decisions = (eoqf.Decision("order_quantity", lower=0.001, upper=1e7, unit="units"),)
    example: ClassVar = {"D": 600, "K": 120, "h": 2, "cap": 805.5}

    class Parameters(eoqf.Parameters):
        D: float
        K: float
        h: float
        cap: float

    def costs(self, p, d):
        q = d.order_quantity
        return {"ordering": p.K * p.D / q, "holding": p.h * q / 2, "purchase": 5 * p.D}

    def outputs(self, p, d):
        return {"emissions": 2 * p.D / d.order_quantity + 3 * d.order_quantity / 2 + p.D}

    def constraints(self, p, d):
        yield eoqf.Constraint("carbon cap", self.outputs(p, d)["emissions"], at_most=p.cap)


class TwoItems(eoqf.Policy):
    """One season's sales of two items on one shelf. It has no order quantity."""

    name = "two-items"
    objective_period = "season"
    decisions = (eoqf.Decision("x", upper=10), eoqf.Decision("y", upper=10))
    example: ClassVar = {"room": 25}

    class Parameters(eoqf.Parameters):
        room: float

    def revenues(self, p, d):
        return {"sales": 4 * d.x + 5 * d.y}

    def costs(self, p, d):
        return {"purchase": d.x + d.y}

    def constraints(self, p, d):
        yield eoqf.Constraint("shelf", d.x**2 + d.y**2, at_most=p.room)
