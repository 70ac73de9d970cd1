"""No more is claimed than was proved."""

import math
import re
from typing import ClassVar

import pytest

import eoq_framework as eoqf
from eoq_framework._api.proof import Claim, optimum_line, ranking_line
from support import PAPER
from support.constrained import CarbonCap
from support.policies import model_i_with


def prose(result):
    return " ".join(str(result).split())


def claim(policy, profit, bound, proved, status="optimal"):
    return Claim(policy, eoqf.Status(status), profit, bound, proved, False, "year")


FIRST = claim("a", 10.0, 10.001, True)


@pytest.mark.parametrize(
    ("claims", "line"),
    [
        ([FIRST, claim("b", 9.0, 9.001, True)], r"is proved\.$"),
        ([FIRST, claim("b", 9.9995, 10.0005, True)], "save that a and b are too close"),
        ([FIRST, claim("b", 10.0, 10.0, True)], "save that a and b are too close"),
        ([FIRST, claim("b", 9.0, 9.5, False)], "is proved, though b may do better by up to 0.50"),
        ([FIRST, claim("b", 9.0, 11.0, False)], "not proved: b may do better by up to 2.00"),
        ([FIRST, claim("b", 9.0, 9.0, True), claim("c", 1.0, 9.5, False)], "not proved: c"),
        ([FIRST, claim("b", math.nan, -math.inf, True, "infeasible")], r"is proved\.$"),
        ([FIRST, claim("b", math.nan, 12.0, False, "infeasible")], "not proved: b may allow"),
        ([FIRST, claim("b", math.nan, math.nan, False, "unbounded")], "not proved: b has no"),
        ([claim("z", 11.0, math.nan, False, "not_converged"), FIRST], "not proved: z has not"),
    ],
)
def test_the_ranking_line(claims, line):
    assert re.search(line, ranking_line(claims))


def test_a_printed_bound_is_rounded_outward():
    assert "above 10.0001" in optimum_line(
        claim("a", 10, 10.00001, True), "profit", 1, pinned=False
    )
    assert "below 9.9999" in optimum_line(claim("a", -10, -9.99999, True), "cost", -1, pinned=False)


def test_proofs_are_shown():
    assert "The ranking is proved." in prose(eoqf.compare(PAPER))
    bound = re.search(r"profit above ([\d,.]+\d)", prose(eoqf.explain("model-i", PAPER)))[1]
    assert 1278.09799 <= float(bound.replace(",", "")) < 1278.13
    assert "This is proved" in eoqf.report(policies=["eoq"])
    nothing = eoqf.solve(CarbonCap, overrides={"cap": 650})
    assert "Proved: no decisions are allowed" in prose(nothing)
    swept = eoqf.sweep(PAPER, vary={"b": [9, 10]}, prove=True)
    assert "Proved: 6 of 6" in prose(swept)
    assert all(row["profit_bound"] >= row["profit"] for row in swept.to_dict()["results"])


def test_without_a_proof_nothing_is_claimed():
    results = [
        eoqf.compare(PAPER, prove=False),
        eoqf.explain("model-i", prove=False),
        eoqf.sweep(PAPER, vary={"b": [9, 10]}),
        re.sub("base64,[^>]*", "", eoqf.report(policies=["eoq"], prove=False)),
    ]
    assert not any("proved" in prose(result).lower() for result in results)


def test_a_python_only_policy_is_unproved():
    untraceable = model_i_with(lambda p, d: max(d.price, 50))
    with pytest.warns(eoqf.EoqfWarning, match="Python back end"):
        ranking = eoqf.compare(PAPER, plugins=[untraceable])
    assert "not proved: variant runs in plain Python" in prose(ranking)
    assert "Not proved" in prose(ranking["variant"])


class Needle(eoqf.Policy):
    name = "needle"
    decisions = (eoqf.Decision("x", upper=1),)
    example: ClassVar = {"height": 2}

    class Parameters(eoqf.Parameters):
        height: float

    def costs(self, p, d):
        return {"depth": -p.height * eoqf.exp(-(((d.x - 0.3771) / 1e-5) ** 2)) - d.x}


def test_analyses_keep_an_optimum_that_only_the_proof_finds():
    assert eoqf.solve(Needle, prove=False).profit == 1
    [effect] = eoqf.sensitivity(Needle).effects
    assert (effect.profit_low, effect.profit_high) == pytest.approx((2.1771, 2.5771))
    swept = eoqf.sweep(policies=[Needle], vary={"height": [2, 3]})
    assert swept.results["needle"].profit == pytest.approx([2.3771, 3.3771])
    assert min(eoqf.plot.profit(policies=[Needle]).axes[0].lines[0].get_ydata()) < -2.377
