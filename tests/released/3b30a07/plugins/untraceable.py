"""A policy that needs real floats, and so runs in Python."""

from statistics import NormalDist

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ


class Obsolete(EOQ):
    name = "obsolete"
    family = "obsolescence"

    def bounds(self, p):
        return {"order_quantity": (10, 5000)}

    def costs(self, p, d):
        risk = NormalDist(900, 300).cdf(float(d.order_quantity))
        return {**super().costs(p, d), "write_off": 400 * risk}

    def notes(self, p, d):
        if d.order_quantity > 100:
            yield eoqf.Note(f"About {round(d.order_quantity, -2):.0f} units are at risk.")
