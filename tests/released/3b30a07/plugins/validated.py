"""Pydantic validators, a whole number and a choice."""

from typing import Literal

import pydantic

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters


class FreightParameters(EOQParameters):
    stops: int = eoqf.parameter("stops on the way", default=1, ge=1)
    mode: Literal["road", "air"] = eoqf.parameter("carrier", default="road")
    toll: float = eoqf.parameter("toll at a stop", unit="currency/order", default=5.0)

    @pydantic.field_validator("toll")
    @classmethod
    def _as_a_cost(cls, toll):
        return abs(toll)

    @pydantic.model_validator(mode="after")
    def _flights_are_short(self):
        if self.mode == "air" and self.stops > 2:
            raise ValueError("a flight has at most two stops")
        return self


class Freight(EOQ):
    name = "freight"
    family = "freight"
    Parameters = FreightParameters

    def costs(self, p, d):
        fare = 90 if p.mode == "air" else 20
        trips = p.demand_rate / d.order_quantity
        return {**super().costs(p, d), "freight": (fare + p.toll * p.stops) * trips}
