"""A policy's notation and equations in LaTeX."""

import functools
import math
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sympy
from scipy import integrate, optimize, stats

import eoq_framework as eoqf
from eoq_framework._analysis.notation.document import formulas_of, policy_as_latex
from eoq_framework._analysis.notation.operations import INTEGRAL, MEAN, SUM
from eoq_framework._policy.spec import spec_of
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from support.equations import Produced, RunsOut, Screened, declared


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


class HorizonParameters(declared(D=600, H=3, M=0.4, c=5, g=0.3)):
    theta: eoqf.Random = eoqf.parameter("rate of decay", ge=0)


class Horizon(eoqf.Policy):
    """n cycles, with a random decay and a credit period that may end before or after the first."""

    name = "horizon"
    Parameters = HorizonParameters
    decisions = (eoqf.Decision("n", lower=1, upper=12, integer=True), eoqf.Decision("w", upper=1))
    example = {"theta": "uniform(0, 0.2)"}  # noqa: RUF012

    def bounds(self, p):
        return {"w": (-1, 1)}

    def costs(self, p, d):
        T = p.H / d.n

        def cycle(i, theta):
            return eoqf.ode(lambda t, y: -p.D * (1 + p.g * t) - theta * y, (i + 1) * T, 0, i * T)

        def spread(theta):
            return eoqf.expect(lambda other: (theta - other) ** 2, p.theta)

        owed = eoqf.ode(lambda t, B: -p.D, T, 0, p.M)
        return {
            "purchase": p.c * eoqf.sum_over(d.n, lambda i: cycle(i, 0.1).end),
            "holding": eoqf.expect(lambda x: cycle(0, x).integral(lambda t, y: y), p.theta),
            "interest": eoqf.where(p.M <= T, owed.integral(lambda t, B: B), 0),
            "either way": owed.integral(lambda t, B: t),
            "risk": eoqf.expect(spread, p.theta) * abs(d.w),
            "listed": eoqf.sum_over(3, lambda i: [4, 7, 9][i] * T**i),
        }


class Long(eoqf.Policy):
    name = "long"
    decisions = (eoqf.Decision("order_quantity", lower=1, upper=9),)
    Parameters = declared(**{f"charge_for_reason_{k}": k + 1 for k in range(9)})
    example = {"charge_for_reason_0": 2}  # noqa: RUF012

    def costs(self, p, d):
        charges, q = list(vars(p).values()), d.order_quantity
        total = sum(x * q ** (k - 3) for k, x in enumerate(charges))
        return {"sum": total, "product": math.prod(charges) * q, "nest": eoqf.log(total + q) / q}


def evaluator(formulas, values):
    """Works out a printed expression with SciPy, from the printed lines alone."""
    lines = {line.subject: line for line in formulas.of_kind("part", "root", "phase")}

    @functools.cache
    def level(line, start, first, known):
        time = line.others[0].args[0]

        def slope(t, y):
            return [value(line.right, {**dict(known), time: t, line.others[0]: max(y[0], 0)})]

        def solved(end):
            return integrate.solve_ivp(slope, (start, end), [first], "DOP853", rtol=1e-8, atol=1e-6)

        return functools.cache(lambda end: first if end == start else solved(end).y[0, -1])

    def value(x, known):
        if x in known:
            return known[x]
        if x.is_Symbol and x.name in values:
            return values[x.name]
        if x.is_Symbol and lines[x].kind == "part":
            return value(lines[x].right, known)
        if x.is_Symbol:
            ends = [value(end, known) for end in lines[x].others]
            found = optimize.brentq(lambda at: value(lines[x].right, {**known, x: at}), *ends)
            return values.setdefault(x.name, found)
        if x.func in lines:
            line = lines[x.func]
            start, first = value(line.others[1].args[0], known), value(line.others[2], known)
            fixed = tuple((key, own) for key, own in known.items() if key.is_Symbol)
            return level(line, start, first, fixed)(value(x.args[0], known))
        if x.func in (INTEGRAL, SUM, MEAN):
            body, variable, *limits = x.args

            def at(point):
                return value(body, {**known, variable: point})

            if x.func == MEAN:
                text = formulas.distributions[formulas.printer.labels[variable]]
                low, high = map(float, text.removeprefix("uniform(")[:-1].split(","))
                return integrate.fixed_quad(np.vectorize(at), low, high, n=4)[0] / (high - low)
            low, high = (value(limit, known) for limit in limits)
            if x.func == SUM:
                return sum(map(at, range(round(low), round(high) + 1)))
            return integrate.fixed_quad(np.vectorize(at), low, high, n=12)[0]
        if isinstance(x, sympy.Piecewise):
            return next(value(case.expr, known) for case in x.args if value(case.cond, known))
        operands = [value(own, known) for own in x.args]
        if x.is_Add or x.is_Mul or x.is_Pow:
            return (
                sum(operands) if x.is_Add else math.prod(operands) if x.is_Mul else pow(*operands)
            )
        found = NORMAL.get(str(x.func), x.func)(*operands) if operands else x
        return bool(found) if isinstance(found, sympy.logic.boolalg.Boolean) else float(found)

    return functools.partial(value, known={})


INSTALLED = {name: policy for name, policy in eoqf.policies().items() if policy.has_formula}
PINNED = {
    "preservation": {"stock_time": 0.3, "shortage_time": 0.1, "preservation_spend": 50},
    Instalments: {"order_quantity": 450, "parts": 3},
    Produced: {"selling": 0.2, "behind": 0.1},
    RunsOut: {"order_quantity": 300},
    Screened: {"order_quantity": 1400},
    Horizon: {"n": 4, "w": -0.5},
    Long: {"order_quantity": 2},
}


@pytest.mark.filterwarnings("ignore:`bounds` of horizon")
@pytest.mark.parametrize("name", INSTALLED | PINNED)
def test_the_equations_give_the_numbers_of_the_solution(name):
    policy = INSTALLED.get(name, name)
    formulas = formulas_of(spec_of(policy))
    given = {"backorder_cost": 30} if policy.family == "uncertain-demand" else {}
    backend = "python" if name in PINNED else "rust"
    found = eoqf.solve(policy, overrides=PINNED.get(name, given), prove=False, backend=backend)
    values = {**formulas.values, **given, **found.decisions}
    for place, tier in enumerate(formulas.values.get("price_breaks", ())):
        values |= {f"price_breaks[{2 * place + side}]": x for side, x in enumerate(tier)}
    expected = found.revenue_terms | found.cost_terms
    expected |= {name: own["value"] for name, own in found.constraints.items()}
    if formulas.of_kind("order"):
        expected["order_quantity"] = found.order_quantity
    value = evaluator(formulas, values)
    lines = formulas.of_kind("revenue", "cost", "constraint", "order")
    assert {line.subject: value(line.right) for line in lines} == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:`bounds` of horizon")
@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("model-i", r"\text{inspection} &= c_{i} t (a - b p)"),
        ("r-q", r"z_{1} &= \frac{r - D L}{\sigma_{D} \sqrt{L}}"),
        ("r-q", r"\text{backorders} &= \text{backorder cost} \cdot \text{backlog}"),
        ("carbon-cap", r"\text{emissions} \leq \text{carbon cap}"),
        ("truckload", r"\lceil{\frac{Q}{C}}\rceil"),
        ("weibull-decay", r"\text{holding} &= \frac{h}{T} \int_{0}^{T} I(t) \,dt"),
        ("weibull-decay", r"\frac{dI(t)}{dt} &= - D - \alpha \beta t^{\beta - 1} I(t), \quad "
                          r"0 \leq t \leq T, \quad I(T) = 0"),
        ("preservation", r"T &= t_{1} + t_{2}"),
        ("preservation", r"\frac{dB(t)}{dt} &= \frac{D}{1 + \delta (T - t)}"),
        ("preservation", r"I_{\text{fresh}}(t_{d}) = I_{\text{decaying}}(t_{d})"),
        (RunsOut, "The value $x$, between $0$ and $5$, solves\n\\begin{align*}\n&I(x) = 0"),
        (Screened, r"\mathrm{E}_{x}\![\frac{Q (1 - x)}{D}]"),
        (Screened, r"$x \sim \text{uniform(0, 0.04)}$"),
        (Horizon, r"c \sum_{i = 0}^{n - 1} I_{1}(i T, i)"),
        (Horizon, r"\int_{M}^{T} B(t) \,dt & \text{for}\: M \leq T"),
        (Horizon, r"\int_{\min(M, T)}^{\max(M, T)} t \,dt"),
    ],
)  # fmt: skip
def test_an_equation_reads_as_in_a_paper(policy, expected):
    text = policy_as_latex(spec_of(INSTALLED.get(policy, policy)))
    assert expected in text.replace(r"\left", "").replace(r"\right", "")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.filterwarnings("ignore:`bounds` of horizon")
def test_every_policy_compiles_and_fits_the_page(tmp_path):
    policies = [INSTALLED.get(name, name) for name in INSTALLED | PINNED]
    body = "\n".join(policy_as_latex(spec_of(policy)) for policy in policies)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{preamble}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert r"Overfull \hbox" not in done.stdout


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
    assert text.count(r"\int_") == 2
    assert r"\sum" in text


def test_what_has_no_equations_keeps_its_table(cli, monkeypatch):
    assert "align" not in cli("policies", "min-max", "--format", "latex").stdout
    monkeypatch.setitem(sys.modules, "sympy", None)
    monkeypatch.delitem(sys.modules, "eoq_framework._analysis.notation.formulas")
    said = cli("policies", "eoq", "--format", "latex")
    assert "eoqf[latex]" in said.stderr
    assert "$D$ & " in said.stdout
