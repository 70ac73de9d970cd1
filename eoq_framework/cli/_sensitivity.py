import click

from .._analysis.sensitivity import sensitivity_of
from ._arguments import names_argument
from ._options import (
    Job,
    change_option,
    format_option,
    job_options,
    output_option,
)


@click.command("sensitivity")
@names_argument
@change_option
@job_options()
@format_option()
@output_option()
def command(job: Job, change: str) -> None:
    """Rank the parameters by their effect on the optimal profit.

    It studies the best policy, or the one that --policy names. `eoqf plot tornado` draws the table.

    \b
    Examples:
      eoqf sensitivity
      eoqf sensitivity item.toml --policy model-ii --change 25%
    """
    job.show(sensitivity_of(job.item(), change, job.settings))
