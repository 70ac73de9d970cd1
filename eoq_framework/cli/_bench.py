import click

from .._bench.races import baseline_source, benchmark
from .._bench.result import AGREEMENT
from .._errors import EoqfError, InputError
from ._options import Job, deliver, format_option, job_options, names_argument, output_option


@click.command("bench")
@names_argument
@job_options(without=["method", "backend", "prove", "precision"])
@click.option("--source", is_flag=True, help="Print the generated Python, and time nothing.")
@format_option()
@output_option()
def command(job: Job, source: bool) -> None:
    """Time Rust against plain Python that does the same work.

    It takes the best policy, or the one that --policy names. For a formula it runs a grid,
    golden-section search, Newton search and a batch; for a rule, a simulation and the search for
    its best setting. The code as written is timed too, and it fails if the answers differ.

    \b
    Examples:
      eoqf bench
      eoqf bench --policy epq --source
      eoqf bench item.toml --plugin my_policy.py --policy mine --format json
    """
    if source and job.format:
        raise InputError(f"--source prints Python, not {job.format}; leave out --format")
    if source:
        return deliver(baseline_source(job.item()), job.output, ".py")
    timed = benchmark(job.item(), job.settings.threads)
    job.show(timed)
    gaps = [
        f"{race.work} {rival} by {gap:.2g}"
        for race in timed.races
        for rival, gap in (("in Python", race.baseline_difference), ("as written", race.difference))
        if gap is not None and gap > AGREEMENT
    ]
    if gaps:
        raise EoqfError(
            f"the profits differ from Rust's, as a share of revenue plus costs: {', '.join(gaps)}; "
            f"run `eoqf check {timed.policy}`"
        )
    return None
