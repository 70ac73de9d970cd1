"""What is not computed twice, in a lattice or from one call to the next, changes no result."""

import itertools
import json
import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import Decision
from eoq_framework._bench.baseline import Baseline
from eoq_framework._bench.timing import on
from eoq_framework._policy.spec import spec_of
from eoq_framework._problem.results import Results
from support.literature import policy

ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}


def ripples(a, point, functions):
    """Many valleys, with a term for each decision and for each pair and triple of them."""
    groups = (g for size in (1, 2, 3) for g in itertools.combinations(range(len(point)), size))
    return sum(
        functions.sin(a * (1 + number) + 4.5 / len(group) * sum(point[i] for i in group))
        / len(group) ** 2
        for number, group in enumerate(groups)
    )


def rippled(count):
    decisions = tuple(Decision(f"x{i}", lower=0, upper=2) for i in range(count))

    def costs(p, d):
        return {"all": ripples(p.a, [getattr(d, x.name) for x in decisions], eoqf)}

    return policy("rippled", {"a": 1.0}, decisions, costs)


@pytest.mark.parametrize(("count", "side"), [(2, 401), (3, 81), (4, 27)])
def test_a_lattice_finds_the_deepest_of_many_valleys(count, side):
    shifts = np.linspace(0, 6, 12)
    found = eoqf.solve_many(rippled(count), {"a": shifts}, prove=False)
    mesh = np.meshgrid(*[np.linspace(0, 2, side)] * count, sparse=True)
    least = np.array([ripples(a, mesh, np).min() for a in shifts])
    assert (-found.profit <= least + 1e-9).all()


def test_the_baseline_finds_the_same_valleys_with_the_same_savings():
    model, shifts = rippled(3), np.linspace(0, 6, 4)
    plain = Results.of(spec_of(model).decisions, len(shifts))
    (baseline := Baseline(spec_of(model), on("rust"))).solve({"a": shifts}, plain)
    assert plain.profit == pytest.approx(eoqf.solve_many(model, {"a": shifts}).profit, rel=1e-9)
    assert any("not in known" in text for text in baseline.watch.functions)


def test_a_scenario_that_is_changed_in_place_is_read_again():
    item = dict(ITEM)
    for demand in (1200, 1200, 4800, 300):
        item["demand_rate"] = demand
        assert eoqf.solve("eoq", item).order_quantity == pytest.approx(math.sqrt(demand * 100 / 3))


def test_other_options_and_policies_are_read_again():
    item = ITEM | {"order_quantity": 100, "backorder_cost": 9}
    assert eoqf.solve("eoq", item).order_quantity == 100
    assert eoqf.solve("eoq", item, free="order_quantity").order_quantity == pytest.approx(200)
    assert eoqf.solve("eoq", item, overrides={"order_quantity": 50}).order_quantity == 50
    assert eoqf.solve("eoq", item, overrides={"order_quantity": 60}).order_quantity == 60
    assert eoqf.solve("eoq-backorders", item, overrides={"order_quantity": 60}).policy != "eoq"


def test_a_value_that_only_equals_the_last_is_checked_again():
    eoqf.solve("eoq", ITEM | {"holding_cost": 1})
    with pytest.raises(eoqf.InputError, match="holding_cost"):
        eoqf.solve("eoq", ITEM | {"holding_cost": True})


def test_an_edited_file_is_read_again(tmp_path):
    path = tmp_path / "item.json"
    for demand, order in (1200, 200), (4800, 400):
        path.write_text(json.dumps(ITEM | {"demand_rate": demand}))
        assert eoqf.solve("eoq", path).order_quantity == pytest.approx(order)


def test_each_call_gives_its_warnings():
    for _ in range(3):
        with pytest.warns(eoqf.EoqfWarning, match="is read as 14 years"):
            eoqf.solve("eoq", ITEM | {"lead_time": 14})


def test_results_share_nothing():
    first = eoqf.solve("eoq", ITEM)
    for part in (first.inputs, first.decisions, first.cost_terms):
        part.clear()
    again = eoqf.solve("eoq", ITEM)
    assert (again.inputs["demand_rate"], again.cost) == (1200, pytest.approx(600))
