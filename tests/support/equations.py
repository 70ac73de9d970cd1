"""Policies that are stated as differential equations, roots and expectations."""

from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decision, parameter


def declared(**defaults):
    """A `Parameters` class of floats that are at least 0, with these defaults."""
    fields = {name: parameter(name, default=float(x), ge=0) for name, x in defaults.items()}
    space = {"__annotations__": dict.fromkeys(fields, float), "__module__": __name__, **fields}
    return type("Declared", (eoqf.Parameters,), space)


class Preserved(eoqf.Policy):
    """Stock keeps for a while and then decays, less for a spend; some customers wait."""

    name = "preserved"
    Parameters = declared(
        D=1000, K=120, c=20, s=35, h=3, cb=4, cl=5, a=0.2, b=0.1, td=0.0417, delta=2, k=0.01
    )
    decisions = (
        Decision("t1", lower=0, upper=3),
        Decision("t2", lower=0, upper=3),
        Decision("spend", lower=0, upper=200),
    )
    example = MappingProxyType({"D": 1000})

    def bounds(self, p):
        return {"t1": (p.td, 3)}

    def phases(self, p, d):
        kept, end = eoqf.exp(-p.k * d.spend), d.t1 + d.t2
        decaying = eoqf.ode(lambda t, y: -p.D - kept * (p.a + p.b * t) * y, d.t1, 0, p.td)
        fresh = eoqf.ode(lambda t, y: -p.D, p.td, decaying.end, 0)
        waiting = eoqf.ode(lambda t, y: p.D / (1 + p.delta * (end - t)), d.t1, 0, end)
        return fresh, decaying, waiting

    def revenues(self, p, d):
        return {"sales": p.s * (p.D * d.t1 + self.phases(p, d)[2].end) / (d.t1 + d.t2)}

    def costs(self, p, d):
        fresh, _, waiting = phases = self.phases(p, d)
        areas = [phase.integral(lambda t, y: y) for phase in phases]
        cycle = d.t1 + d.t2
        return {
            "ordering": p.K / cycle,
            "purchase": p.c * (fresh.end + waiting.end) / cycle,
            "holding": p.h * (areas[0] + areas[1]) / cycle,
            "backorders": p.cb * areas[2] / cycle,
            "lost_sales": p.cl * (p.D * d.t2 - waiting.end) / cycle,
            "preservation": d.spend,
        }

    def order_quantity(self, p, d):
        fresh, _, waiting = self.phases(p, d)
        return fresh.end + waiting.end

    def trajectory(self, p, d):
        *held, waiting = self.phases(p, d)
        layers = [phase.layer("stock", rate=p.h, term="holding") for phase in held]
        layers.append(waiting.layer("backlog", rate=p.cb, term="backorders", backlog=True))
        return eoqf.Trajectory(d.t1 + d.t2, layers)


class RunsOut(eoqf.Policy):
    """The cycle ends when the decaying stock is gone."""

    name = "runs-out"
    Parameters = declared(D=700, decay=0.2)
    decisions = (Decision("order_quantity", lower=1, upper=2000),)
    example = MappingProxyType({"D": 700})

    def costs(self, p, d):
        order = d.order_quantity

        def left(time):
            return eoqf.ode(lambda t, y: -p.D - p.decay * y, 0, order, time).end

        return {"ordering": (100 + 10 * order) / eoqf.root(left, 0, 5), "holding": order}


class Produced(eoqf.Policy):
    """Four phases: making, selling, falling behind, and catching up until a root."""

    name = "produced"
    Parameters = declared(P=2500, D=1000, K=300, c=8, h=2, cb=9, decay=0.15, display=0.6)
    decisions = (
        Decision("selling", lower=0.01, upper=1.5),
        Decision("behind", lower=0, upper=0.5),
    )
    example = MappingProxyType({"D": 1000})

    def phases(self, p, d):
        def drain(t, y):
            return p.D * (1 + 0.1 * eoqf.sin(t)) + p.display * y**0.8 + p.decay * y

        # Time is counted from the end of production.
        selling = eoqf.ode(lambda t, y: -drain(t, y), d.selling, 0, 0)

        def making(start):
            return eoqf.ode(lambda t, y: p.P - drain(t, y), start, 0, 0)

        start = eoqf.root(lambda t: making(t).end - selling.end, -3, -1e-4)
        resumed = d.selling + d.behind
        behind = eoqf.ode(lambda t, y: p.D * eoqf.exp(t - resumed), d.selling, 0, resumed)
        end = resumed + behind.end / (p.P - p.D)
        catching_up = eoqf.ode(lambda t, y: p.D - p.P, resumed, behind.end, end)
        return (making(start), selling, behind, catching_up), end - start, end - resumed - start

    def costs(self, p, d):
        phases, cycle, _ = self.phases(p, d)
        areas = [phase.integral(lambda t, y: y) for phase in phases]
        return {
            "setup": p.K / cycle,
            "decay": p.c * p.decay * (areas[0] + areas[1]) / cycle,
            "holding": p.h * (areas[0] + areas[1]) / cycle,
            "backorders": p.cb * (areas[2] + areas[3]) / cycle,
        }

    def order_quantity(self, p, d):
        return p.P * self.phases(p, d)[2]


class ScreenedParameters(declared(D=50000, K=100, h=5, rate=175200)):
    x: eoqf.Random = parameter("imperfect share", unit="fraction", ge=0, lt=1)


class Screened(eoqf.Policy):
    """The mean profit of a cycle over its mean length."""

    name = family = "screened"
    Parameters = ScreenedParameters
    decisions = (Decision("order_quantity", lower=1, upper=50000),)
    example = MappingProxyType({"x": "uniform(0, 0.04)"})

    def yearly(self, p, d, amount):
        cycle = eoqf.expect(lambda x: (1 - x) * d.order_quantity / p.D, p.x)
        return eoqf.expect(amount, p.x) / cycle

    def revenues(self, p, d):
        return {"sales": self.yearly(p, d, lambda x: (50 * (1 - x) + 20 * x) * d.order_quantity)}

    def costs(self, p, d):
        q = d.order_quantity
        return {
            "purchase": self.yearly(p, d, lambda x: p.K + 25.5 * q),
            "holding": self.yearly(
                p, d, lambda x: p.h * q * q * ((1 - x) ** 2 / (2 * p.D) + x / p.rate)
            ),
        }


@eoqf.hookimpl
def eoqf_policies():
    return [Preserved, RunsOut, Produced, Screened]
