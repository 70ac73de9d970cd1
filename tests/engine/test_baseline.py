"""The generated Python gives what Rust gives, from single operations to whole searches."""

import ast
import itertools
import math
import re

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import _core
from eoq_framework._bench.formulas import columns_function
from eoq_framework._bench.source import SPELLINGS
from eoq_framework._expression import plain
from eoq_framework._expression.operations import OPERATIONS
from support import MODELS, hard_items, hard_optima, money_scale
from support.baseline import baseline_of, solve
from support.exact import in_rust, recorded, worst_error
from support.literature import CASES, policy
from support.policies import landscape

VALUES = (-math.inf, -2.3, -1.0, -0.0, 0.0, 0.4, 1.0, 2.5, 3.0, 800.0, math.inf, math.nan)


def in_python(inputs, root, rows):
    return np.array(columns_function(inputs, [root]).run(rows), float)[:, 0]


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_gives_what_rust_does_and_never_raises(name):
    arity = OPERATIONS[name].arity
    rows = list(itertools.product(VALUES[:: 1 if arity < 4 else 2], repeat=arity))
    if name in ("parabola", "hyperbola"):
        rows = [row for row in rows if 0 < row[2] <= row[3] and math.isfinite(sum(row))]
    formula = recorded(name, arity)
    np.testing.assert_allclose(
        in_python(*formula, rows),
        in_rust(*formula, np.array(rows).T.copy()),
        rtol=1e-12,
        atol=1e-15,
    )


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b: ((a < b) & (a > 0)) | (b == 0),
        lambda a, b: (a < b) * b + eoqf.maximum(a < 1, b),
        lambda a, b: eoqf.where(a != 0, b / a, eoqf.log(b)) / 2,
        lambda a, b: a // b + round(a) - (-1.5 - b) * -a,
        lambda a, b: eoqf.maximum(a, 1.0) + eoqf.minimum(2.5, b) * eoqf.minimum(a, 0.0),
        lambda a, b: sum([a, b] * 2000) / (a < b),
    ],
)
def test_formulas_give_what_rust_does(formula):
    rows, formula = list(itertools.product(VALUES, repeat=2)), recorded(formula, 2)
    expected = in_rust(*formula, np.array(rows).T.copy())
    np.testing.assert_allclose(in_python(*formula, rows), expected, rtol=1e-12)


DEVIATES = np.linspace(-37, 37, 149) + 0.01
EXPONENTS = [np.r_[np.linspace(-2.5, 2.5, 41), 1e-9, -700, 720]]
COUNTS = np.repeat([0.0, 3, 9, 10, 60, 99, 100, 5000], 7)
POISSON = [COUNTS, (COUNTS + 1) * np.tile([0.01, 0.29, 0.8, 1, 1.03, 1.4, 2.8], 8)]


@pytest.mark.parametrize(
    ("name", "columns"),
    {
        **dict.fromkeys(["normal_loss", "normal_second_loss"], (DEVIATES[DEVIATES < 4.5],)),
        "normal_mills_ratio": [DEVIATES],
        "normal_quantile": [np.r_[1e-300, 1e-9, 0.3, 0.5 + 1e-12, 0.999]],
        **dict.fromkeys(["exprel2", "exprel2_slope", "exprel2_curvature"], EXPONENTS),
        **dict.fromkeys(["poisson_cdf", "poisson_pmf"], POISSON),
    }.items(),
)
def test_special_functions_against_mpmath(name, columns):
    found = in_python(*recorded(name, len(columns)), np.transpose(columns).tolist())
    assert worst_error(found, name, columns) < 2e-12


@pytest.mark.parametrize("name", ["normal_loss", "normal_second_loss", "normal_mills_ratio"])
def test_the_plain_functions_keep_their_digits_in_the_tail(name):
    assert worst_error(list(map(getattr(plain, name), DEVIATES.tolist())), name, [DEVIATES]) < 1e-12


def test_special_functions_need_only_the_standard_library():
    assert not {"np", "kernel", "Tape"} & vars(plain).keys()


@pytest.mark.parametrize("method", ["newton", "golden"])
@pytest.mark.parametrize("model", MODELS)
def test_the_hard_cases_end_where_rust_ends(model, method):
    items = {key: column[:: 1 if method == "newton" else 8] for key, column in hard_items().items()}
    found, rust, _ = solve(model, items, method=method)
    missed = np.abs(found.profit - hard_optima(model)[:: 1 if method == "newton" else 8])
    np.testing.assert_array_less(missed / money_scale(items), 1e-9)
    assert found.status.tolist() == rust.status.tolist()


@pytest.mark.parametrize("method", ["newton", "golden"])
def test_it_is_the_same_search_even_where_that_misses(method):
    """Which of many narrow peaks a search ends on depends on its ticks, starts and steps."""

    def costs(p, d):
        wave = (d.x * p.a + d.y) * (d.x * p.a + d.y)
        wells = (eoqf.exp(-(((d.x - c) / 0.05) ** 2)) * c for c in (1.1, 2.7, 4.9, 6.2, 8.8))
        return {"all": eoqf.exp(d.y) + wave / 100 - 2 * d.y - sum(wells)}

    decisions = (eoqf.Decision("x", upper=10), eoqf.Decision("y", lower=-1, upper=3))
    wells = policy("wells", {"a": 1}, decisions, costs)
    reach = np.linspace(9, 10, 12)
    columns = {"a": np.full(12, 0.1), "max_x": reach, "min_x": (reach - 9) / 2}
    found, rust, _ = solve(wells, columns, method=method)
    for name, column in rust.group("decision").items():
        np.testing.assert_allclose(found.group("decision")[name], column, rtol=1e-6)


@pytest.mark.parametrize("peak", [0.37, 3.1, 8.8])
def test_newton_takes_as_many_steps(peak):
    """On a top this flat each step gains only a third of the way, so the end shows their number."""
    flat = landscape(lambda x: 1 - eoqf.expm1(x - peak) ** 4, x=(0, 10))
    found, rust, _ = solve(flat, {"": np.zeros(1)}, {})
    ours, theirs = (own.group("decision")["x"][0] - peak for own in (found, rust))
    assert abs(theirs) > 1e-9
    assert ours == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("eoq", {}),
        ("eoq", {"pack_size": 48}),
        ("quantity-discounts", {}),
        ("disruptions", {}),
        ("weibull-decay", {}),
        ("r-q", {"pack_size": 48}),
        ("r-q", {"demand_distribution": "poisson", "fill_rate": None, "backorder_cost": 30}),
        ("periodic-review", {}),
    ],
)
def test_closed_forms_tiers_functions_integrals_and_first_guesses(name, scenario):
    demands = np.array([100.0, 9000.0, -1.0, 0.0])
    found, rust, _ = solve(name, {"demand_rate": demands}, overrides=scenario)
    assert found.status.tolist() == rust.status.tolist()
    np.testing.assert_allclose(found.profit, rust.profit, rtol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_whole_numbers_and_constraints_reach_the_exact_optimum(name):
    case = CASES[name]
    found, _, _ = solve(case.policy, items := case.items(3))
    expected = case.least_costs(items)
    np.testing.assert_allclose(np.nan_to_num(-found.profit, nan=np.inf), expected, rtol=1e-8)


def test_every_operation_of_the_core_has_a_spelling():
    assert SPELLINGS.keys() == _core.operations().keys() == OPERATIONS.keys()


@pytest.mark.parametrize("name", CASES)
def test_a_grid_of_any_policy(name):
    model = CASES[name].policy
    item, baseline = baseline_of(model)
    axes = {d.name: np.linspace(1, min(d.upper, 900), 5).round() for d in model.decisions}
    expected = eoqf.profit_grid(model, **axes)
    np.testing.assert_allclose(baseline.grid(item.values, axes), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("height", "expected"),
    [
        (lambda x, y: 3.0, [[3, 3], [3, 3]]),
        (lambda x, y: x, [[0, 0], [1, 1]]),
        (lambda x, y: y, [[1, 4], [1, 4]]),
        (lambda x, y: eoqf.sqrt(y), [[1, 2], [1, 2]]),
        (lambda x, y: y / x, [[math.inf, math.inf], [1, 4]]),
        (lambda x, y: eoqf.sqrt(x - y), [[math.nan, math.nan], [0, math.nan]]),
    ],
)
def test_grids_that_ignore_an_axis_or_have_no_value(height, expected):
    item, baseline = baseline_of(landscape(height, x=(0, 9), y=(0, 9)), {})
    found = baseline.grid(item.values, {"x": np.array([0.0, 1]), "y": np.array([1.0, 4])})
    np.testing.assert_array_equal(found, expected)


def test_the_source_holds_no_text_of_a_users_and_calls_no_array_library():
    def costs(p, d):
        return {"mine'); exit(": p.mine_cost / d.mine_size + eoqf.normal_loss(-d.mine_size)}

    decisions = (eoqf.Decision("mine_size", lower=0.1, upper=9, description="mine"),)
    _, _, baseline = solve(policy("mine", {"mine_cost": 2}, decisions, costs), {"": np.zeros(1)})
    [text] = baseline.watch.functions
    assert not re.search(r"mine|numpy|np\.|_core", text)
    constants = [n.value for n in ast.walk(ast.parse(text).body[0]) if type(n) is ast.Constant]
    assert {type(constant) for constant in constants} <= {float, int, bool}
