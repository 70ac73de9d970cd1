"""Models I–III against the paper's tables and values found by brute force."""

import math

import numpy as np
import pytest
from scipy import stats

import eoq_framework as eoqf
from support import MODELS, PAPER, PAPER_FREE, read_rows, reference

T_FREE = {"cycle_length": None}
HALF = {"backorder_fraction": 0.5, **T_FREE}
BALANCED = {"accounting": "balanced"}
SCREENED = {"screen_backorders": "yes", **BALANCED}

# The change to the paper's data, then each model's profit and leading decisions.
REFERENCE = {
    "none": (
        {},
        [
            "1278.09799 47.71154 0.20669",
            "1276.41299 47.69160 0.14150",
            "1277.80500 47.70972 0.19942",
        ],
    ),
    "price 47": ({"price": 47}, ["", "", "1272.96811 47.00000 0.16709"]),
    "T free": (
        T_FREE,
        [
            "4429.60050 48.40266 0.77234 0.49260",
            "4421.95559 48.41094 0.76827 0.49187",
            "4424.47268 48.41154 0.77897 0.48721",
        ],
    ),
    "low salvage": ({"salvage_price": 10}, ["1274.9231 47.6477 0.00000"] * 3),
    "all wait": ({"backorder_fraction": 1}, ["1428.26743 47.64000 0.00000"] * 3),
    "balanced": (
        BALANCED,
        ["1278.09799", "1277.76556 47.70644 0.19544", "1277.48605 47.70460 0.18797"],
    ),
    "screened": (SCREENED, ["1232.12710 48.08299 1.00000", "1230.40295", "1226.92806"]),
    "screened, T free": (
        SCREENED | T_FREE,
        ["4387.65281 48.52785 0.86274 0.49042", "4385.74725", "4382.91648"],
    ),
    "half wait": (HALF, ["4365.92249", "4208.56173", "4366.26593"]),
    "half wait, balanced": (HALF | BALANCED, ["4365.92249", "4336.76110", "4282.05050"]),
    "narrow x": (
        {"defect_fraction": "uniform(0, 0.04)"},
        ["1293.88057", "1290.77194", "1293.58217"],
    ),
    "wide x": (
        {"defect_fraction": "uniform(0, 0.4)", **T_FREE},
        ["4006.22263", "3988.22847", "3985.03417"],
    ),
}


def printed(text):
    """Equal to within one unit of the last digit."""
    return pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize("row", read_rows("published.csv"), ids=lambda row: "-".join(row.values()))
def test_published_tables(row):
    changes = {key: float(row[key]) for key in ("cycle_length", "price_sensitivity")}
    if row["is_optimum"] == "no":
        changes["price"] = 47
    found = eoqf.solve(row["policy"], PAPER | changes)
    assert found.profit == printed(row["profit"])
    assert found.decisions["price"] == printed(row["price"])
    assert 100 * found.decisions["stock_fraction"] == printed(row["stock_percent"])


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize("method", ["newton", "golden", "grid"])
@pytest.mark.parametrize("case", REFERENCE)
def test_reference_values(case, method, backend):
    changes, cells = REFERENCE[case]
    for policy, cell in zip(MODELS, cells, strict=True):
        found = eoqf.solve(policy, PAPER | changes, method=method, backend=backend)
        assert (found.status, found.backend) == ("optimal", backend)
        for value, text in zip([found.profit, *found.decisions.values()], cell.split()):  # noqa: B905
            assert value == printed(text)


def test_the_equations_rank_model_iii_second():
    assert [s.policy for s in eoqf.compare(PAPER)] == ["model-i", "model-iii", "model-ii"]


def test_order_quantity_and_terms():
    found = eoqf.solve("model-i", PAPER)
    assert found.order_quantity == printed("6.0922")
    assert found.costs["holding"] == printed("0.63")
    assert found.costs["shortage"] == printed("40.75")
    assert sum(found.revenue_terms.values()) - found.cost == pytest.approx(found.profit)


def test_balanced_model_iii_is_capped():
    found = eoqf.solve("model-iii", PAPER | HALF | BALANCED)
    assert found.decisions["stock_fraction"] == pytest.approx(1 / 1.03)
    assert found.on_bound == {"stock_fraction": "upper"}


@pytest.mark.parametrize(
    ("policy", "pins", "expected"),
    [
        ("model-i", {}, "-19.5240 -150.4779 2893.22"),
        ("model-ii", {"p": 47.7, "t": 0.142}, "-19.48 -150.62 2892.35"),
        ("model-iii", {"p": 47, "t": 0.167}, "-19.50 -151.49 2906.43"),
    ],
)
def test_second_derivatives(policy, pins, expected):
    hessian = eoqf.explain(policy, PAPER | pins).hessian
    pp, tt = hessian["price"]["price"], hessian["stock_fraction"]["stock_fraction"]
    determinant = pp * tt - hessian["price"]["stock_fraction"] ** 2
    assert [pp, tt, determinant] == list(map(printed, expected.split()))


def test_model_iii_notes_what_flatters_it():
    found = eoqf.solve("model-iii", PAPER | HALF)
    price, t, _ = found.decisions.values()
    gain = (price + 0.5) * 0.5 * 0.03 * t * (700 - 10 * price)
    assert f"{gain:.2f} a year" in found.notes[0]
    assert '"balanced"' in found.notes[0]
    assert t > 1 / 1.03
    assert "understates" in found.notes[1]
    assert eoqf.solve("model-iii", PAPER | HALF | BALANCED).notes == ()


@pytest.mark.parametrize("policy", MODELS)
def test_a_gain_from_unscreened_backorders_is_noted(policy):
    found = eoqf.solve(policy, PAPER | BALANCED)
    price, t, _ = found.decisions.values()
    gain = (0.5 + 0.03 * (40 - 20)) * 0.97 * (1 - t) * (700 - 10 * price)
    [note] = found.notes
    assert f"{gain:.2f} a year" in note
    assert 'screen_backorders = "yes"' in note
    assert eoqf.solve(policy, PAPER | SCREENED | T_FREE).notes == ()


def test_screening_takes_any_usual_yes_or_no():
    answers = ["yes", "Y", True, "TRUE", "1", "no", "n", False, "false", "0"]
    found = eoqf.solve_many("model-i", PAPER | BALANCED | {"screen_backorders": answers})
    assert found.profit == pytest.approx([1232.12710] * 5 + [1278.09799] * 5, abs=1e-5)
    with pytest.raises(eoqf.InputError, match="it must be no or yes"):
        eoqf.solve("model-i", PAPER | {"screen_backorders": "maybe"})


def test_odd_prices_are_noted_and_solved():
    found = eoqf.solve("model-i", PAPER | {"salvage_price": 30})
    assert found.status == "optimal"
    assert "salvage_price < unit_cost" in found.notes[0]


@pytest.mark.parametrize("policy", MODELS)
@pytest.mark.parametrize(
    ("written", "distribution"),
    [
        ("uniform(10%, 30%)", stats.uniform(0.1, 0.2)),
        ("triangular(0, 0.1, 0.4)", stats.triang(0.25, 0, 0.4)),
        ({"distribution": "beta", "alpha": 2, "beta": 9}, stats.beta(2, 9)),
        ({"mean": 0.2, "sd": 0.1 / math.sqrt(3)}, stats.uniform(0.1, 0.2)),
    ],
)
def test_a_random_defect_fraction_gives_the_expected_profit(policy, written, distribution):
    expected = distribution.expect(
        lambda x: reference.profit(policy, PAPER | {"defect_fraction": x}, 48, 0.7, 0.5)
    )
    scenario = PAPER_FREE | {"defect_fraction": written, "p": 48, "t": 0.7, "T": 0.5}
    assert eoqf.solve(policy, scenario).profit == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("key", [*reference.SYMBOLS[2:-1]])
def test_zero_is_ordinary_input(key):
    scenario = PAPER_FREE | {key: 0}
    for found in eoqf.compare(scenario):
        columns = {name: np.array([float(value)]) for name, value in scenario.items()}
        assert found.status == "optimal"
        assert found.profit == pytest.approx(reference.brute_force(found.policy, columns)[0])
