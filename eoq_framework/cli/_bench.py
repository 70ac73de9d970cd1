import click

from .._analysis.bench import benchmark
from .._errors import EoqfError
from ._options import Job, format_option, job_options, output_option, scenario_argument


@click.command("bench")
@scenario_argument
@job_options(without=["method", "backend", "prove"])
@format_option()
@output_option()
def command(job: Job) -> None:
    """Time Rust against the pure-Python baseline.

    It runs a grid, golden-section search, Newton search and a batch for the best policy, or for the
    one that --policy names, and fails if the answers differ.

    \b
    Examples:
      eoqf bench
      eoqf bench item.toml --plugin my_policy.py --policy mine --format json
    """
    timed = benchmark(job.item(), job.settings.threads)
    job.show(timed)
    if gaps := [f"{r.work} by {r.difference:.2g}" for r in timed.races if not r.agrees]:
        raise EoqfError(
            f"the back ends' profits differ, as a share of revenue plus costs: {', '.join(gaps)}; "
            f"run `eoqf check {timed.policy}`"
        )
