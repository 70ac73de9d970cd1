"""The keys of reordering choose a family only on request, and take nothing from a plugin."""

import math

import pandas as pd
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters

ITEM = {"demand_rate": 3650, "ordering_cost": 50, "holding_cost": 2}
RANDOM = {"lead_time": "16 days", "demand_sd": "5 per day"}
PLAIN_ORDER = math.sqrt(3650 * 50)


class Transit(EOQ):
    """Its lead time is in days, and is paid for."""

    name = "transit"
    family = "transit"

    class Parameters(EOQParameters):
        lead_time: float = eoqf.parameter(unit="days", ge=0)
        demand_sd: float = eoqf.parameter(unit="units", default=0.0)
        service_level: float = eoqf.parameter(unit="percent", default=90.0)

    def costs(self, p, d):
        return {**super().costs(p, d), "transit": p.lead_time + p.service_level / 100}


class Sibling(Transit):
    name = "sibling"
    family = "eoq"


class Taxed(EOQ):
    name = "taxed"
    family = "taxed"
    chosen_by = "the finance department"


@pytest.mark.parametrize(
    ("keys", "family"),
    [
        ({"lead_time": 0.1}, "eoq"),
        (RANDOM, "eoq"),
        ({"lead_time": 0.1, "lead_time_sd": 0.01, "service_level": 0.9}, "eoq"),
        ({"lead_time": 0.1, "backorder_cost": 9}, "eoq"),
        ({**RANDOM, "service_level": 0.9, "on_hand": 3}, "uncertain-demand"),
        ({**RANDOM, "backorder_cost": 9}, "uncertain-demand"),
        ({**RANDOM, "service_level": 0.9, "production_rate": 9000}, "epq"),
        ({**RANDOM, "service_level": 0.9, "price_breaks": "0: 9"}, "quantity-discounts"),
    ],
)
def test_a_scenario_chooses(keys, family):
    assert eoqf.compare(ITEM | keys, prove=False).family == family


def test_poisson_demand_stands_for_a_spread():
    slow = {"demand_rate": 24, "demand_distribution": "poisson", "lead_time": "30 days"}
    found = eoqf.compare(ITEM | slow | {"backorder_cost": 50}, prove=False)
    assert found.family == "uncertain-demand"


@pytest.mark.parametrize(
    ("keys", "needed"),
    [
        ({"fill_rate": 0.9, "lead_time": 0.1}, "add demand_sd or demand_distribution$"),
        ({"fill_rate": 0.9, "demand_sd": 5}, "add lead_time$"),
        ({"demand_distribution": "poisson", "lead_time": 0.1}, "service_level or fill_rate$"),
    ],
)
def test_half_a_request_is_an_error(keys, needed):
    with pytest.raises(eoqf.InputError, match=f"uncertain-demand.*{needed}"):
        eoqf.compare(ITEM | keys)


@pytest.mark.parametrize("more", [{}, {"demand_sd": 3, "service_level": 95}])
def test_a_plugin_keeps_its_scenarios_and_its_meanings(more):
    found = eoqf.compare({**ITEM, "lead_time": 21, **more}, plugins=[Transit])
    assert found.family == "transit"
    assert found.best.cost_terms["transit"] == pytest.approx(21.95 if more else 21.9)
    assert found.best.outputs == {}


def test_a_plugin_keeps_a_scenario_with_a_key_that_it_ignores():
    scenario = {**ITEM, "lead_time": 21, "demand_sd": 3, "backorder_cost": 9}
    with pytest.warns(eoqf.EoqfWarning, match="backorder_cost is ignored"):
        assert eoqf.compare(scenario, plugins=[Transit]).family == "transit"


def test_a_plugin_in_the_family_keeps_its_meanings():
    found = eoqf.compare({**ITEM, "lead_time": 21, "service_level": 95}, plugins=[Sibling])
    costs = {own.policy: own.cost - 2 * PLAIN_ORDER for own in found.results}
    assert costs == pytest.approx({"eoq": 0, "sibling": 21.95}, abs=1e-6)
    assert [own.outputs for own in found.results] == [{}, {}]


@pytest.mark.parametrize("plugin", [Transit, Sibling])
def test_a_plugin_keeps_its_tables(plugin):
    table = pl.DataFrame({**ITEM, "Lead time": [21], "Lieferzeit": [5], "CSL": [50]})
    plan = eoqf.plan(table, plugins=[plugin])
    assert plan[f"profit_{plugin.name}"][0] == pytest.approx(-2 * PLAIN_ORDER - 21.9)
    assert "optimal_reorder_point" not in plan.columns


def test_a_subclass_with_the_same_formula_inherits_the_reorder_point():
    renamed = type("Renamed", (EOQ,), {"name": "renamed"})
    assert eoqf.solve(renamed, {**ITEM, "lead_time": 0.1}).outputs == {"reorder_point": 365}


def test_a_subclass_with_other_terms_says_that_it_has_no_reorder_point():
    def costs(self, p, d):
        return {**EOQ.costs(self, p, d), "fee": 5.0}

    fee, item = type("Fee", (EOQ,), {"name": "fee", "costs": costs}), ITEM | {"lead_time": 0.1}
    for run in (
        lambda: eoqf.solve(fee, item),
        lambda: eoqf.solve_many(fee, item),
        lambda: eoqf.plan(pl.DataFrame(ITEM | {"lead time (days)": [9]}), policies=[fee]),
    ):
        with pytest.warns(eoqf.EoqfWarning, match="lead_time is ignored: fee has no `Supplement`"):
            run()


def test_a_mixin_after_policy_keeps_its_own_step():
    class Grid:
        step = 25.0

    assert type("Mine", (EOQ, Grid), {"name": "mine"}).step == 25


def test_a_subclass_inherits_no_reorder_point():
    with pytest.warns(eoqf.EoqfWarning, match="lead_time is ignored"):
        assert eoqf.solve(Taxed, {**ITEM, "lead_time": 0.1}).outputs == {}


def test_another_use_of_chosen_by_is_left_alone():
    assert eoqf.compare(ITEM, plugins=[Taxed]).family == "taxed"


def test_the_released_parameters_gain_no_field():
    assert EOQ.Parameters is EOQParameters
    assert list(EOQParameters.model_fields) == list(ITEM)
    assert eoqf.solve("eoq", ITEM).inputs == ITEM


def test_a_frame_with_columns_of_its_own_is_still_solved():
    frame = pd.DataFrame({**ITEM, "service_level": ["gold", "0.9"], "order": [1, 2]})
    frame["on_order"] = pd.to_datetime(["2026-01-05"] * 2)
    with pytest.warns(eoqf.EoqfWarning) as said:
        found = eoqf.solve_many("eoq", frame, overrides=RANDOM)
    assert found.order_quantity == pytest.approx([PLAIN_ORDER] * 2)
    assert found.outputs["safety_stock"] == pytest.approx([math.nan, 25.631], 1e-4, nan_ok=True)
    assert len(said) == 2
    assert "row 0, for one: service_level = 'gold'" in str(said[0].message)


def test_a_supplement_with_a_default_is_refused():
    class Rebate(eoqf.Parameters):
        rebate: float = eoqf.parameter(default=0.1)

        def outputs(self, p, d, quantity):
            return {"saved": self.rebate * quantity}

    with pytest.raises(eoqf.PolicyError, match="default=None"):
        eoqf.solve(type("Rebated", (EOQ,), {"name": "rebated", "Supplement": Rebate}), ITEM)
