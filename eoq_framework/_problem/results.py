"""The results of many items, as named columns."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._policy import keys
from .model import Model, Terms
from .rows import Floats, Mask, Rows
from .status import CODES, Status, has_status


class Column(NamedTuple):
    group: str
    name: str = ""

    @property
    def is_code(self) -> bool:
        """Whether it holds small whole numbers, and not floats."""
        return self.group in ("status", "side", "mark")

    @property
    def blank(self) -> float:
        return 0 if self.is_code else math.nan


@functools.cache
def decision(name: str) -> Column:
    return Column("decision", name)


def side(name: str) -> Column:
    """Which bound an optimised decision sits on: a key of `SIDES`, or zero."""
    return Column("side", name)


def output(name: str) -> Column:
    return Column("output", name)


CONSTRAINT_FACTS = ("value", "slack", "shadow_price")


def of_constraint(what: str, name: str) -> Column:
    """`what` is one of the `CONSTRAINT_FACTS`."""
    return Column(what, name)


PROFIT, STATUS, QUANTITY = Column("profit"), Column("status"), output(keys.ORDER_QUANTITY)
ERROR = Column("error")
"""The half-width of the 95% interval of a profit that is simulated. Others have no such column."""
SEARCH_MARGIN = Column("search margin")
"""The profit that a search by simulation may have missed. The group "run" has each run's profit."""
MISPLACED = Column("mark", "misplaced")
"""The item is infeasible because a pin lies outside the policy's own bounds."""
BOUND, PROVED = Column("bound"), Column("mark", "proved")
"""What no allowed point's profit exceeds, and whether the result comes close enough to it."""
SIDES = {-1: "lower", 1: "upper"}


class Results:
    """A column that is asked for and was never written is blank."""

    def __init__(self, length: int, whole: "tuple[Results, slice] | None" = None) -> None:
        self.length = length
        self.columns: dict[Column, NDArray[Any]] = {}
        self.model: Model | None = None
        """The policy bound to the values of a lone item, which checking need not bind again."""
        self.terms: tuple[Terms, Terms] | None = None
        """The revenues and costs of the item that was checked on plain floats, if one was."""
        self._whole = whole

    @classmethod
    def of(cls, decisions: Iterable[str], length: int) -> Self:
        """With the columns that a solver always writes left unset, which saves a pass over them."""
        results = cls(length)
        for column in (PROFIT, QUANTITY, *map(decision, decisions)):
            results.columns[column] = np.empty(length)
        return results

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, column: Column) -> NDArray[Any]:
        values = self.columns.get(column)
        if values is None:
            if self._whole:
                values = self._whole[0][column][self._whole[1]]
            elif column.is_code:
                values = np.zeros(self.length, np.int8)
            else:
                values = np.full(self.length, math.nan)
            self.columns[column] = values
        return values

    @property
    def profit(self) -> Floats:
        return self[PROFIT]

    @property
    def error(self) -> Floats:
        return self.columns.get(ERROR, np.broadcast_to(0.0, self.length))

    @property
    def status(self) -> NDArray[np.int8]:
        return self[STATUS]

    def group(self, group: str) -> dict[str, NDArray[Any]]:
        return {c.name: values for c, values in self.columns.items() if c.group == group}

    def at(self, column: Column, row: int) -> Any:
        """One entry, as a Python number."""
        values = self.columns.get(column)
        return column.blank if values is None else values.item(row)

    def groups_at(self, row: int) -> defaultdict[str, dict[str, Any]]:
        """One row as Python numbers, by group and then by name."""
        groups: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        for (group, name), values in self.columns.items():
            groups[group][name] = values.item(row)
        return groups

    def view(self, rows: slice) -> "Results":
        """Some rows, through which these results are written."""
        part = Results(len(range(self.length)[rows]), (self, rows))
        part.columns = {column: values[rows] for column, values in self.columns.items()}
        return part

    def put(self, rows: Rows | int, values: Mapping[Column, Any]) -> None:
        """Replaces whole rows."""
        for column in self.columns | dict(values):
            self[column][rows] = values.get(column, column.blank)

    def adopt(self, rows: NDArray[np.intp], found: "Results", chosen: Mask) -> None:
        """`found` has an entry for each of the rows. The chosen ones replace those here."""
        self.put(rows[chosen], {column: values[chosen] for column, values in found.columns.items()})

    def take(self, rows: NDArray[np.intp]) -> "Results":
        part = Results(len(rows))
        part.columns = {c: values.take(rows, mode="clip") for c, values in self.columns.items()}
        return part

    def refused_rows(self) -> NDArray[np.intp]:
        """The rows that are invalid, or that pin a decision outside its bounds."""
        return np.flatnonzero(has_status(self.status, Status.INVALID) | (self[MISPLACED] != 0))

    def refuse(self, rows: Rows | int) -> None:
        self.put(rows, {STATUS: CODES[Status.INVALID]})
