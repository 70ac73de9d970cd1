"""An author's usual slips are named, and cost the other policies nothing."""

import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ
from eoq_framework.default_plugins.model_i import ModelI
from support import MODELS, PAPER
from support.policies import landscape


def mine(**members):
    return type("Mine", (ModelI,), {"name": "mine", **members})


def remembering(self, p, d):
    self.kept = getattr(self, "kept", d.price * p.unit_cost)
    return {"kept": self.kept}


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        (remembering, "mine keeps a value"),
        (lambda self, p, d: None, "mine failed.*must return numbers by name"),
        (lambda self, p, d: {"a": d.price ^ 2}, r"mine failed.*write `\*\*`"),
        (lambda self, p, d: {"a": np.random.default_rng().random()}, "mine gives .* for one point"),
    ],
)
def test_a_broken_method(costs, said):
    with pytest.warns(eoqf.EoqfWarning, match=said):
        found = eoqf.compare(PAPER, plugins=[mine(costs=costs)])
    assert {solution.policy for solution in found} == set(MODELS)


def test_forgotten_bounds():
    policy = mine(bounds=lambda self, p: {})
    assert "price has no upper bound" in eoqf.compare(PAPER, plugins=[policy]).skipped["mine"]
    with pytest.raises(eoqf.InputError, match="price has no upper bound"):
        eoqf.solve(policy, PAPER)


def test_a_misspelt_method():
    with pytest.warns(eoqf.EoqfWarning, match="did you mean `revenues`"):
        eoqf.compare(PAPER, plugins=[mine(revenue=lambda self, p, d: {"subsidy": 1000})])


def test_a_title_goes_with_its_name():
    assert eoqf.solve(mine(), PAPER).title == "mine"
    assert eoqf.solve(mine(title="My own"), PAPER).title == "My own"


def test_a_logarithm_without_end_is_no_optimum():
    assert eoqf.solve(landscape(lambda x: -eoqf.log(x), x=(0, 1)), {}).status == "not_converged"


def test_a_root_that_is_clipped_has_derivatives():
    policy = landscape(lambda x: -((x - 0.2) ** 2) - eoqf.sqrt(eoqf.maximum(x - 0.9, 0)), x=(0, 1))
    assert eoqf.explain(policy, {}).hessian["x"]["x"] == pytest.approx(-2)


def test_stock_that_decays_passes_the_check():
    class Decaying(EOQ):
        name = "decaying"

        def bounds(self, p):
            return {"order_quantity": (p.demand_rate / 100, p.demand_rate * 10)}

        def cycle(self, p, d):
            return eoqf.log1p(d.order_quantity / p.demand_rate)

        def costs(self, p, d):
            cycle = self.cycle(p, d)
            area = d.order_quantity - p.demand_rate * cycle
            return {"ordering": p.ordering_cost / cycle, "holding": p.holding_cost * area / cycle}

        def trajectory(self, p, d):
            cycle = self.cycle(p, d)

            def level(time):
                return p.demand_rate * math.expm1(cycle - time)

            stock = eoqf.Layer.curve("stock", level, 0, cycle, rate=p.holding_cost, term="holding")
            return eoqf.Trajectory(cycle, [stock])

    eoqf.check(Decaying, cases=3)
    assert eoqf.Layer.curve("a", math.exp, 0, 2, rate=1, term="a").area == pytest.approx(
        math.expm1(2), rel=1e-13
    )


def test_a_constructor_that_refuses_is_heard():
    class Fussy(EOQ):
        name = "fussy"

        class Parameters(EOQ.Parameters):
            def __init__(self, **values):
                if values["demand_rate"] > 5000:
                    raise ValueError("demand_rate is beyond the plant")
                super().__init__(**values)

    with pytest.raises(eoqf.InputError, match="beyond the plant"):
        eoqf.solve(Fussy)
    columns = {**EOQ.example, "demand_rate": [9000, 4000]}
    assert eoqf.solve_many(Fussy, columns, on_invalid="mark").status.tolist() == [
        "invalid",
        "optimal",
    ]
