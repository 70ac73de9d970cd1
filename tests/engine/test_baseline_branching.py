"""Generated branch and bound has Rust's intervals, its answers, and no more boxes."""

import copy
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eoq_framework as eoqf
from eoq_framework._expression.emission import emit
from eoq_framework._expression.operations import OPERATIONS
from eoq_framework._problem.status import Status, has_status
from eoq_framework._solvers.baseline import solver
from eoq_framework._solvers.baseline.branching.foresight import Foresight
from eoq_framework._solvers.baseline.branching.spans import Spans
from eoq_framework._solvers.baseline.source import Source, packed
from eoq_framework._solvers.native.layout import CORE
from support.baseline import solve
from support.exact import recorded
from support.literature import CASES, policy
from support.random_formulas import FORMULAS, random_policy

ONE_ITEM = {"": np.zeros(1)}
UNDEFINED = 3
SIDES = [(0.3, 0.8), (1.5, 4.2), (-2.5, -1.2), (-0.7, 2.0), (0.0, 3.0), (2.0, 2.0), (-3.0, -3.0)]


def on_intervals(inputs, root, sure):
    """A function from each input's ends to the root's, and its state."""
    source = Source("ends", *(f"{end}{i}" for i in range(len(inputs)) for end in ("lo", "hi")))
    spans = Spans(source, root.graph, sure)
    for i, x in enumerate(inputs):
        spans.side(x, f"lo{i}", f"hi{i}")
    [span] = spans.compute([root])
    state = f"0 if {span.is_continuous} else 1 if {span.is_defined} else 2"
    source.write(f"return {packed([*spans.written(span), state])}")
    return source.function().run


@pytest.mark.parametrize("has_foresight", [False, True])
@pytest.mark.parametrize(
    "name", sorted(OPERATIONS.keys() - {"parabola", "mul_add", "mul_sub", "sub_mul"})
)
def test_each_operation_has_rusts_interval(name, has_foresight):
    inputs, root = recorded(name, arity := OPERATIONS[name].arity)
    tape, foresight = emit(inputs, [root]), Foresight(inputs, [root])
    boxes = list(itertools.product(SIDES if arity < 4 else SIDES[:4], repeat=arity))
    if name == "hyperbola":
        boxes = [(*box[:2], (0.1, 0.4), upper) for box in boxes[::16] for upper in SIDES[:2]]
    blind = on_intervals(inputs, root, {})
    for box in boxes:
        sure = foresight.within(*np.transpose(box)[:, :, None])
        *found, state = (on_intervals(inputs, root, sure) if has_foresight else blind)(
            *sum(box, ())
        )
        [(*ends, expected)] = tape.enclose(list(box))
        if expected == UNDEFINED:
            assert np.isnan(found).all(), box
        else:
            np.testing.assert_allclose(found, ends, rtol=1e-9, atol=1e-12, err_msg=str(box))
            assert state == expected or not np.isfinite(ends).all(), box


@pytest.mark.parametrize("name", CASES)
def test_it_reaches_the_exact_optimum(name):
    case = CASES[name]
    found, rust, _ = solve(case.policy, items := case.items(6))
    expected = case.least_costs(items)
    np.testing.assert_allclose(np.nan_to_num(-found.profit, nan=np.inf), expected, rtol=1e-9)
    assert found.status.tolist() == rust.status.tolist()


def boxes_needed(branching, call):
    """The fewest that give the same result as any number."""

    def result(boxes):
        branching.run(own := copy.deepcopy(call) | {"boxes": boxes})
        return np.r_[own["bound"], *own["best"], *own["promising"]]

    too_few, enough, full = 0, call["boxes"], result(call["boxes"])
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        is_enough = np.array_equal(result(middle), full, equal_nan=True)
        too_few, enough = (too_few, middle) if is_enough else (middle, enough)
    return enough


@pytest.mark.parametrize("name", CASES)
def test_it_examines_no_more_boxes_than_rust_and_nearly_as_many(name, monkeypatch):
    counts = []

    class Both:
        def __init__(self, watch, enclosure):
            self.twins = plain(watch, enclosure), CORE.branching(enclosure)

        def run(self, call):
            counts.append([boxes_needed(twin, call) for twin in self.twins])
            self.twins[0].run(call)

    plain = solver._PlainBranching
    monkeypatch.setattr(solver, "_PlainBranching", Both)
    solve(CASES[name].policy, ONE_ITEM)
    python, rust = np.sum(counts, axis=0)
    assert 0.5 * rust < python <= rust


def test_items_whose_terms_differ_in_sign_or_have_no_value():
    def costs(p, d):
        return {"all": p.a * d.n + (d.n - 3.3) ** 2 + eoqf.where(p.a > -5, eoqf.sqrt(p.a + 5), 0)}

    model = policy("signs", {"a": 1}, (eoqf.Decision("n", lower=-9, upper=9, integer=True),), costs)
    for slopes, best in ([4.0, 8.0], [1, -1]), ([4.0, -4.0, 0.0], [1, 5, 3]), ([4.0, -8.0], [1, 7]):
        found, *_ = solve(model, {"a": np.array(slopes)})
        assert found.group("decision")["n"].tolist() == best


def test_a_limit_that_is_met_but_for_rounding():
    model = policy(
        "budget",
        {"price": 1.1},
        (eoqf.Decision("n", lower=1, upper=500, integer=True),),
        lambda p, d: {"all": 1 / d.n},
        constraints=lambda _, p, d: [eoqf.Constraint("budget", p.price * d.n, at_most=110)],
    )
    assert 1.1 * 100 > 110
    assert solve(model, ONE_ITEM)[0].group("decision")["n"] == 100


@pytest.mark.filterwarnings("ignore:.*loses its digits")
@settings(max_examples=40)
@given(height=FORMULAS, limit=st.none() | FORMULAS, whole=st.booleans())
def test_random_formulas_end_where_rust_ends(height, limit, whole):
    with np.errstate(all="ignore"):
        found, rust, _ = solve(random_policy(height, limit, whole), ONE_ITEM, {})
    if not has_status(rust.status[0], Status.NOT_CONVERGED):
        np.testing.assert_allclose(found.profit, rust.profit, rtol=1e-8, atol=1e-8)
