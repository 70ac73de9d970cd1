"""Whole numbers, constraints, order terms, outputs and periods in the tables."""

import inspect
import math
import re

import pytest

import eoq_framework as eoqf
from support import PAPER_FREE
from support.constrained import CarbonCap, TwoItems, VendorBuyer, vendor_buyer_cost
from support.tables import column, rows_of

DOCUMENTS = ("table", "markdown", "latex")
EOQ = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}


def prose(result, format="table"):
    return " ".join(result.to_text(format).split())


def results_of(policy, scenario=None, **options):
    key, value = next(iter((scenario or policy.example).items()))
    return [
        eoqf.solve(policy, scenario, **options),
        eoqf.explain(policy, scenario, **options),
        eoqf.compare(scenario, policies=[policy], **options),
        eoqf.sweep(scenario, policies=[policy], vary={key: [value]}, **options),
    ]


def test_whole_numbers_and_outputs_in_every_format():
    for result in results_of(VendorBuyer):
        for text in (*map(result.to_text, DOCUMENTS), result._repr_html_()):
            assert re.search(r"[ >]5[\s<]", text)
            assert re.search(r"batch.*551\.6[78]", text, re.DOTALL)
        [row] = rows_of(result.to_text("csv"))
        assert row["decisions.n"] == "5"
        assert float(row["outputs.batch"]) == pytest.approx(5 * 110.335, rel=1e-5)
        assert '"n": 5,' in result.to_text("json")


def test_a_season_without_an_order():
    pages = [prose(r, format) for r in results_of(TwoItems) for format in (*DOCUMENTS, "csv")]
    pages += [prose(eoqf.sensitivity(TwoItems))]
    pages += [eoqf.report(policies=[TwoItems]).partition("<footer>")[0].partition("<main>")[2]]
    for page in pages:
        assert not re.search("(?i)order.quantity|order -|year", re.sub("base64,[^>]*", "", page))
    assert sum("season" in page for page in pages) == len(pages) - 1  # A sweep's CSV has no words.


def test_periods_are_not_ranked_together():
    class Yearly(TwoItems):
        name, family, objective_period = "yearly", "two-items", "year"

    ranking = eoqf.compare(TwoItems.example, plugins=[TwoItems, Yearly])
    assert [solution.policy for solution in ranking] == ["two-items"]
    assert "per year" in ranking.skipped["yearly"]
    with pytest.raises(eoqf.InputError, match="one period"):
        eoqf.compare(TwoItems.example, policies=[TwoItems, Yearly])


def test_a_constraint_is_shown_with_its_price():
    assert "carbon cap 805.5 0 2.24 binds" in prose(eoqf.explain(CarbonCap))
    binds = "binds; easing it saves 2.24 a year"
    assert binds in prose(eoqf.compare(policies=[CarbonCap]))
    assert binds in eoqf.report(policies=[CarbonCap])
    loose = CarbonCap.example | {"cap": 2000}
    emissions = 1200 / math.sqrt(72000) + 1.5 * math.sqrt(72000) + 600
    assert f"{emissions:,.2f} {2000 - emissions:.3f} 0" in prose(eoqf.explain(CarbonCap, loose))
    assert "binds" not in prose(eoqf.compare(loose, policies=[CarbonCap]))


@pytest.mark.parametrize(
    ("terms", "order", "fact"),
    [
        ({"min_order_quantity": 1000.004}, "1,000.004", "at its minimum of 1,000.004"),
        ({"max_order_quantity": 499.9996}, "499.9996", "at its maximum of 499.9996"),
        ({"pack_size": 223.625}, "670.875", "3 packs of 223.625."),
        ({"pack_size": 144, "min_order_quantity": 900}, "1,008", "7 packs of 144, the fewest"),
    ],
)
def test_rounding_keeps_an_order_within_its_terms(terms, order, fact):
    results = results_of(eoqf.policies()["eoq"], EOQ | terms)
    assert all(f" {order} " in prose(result) for result in results)
    assert f"the order is {fact}" in prose(results[2])
    assert f"Order {order} units" in eoqf.report(EOQ | terms, policies=["eoq"])


@pytest.mark.parametrize(
    ("policy", "scenario", "status", "reason"),
    [
        (CarbonCap, CarbonCap.example | {"cap": 650}, "infeasible", "carbon cap"),
        (eoqf.policies()["eoq"], EOQ | {"holding_cost": 0}, "unbounded", "holding_cost is 0"),
    ],
)
def test_results_without_numbers_say_why(policy, scenario, status, reason):
    for result in results_of(policy, scenario):
        for text in (prose(result), prose(result, "markdown"), result._repr_html_()):
            assert status in text
            assert reason in text
            assert not re.search(r"\b(nan|inf|profit)\b", text)
    assert reason in eoqf.report(scenario, policies=[policy])


def test_users_names_stay_text_and_replace_no_column():
    class Odd(CarbonCap):
        objective_period = "<b>100%"

        def outputs(self, p, d):
            return super().outputs(p, d) | {"cost": 77.0, "<i>": 1.0}

        def constraints(self, p, d):
            yield eoqf.Constraint("<u>&", self.outputs(p, d)["emissions"], at_most=p.cap)

    for result in results_of(Odd):
        assert re.search("77.*3,680.98", prose(result))
        assert not re.search("<b>100|<i><|<u>", result._repr_html_())
        assert not re.search(r"(?<!\\)%", result.to_text("latex"))
    assert not re.search("<[biu]>", eoqf.report(policies=[Odd]))


def test_sweeps_of_whole_numbers_and_packs():
    swept = eoqf.sweep(policies=[VendorBuyer], vary={"n": "1:6"})
    assert swept.values["n"].tolist() == [1, 2, 3, 4, 5, 6]
    expected = [-vendor_buyer_cost(n) for n in range(1, 7)]
    assert swept.results["shipments"].profit == pytest.approx(expected)
    held = eoqf.sweep(policies=[VendorBuyer], vary={"A2": [5, 100]}, hold="n")
    assert held.results["shipments"].decisions["n"].tolist() == [5, 5]
    balanced = PAPER_FREE | {"accounting": "balanced"}
    packed = eoqf.sweep(balanced, policies=["model-i"], vary={"pack_size": [0, 24]})
    assert packed.results["model-i"].profit == pytest.approx([4429.60050, 4427.76928])


def test_the_grid_takes_allowed_values(cli):
    rows = rows_of(cli("grid", "--policy", "eoq", "--set", "pack_size=144").stdout)
    assert 720 in column(rows, "order_quantity")
    assert {order % 144 for order in column(rows, "order_quantity")} == {0}
    options = "--policy eoq-backorders --set min_order_quantity=900 --vary T=0.09,0.11"
    rows = rows_of(cli("grid", *options.split()).stdout)
    assert [row["allowed"] for row in rows] == ["False", "True"]
    with pytest.warns(eoqf.EoqfWarning, match="n is a whole number"):
        eoqf.profit_grid(VendorBuyer, n=[1.5])


@pytest.mark.parametrize("command", ["policies", "init --policy"])
def test_descriptions_name_whole_numbers_and_order_terms(cli, command):
    def described(name):
        return cli(*command.split(), name, "--plugin", inspect.getfile(TwoItems)).stdout

    assert "a whole number" in described("shipments")
    assert "pack_size" in described("shipments")
    assert "pack_size" not in described("two-items")
