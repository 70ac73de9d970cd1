"""Tests a policy on seeded variations of its example."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import CheckError, InputError, PolicyError, TraceError, warn
from .._format.numbers import counted
from .._format.sheets import Presentable, Sheet
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item, amended, stray_bounds
from .._inputs.scenario import Scenario
from .._inputs.values import Entry
from .._policy.interface import Policy
from .._policy.registry import Plugin
from .._problem.rows import row_of
from .._solvers.native.recording import Recording
from .._solvers.solver import backend_for, backend_named
from .probes import Failure, Probe, Skip, assignments
from .region import Region
from .rule_probes import OPTIMISED_CASES, RuleProbe, with_every_draw
from .variations import varied_columns, varied_distributions, varied_tiers

_CHECKS: dict[str, Callable[[Probe], None]] = {
    "Rust equals plain Python": Probe.agreement,
    "values are finite within the bounds": Probe.finiteness,
    "the optimum beats a dense sample": Probe.optimality,
    "trajectory areas equal the costs": Probe.areas,
    "service shares add up": Probe.service,
}
_RULE_CHECKS: dict[str, Callable[[RuleProbe], None]] = {
    "Rust equals plain Python": RuleProbe.agreement,
    "orders are finite and never negative": RuleProbe.orders,
    "units balance": RuleProbe.balance,
    "the optimum beats a sample": RuleProbe.optimality,
}


class Finding(NamedTuple):
    """The outcome of one check."""

    check: str
    outcome: str
    """passed, failed or skipped."""
    detail: str


Finding.__module__ = "eoq_framework"


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckReport(Presentable):
    """What `check` returns: a finding for each check.

    A known `Gap` passes, and is named in the finding's detail.

    Example:
        >>> first = eoqf.check("eoq", cases=1).findings[0]
        >>> first.check, first.outcome
        ('Rust equals plain Python', 'passed')
    """

    __module__ = "eoq_framework"

    policy: str
    cases: int
    findings: tuple[Finding, ...]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"results": [{"policy": self.policy, **f._asdict()} for f in self.findings]}

    def _sheets(self) -> list[Sheet]:
        rows = [[f.outcome.replace("failed", "FAILED"), f.check] for f in self.findings]
        footer = [f"{f.check}: {f.detail}" for f in self.findings if f.detail]
        return [Sheet(["", ""], rows, "ll", f"{self.policy}, {self.cases} cases", footer)]

    def _failures(self) -> list[str]:
        return [f"{f.check}: {f.detail}" for f in self.findings if f.outcome == "failed"]


def check(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    cases: int = 25,
    seed: int = 0,
    plugins: Sequence[Plugin] = (),
) -> CheckReport:
    """Test a policy on seeded variations of its example. Call it from your own tests.

    It checks that Rust and Python agree, that the optimum is one, and that the inventory curve
    gives the declared costs. A check that has nothing to test is skipped.

    Args:
        policy: A policy's name or class.
        scenario: The values to vary, as a mapping or a path. By default, the policy's example.
        cases: How many items to try. The first is the scenario itself.
        seed: Fixes the variations.
        plugins: Python files or modules with further policies.

    Raises:
        CheckError: A check failed, or no case has a solution.

    Example:
        >>> {finding.outcome for finding in eoqf.check("epq", cases=3).findings}
        {'passed'}
    """
    report = check_item(
        read_single(scenario, single_policy(policy, {"plugins": plugins})), cases, seed
    )
    if failures := report._failures():
        raise CheckError("\n  - ".join([f"{report.policy} failed its checks:", *failures]))
    return report


def check_item(example: Item, cases: int, seed: int) -> CheckReport:
    """What `check` does once the input is read. It reports a failure, and does not raise."""
    for key, value, least in (("cases", cases, 1), ("seed", seed, 0)):
        if not (isinstance(value, int) and value >= least):
            raise Entry(key, value).refused(f"give a whole number from {least}")
    if _is_empty(example):
        raise InputError(f"the example of {example.spec.name} is infeasible; mend it or its bounds")
    if backend_for(example.spec).is_noisy:
        _, *others = _cases(with_every_draw(example), cases, seed)
        items = enumerate([example, *others])
        rules = [RuleProbe(item, seed, optimises=place < OPTIMISED_CASES) for place, item in items]
        found = tuple(_run(name, check, rules) for name, check in _RULE_CHECKS.items())
        found += tuple(_solvable(rules[:OPTIMISED_CASES]))
        return CheckReport(policy=example.spec.name, cases=len(rules), findings=found)
    backend, findings = "rust", {}
    try:
        Recording(example.spec, example.values)
    except TraceError as error:
        backend, name = "python", next(iter(_CHECKS))
        findings[name] = Finding(name, "skipped", str(error))
    rng = np.random.default_rng(seed)
    probes = [Probe(item, backend_named(backend), rng) for item in _cases(example, cases, seed)]
    strays = dict.fromkeys(text for probe in probes for text in stray_bounds(probe.item))
    for text in strays.keys() - set(stray_bounds(example)):
        warn(text)
    ordered = [findings.get(name) or _run(name, check, probes) for name, check in _CHECKS.items()]
    ordered += _solvable(probes)
    return CheckReport(policy=example.spec.name, cases=len(probes), findings=tuple(ordered))


def _solvable(probes: Sequence[Probe] | Sequence[RuleProbe]) -> list[Finding]:
    """A failure if no case has a solution, since the other checks then prove little."""
    try:
        if any(not math.isnan(probe.solution.profit) for probe in probes):
            return []
    except PolicyError:
        return []  # The check that met this fault reports it.
    first = probes[0].solution
    detail = f"none does; the first is {first.status.value}. {' '.join(first.notes)}"
    return [Finding("some case has a solution", "failed", detail)]


def _run(name: str, check: Callable[[Any], None], probes: Sequence[Any]) -> Finding:
    """Runs one check on every case. It is skipped if no case gave it anything to test."""
    tested, reason = [], ""
    for probe in probes:
        try:
            check(probe)
        except Skip as skip:
            reason = reason or str(skip)
        except (Failure, PolicyError) as failure:
            return Finding(name, "failed", f"{failure}. Inputs: {assignments(probe.item.given)}")
        else:
            tested.append(probe)
    if not tested:
        return Finding(name, "skipped", reason)
    return Finding(name, "passed", _detail(check, tested))


def _detail(check: Callable[[Any], None], probes: Sequence[Any]) -> str:
    if check is RuleProbe.optimality:
        return f"{counted(len(probes), 'case')}, on fresh draws, to 1%"
    if check is Probe.optimality:
        proved = sum(probe.was_proved for probe in probes)
        counts = {"the proved optimum": proved, "a dense sample": len(probes) - proved}
        return "; ".join(f"{counted(n, 'case')} against {what}" for what, n in counts.items() if n)
    gaps = [gap for probe in probes for gap in probe.gaps] if check is Probe.areas else []
    return "; ".join(dict.fromkeys(f"known gap in {gap.term}: {gap.reason}" for gap in gaps))


def _is_empty(item: Item) -> bool:
    """Whether its bounds leave no point. Its constraints are not looked at."""
    return bool(Region(item, backend_named(None)).problem.refusal)


def _cases(example: Item, count: int, seed: int) -> Iterator[Item]:
    """The example, then variations that the policy accepts; every other one without its pins."""
    yield example
    spec, rng, found = example.spec, np.random.default_rng(seed), 1
    columns = varied_columns(example, 20 * count, seed, spread=3)
    for row in range(20 * count):
        if found == count:
            return
        values = row_of(columns, row) | varied_tiers(example, rng, spread=3)
        values |= varied_distributions(example, rng, spread=3)
        for name, field in spec.parameters.items():
            if field.choices:
                values[name] = field.choices[rng.integers(len(field.choices))]
        try:
            item = amended(example, values | (dict.fromkeys(spec.decisions) if row % 2 else {}))
        except InputError:
            continue
        if not _is_empty(item):
            found += 1
            yield item
