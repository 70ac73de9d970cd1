"""`r-q` against a SciPy loop and Numba under a fill rate, and against stockpyl for slow movers."""

from importlib.util import find_spec

import numpy as np
import pytest
from stockpyl.rq import r_q_poisson_exact

import eoq_framework as eoqf
from support.peers import reorder_point
from support.uncertain import items

FILL_RATE, SLOW_MOVERS = "r-q with a fill rate", "r-q for slow movers"
KEYS = (*reorder_point.KEYS, "fill_rate")


def slow_movers(count):
    """Stockpyl's time grows with the square of the order, so these are orders of 1 to 50."""
    table = items(4 * count, 1, ["backorder_cost"], poisson=True)
    order = np.sqrt(2 * table["demand_rate"] * table["ordering_cost"] / table["holding_cost"])
    rows = np.flatnonzero(order < 50)[:count]
    return {
        key: column if isinstance(column, str) else column[rows] for key, column in table.items()
    }


def rows_of(table, keys):
    return list(zip(*(table[key].tolist() for key in keys), strict=True))


def costs(table, policy="r-q"):
    return -eoqf.solve_many(policy, table).profit


def test_a_fill_rate(duel, size):
    count, few = size(1_000_000, 50), size(500, 20)
    table = items(count, 1, ["fill_rate"])
    rows = rows_of({key: table[key][:few] for key in KEYS}, KEYS)
    runners = {
        "eoqf": lambda: costs(table),
        "SciPy": lambda: [reorder_point.with_scipy(*row) for row in rows],
    }
    if find_spec("numba"):
        solve = reorder_point.compiled_with_numba()
        runners["Numba"] = lambda: solve(*(table[key] for key in KEYS))
    ours, looped, *compiled = duel(FILL_RATE, runners, [count, few, count][: len(runners)], 15)
    assert ours[:few] == pytest.approx(looped, rel=1e-9)
    for found in compiled:
        # Its bare Newton steps may go astray on a rare item, and then end higher.
        excess = found[0] / ours - 1
        assert excess.min() > -1e-9
        assert np.mean(excess > 1e-9) < 1e-5


def test_slow_movers(race, size):
    table = slow_movers(count := size(50_000, 20))
    assert (race(SLOW_MOVERS, "eoqf", lambda: costs(table), count) > 0).sum() == count


def test_slow_movers_with_stockpyl(race, size):
    keys = "holding_cost", "backorder_cost", "ordering_cost", "demand_rate", "lead_time"
    rows = rows_of(table := slow_movers(count := size(40, 2)), keys)
    found = race(SLOW_MOVERS, "stockpyl", lambda: [r_q_poisson_exact(*r) for r in rows], count, 1)
    assert [cost for *_, cost in found] == pytest.approx(costs(table), rel=1e-9)


@pytest.mark.parametrize(
    ("policy", "goal", "options", "count"),
    [
        ("r-q", "fill_rate", {"packs": True}, 50_000),
        ("r-q", "fill_rate", {"poisson": True}, 300),
        ("periodic-review", "fill_rate", {}, 200_000),
        ("periodic-review", "fill_rate", {"poisson": True}, 3000),
    ],
)
def test_the_rest_of_the_family(race, size, policy, goal, options, count):
    table, label = items(count := size(count, 5), 1, [goal], **options), [policy, *options]
    found = race(FILL_RATE, ", ".join(label), lambda: eoqf.solve_many(policy, table), count, 3)
    assert (found.outputs[goal] >= table[goal] - 1e-9).all()
