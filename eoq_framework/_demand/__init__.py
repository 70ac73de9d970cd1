"""Sales by date, and the demand that they show.

`layout` finds the columns of a table of sales, `reading` turns its rows into a `History` on the
periods that `timeline` lays out, and `estimates` gives each item's demand and spread.
"""

from .._tables import processor  # noqa: F401
