"""The tables, equations, frames and pictures that go into a paper or a notebook."""

import math
import pickle
import re
import sys

import pytest
import sympy
from matplotlib.figure import Figure
from scipy import stats

import eoq_framework as eoqf
from eoq_framework._analysis.notation import Formulas, policy_as_latex
from eoq_framework._policy.spec import spec_of
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters

ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}


@pytest.mark.parametrize("change", [[0.5, 0.25], "25%,50%", "±25%, ±50%"])
def test_sensitivity_gives_the_optimum_at_each_change(change):
    study = eoqf.sensitivity("eoq", {**ITEM, "lead_time": 0.1}, change=change)
    assert [row["change"] for row in study.variations] == [-0.5, -0.25, 0.25, 0.5] * 3
    for row in study.variations:
        item = {**ITEM, row["parameter"]: ITEM[row["parameter"]] * (1 + row["change"])}
        demand, ordering, holding = item.values()
        assert row["value"] == item[row["parameter"]]
        best = math.sqrt(2 * demand * ordering / holding)
        assert row["decisions"]["order_quantity"] == pytest.approx(best)
        assert row["profit"] == pytest.approx(-holding * best)
        assert row["outputs"]["reorder_point"] == pytest.approx(0.1 * demand)
    assert study.effects == eoqf.sensitivity("eoq", ITEM, change=0.5).effects
    assert re.search(r"\+50% +75 +244.95 +120.00 +734.85 +\+22.47%", study.to_text())
    assert study.to_polars().height == 12


def test_a_variation_without_a_result_says_why():
    study = eoqf.sensitivity("epq", change=[0.1, 0.9])
    [row] = [
        r for r in study.variations if (r["parameter"], r["change"]) == ("production_rate", -0.9)
    ]
    assert row["status"] == "invalid"
    assert math.isnan(row["profit"])
    assert row["message"] in study.to_text("markdown")


@pytest.mark.parametrize("change", ["1,5%", "25%,0%", [], [0.1, 2]])
def test_bad_changes_are_refused(change):
    with pytest.raises(eoqf.InputError, match="change = "):
        eoqf.sensitivity("eoq", change=change)


RESULTS = {
    "solution": (lambda: eoqf.solve("eoq", ITEM), "profit", [-600]),
    "comparison": (lambda: eoqf.compare(ITEM), "order_quantity", [200]),
    "explanation": (lambda: eoqf.explain("eoq", ITEM), "cost", [600]),
    "batch": (
        lambda: eoqf.solve_many("eoq", {**ITEM, "demand_rate": [300, -1]}, on_invalid="mark"),
        "profit",
        [-300, math.nan],
    ),
    "sweep": (lambda: eoqf.sweep(ITEM, vary={"D": [300, -1]}), "profit", [-300, math.nan]),
    "sensitivity": (lambda: eoqf.sensitivity("eoq", ITEM, change=0.21), "profit_high", [-660] * 3),
    "trajectory": (lambda: eoqf.trajectory("eoq", ITEM), "level", [200, 0]),
    "simulation": (lambda: eoqf.simulate("eoq", ITEM, years=5), "predicted.profit", [-600]),
    "check": (lambda: eoqf.check("eoq", cases=1), "outcome", ["passed"] * 5),
}


@pytest.mark.parametrize(("make", "column", "expected"), RESULTS.values(), ids=RESULTS)
def test_every_result_becomes_a_frame(make, column, expected):
    result = make()
    pandas, polars = result.to_pandas(), result.to_polars()
    assert list(pandas.columns) == polars.columns
    for frame in pandas, polars.to_pandas():
        assert list(frame[column])[-len(expected) :] == pytest.approx(expected, nan_ok=True)


def test_a_figure_offers_a_notebook_its_picture():
    figure = eoqf.plot.inventory("eoq")
    assert figure._repr_png_().startswith(b"\x89PNG")
    again = pickle.loads(pickle.dumps(figure))
    assert type(again) is Figure
    assert again.axes[0].has_data()


class OddParameters(EOQParameters):
    rate: float = eoqf.parameter("50% of $ & more", symbol="Θ_in", default=0.3, gt=0)
    fee: float = eoqf.parameter("a fee", symbol=r"\input{x}", default=2.0)


class Instalments(EOQ):
    name = "instalments"
    Parameters = OddParameters
    decisions = (*EOQ.decisions, eoqf.Decision("parts", lower=1, upper=9, integer=True))

    def costs(self, p, d):
        cycle = d.order_quantity / p.demand_rate
        aged = eoqf.integral(
            lambda t: eoqf.integral(lambda u: eoqf.expm1(p.rate * u), t, 1), 0, cycle
        )
        return {
            "fees": eoqf.sum_over(d.parts, lambda i: p.fee * 1.2**i) / cycle,
            "holding": p.demand_rate * aged / d.parts,
            "trucks": eoqf.ceil(d.order_quantity / 70) + d.order_quantity % 40 + abs(p.fee - 5),
            "rush": eoqf.where((cycle < 1) & (d.parts != 2), eoqf.minimum(p.fee, cycle), 7),
        }


NORMAL = {
    "normal_pdf": stats.norm.pdf,
    "normal_cdf": stats.norm.cdf,
    "normal_loss": lambda z: stats.norm.pdf(z) - z * stats.norm.sf(z),
    "normal_second_loss": lambda z: ((1 + z * z) * stats.norm.sf(z) - z * stats.norm.pdf(z)) / 2,
    "normal_mills_ratio": lambda z: stats.norm.sf(z) / stats.norm.pdf(z),
}
BUILT_IN = "model-i model-ii model-iii eoq-backorders epq quantity-discounts r-q periodic-review"


@pytest.mark.parametrize("policy", [*BUILT_IN.split(), Instalments])
def test_the_equations_give_the_terms_of_the_solution(policy):
    policy = eoqf.policies().get(policy, policy)
    pins = {"order_quantity": 450, "parts": 3} if policy is Instalments else {}
    found, formulas = eoqf.solve(policy, overrides=pins), Formulas(spec_of(policy))
    values = {**found.inputs, **found.decisions}
    for place, tier in enumerate(formulas.values.get("price_breaks", ())):
        values |= {f"price_breaks[{2 * place + side}]": x for side, x in enumerate(tier)}
    for name, term in (formulas.revenues | formulas.costs).items():
        for symbol, part in reversed(formulas.parts.items()):
            term = term.xreplace({symbol: part})
        term = term.subs({symbol: values[symbol.name] for symbol in term.free_symbols})
        number = (
            sympy.lambdify([], term, [NORMAL, "scipy"])()
            if term.atoms(sympy.core.function.AppliedUndef)
            else term.doit().evalf()
        )
        assert float(number) == pytest.approx((found.revenue_terms | found.cost_terms)[name])


def test_the_notation_has_symbols_and_no_hints(cli):
    text = cli("policies", "model-i", "--format", "latex").stdout
    assert r"$c_{u}$ & cost of a regular unit & currency/unit \\" in text
    assert r"$\sigma$ & " in text
    assert r"\text{ordering} &= \frac{c_{o}}{T}" in text
    assert "\\toprule\n" in text
    assert "pin" not in text
    assert r"\_" not in text


def test_an_authors_words_stay_text():
    text = policy_as_latex(spec_of(Instalments))
    assert r"$\Theta_{\text{in}}$ & 50\% of \$ \& more" in text
    assert r"\input" not in text
    assert text.count(r"\int") == 2
    assert r"\sum" in text


def test_what_has_no_equations_keeps_its_table(cli, monkeypatch):
    assert "align" not in cli("policies", "min-max", "--format", "latex").stdout
    monkeypatch.setitem(sys.modules, "sympy.printing.latex", None)
    said = cli("policies", "eoq", "--format", "latex")
    assert "eoqf[latex]" in said.stderr
    assert "$D$ & " in said.stdout
