"""Times work per unit, and ends the run with the ratios that the performance page quotes.

With timing disabled, as in the ordinary test run, each benchmark runs once at a small size.
"""

import statistics
import time
from collections import defaultdict

import numpy as np
import pytest

TIMES = defaultdict(dict)
FACTS = []
BRIEF = 0.2
"""Seconds. Shorter work is done twice, so that waking up is not what is timed."""


@pytest.fixture(autouse=True)
def cached_byte_code(monkeypatch, tmp_path_factory):
    """Child processes do not compile their source each time, as is true after an install."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "byte-code"))


@pytest.fixture
def size(pytestconfig):
    return lambda full, smoke: full if pytestconfig.getoption("benchmark_enable") else smoke


@pytest.fixture
def race(benchmark):
    """Runs `work`, which does `units` of the group's work, and returns its answer."""

    def run(group, runner, work, units=1, rounds=7, setup=None):
        benchmark.group = group
        if benchmark.disabled:
            return benchmark(work)
        # Lets the threads of the runner before stop spinning.
        time.sleep(0.5)
        answer = benchmark.pedantic(work, setup=setup, rounds=rounds, warmup_rounds=int(rounds > 1))
        TIMES[group][runner] = (benchmark.stats["min"] / units, benchmark.stats["median"] / units)
        return answer

    return run


@pytest.fixture
def duel(pytestconfig):
    """Runners take turns, so that a shared machine's slow spells hit all alike. Returns answers.

    `units` is one count of the work for all runners, or a list with one for each.
    """

    def run(group, runners, units=1, rounds=7, setup=lambda: None):
        counts = dict(zip(runners, np.broadcast_to(units, len(runners)), strict=True))
        times, answers = {runner: [] for runner in runners}, {}
        for _ in range(1 + rounds if pytestconfig.getoption("benchmark_enable") else 1):
            for runner, work in runners.items():
                setup()
                time.sleep(0.2)  # Lets the threads of the runner before stop spinning.
                if times[runner] and times[runner][-1] * counts[runner] < BRIEF:
                    work()
                start = time.perf_counter()
                answers[runner] = work()
                times[runner].append((time.perf_counter() - start) / counts[runner])
        for runner, (_warm_up, *own) in times.items():
            TIMES[group][runner] = (min(own), statistics.median(own)) if own else None
        return list(answers.values())

    return run


@pytest.fixture
def fact():
    return FACTS.append


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    if not terminalreporter.config.getoption("benchmark_enable"):
        return
    terminalreporter.section("best and median time per unit, and their ratios to the first runner")
    for group, times in TIMES.items():
        write(group)
        first = next(iter(times.values()))
        for runner, own in times.items():
            pairs = zip(own, first, strict=True)
            write(
                f"  {runner:32}"
                + "".join(f"{a * 1e9:>18,.2f} ns{a / b:>12,.2f}x" for a, b in pairs)
            )
    for line in FACTS:
        write(line)
