"""Sales by date, and the demand that they show.

`layout` finds the columns of a table of sales, `rows` reads it, and `row_kinds` questions what it
adds up. `reading` makes a `History` of those rows on the periods that `timeline` lays out, and
`estimates` gives each item's demand and spread.
"""

from .._tables import processor  # noqa: F401
