"""Sales by date, and the demand that they show.

`reading` takes a table of sales through these steps:

1. `layout` finds its columns of dates, quantities and items.
2. `rows` reads each row's key, day and quantity, and `row_kinds` asks whether all are sales.
3. `timeline` chooses the span and the period (see `periods`), and gives each day its period.
4. `history` adds the rows up by item and period, into a `History`.
5. `estimates` gives each item's demand and spread from that.
"""

from .._tables import processor  # noqa: F401
