import pytest
from hypothesis import given
from hypothesis import strategies as st

import eoq_framework as eoqf
from support import MODELS, PAPER

shares = st.floats(0, 1).map(lambda x: round(x, 6))
scenarios = st.fixed_dictionaries(
    {
        "price": st.floats(1, 69),
        "cycle_length": st.floats(0.01, 5),
        "backorder_fraction": shares,
        "defect_fraction": shares.map(lambda x: x * 0.6),
        "holding_cost": st.floats(0.1, 50),
        "emergency_holding_cost": st.floats(0.1, 50),
        "backorder_cost": st.floats(0.1, 50),
        "inspection_rate": st.floats(2000, 1e6),
        "accounting": st.sampled_from(["published", "balanced"]),
    }
)


@pytest.mark.parametrize("policy", MODELS)
@given(changes=scenarios, share=shares)
def test_areas_equal_the_cost_terms(policy, changes, share):
    longest = 1 / (1 + changes["defect_fraction"]) if policy == "model-iii" else 1
    scenario = PAPER | changes | {"stock_fraction": share * longest}
    terms, areas = (
        eoqf.solve(policy, scenario).cost_terms,
        eoqf.trajectory(policy, scenario).costs(),
    )
    for term in ("holding", "backorders"):
        assert areas[term] == pytest.approx(terms[term], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("policy", MODELS)
def test_the_curve_starts_with_the_lot_and_ends_with_the_backlog(policy):
    curve = eoqf.trajectory(policy, PAPER | {"p": 50, "t": 0.6, "cycle_length": 0.5})
    layers = {layer.name: layer.points for layer in curve.layers}
    lot = 0.6 * 0.5 * 200
    assert layers["good"][0] == pytest.approx((0, 0.97 * lot))
    assert layers["imperfect"][1] == pytest.approx((lot / 175200, 0.03 * lot))
    assert layers["backlog"][-1] == pytest.approx((0.5, -0.97 * 0.4 * 0.5 * 200))


def test_model_iii_declares_its_gap():
    scenario = PAPER | {"p": 50, "t": 1, "cycle_length": 0.5, "defect_fraction": 0.2}
    curve = eoqf.trajectory("model-iii", scenario)
    # The formula charges nothing at t = 1, though customers wait for the last fifth of the cycle.
    area = 20 * (0.97 * 200 * 0.1) * 0.1 / 2 / 0.5
    assert eoqf.solve("model-iii", scenario).cost_terms["backorders"] == 0
    assert curve.costs()["backorders"] == pytest.approx(area)
    assert [gap.amount for gap in curve.gaps] == pytest.approx([-area])
    assert curve.events["replacement arrives"] == 0.5
