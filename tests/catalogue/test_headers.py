"""Which column gives which key, and which family a table is meant for."""

import polars as pl
import pytest

import eoq_framework as eoqf
from support import PAPER
from support.tables import eoq, quantities

HEADER = "sku,annual demand,order cost,holding cost"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Units_Sold,Order_Cost,Unit_Cost,carrying_cost_rate", "1200,50,10,0.2"),
        ("Mean monthly usage,Fixed order cost,Purchase price,Holding Cost %", "100,50,10,20"),
        ("AvgDemand,Setup costs,Cost per unit,Holding cost (% of unit cost)", "1200,50,10,20"),
        (
            "Demand (last 12 months),Cost per PO,Storage cost per unit per month",
            "1200,50,0.16666667",
        ),
        (
            "Demande mensuelle,Coût de passation (€),Prix d'achat,Taux de possession",
            "100,50,10,20%",
        ),
        ("demande_par_an,cout_commande,cout_de_stockage_unitaire", "1200,50,2"),
        ("Jahresbedarf (Stk),Bestellkosten,Einstandspreis,Lagerkostensatz in %", "1200,50,10,20"),
        ("Durchschnittlicher Monatsverbrauch,Ruestkosten,Lagerkosten pro Stück p.a.", "100,50,2"),
        ("Demanda mensual promedio,Costo por pedido,Costo de mantener al año", "100,50,2"),
        ("Daily demand,Annual demand,Order cost,Holding cost", "3.3,1200,50,2"),
        ("Demand,Order cost,Unit cost,Holding %", "1200,50,10,20"),
        ("Annual Demand (D),Ordering Cost (S),Holding Cost (H)", "1200,50,2"),
        ("Monthly consumption rate,Order cost,Holding cost rate ($/unit/year)", "100,50,2"),
        ("Demand,Units sold,Order cost,Holding cost", "1200,7,50,2"),
        ("Demand,Order cost,Holding cost per unit,Annual holding cost", "1200,50,2,244.95"),
        ("Demand,Order cost,Holding cost,Holding cost rate", "1200,50,2,0.3"),
        ("Demand,Order cost,Holding cost,Average order quantity,Total cost", "1200,50,2,9,9"),
    ],
)
def test_usual_spellings(batch, header, cells):
    rows, said = batch(f"sku,{header}\nA,{cells}\n")
    assert (quantities(rows), "warning" in said) == ([eoq(1200)], False)


def test_two_periods_that_disagree_are_not_chosen_between(batch):
    _, said = batch("Daily demand,Annual demand,Order cost,Holding cost\n5,1200,50,2\n", code=2)
    assert "both give demand_rate" in said


@pytest.mark.parametrize(
    "header",
    "demand_std,Demand SD,demand_date,Lead time demand,Demand ($),stockout_cost,"
    "stockout_cost_per_unit,handling_cost,Total holding cost,Annual ordering cost".split(","),
)
def test_no_harmful_mapping_is_offered(batch, header):
    _, said = batch(f"sku,holding rate,{header}\nA,0.2,5\n", code=2)
    assert f"={header}" not in said
    with pytest.raises(eoqf.InputError) as raised:
        eoqf.compare({"holding_rate": 0.2, header: 5})
    assert "did you mean" not in str(raised.value).replace("did you mean demand_sd?", "")


@pytest.mark.parametrize(
    ("header", "key"),
    [("Annual sales", "demand_rate"), ("Unit price", "unit_cost"), ("Unit cots", "unit_cost")],
)
def test_a_helpful_mapping_is_offered(batch, header, key):
    _, said = batch(f"sku,holding rate,{header}\nA,0.2,5\n", code=2)
    assert f"--column '{key}={header}'" in said


def test_common_columns_do_not_choose_the_family(batch):
    extra = "Price,Unit cost,elasticity,Defect rate,Salvage value"
    rows, said = batch(f"{HEADER},{extra}\nA,1200,50,2,14,10,1.5,2%,3\n")
    assert (quantities(rows), said.count("warning")) == ([eoq(1200)], 1)
    assert "would need inspection_cost" in said


def test_a_table_that_is_meant_for_a_family_must_complete_it(batch):
    keys = PAPER | {"demand_rate": 200, "price": 50}
    dropped = "market_potential", "price_sensitivity", "emergency_unit_cost"
    _, said = batch(pl.DataFrame([keys]).drop(dropped).write_csv(), code=2)
    assert "emergency_unit_cost is missing for the family imperfect-lots" in said
    assert "needs no more keys" in said


def test_a_scenarios_keys_are_there_on_purpose(batch):
    _, said = batch(f"{HEADER}\nA,1200,50,2\n", "--set", "emergency_unit_cost=4", code=2)
    assert "missing for the family imperfect-lots" in said


def test_one_short_error_when_nothing_fits(batch):
    _, said = batch("sku,Units sold,Price,Defect rate\nA,1200,14,2%\n", code=2)
    [error] = (line for line in said.splitlines() if line.startswith("error"))
    assert "ordering_cost and holding_cost are missing for the family eoq" in error


@pytest.mark.parametrize(
    "terms",
    [
        "MOQ,Case pack",
        "min_qty,order multiple",
        "Size Minimum,Size Multiple",
        "Minimum order qty,Units per case",
        "Mindestbestellmenge,VPE",
        "Pedido mínimo,Colisage",
    ],
)
def test_order_terms(batch, terms):
    rows, _ = batch(f"{HEADER},{terms}\nA,1200,50,2,400,\nB,1200,50,2,,100\nC,1200,50,2,0,0\n")
    # 200 costs 500 a year and so does 300.
    assert quantities(rows) in ([400, pack, eoq(1200)] for pack in (200, 300))


def test_a_pack_size_in_words_is_no_order_term(batch):
    rows, said = batch(f"{HEADER},Pack size\nA,1200,50,2,500 ml\nB,1200,50,2,6x33cl\n")
    assert quantities(rows) == [eoq(1200)] * 2
    assert "'Pack size' is not used" in said
