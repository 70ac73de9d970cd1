import functools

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


def test_three_tiers(duel, size, kind):
    count, few = size(300_000, 20), size(10_000, 20)
    items = random_items(count)
    runners = {"stockpyl": with_stockpyl({key: own[:few] for key, own in items.items()}, kind)}
    for form, made in FORMS.items():
        given = {**items, "price_breaks": made(items["price_breaks"])}
        runners[f"eoqf, {form}"] = functools.partial(solve, given, kind)
    theirs, *ours = duel(f"three tiers, {kind}", runners, [few] + [count] * len(FORMS))
    for costs in ours:
        assert costs[:few] == pytest.approx([cost for _, cost in theirs], rel=1e-12)
