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
from ._arguments import names_argument, policies_and_file
from ._console import debug_option
from ._options import format_option, output_option, pairs, plugin_option, set_option, show


@click.command("check")
@names_argument
@click.option("--policy", "policies", multiple=True, metavar="NAME", help="The same as POLICY.")
@set_option
@plugin_option
@click.option(
    "--cases", type=click.IntRange(1, 10_000), default=25, metavar="N", help="Default: 25."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Default: 0.")
@format_option()
@output_option()
@debug_option
def command(
    names: Sequence[str],
    policies: Sequence[str],
    overrides: Sequence[str],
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
    named, scenario = policies_and_file(names, plugins, policy_first=True)
    named += policies
    if output not in (None, "-"):
        check_target(output, [*filter(None, [scenario]), *plugins])
    registry = load_registry(plugins)
    unnamed = registry.explicit if plugins else registry.specs.values()
    specs = list(map(registry.find, named)) or unnamed
    options, reports = {"plugins": plugins, "overrides": pairs("--set", overrides)}, []
    for spec in specs:
        try:
            item = read_single(scenario, single_policy(spec.policy_class, options))
            reports.append(check_item(item, cases, seed))
        except EoqfError as error:
            if named:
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
