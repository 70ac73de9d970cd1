import pytest
from eoqf_classics.preservation import Preservation

import eoq_framework as eoqf
from support import preservation


def test_the_reference_values():
    found = eoqf.solve(Preservation, prove=False)
    assert (found.status, found.backend) == ("optimal", "rust")
    assert found.profit == pytest.approx(13957.8968, abs=1e-4)
    assert list(found.decisions.values()) == pytest.approx([0.220616, 0.022263, 104.277], rel=2e-5)


def test_varied_items_match_scipy():
    items = preservation.items(Preservation.example, 6, seed=1)
    found = eoqf.solve_many(Preservation, items)
    assert set(found.status) == {"optimal"}
    assert found.profit == pytest.approx(preservation.best_profits(items), rel=1e-7)
