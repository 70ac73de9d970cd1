"""A column of a table that gives a key."""

from dataclasses import dataclass

from .conversion import Unit
from .matching import Fit


@dataclass(frozen=True)
class Input:
    index: int
    header: str
    unit: Unit
    fit: Fit = Fit.NAME
    """A header that the user mapped and eoqf does not know is a mere hint."""
    text: str = ""
    """The header with all that stands above and below it."""
    period_column: tuple[int, str] | None = None
    preferred_to: tuple[str, ...] = ()
    """The headers of other columns that could have given the key."""
