"""Plans a table of items. `plan.make_plan` is the way in, for the command and for Python alike.

A row passes through these modules, in this order:

    request      the options
    join         adds the columns of other tables (with key_columns and price_lists)
    sums         adds any column that is worked out from others
    demand       adds demand and its spread, from a history or month columns (with history_items)
    column_map   decides once which column gives which key (with column_matches and column_units)
    totals       decides once which rows are no items
    items        reads a chunk's cells into numbers (with cells and currencies)
    checks       questions numbers that may not mean what they say
    solving      solves the items under each policy and ranks them (ranking, refusals, result_notes)
    limits       on request, puts prices on totals that the items share (with limit_text)
    gaps         on request, measures reorder rules against the best possible
    output       writes the plan to a file; `frames` returns it as a data frame

Each step adds to the chunk's one list of `issues`, which becomes the plan's `message` column.
"""

from .._tables import processor  # noqa: F401
