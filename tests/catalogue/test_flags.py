"""Each row has short codes for what is said of it, and each kind is printed once, worst first."""

import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework._tables import table
from eoq_framework.default_plugins.eoq import EOQ
from support.tables import rows_of

ITEMS = """\
sku,demand,order cost,unit cost,holding rate,min order quantity
A,900,50,9,0.2,5000
B,900,50,9,0.2,
C,900,50,9,2,5000
D,-1,50,9,0.2,
E,80,50,9,2.5,
"""
RANDOM = "sku,demand,yearly demand sd,order cost,holding cost,lead time (days),service level\n"


@pytest.mark.parametrize("chunk_rows", [1, 100])
def test_flags_and_their_counts(batch, monkeypatch, chunk_rows):
    monkeypatch.setattr(table, "CHUNK_ROWS", chunk_rows)
    rows, said = batch(ITEMS, code=2)
    expected = ["at-minimum", "", "check-holding-rate at-minimum", "invalid", "check-holding-rate"]
    assert [row["flags"] for row in rows] == expected
    assert "2 items flagged check-holding-rate, such as 'C' on line 4: holding rate = 2 is" in said
    assert "2 items flagged at-minimum, such as 'A' on line 2" in said


def test_the_worst_kind_is_printed_first(cli):
    sold = {"Rising": range(10, 250, 20), "Rare": [5] + [0] * 11, "Returned": [1] * 11 + [-20]}
    sales = "sku,month,qty\n" + "".join(
        f"{sku},2025-{month:02},{quantity}\n"
        for sku, own in sold.items()
        for month, quantity in enumerate(own, 1)
    )
    costs = "--set", "ordering_cost=50", "--set", "holding_cost=2"
    ended = cli("batch", "--history", "-", "-o", "-", *costs, stdin=sales)
    first_flags = [row["flags"].split()[0] for row in rows_of(ended.stdout)]
    assert first_flags == ["rising", "few-sales", "returns"]
    places = [ended.stderr.index(f"warning: '{sku}': ") for sku in ("Returned", "Rare", "Rising")]
    assert places == sorted(places)


def test_what_is_routine_stays_out_of_the_message(batch):
    items = RANDOM + "Even,9000,100,50,2,14,0.95\nLumpy,90,100,50,2,14,0.95\n"
    rows, said = batch(items, "--policy", "r-q")
    assert [(row["flags"], row["message"]) for row in rows] == [("", ""), ("lumpy", "")]
    assert "'Lumpy' on line 3: Demand is too lumpy" in said


def test_flags_are_replaced_in_a_plan_but_the_users_own_stay(cli):
    plan = "sku,flags,demand,order cost,holding cost,min order quantity\nA,mine,900,50,2,5000\n"
    for _ in range(3):
        plan = cli("batch", "-", "-o", "-", stdin=plan).stdout
        [row] = rows_of(plan)
        assert [(k, v) for k, v in row.items() if "flags" in k] == [
            ("flags", "mine"),
            ("eoqf_flags", "at-minimum"),
        ]


class Flagging(EOQ):
    name = "flagging"

    def notes(self, p, d):
        yield eoqf.Note("It is bulky.", when=p.demand_rate > 100, flag="bulky")
        yield eoqf.Note("It sails under {flag}.", flag="Malta")


def test_a_policy_names_a_flag_unless_its_text_has_a_value_of_that_name():
    items = pl.DataFrame({"demand": [900, 9], "ordering_cost": 50, "holding_cost": 2})
    plan = eoqf.plan(items, policies=[Flagging])
    assert plan["flags"].to_list() == ["bulky note", "note"]
    assert plan["message"].to_list() == ["It sails under Malta."] * 2
