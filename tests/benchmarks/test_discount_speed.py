import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from support.discounts import as_texts, random_items, with_stockpyl

pytestmark = pytest.mark.parametrize("kind", ["all-units", "incremental"])
FORMS = {
    "an array": np.asarray,
    "lists": np.ndarray.tolist,
    "texts": lambda tables: pl.Series(as_texts(tables)),
}


def solve(items, kind):
    return -eoqf.solve_many("quantity-discounts", {**items, "discount_type": kind}).profit


@pytest.mark.parametrize("form", FORMS)
def test_eoqf(race, size, kind, form):
    items = random_items(count := size(300_000, 20))
    given = {**items, "price_breaks": FORMS[form](items["price_breaks"])}
    costs = race(f"three tiers, {kind}", f"eoqf, {form}", lambda: solve(given, kind), count)
    expected = with_stockpyl({key: column[:200] for key, column in items.items()}, kind)()
    assert costs[:200] == pytest.approx([cost for _, cost in expected], rel=1e-12)


def test_stockpyl(race, size, kind):
    items = random_items(count := size(10_000, 20))
    found = race(f"three tiers, {kind}", "stockpyl", with_stockpyl(items, kind), count)
    assert [cost for _, cost in found] == pytest.approx(solve(items, kind), rel=1e-12)
