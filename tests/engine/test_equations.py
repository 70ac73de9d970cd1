"""`ode` and `root`, against closed forms and SciPy."""

import functools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

import eoq_framework as eoqf
from eoq_framework._bench.formulas import columns_function
from eoq_framework._expression.derivatives import gradient_and_hessian
from support.equations import Preserved, Produced, RunsOut, declared
from support.exact import in_rust, recorded

BACKENDS = pytest.mark.parametrize("backend", ["rust", "python"])


def on_both(formula, *point):
    """The formula on plain floats, and recorded and run in Rust."""
    inputs, root = recorded(formula, len(point))
    return [formula(*point), in_rust(inputs, root, np.array(point)[:, None])[0]]


def slopes(formula, *point):
    """The gradient, and then the Hessian's lower triangle."""
    inputs, root = recorded(formula, len(point))
    gradient, hessian = gradient_and_hessian(root, inputs)
    nodes = [*gradient, *(entry for row in hessian for entry in row)]
    return [in_rust(inputs, node, np.array(point)[:, None])[0] for node in nodes]


def policy(cost, lower=0.01, upper=2.0, **parameters):
    class Stated(eoqf.Policy):
        name = "stated"
        Parameters = declared(**parameters or {"a": 1})
        decisions = (eoqf.Decision("time", lower=lower, upper=upper),)

        def costs(self, p, d):
            return {"all": cost(p, d.time)}

        def order_quantity(self, p, d):
            return d.time

    return Stated


def area(path):
    return path.integral(lambda t, y: y)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        (lambda t: eoqf.ode(lambda _, y: -1 - 2 * y, t, 0, 0).end, math.expm1(3) / 2),
        (lambda t: area(eoqf.ode(lambda _, y: -1 - 2 * y, t, 0, 0)), (math.expm1(3) - 3) / 4),
        (lambda t: eoqf.ode(lambda _, y: y * (1 - y), 0, 0.1, t).end, 1 / (1 + 9 * math.exp(-1.5))),
        (lambda t: eoqf.ode(lambda u, y: eoqf.cos(u) * y, 1, 2, 1 + t).end,
         2 * math.exp(math.sin(2.5) - math.sin(1))),
        (lambda t: eoqf.ode(lambda _, y: -(y**0.5), 0, 1, t).integral(lambda u, y: u * y**0.5),
         1.5**2 / 2 - 1.5**3 / 6),
    ],
)  # fmt: skip
def test_a_phase_matches_its_closed_form(formula, exact):
    assert on_both(formula, 1.5) == pytest.approx([exact] * 2, rel=1e-7)


@pytest.mark.parametrize("shape", [0.5, 0.6, 0.8, 1.5, 3.0])
def test_a_weibull_rate_may_be_infinite_at_time_zero(shape):
    def order(cycle, b):
        return eoqf.ode(lambda t, y: -1 - 0.3 * b * t ** (b - 1) * y, cycle, 0, 0).end

    exact = integrate.quad(lambda u: math.exp(0.3 * u**shape), 0, 1, epsabs=1e-12)[0]
    assert on_both(order, 1.0, shape) == pytest.approx([exact] * 2, rel=1e-7)


def test_a_power_of_the_stock_may_start_from_zero():
    order = on_both(lambda t: eoqf.ode(lambda _, y: -1 - 2 * y**0.3, t, 0, 0).end, 1.0)
    times = [integrate.quad(lambda y: 1 / (1 + 2 * y**0.3), 0, q)[0] for q in order]
    assert times == pytest.approx([1, 1], rel=1e-7)


@pytest.mark.parametrize("end", [0.5, 1.0, 3.0])
def test_an_integral_runs_from_the_earlier_time_and_a_phase_may_be_empty(end):
    def sold(t):
        return eoqf.ode(lambda _, y: 0 * y, 1, 4, t).integral(lambda _, y: y)

    assert on_both(sold, end) == pytest.approx([4 * abs(end - 1)] * 2)


@BACKENDS
@pytest.mark.parametrize(("price", "best"), [(3.0, 1.0), (5.0, 1.5)])
def test_a_backward_phase_that_may_shrink_to_nothing(backend, price, best):
    def cost(p, t):
        held = area(eoqf.ode(lambda _, y: 0 * y, t, 4, 1))
        return held + (t - 1) ** 2 - p.a * t

    found = eoqf.solve(policy(cost, 1, 3), {"a": price}, backend=backend)
    assert (found.status, found.decisions["time"]) == ("optimal", pytest.approx(best))


def test_the_preservation_model():
    found = eoqf.solve(Preserved, Preserved.example)
    assert (found.status, found.backend) == ("optimal", "rust")
    assert found.profit == pytest.approx(13957.8968, abs=1e-4)
    assert list(found.decisions.values()) == pytest.approx([0.220616, 0.022263, 104.277], rel=2e-5)
    curve = eoqf.trajectory(Preserved, found.inputs | found.decisions)
    assert curve.costs() == pytest.approx({n: found.cost_terms[n] for n in curve.costs()})
    assert curve.layers[0].points[0][1] - curve.layers[2].points[-1][1] == pytest.approx(
        found.order_quantity
    )


def test_a_proof_says_that_it_holds_for_the_rule():
    decaying = policy(lambda p, t: (1 + area(eoqf.ode(lambda _, y: -9 - p.a * y, t, 0, 0))) / t)
    assert "holds for the numerical rule" in str(eoqf.solve(decaying, {"a": 0.2}, prove=True))
    assert "numerical rule" not in str(eoqf.solve(policy(lambda p, t: 1 / t + t), {"a": 1}))


@BACKENDS
@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
@pytest.mark.parametrize(
    "slope",
    [
        lambda t, y: 400 * (eoqf.cos(t) - y),
        lambda t, y: 30 * (eoqf.cos(t) - y),
        lambda t, y: 1 - eoqf.minimum(y, 0.37),
        lambda t, y: eoqf.where(t < 0.3, 1, 2) + 0 * y,
    ],
    ids=["stiff", "rather stiff", "kinked", "jumping"],
)
def test_a_stiff_or_kinked_equation_is_flagged(backend, slope):
    stated = policy(lambda p, t: p.a * eoqf.ode(slope, 0, 0, t).end)
    found = eoqf.solve(stated, {"a": 1, "time": 1.3}, backend=backend)
    assert found.status == "not_converged"
    assert "Start a new eoqf.ode at each kink" in found.notes[0]


@pytest.mark.parametrize("shape", [0.05, 0.3, 1.0, 4.0])
def test_a_cumulative_decay_may_have_any_shape(shape):
    def phase(cycle, b):
        return eoqf.ode(lambda t, y: -1 - y, cycle, 2, 0, cumulative_decay=lambda t: 0.8 * t**b)

    def level(t):
        def growth(u):
            return math.exp(u - t + 0.8 * (u**shape - t**shape))

        return 2 * growth(1) + integrate.quad(growth, t, 1, epsabs=1e-12)[0]

    exact = [level(0), integrate.quad(level, 0, 1, epsabs=1e-10)[0]]
    assert on_both(lambda *x: phase(*x).end, 1.0, shape) == pytest.approx(exact[:1] * 2, rel=1e-7)
    assert on_both(lambda *x: area(phase(*x)), 1.0, shape) == pytest.approx(exact[1:] * 2, rel=1e-7)
    for t, y in phase(1.0, shape).layer("stock", rate=1, term="holding").points[::8]:
        assert y == pytest.approx(level(t), rel=1e-7)


def test_a_power_of_decaying_stock_has_a_slope():
    def order(t):
        return eoqf.ode(lambda _, y: -1 - y**0.4, t, 0, 0, cumulative_decay=lambda u: u / 2).end

    level = order(1.0)
    assert slopes(order, 1.0)[0] == pytest.approx(1 + level**0.4 + level / 2, rel=1e-6)


def growing(rate, t0, t1):
    return eoqf.ode(lambda _, y: rate * y, t0, 1, t1).end


SHARES = [eoqf.Random("uniform(0, 0.2)") for _ in range(3)]


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        (lambda t: eoqf.integral(lambda u: growing(1, 0, u), 0, t), math.e - 1),
        (lambda t: eoqf.sum_over(15, lambda i: growing(-0.1, 0, (i + 1) * t)),
         -math.expm1(-1.5) / math.expm1(0.1)),
        (lambda t: eoqf.expect(lambda x, y: growing(x + y, 0, t), *SHARES[:2]),
         (math.expm1(0.2) / 0.2) ** 2),
        (lambda t: eoqf.expect(lambda x, y, z: growing(x + y + z, 0, t), *SHARES),
         (math.expm1(0.2) / 0.2) ** 3),
        (lambda t: eoqf.ode(lambda u, _: eoqf.integral(eoqf.exp, 0, u), 0, 0, t).end, math.e - 2),
    ],
    ids=["in an integral", "in a sum", "in a mean of two", "in a mean of three", "around one"],
)  # fmt: skip
def test_a_phase_nests(formula, exact):
    assert on_both(formula, 1.0) == pytest.approx([exact] * 2, rel=1e-7)


def test_a_cached_integral_is_exact_though_first_asked_for_within_another():
    third = functools.cache(lambda: eoqf.integral(lambda u: u * u, 0, 1))
    assert eoqf.integral(lambda t: third(), 0, 3) == pytest.approx(1)


def test_too_many_operations_name_a_remedy():
    def cost(p, t):
        return eoqf.integral(lambda u: eoqf.integral(lambda v: growing(p.a, v, u), 0, u), 0, t)

    nested = policy(cost)
    with pytest.raises(eoqf.PolicyError, match=r"too large.*closed form"):
        eoqf.solve(nested, {"a": 1})


def test_endless_ranges_are_refused():
    with pytest.raises(eoqf.PolicyError, match="finite times"):
        eoqf.ode(lambda t, y: -y, 0, 1, math.inf)
    with pytest.raises(eoqf.PolicyError, match="finite range"):
        eoqf.root(lambda x: x - 1, 0, math.inf)


def lambert(a):
    return eoqf.root(lambda x: x * eoqf.exp(x) - a, 0, 50)


@pytest.mark.parametrize("a", [1e-9, 0.3, 7.0, 1e12])
def test_a_root_and_its_derivatives_are_exact(a):
    w = special.lambertw(a).real
    assert on_both(lambert, a) == pytest.approx([w, w], rel=1e-13)
    exact = [w / (a * (1 + w)), -w * w * (w + 2) / (a * a * (1 + w) ** 3)]
    assert slopes(lambert, a) == pytest.approx(exact, rel=1e-11)


def test_roots_take_arrays_and_have_no_value_without_a_change_of_sign():
    found = lambert(np.array([-1.0, 0.0, math.e, math.nan]))
    np.testing.assert_allclose(found, [math.nan, 0, 1, math.nan])
    assert np.isnan(on_both(lambert, -1.0)).all()
    assert on_both(lambda a: eoqf.root(lambda x: a / x - x, 9, 0), 4.0) == pytest.approx([2, 2])


def test_roots_nest_and_follow_each_other():
    def sqrt(a):
        return eoqf.root(lambda x: x * x - a, 0, 10)

    def square(a):
        return eoqf.root(lambda x: sqrt(x) - a, 1, 50)

    assert on_both(square, 3.0) == pytest.approx([9, 9])
    assert slopes(square, 3.0) == pytest.approx([6, 2])
    assert slopes(lambda a, b: sqrt(b * sqrt(a)), 16.0, 1.0) == pytest.approx(
        [1 / 32, 1, -3 / 2048, 1 / 64, -1 / 2]
    )


def test_the_baseline_writes_out_a_root_and_a_phase():
    def formula(a):
        return area(eoqf.ode(lambda t, y: 0 * y, lambert(a), 3, 0)) + eoqf.gamma(a) * eoqf.sin(a)

    inputs, root = recorded(formula, 1)
    [[found]] = columns_function(inputs, [root]).run([(2.5,)])
    assert found == pytest.approx(3 * special.lambertw(2.5).real + math.gamma(2.5) * math.sin(2.5))


@BACKENDS
def test_a_constraint_on_a_root(backend):
    class Limited(policy(lambda p, t: 1 / lambert(t), upper=20)):
        def constraints(self, p, d):
            yield eoqf.Constraint("limit", lambert(d.time), at_most=p.a)

    found = eoqf.solve(Limited, {"a": 1}, backend=backend)
    assert (found.status, found.decisions["time"]) == ("optimal", pytest.approx(math.e))


@BACKENDS
def test_a_followers_best_response(backend):
    def loss(p, wholesale):
        price = eoqf.root(lambda x: 1 - (x - wholesale) / p.a, 0, 100)
        return -(wholesale - 2) * eoqf.exp(-price / p.a)

    found = eoqf.solve_many(policy(loss, 2, 30), {"a": [3.0, 5.0]}, backend=backend)
    assert found.decisions["time"] == pytest.approx([5, 7], rel=1e-6)


def test_a_cycle_that_is_the_root_of_a_phase():
    found = eoqf.solve_many(RunsOut, {"D": [700, 1000]})
    assert -found.profit == pytest.approx([7756.6138, 10902.7177], abs=1e-4)


@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
def test_a_root_that_its_rounds_do_not_reach_is_flagged():
    far = policy(lambda p, t: eoqf.root(lambda x: eoqf.log(x) - p.a * t, 1e-9, 1e40))
    found = eoqf.solve(far, {"a": 1, "time": 1})
    assert found.status == "not_converged"
    assert "Narrow the range of eoqf.root" in found.notes[0]


def test_four_phases_and_a_root_match_scipy():
    def phase(slope, t0, y0, t1):
        found = integrate.solve_ivp(
            lambda t, z: [slope(t, max(z[0], 0)), z[0]], (t0, t1), [y0, 0], rtol=1e-11, atol=1e-11
        )
        return found.y[0, -1], abs(found.y[1, -1])

    def drain(t, y):
        return 1000 * (1 + 0.1 * math.sin(t)) + 0.6 * y**0.8 + 0.15 * y

    def making(start):
        return phase(lambda t, y: 2500 - drain(t, y), start, 0, 0)

    found = eoqf.solve(Produced, Produced.example, prove=False)
    selling, behind = found.decisions.values()
    peak, sold = phase(lambda t, y: -drain(t, y), selling, 0, 0)
    start = optimize.brentq(lambda t: making(t)[0] - peak, -1, -0.01)
    owed, waited = phase(lambda t, y: 1000 * math.exp(t - behind), 0, 0, behind)
    cost = 300 + 3.2 * (sold + making(start)[1]) + 9 * (waited + owed**2 / 3000)
    assert (found.status, found.backend) == ("optimal", "rust")
    assert found.cost == pytest.approx(cost / (selling + behind + owed / 1500 - start), rel=1e-8)
