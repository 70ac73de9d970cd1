"""Plans a table of items. `plan.make_plan` is the way in, for the command and for Python alike.

`docs/architecture.md` follows one row, call by call. A row passes through these modules:

    request         the options
    join            adds the columns of other tables (with key_columns, price_lists, suppliers)
    added_columns   adds any column that is worked out from others
    demand          adds demand and its spread, from month columns or from a `history`
    column_map      decides once which column gives which key (with column_matches, column_units)
    totals          decides once which rows are no items
    items           reads a chunk's cells into numbers (with cells, decimals and currencies)
    checks          questions numbers that may not mean what they say
    solving         solves the items under each policy (with refusals, ranking, result_notes)
    summary         adds up the results, with a section for any `replay`, `gaps` or `limits`
    output          writes the plan to a file; `frames` returns it as a data frame

Each step adds to the chunk's `issues`. `solving` drops the doubts about rows that are invalid
anyway, and the rest become the plan's `message` column.
`result_columns` names what a plan adds, so that it can be planned again.
"""

from .._tables import processor  # noqa: F401
