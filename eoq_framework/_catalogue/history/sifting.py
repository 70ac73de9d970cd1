"""Tells a history's sales from its totals, blanks and unreadable rows, and accounts for each."""

from collections import Counter

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option, warn
from ..._format.numbers import counted, figure
from ..._problem.rows import Mask
from ..._tables.dates import UNREADABLE, Dates, Days
from ..sides.keys import Places
from ..sides.partners import is_total
from ..sides.tables import Side, about
from .history import History
from .layout import Layout
from .sales import Piece, Sales

_LEFT_OUT = {
    "total": "that sum up others",
    "label": "with neither a date nor a quantity",
    "no item": "with a quantity and no item",
}


class Sifter:
    def __init__(
        self, side: Side, layout: Layout, sales: Sales, keys: pl.Series, keyed: bool
    ) -> None:
        """`keys` are those of the sales, without their padding."""
        self.side, self.layout, self.sales = side, layout, sales
        self._blank = (keys == "").to_numpy() & keyed
        self._total, self._may_be_total = (is_total(keys, bare=bare) for bare in (True, False))
        self._first = np.full(len(keys), np.iinfo(np.int64).max)
        """The first line of each item."""
        self._counts: Counter[str] = Counter()
        self._lines: dict[str, int] = {}
        self._faults: dict[int, Diagnostic] = {}

    def sift(self, dates: Dates) -> Days:
        """Leaves only sales in the pieces, and gives the number of rows for each date."""
        undated, odd_items = dates.days == UNREADABLE, self._blank | self._total
        texts = pl.Series(self.sales.dates, dtype=pl.String)
        summing = is_total(texts, bare=False) if self.layout.dates else undated
        dateless = (texts.str.strip_chars() == "").to_numpy() if self.layout.dates else undated
        rows, seen = np.zeros(len(undated), np.int64), np.zeros(len(odd_items), bool)
        for piece in self.sales.pieces:
            # Looking up by narrow codes would widen them for each table anew.
            days, items = piece.dates.astype(np.intp), piece.items.astype(np.intp)
            odd = undated.take(days) | odd_items.take(items) | ~np.isfinite(piece.quantities)
            odd[list(piece.faults)] = True
            if odd.any():
                labelled = dateless[piece.dates] & self._may_be_total[piece.items]
                self._set_aside(piece, odd, undated[piece.dates], summing[piece.dates] | labelled)
                days, items = days[~odd], items[~odd]
            if len(new := np.flatnonzero(~seen.take(items))):
                np.minimum.at(self._first, piece.items[new], np.asarray(piece.lines)[new])
                seen[items[new]] = True
            rows += np.bincount(days, minlength=len(rows))
        self._report(int(rows.sum()))
        return rows

    def _set_aside(self, piece: Piece, odd: Mask, undated: Mask, summing: Mask) -> None:
        lines, items = np.asarray(piece.lines), piece.items
        blank, unread = np.isnan(piece.quantities), np.isinf(piece.quantities)
        misshapen = np.isin(np.arange(len(odd)), list(piece.faults))
        unnamed = self._blank[items]
        kinds = {
            "total": self._total[items] | summing,
            "label": undated & (blank | (unread & (unnamed | self._is_header(piece)))) & ~misshapen,
            "no item": unnamed & ~blank,
            "unreadable": misshapen | undated | unread,
            "blank": blank & ~unnamed,
        }
        left = odd.copy()
        for kind, own in kinds.items():
            own &= left
            left &= ~own
            if own.any():
                self._counts[kind] += int(own.sum())
                self._lines.setdefault(kind, int(lines[own.argmax()]))
        bad = np.flatnonzero(kinds["unreadable"])
        listed = kinds["unreadable"] | (kinds["blank"] & bool(self.layout.dates))
        np.minimum.at(self._first, items[listed], lines[listed])
        for row in bad[np.sort(np.unique(items[bad], return_index=True)[1])].tolist():
            if (item := int(items[row])) not in self._faults:
                self._faults[item] = self._fault(piece, row, bool(undated[row]))
        # A blank does not show that its period has come, so it must not lengthen the history.
        kept = ~odd
        piece.quantities = piece.quantities[kept]
        piece.items, piece.dates, piece.lines = items[kept], piece.dates[kept], lines[kept]

    def _is_header(self, piece: Piece) -> Mask:
        """Exports that are pasted together repeat it."""
        header, found = self.side.headers[piece.column], np.zeros(len(piece.items), bool)
        found[[row for row, text in piece.unread.items() if text == header]] = True
        return found

    def _fault(self, piece: Piece, row: int, undated: bool) -> Diagnostic:
        at = self.side.at(int(piece.lines[row]))
        if row in piece.faults:
            return about(at, piece.faults[row])
        if undated and self.layout.dates:
            header = " and ".join(self.side.headers[i].strip() for i in self.layout.dates.columns)
            text = self.sales.dates[piece.dates[row]][:40]
            mend = "it must be a date like the others, such as 2025-01-31 or 2025-01"
        else:
            header, text = self.side.headers[piece.column].strip(), piece.unread.get(row, "")
            mend = "it must be a number of units"
        return Diagnostic(Kind.BAD_VALUE, f"{at} has {header} = {text!r}", mend, "history", text)

    def _report(self, sales: int) -> None:
        counts, name = self._counts, self.side.name
        rows = "row" if self.layout.dates else "cell"
        first = next(iter(self._faults.values()), None)
        if first and counts["unreadable"] > sales:
            fault = f"most of {name} cannot be read"
            mend = "if the columns are mistaken, name them with ", Option("history_columns")
            raise InputError(first, Diagnostic(Kind.UNREADABLE, fault, mend, "history"))
        if counts["no item"] > sales:
            fault = f"most rows of {name} name no item, from {self._at('no item')}"
            raise InputError(Diagnostic(Kind.MISSING, fault, "repeat the item in each row"))
        if first:
            fault = (
                f"{name} has {counted(counts['unreadable'], f'unreadable {rows}')}, which leaves "
                f"{counted(len(self._faults), 'item')} without a demand; {first.worded()}"
            )
            warn(Diagnostic(Kind.UNREADABLE, fault, key="history"))
        for kind, which in _LEFT_OUT.items():
            if counts[kind]:
                fault = f"{rows}s of {name} {which} are left out: {counts[kind]:,}, from "
                warn(Diagnostic(Kind.UNUSED, fault + self._at(kind), key="history"))
        if counts["blank"] and self.layout.dates:
            fault = (
                f"blank quantities in {name} are read as no row at all: {counts['blank']:,}, from "
            )
            warn(Diagnostic(Kind.MISSING, fault + self._at("blank"), key="history"))
        for line, warning in self.sales.warnings[:1]:
            warn(about(self.side.at(line), warning))

    def _at(self, kind: str) -> str:
        return f"{self.side.source.place} {self._lines[kind]}"

    def present(self) -> Places:
        """The codes of the items, in the order of their first rows."""
        codes = np.flatnonzero(self._first < np.iinfo(np.int64).max)
        return codes[np.argsort(self._first[codes], kind="stable")]

    def where(self, date: int) -> str:
        """A date, and where it first stands."""
        if not self.layout.dates:
            return f"the column {self.side.headers[self.layout.quantities[date]]!r}"
        piece = next(piece for piece in self.sales.pieces if (piece.dates == date).any())
        line = piece.lines[int((piece.dates == date).argmax())]
        return f"{self.sales.dates[date]!r} on {self.side.at(int(line))}"

    def fill(self, history: History, of_code: Places, multiple: float) -> None:
        """Moves the sales into the history. `of_code` has each key's item there, or -1."""
        timeline, pieces = history.timeline, self.sales.pieces
        multiple *= self._sign()
        returns, units = 0, 0.0
        while pieces:
            piece = pieces.pop()
            items, periods = of_code.take(piece.items), timeline.of_date.take(piece.dates)
            quantities = piece.quantities if multiple == 1 else piece.quantities * multiple
            if not (kept := (items | periods) >= 0).all():
                for row in np.flatnonzero(timeline.strays[piece.dates] & (items >= 0)).tolist():
                    history.left_out[int(items[row])] = self.side.at(int(piece.lines[row]))
                items, periods, quantities = items[kept], periods[kept], quantities[kept]
            history.grid.add(items, periods, quantities)
            returned = quantities[quantities < 0]
            returns, units = returns + len(returned), units - float(returned.sum())
        for code, fault in self._faults.items():
            if of_code[code] >= 0:
                history.faults.setdefault(int(of_code[code]), fault)
        mention_returns(returns, units, self.side.name)

    def _sign(self) -> int:
        """A stock ledger books what leaves as negative."""
        pieces, name = self.sales.pieces, self.side.name
        negative = sum(int(np.count_nonzero(piece.quantities < 0)) for piece in pieces)
        positive = negative and sum(int(np.count_nonzero(p.quantities > 0)) for p in pieces)
        if negative <= positive or negative < 3:
            return 1
        if positive:
            fault = f"most quantities in {name} are negative, as in a ledger of stock movements"
            mend = "keep only its sales and returns, with the sales positive"
            raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "history"))
        fault = f"all quantities in {name} are negative, so they are read as stock that left"
        warn(Diagnostic(Kind.AMBIGUOUS, fault, key="history"))
        return -1


def mention_returns(count: int, units: float, name: str) -> None:
    if count:
        fault = (
            f"negative quantities in {name} are returns, and are taken off the sales of their "
            f"own periods: {count:,}, of {figure(units)} unit{'s' * (units != 1)} in all"
        )
        warn(Diagnostic(Kind.OTHER, fault, key="history", value=count))
