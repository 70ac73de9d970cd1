"""The headers of the columns that a plan adds, and how they are known when it is planned again.

These headers and the one message here are a file format: stored plans of every release have them.
"""

import contextlib
import functools
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from .._errors import EoqfError
from .._inputs import scenario
from .._inputs.extras import extra_keys
from .._inputs.item import read_entries
from .._inputs.source import Heading, Source, as_text
from .._inputs.vocabulary import vocabulary_of
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.status import Status
from .._solvers.solver import backend_for
from .._tables.table import MISSHAPEN, Chunk
from .issues import SLOT, Issue, Level, issue
from .request import Request

PREFIX = "eoqf_"
"""Goes before the name of a result column, if the user has a column of that name."""
JOINED = " (joined)"
"""Goes after the header of a joined column, if the items have that column too."""
DAYS_BETWEEN_ORDERS, PROFIT_ERROR = "order_every_days", "profit_error"
BEST_POSSIBLE = "best_possible"
PER_STEP, GAP = "cost_per_step_", "gap_percent_"
"""In a test bed, each goes before the name of a rule."""
PERIODS = "periods"
_DEMAND_HEADERS = {
    keys.DEMAND_RATE: r"demand_per_year_from_(history|columns)",
    keys.DEMAND_SD: r"demand_sd_per_year_from_(history|columns)",
    PERIODS: r"(?:days|weeks|months|quarters|years|periods)_in_(history|columns)",
}
_STAND_IN = 0.5
"""A value in the range of any key, which shows the outputs that giving the key adds."""


def column_name(result: str) -> str:
    """The header of a decision or an output. Instructions such as order_now have no "optimal_"."""
    return result if result in (keys.ORDER_NOW, DAYS_BETWEEN_ORDERS) else f"optimal_{result}"


def free_name(name: str, taken: Collection[str]) -> str:
    return free_name(PREFIX + name, taken) if name in taken else name


@functools.lru_cache(maxsize=256)
def output_names(spec: Spec, given: frozenset[str] | None = None) -> tuple[str, ...]:
    """The outputs that a policy has for its example, under each of its choices.

    Extra keys, such as a lead time, add outputs. Only the `given` ones count; all, if it is `None`.
    """
    measured = backend_for(spec).added_outputs(spec, given)
    if "outputs" not in spec.hooks and not spec.supplement:
        return measured
    entries, *_ = vocabulary_of(spec).sort(scenario.read_entries(spec.policy.example))
    example, _ = read_entries(spec, entries)
    values = {
        name: example.get(name, math.nan if field.numeric and field.required else field.default)
        for name, field in spec.parameters.items()
    }
    for name in extra_keys(spec):
        if given is None or name in given:
            values[name] = _STAND_IN
        elif name in values:
            values[name] = None
    choices = [{n: choice} for n, field in spec.parameters.items() for choice in field.choices]
    names = dict.fromkeys(measured, math.nan)
    for choice in ({}, *choices):
        with contextlib.suppress(EoqfError):
            names |= Model(spec, values | choice).outputs(dict.fromkeys(spec.decisions, 1.0))
    return tuple(name for name in names if name != keys.ORDER_QUANTITY)


def demand_columns(headers: Sequence[str]) -> dict[str, int]:
    """The columns of the demand, its spread and the count of `PERIODS` that sales gave."""
    return {
        name: index
        for name, pattern in _DEMAND_HEADERS.items()
        for index, header in enumerate(headers)
        if re.fullmatch(pattern, header.strip())
    }


def key_overruled(heading: Heading, request: Request) -> str | None:
    """This column's key, if a joined column may give it instead: not if it is mapped or a pin."""
    field = request.field_of(heading)
    if not field or request.key_mapped_to(heading.header):
        return None
    return None if field.name in request.vocabulary.decisions else field.name


def with_earlier_columns(source: Source, request: Request) -> Source:
    """Binds the columns that an earlier join or history added to their keys again."""
    headings = list(source.headings)
    bound = {}
    for index, heading in enumerate(headings):
        original = replace(heading, header=heading.header.removesuffix(JOINED))
        if original != heading and (key := key_overruled(original, request)):
            bound[key] = index
    for key, index in demand_columns(source.headers).items():
        if key != PERIODS:
            bound[key] = index
            headings[index] = replace(headings[index], is_yearly=True)
    return replace(source, headings=headings, bound=bound)


def old_results(source: Source, request: Request) -> dict[int, str]:
    """The result columns of a table that is a plan: their indices, and names less any prefix."""
    names = [re.sub(f"^(?:{PREFIX})+", "", header.strip()) for header in source.headers]
    # Of columns with one name, the result has the most prefixes, and the others are the user's.
    by_prefixes = sorted(range(len(names)), key=lambda index: source.headers[index].count(PREFIX))
    index_of = {names[index]: index for index in by_prefixes}

    order = column_name(keys.ORDER_QUANTITY)
    always = "policy", "status", "profit", order, "message"
    fixed = {name: index_of[name] for name in always if name in index_of}
    if order not in fixed or len(fixed) < 4:
        return {}
    statuses = _texts(source, fixed["status"]) if "status" in fixed else set()
    if statuses and statuses.isdisjoint(Status):
        return {}

    specs = {*request.families[0].registry.specs.values(), *request.families[0].specs}
    ranked = [spec for spec in specs if f"profit_{spec.name}" in names]
    results = _policy_results(specs, ranked, names[fixed[order] : fixed.get("message", 0)])
    start = min(fixed.get("policy", len(names)), fixed[order])
    indices = {index_of[name] for name in results & index_of.keys() if index_of[name] >= start}
    span = range(fixed[order], fixed.get("message", len(names)))
    indices.update(fixed.values(), _later_results(source, names, ranked, span))
    return {index: names[index] for index in sorted(indices)}


def _policy_results(specs: set[Spec], ranked: list[Spec], between: list[str]) -> set[str]:
    """The names of the policies' profits and decisions. `between` are those amid the results."""
    results = {f"profit_{spec.name}" for spec in specs}
    results |= {f"optimal_{name}" for spec in specs for name in spec.decisions}
    # A plugin that is not loaded now may have left columns too.
    unknown = set(between) - results
    if absent := {name for name in unknown if name.startswith("profit_") and "-" in name}:
        results |= absent | {n for n in unknown if n.startswith("optimal_") or n == keys.ORDER_NOW}
    if any(backend_for(spec).is_noisy for spec in ranked):
        results.add(PROFIT_ERROR)
    return results


def _later_results(source: Source, names: list[str], ranked: list[Spec], span: range) -> list[int]:
    """The columns that later releases added. Outside the results' `span`, they are the user's."""
    outputs = {column_name(name) for spec in ranked for name in output_names(spec)}
    truths = {"true", "false", "1", "0", ""}
    return [
        index
        for index in span
        if (name := names[index]) in {*outputs, DAYS_BETWEEN_ORDERS, BEST_POSSIBLE}
        or name.startswith(("replay_plan_", "replay_today_", PER_STEP, GAP))
        or (name == "proved" and {text.lower() for text in _texts(source, index)} <= truths)
        or (name == "flags" and index == span[-1])
    ]


def _texts(source: Source, index: int) -> set[str]:
    return set(as_text(source.cells(index)).drop_nulls().unique())


def still_misshapen(chunk: Chunk, messages: int) -> Issue:
    """The rows of an earlier plan that had too many or too few cells, and stay invalid.

    This is the one place where logic reads a message. A plan cuts such a row to size, so its
    shifted cells look sound, and the plans of the releases mark it in no other way.
    """
    old = as_text(chunk.frame.to_series(messages))
    hint = "once its cells are mended, clear this message"
    rows = old.str.starts_with(MISSHAPEN).fill_null(False).to_numpy()
    return issue(
        Level.BROKEN, rows, SLOT, old.filter(rows).str.strip_suffix(f"; {hint}"), hint=hint
    )
