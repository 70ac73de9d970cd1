import click

from .._analysis.explain import costly_pins
from .._api.comparison import ranking_sheet
from .._api.solution import terms_sheet
from .._api.solve import compare_case
from ._console import note
from ._options import (
    Job,
    best_possible_option,
    format_option,
    job_options,
    names_argument,
    output_option,
)


@click.command("compare")
@names_argument
@job_options()
@click.option("--terms", is_flag=True, help="Also show every revenue and cost term.")
@best_possible_option
@format_option()
@output_option()
def command(job: Job, terms: bool, best_possible: bool) -> None:
    """Solve the policies that fit a scenario, and rank them.

    SCENARIO is a TOML or JSON file, or - for standard input. Without one, the paper's example runs.

    \b
    Examples:
      eoqf compare --free cycle_length
      eoqf compare item.toml --set backorder_fraction=80% --terms
      eoqf compare item.toml --plugin my_policy.py --format json
      eoqf compare --family reorder-rules --best-possible
    """
    case = job.case()
    comparison = compare_case(case, job.settings, best_possible=best_possible)
    sheets = [ranking_sheet(comparison), *([terms_sheet(comparison.results)] if terms else [])]
    job.show(comparison, sheets=sheets)
    for pin in costly_pins(case.item_of(comparison.best.policy), comparison.best, job.settings):
        was_set = case.entries[pin.name].key in job.options["overrides"]
        how = f"drop its --set and add --free {pin.name}" if was_set else f"add --free {pin.name}"
        note(f"{pin}; {how}")
