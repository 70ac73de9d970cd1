from collections.abc import Sequence

import click

from .._analysis.sweep import sweep
from ._arguments import names_argument
from ._options import (
    Job,
    format_option,
    hold_option,
    job_options,
    output_option,
    pairs,
    vary_option,
)


@click.command("sweep")
@names_argument
@vary_option
@hold_option
@job_options()
@format_option()
@output_option()
def command(job: Job, vary: Sequence[str], hold: Sequence[str]) -> None:
    """Solve the policies as one or two inputs vary.

    It also finds the values at which the best policy changes.

    \b
    Examples:
      eoqf sweep --vary price_sensitivity=7,8,9,10,11
      eoqf sweep item.toml --vary salvage_price=-50%:+20%:8 --hold price
      eoqf sweep item.toml --vary y=0.5:1:6 --vary x=1%,5% -o sweep.csv
    """
    job.mention_example()
    job.show(sweep(job.scenario, vary=pairs("--vary", vary), hold=hold, **job.options))
