"""The command `report`, for one item or for a table with its history."""

from collections.abc import Sequence

import click

from .._format.files import check_target
from ._console import note
from ._options import (
    Job,
    check_lone_word,
    deliver,
    job_options,
    output_option,
    policies_and_file,
    two_arguments,
)
from ._ordering import ONLY_FOR_FORMULAS, budget_option, describe, open_orders_option
from ._tables import Tables, refuse_invalid_rows, table_options

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


@click.command("report")
@two_arguments("SCENARIO|ITEMS", key="arguments")
@output_option("Write here. Default: report.html.", default="report.html")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@open_orders_option
@budget_option
@table_options
@job_options()
def command(
    job: Job,
    arguments: Sequence[str],
    title: str | None,
    tables: Tables,
    open_orders: str | None,
    budget: str | None,
) -> None:
    """Write one HTML page to hand to a manager.

    For one item it leads with the recommendation, then gives the comparison, notes, figures and
    inputs. For a table with its --history, as `order` reads them, it gives what to buy, where the
    stock is tied up, the exceptions, and what more service would take. It opens offline.

    \b
    Examples:
      eoqf report item.toml -o report.html --title "Stoneware mugs, 2027"
      eoqf report stock.xlsx --history sales.csv --scenario costs.toml
    """
    from .._report.page import TITLE, report_on

    plugins = job.options["plugins"]
    named, file = policies_and_file(arguments, plugins)
    job.options["policies"] = [*named, *job.options["policies"]]
    is_table = (file or "").lower().endswith(_TABLES)
    if is_table or tables.history or tables.join or open_orders or budget:
        return _report_on_a_table(job, file, title or TITLE, tables, open_orders, budget)
    if file and job.scenario:
        raise click.UsageError(f"Both {file} and {job.scenario} are scenarios; give one.")
    if named and not file:
        check_lone_word(named[-1], plugins)
    if file and job.output != "-":
        check_target(str(job.output), [file])
    job = job._replace(scenario=file or job.scenario)
    return deliver(report_on(job.case(), title or TITLE, job.settings), job.output, ".html")


def _report_on_a_table(
    job: Job,
    items: str | None,
    title: str,
    tables: Tables,
    open_orders: str | None,
    budget: str | None,
) -> None:
    from .._ordering.orders import DEFAULT_RULE, make_orders
    from .._ordering.reading import choose_rules, read_catalogue
    from .._report.range_page import report_on_range

    for name, value in job.options.items():
        if name in ONLY_FOR_FORMULAS and value not in (None, ()):
            raise click.UsageError(f"--{name} is for one item, and not for a table.")
    rules = choose_rules(job.settings, DEFAULT_RULE, None, budget)
    with tables.opened(items, job, [job.output], [open_orders], families=rules.families) as inputs:
        catalogue = read_catalogue(rules, inputs, note, needs_stock=True)
        describe(catalogue, None)
        orders, _ = make_orders(catalogue, open_orders, None, None)
    files = {"items": items, "scenario": job.scenario, "history": tables.history}
    page = report_on_range(
        catalogue, orders, title, {**files, "open_orders": open_orders, "joined": tables.join}
    )
    deliver(page, job.output, ".html")
    invalid = int(orders.counts["invalid"])
    refuse_invalid_rows(catalogue.plan.summary, "the page is about the rest", invalid)
