import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eoq_framework as eoqf
from support import MODELS, ROOT
from support.generated import random_items
from support.policies import model_i_with

ITEMS = random_items(3000, seed=3, pinned=False, extreme=True)
KINKED = model_i_with(lambda p, d: p.unit_cost * abs(d.stock_fraction - 0.4) * p.demand(d.price))


def numbers(policy, rows=slice(None), **options):
    found = eoqf.solve_many(policy, {key: column[rows] for key, column in ITEMS.items()}, **options)
    return np.array([found.profit, found.order_quantity, *found.decisions.values()])


@pytest.mark.parametrize("method", ["newton", "golden", "grid"])
@pytest.mark.parametrize(("policy", "count"), [("model-iii", 3000), (KINKED, 300)])
def test_a_result_depends_on_neither_threads_nor_neighbours(policy, count, method):
    alone = numbers(policy, slice(count), method=method, threads=1)
    order = np.random.default_rng(0).permutation(count)[: count - 7]
    np.testing.assert_array_equal(numbers(policy, order, method=method, threads=5), alone[:, order])


def test_several_python_threads():
    policies = [*MODELS, model_i_with(lambda p, d: d.price)] * 4
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(numbers, policies))
    np.testing.assert_array_equal(together, list(map(numbers, policies)))


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_worker():
    expected = numbers("model-i", threads=4)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        found = pool.apply_async(numbers, ["model-i"], {"threads": 4}).get(timeout=60)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "work", ["slow, costs(250_000)", "'model-i', costs(250_000) | {'pack_size': 0.01}, prove=True"]
)
def test_ctrl_c_ends_a_call_that_would_take_hours(work):
    script = """
import signal, threading, numpy as np, eoq_framework as eoqf
from support import PAPER_FREE
from support.policies import model_i_with
slow = model_i_with(lambda p, d: sum(
    eoqf.log(k + d.price * d.stock_fraction * d.cycle_length) for k in range(1, 300)))
signal.signal(signal.SIGINT, signal.default_int_handler)
eoqf.solve(slow, PAPER_FREE)
costs = lambda count: PAPER_FREE | {"unit_cost": np.linspace(20, 30, count)}
threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
"""
    script += f"eoqf.solve_many({work})"
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tests", capture_output=True, timeout=120
    )
    assert ended.returncode == -signal.SIGINT
    assert b"KeyboardInterrupt" in ended.stderr


@pytest.mark.parametrize("text", ["0", "many"])
def test_the_thread_limit_is_checked(text, monkeypatch):
    monkeypatch.setenv("EOQF_THREADS", text)
    with pytest.raises(eoqf.InputError, match=f"EOQF_THREADS = '?{text}"):
        eoqf.compare()


def test_the_python_back_end_needs_no_extension():
    script = """
import sys
sys.modules["eoq_framework._core"] = None
import eoq_framework as eoqf
print(round(eoqf.compare(backend="python").best.profit, 2))
print(eoqf.profit_grid("model-i", price=[47, 48], t=[0, 1], backend="python").shape)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1278.1\n(2, 2)\n"


def test_the_extension_refuses_malformed_tapes():
    from eoq_framework._core import Tape

    with pytest.raises(ValueError, match="read before it is written"):
        Tape(1, [], [[("add", 1, [0, 9, 0, 0])]], [1])
    with pytest.raises(ValueError, match="differ in length"):
        Tape(1, [], [], [0]).evaluate([np.zeros(3)], [np.zeros(4)], 1)
