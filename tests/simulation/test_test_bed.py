"""A table of instances, with each rule's gap to the best possible."""

import csv
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from support import lost_sales
from support.lost_sales import CASES, BaseStock, Capped, instance

SOME = [case for case in CASES if case[1] < 4][::2]
RULES = "--plugin", lost_sales.__file__, "--policy", "base-stock", "--policy", "capped"
SHARED = {k: v for k, v in instance(0, 0).items() if k not in ("lead_time", "lost_sale_cost")}


@pytest.fixture
def bed(cli):
    def run(rows, *more, source="bed.csv", code=0):
        Path("bed.csv").write_text("\n".join(["lost_sale_cost,lead_time (weeks)", *rows]))
        Path("shared.json").write_text(json.dumps(SHARED))
        arguments = source, "-o", "gaps.csv", "--scenario", "shared.json", *RULES, *more
        return cli("batch", *arguments, code=code)

    return run


def planned():
    return list(csv.DictReader(Path("gaps.csv").read_text("utf-8-sig").splitlines()))


def test_every_rule_has_its_cost_and_gap(bed):
    shown = bed([f"{p},{lead}" for p, lead, *_ in SOME], "--best-possible", "--format", "json")
    exact = np.array([100 * (capped / least - 1) for *_, least, capped in SOME])
    for row, (*_, least, capped), gap in zip(planned(), SOME, exact, strict=True):
        assert float(row["best_possible"]) == pytest.approx(-52 * least, abs=0.004)
        assert float(row["cost_per_step_best_possible"]) == pytest.approx(least, abs=1e-4)
        assert float(row["cost_per_step_capped"]) == pytest.approx(capped, rel=0.005)
        assert float(row["gap_percent_capped"]) == pytest.approx(gap, abs=0.3)
        assert float(row["gap_percent_base-stock"]) > float(row["gap_percent_capped"])
    totals = json.loads(shown.stdout)["gaps"]
    expected = {"items": 6, "mean_gap_percent": exact.mean(), "worst_gap_percent": exact.max()}
    assert totals["capped"] == pytest.approx(expected, abs=0.25)
    worst = max(float(row["gap_percent_base-stock"]) for row in planned())
    assert totals["base-stock"]["worst_gap_percent"] == pytest.approx(worst)


def test_the_summary_as_latex(bed):
    text = bed(["4,1"], "--best-possible", "--format", "latex").stdout.partition("worst gap")[2]
    assert text.index("capped") < text.index("base-stock")
    assert text.count(r"\%") == 4


def test_a_row_that_cannot_be_served_says_why(bed):
    shown = bed(["39,12", "-1,1", "4,1"], "--best-possible", "--format", "json", code=2)
    large, bad, good = planned()
    assert (large["status"], large["gap_percent_capped"]) == ("optimal", "")
    assert "too many states" in large["message"]
    assert "too many states" in " ".join(shown.stderr.split())
    assert (bad["status"], bad["best_possible"]) == ("invalid", "")
    assert float(good["cost_per_step_best_possible"]) == pytest.approx(4.0407, abs=1e-4)
    assert json.loads(shown.stdout)["gaps"]["capped"]["items"] == 1


def test_a_table_that_cannot_be_served_is_refused_at_once(bed, monkeypatch):
    monkeypatch.setattr("eoq_framework._simulation.optimum.solve", None)
    shown = bed(["4,1", "9,2"], "--best-possible", "--set", "demand_sd=40", code=2)
    assert "it needs whole demand" in " ".join(shown.stderr.split())
    assert not Path("gaps.csv").exists()
    lots = pl.DataFrame({"demand_rate": [9], "ordering_cost": 1, "holding_cost": 1})
    with pytest.raises(eoqf.InputError, match="eoq has a formula"):
        eoqf.plan(lots, best_possible=True)


def test_planning_again_drops_the_old_gaps(bed):
    bed(["4,1"], "--best-possible")
    Path("gaps.csv").rename("old.csv")
    bed([], source="old.csv")
    assert not [name for name in planned()[0] if "gap" in name or "possible" in name]


def test_a_frame_gets_what_compare_gives():
    item, rules = instance(9, 2), [Capped, BaseStock]
    plan = eoqf.plan(pl.DataFrame(item), policies=rules, best_possible=True)
    found = eoqf.compare(item, policies=rules, best_possible=True)
    assert plan["best_possible"][0] == found.best_possible
    for result in found.to_dict()["results"]:
        assert plan[f"gap_percent_{result['policy']}"][0] == result["gap_percent"]
