"""Times work per unit, and ends the run with the ratios that the performance page quotes.

With timing disabled, as in the ordinary test run, each benchmark runs once at a small size.
"""

import time
from collections import defaultdict

import pytest

TIMES = defaultdict(dict)
FACTS = []


@pytest.fixture
def size(benchmark):
    return lambda full, smoke: smoke if benchmark.disabled else full


@pytest.fixture
def race(benchmark):
    """Runs `work`, which does `units` of the group's work, and returns its answer."""

    def run(group, runner, work, units=1, rounds=7):
        benchmark.group = group
        if benchmark.disabled:
            return benchmark(work)
        # Lets the threads of the runner before stop spinning.
        time.sleep(0.5)
        answer = benchmark.pedantic(work, rounds=rounds, warmup_rounds=int(rounds > 1))
        TIMES[group][runner] = benchmark.stats.stats.median / units
        return answer

    return run


@pytest.fixture
def fact():
    return FACTS.append


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    if not TIMES:
        return
    terminalreporter.section("median time per unit, and as a multiple of the first runner's")
    for group, times in TIMES.items():
        write(group)
        first = next(iter(times.values()))
        for runner, seconds in times.items():
            write(f"  {runner:34}{seconds * 1e9:>18,.2f} ns{seconds / first:>12,.2f}x")
    for line in FACTS:
        write(line)
