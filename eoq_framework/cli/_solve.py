import click

from .._analysis.explain import explain_item
from ._arguments import at_most_one, names_argument
from ._options import Job, format_option, job_options, output_option


@click.command("solve")
@names_argument
@job_options(policy_first=True)
@format_option()
@output_option()
def command(job: Job) -> None:
    """Explain one policy's result: terms, service, derivatives.

    Without POLICY it takes the best. With every decision pinned, it prices today's practice
    and shows what the optimum would gain.

    \b
    Examples:
      eoqf solve model-i
      eoqf solve model-i item.toml --set p=50 --set t=1 --set T=0.25
    """
    at_most_one(job.options["policies"])
    job.show(explain_item(job.item(), job.settings))
