from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._analysis.check import CheckReport, Finding, check_item
from .._errors import CheckError, EoqfError
from .._format.files import check_target
from .._format.presentable import Presentable
from .._format.sheet import Sheet
from .._inputs.case import read_single, single_policy
from .._policy.registry import load_registry
from ._console import debug_option
from ._options import format_option, output_option, plugin_option, scenario_argument, show


@click.command("check")
@click.argument("policy", required=False)
@scenario_argument
@plugin_option
@click.option(
    "--cases", type=click.IntRange(1, 10_000), default=25, metavar="N", help="Default: 25."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Default: 0.")
@format_option()
@output_option()
@debug_option
def command(
    policy: str | None,
    scenario: str | None,
    plugins: Sequence[str],
    cases: int,
    seed: int,
    format: str | None,
    output: str | None,
) -> None:
    """Test a policy on seeded variations of its example.

    Without POLICY it tests those of the --plugin files, or else all. A SCENARIO takes the place of
    the example. The exit code is 1 if a check fails.

    \b
    Examples:
      eoqf check model-iii
      eoqf check --plugin my_policy.py --cases 200
    """
    if output not in (None, "-"):
        check_target(output, [*filter(None, [scenario]), *plugins])
    registry = load_registry(plugins)
    specs = (
        [registry.find(policy)]
        if policy
        else registry.explicit
        if plugins
        else registry.specs.values()
    )
    reports = []
    for spec in specs:
        try:
            item = read_single(scenario, single_policy(spec.policy_class, {"plugins": plugins}))
            reports.append(check_item(item, cases, seed))
        except EoqfError as error:
            if policy:
                raise
            finding = Finding("the example can be solved", "failed", str(error))
            reports.append(CheckReport(policy=spec.name, cases=0, findings=(finding,)))
    if reports:
        show(_Reports(reports), format, output)
    if failed := [report.policy for report in reports if report._failures()]:
        raise CheckError(f"{', '.join(failed)} did not pass")
    if registry.failures:
        raise CheckError("a plugin did not load, so it was not checked")


@dataclass(repr=False)
class _Reports(Presentable):
    reports: Sequence[CheckReport]

    def to_dict(self) -> dict[str, Any]:
        return {"results": [row for r in self.reports for row in r.to_dict()["results"]]}

    def _sheets(self) -> list[Sheet]:
        return [sheet for report in self.reports for sheet in report._sheets()]
