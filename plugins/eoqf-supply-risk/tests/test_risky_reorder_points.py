import pytest

import eoq_framework as eoqf


@pytest.mark.parametrize(
    ("policy", "loss"),
    [("random-yield", {"yield_mean": 0.8}), ("screened-lots", {"defect_fraction": 0.2})],
)
@pytest.mark.parametrize(("on_order", "orders"), [(0, 3), (1100, 1), (1130, 0)])
def test_only_the_good_share_of_an_order_counts(policy, loss, on_order, orders):
    stock = {"demand_rate": 9000, "lead_time": 0.1, "on_hand": 0, "on_order": on_order}
    found = eoqf.solve(policy, overrides={**loss, **stock, "order_quantity": 500}, prove=False)
    assert found.outputs == pytest.approx({"reorder_point": 900, "order_now": 500 * orders})


def test_a_supplier_who_may_be_down_has_no_reorder_point():
    with pytest.warns(eoqf.EoqfWarning, match="lead_time is ignored"):
        assert eoqf.solve("disruptions", overrides={"lead_time": 0.1}).outputs == {}
