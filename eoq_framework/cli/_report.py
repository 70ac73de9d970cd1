import click

from ._arguments import names_argument
from ._options import Job, deliver, job_options, output_option


@click.command("report")
@names_argument
@output_option("Write here. Default: report.html.", default="report.html")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@job_options()
def command(job: Job, title: str | None) -> None:
    """Write one HTML page to hand to a manager.

    It leads with the recommendation, then gives the comparison, notes, figures and inputs. It opens
    offline.

    \b
    Examples:
      eoqf report item.toml -o report.html --title "Stoneware mugs, 2027"
    """
    from .._report.page import TITLE, report_on

    deliver(report_on(job.case(), title or TITLE, job.settings), job.output, ".html")
