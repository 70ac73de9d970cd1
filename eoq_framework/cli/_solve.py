import click

from .._analysis.explain import explain_item
from .._errors import InputError
from ._options import Job, format_option, job_options, output_option, scenario_argument


@click.command("solve")
@click.argument("policy")
@scenario_argument
@job_options(without=["policies"])
@format_option()
@output_option()
def command(job: Job, policy: str) -> None:
    """Explain one policy's result: terms, service, derivatives.

    With every decision pinned, it prices today's practice and shows what the optimum would gain.

    \b
    Examples:
      eoqf solve model-i
      eoqf solve model-i item.toml --set p=50 --set t=1 --set T=0.25
    """
    if policy.lower().endswith((".toml", ".json")):
        raise InputError(
            f"name the policy before the scenario, as in `eoqf solve model-i {policy}`"
        )
    job.options["policies"] = [policy]
    job.show(explain_item(job.item(), job.settings))
