"""Chooses the races that suit a policy."""

import copy
import re
from collections import Counter
from dataclasses import replace

from ..._api.solve import solved
from ..._errors import TraceError
from ..._inputs.item import Item
from ..._solvers.baseline.spelling import IMPORTS
from ..._solvers.solver import backend_for
from .formulas import FormulaBench
from .result import Benchmark
from .rules import RuleBench
from .timing import on


def benchmark(item: Item, threads: int) -> Benchmark:
    bench = _bench(item, threads)
    return Benchmark(item.spec.name, threads, list(bench.races()), bench.notes)


def baseline_source(item: Item) -> str:
    """The functions that the baseline runs for this item, as a module."""
    seen, parts = Counter[str](), []
    for function, legend in _bench(item, 1).functions():
        seen[name := function.name] += 1
        own = f"{name}_{seen[name]}" if seen[name] > 1 else name
        parts.append(legend + re.sub(rf"^def {name}\b", f"def {own}", function.text))
    return IMPORTS + "\n\n".join(parts)


def _bench(item: Item, threads: int) -> FormulaBench | RuleBench:
    # A policy from a file is traced again in each call, in case it was edited. Not so here.
    spec = copy.copy(item.spec)
    spec.installed = True
    item = replace(item, spec=spec)
    try:
        best = solved(item, on("rust"))
    except TraceError as error:
        raise TraceError(
            f"{error}. Until then it runs on the Python back end alone, and there is no "
            "speed-up to measure"
        ) from error
    return (RuleBench if backend_for(spec).is_noisy else FormulaBench)(item, best, threads)
