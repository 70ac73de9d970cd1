"""The commands `order` and `backtest`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from .._format.files import write_file
from .._format.sheets import FORMATS
from ._console import note, say
from ._options import Job, figure_kind, format_option, job_options, output_option
from ._tables import (
    Tables,
    conclude,
    describe_columns,
    refuse_invalid_rows,
    table_options,
    to_option,
)

if TYPE_CHECKING:
    from .._ordering.reading import Catalogue

ONLY_FOR_FORMULAS = ("free", "family", "method", "backend", "prove", "seed", "precision")

_forecaster_option = click.option(
    "--forecaster", metavar="NAME", help="How demand is forecast. Default: seasonal."
)
open_orders_option = click.option(
    "--open-orders", metavar="FILE", help="What is on its way: item, quantity, due."
)
budget_option = click.option("--budget", metavar="N", help="The most that today's orders may cost.")


def describe(catalogue: Catalogue, kind: str | None) -> None:
    """Says how the table is read, with the supplier's column, which is no policy's key."""
    columns, supplier = catalogue.plan.planner.columns, catalogue.supplier_header
    if supplier:
        say(f"{supplier} -> supplier", "input", "cyan")
    unused = [header for header in columns.unused if header.strip() != supplier]
    describe_columns(replace(columns, unused=unused), kind)


@click.command("order")
@click.argument("items", required=False)
@output_option(
    "Write the orders here: .csv, .tsv, .xlsx, .parquet, .json, or - for stdout.", required=True
)
@open_orders_option
@budget_option
@click.option("--forecast", metavar="FILE", help="Your own forecast, by item and date.")
@click.option("--forecast-column", metavar="HEADER", help="Its column, if it has several.")
@_forecaster_option
@table_options
@to_option
@job_options(without=ONLY_FOR_FORMULAS)
@click.option("--format", type=click.Choice(FORMATS), help="Of the summary. Default: table.")
def order_command(
    job: Job,
    items: str | None,
    tables: Tables,
    open_orders: str | None,
    budget: str | None,
    forecast: str | None,
    forecast_column: str | None,
    forecaster: str | None,
    to: str | None,
) -> None:
    """Say what to buy today, from the sales and the stock.

    ITEMS is your stock list, and --history your sales. Today is the first day after the history's
    last full period. A workbook has the orders by supplier, the exceptions, all the items and the
    settings; any other file has a row for each item.

    \b
    Give these keys as columns, or for all items with --set or --scenario:
      always    on_hand, lead_time
      a goal    fill_rate or service_level
      or costs  holding_cost (or holding_rate and unit_cost), and
                lost_sale_cost or backorder_cost
      optional  review_period, on_order, backorders, ordering_cost, pack_size,
                min_order_quantity, max_order_quantity, price_breaks, supplier,
                min_order_value, supplier_order_cost, shelf_life, max_cover

    \b
    Examples:
      eoqf order stock.csv --history sales.csv --set "lead_time=2 weeks" --set fill_rate=95% -o -
      eoqf order stock.xlsx --history sales.csv --open-orders open.csv --budget 5000 -o orders.xlsx
    """
    from .._catalogue.output import write_plan
    from .._ordering.orders import DEFAULT_RULE, make_orders
    from .._ordering.reading import choose_rules, read_catalogue
    from .._ordering.workbook import SHOWN_AS, sheets_around
    from .._tables.writing import kind_of

    target = str(job.output)
    kind, rules = kind_of(target, to), choose_rules(job.settings, DEFAULT_RULE, forecaster, budget)
    with tables.opened(
        items, job, [target], [open_orders, forecast], families=rules.families
    ) as inputs:
        catalogue = read_catalogue(rules, inputs, note, needs_stock=True)
        describe(catalogue, kind)
        orders, parts = make_orders(catalogue, open_orders, forecast, forecast_column)
        files = {"items": items, "scenario": job.scenario, "history": tables.history}
        files |= {"open_orders": open_orders, "forecast": forecast}
        sheets = sheets_around(orders, catalogue, {**files, "joined": tables.join})
        write_plan(catalogue.plan, parts, target, kind, sheets, SHOWN_AS)
    conclude(orders, target, job.format)
    invalid = int(orders.counts["invalid"])
    refuse_invalid_rows(catalogue.plan.summary, "the orders are for the rest", invalid)


@click.command("backtest")
@click.argument("items", required=False)
@click.option(
    "--from",
    "start",
    metavar="DATE",
    help="Score from this date. Default: the last year, or the last third of a shorter history.",
)
@click.option("--budget", metavar="N", help="The most that each period's orders may cost.")
@click.option("--rows", metavar="FILE", help="Write a row for each rule and item: .csv, .xlsx, ...")
@click.option("--plot", metavar="FILE", help="Draw cost, stock and fill rate: .png, .svg, .pdf.")
@_forecaster_option
@table_options
@job_options(without=ONLY_FOR_FORMULAS)
@format_option()
@output_option()
def backtest_command(
    job: Job,
    items: str | None,
    tables: Tables,
    start: str | None,
    budget: str | None,
    rows: str | None,
    plot: str | None,
    forecaster: str | None,
) -> None:
    """Rank reorder rules on sales that they have not seen.

    Each rule is tuned on the history before --from, and then orders period by period, knowing only
    what was known by then. The keys are those of `order`, and ITEMS may be left out.

    \b
    Examples:
      eoqf backtest --history sales.csv --scenario costs.toml
      eoqf backtest items.csv --history sales.csv --from 2026-01-05 --plot record.png
      eoqf backtest items.csv --history sales.csv --plugin my_rule.py --rows by_item.xlsx
    """
    from .._ordering.backtest import rank_rules
    from .._ordering.reading import choose_rules, read_catalogue
    from .._tables.writing import kind_of, write_table

    kinds = rows and kind_of(rows, None), plot and figure_kind("--plot", plot)
    rules = choose_rules(job.settings, None, forecaster, budget)
    with tables.opened(items, job, [job.output, rows, plot], families=rules.families) as inputs:
        catalogue = read_catalogue(rules, inputs, note, needs_stock=False)
    describe(catalogue, None)
    job.show(found := rank_rules(catalogue, start))
    if rows and kinds[0]:
        write_table(
            rows, kinds[0], found.items.columns, [found.items.get_columns()], sheets=["items"]
        )
        note(f"wrote {rows}")
    if plot and kinds[1]:
        from ..plot._backtest import backtest as draw
        from ..plot._style import image

        write_file(plot, image(draw(found), kinds[1]))
        note(f"wrote {plot}")
    refuse_invalid_rows(catalogue.plan.summary, "the backtest is of the rest")
