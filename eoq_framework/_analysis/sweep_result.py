"""The result of a sweep."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._api.batch_solution import BatchSolution
from .._api.comparison import skip_notes
from .._api.ties import leaders
from .._format.numbers import aligned, amounts, counted, figure, series, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .switches import Switch

_LISTED = 12


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(Presentable):
    """Each policy's optimum at every point. With two inputs, the second changes fastest."""

    __module__ = "eoq_framework"

    family: str
    values: dict[str, NDArray[Any]]
    """The values of each varied input."""
    results: dict[str, BatchSolution]
    """By policy, with one entry for each point."""
    held: dict[str, dict[str, float]]
    """By policy, the decisions that were held and their values."""
    switches: tuple[Switch, ...]
    notes: dict[str, dict[int, str]]
    """By policy, its notes at the points where it is best."""
    skipped: dict[str, str]
    _units: dict[str, str]
    _measure: tuple[str, int]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.values.values()))

    @property
    def winners(self) -> list[tuple[str, ...]]:
        """At each point, the best policy and those tied with it."""
        ahead = leaders([result.profit for result in self.results.values()])
        return [tuple(itertools.compress(self.results, leads)) for leads in ahead.T.tolist()]

    def _points(self) -> list[dict[str, Any]]:
        rows = itertools.product(*(values.tolist() for values in self.values.values()))
        return [dict(zip(self.values, row, strict=True)) for row in rows]

    def _rows(self) -> Iterator[dict[str, Any]]:
        for row, (point, winners) in enumerate(zip(self._points(), self.winners, strict=True)):
            for policy, result in self.results.items():
                yield {
                    "point": point,
                    "policy": policy,
                    "status": result.status[row],
                    "best": policy in winners,
                    "profit": float(result.profit[row]),
                    "decisions": {name: float(v[row]) for name, v in result.decisions.items()},
                    "order_quantity": float(result.order_quantity[row]),
                    "message": result.problems.get(row) or self.notes[policy].get(row, ""),
                }

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        switches = [switch._asdict() for switch in self.switches]
        known = {"family": self.family, "values": self.values, "held": self.held}
        found = {"results": list(self._rows()), "switches": switches, "skipped": self.skipped}
        return dict(json_safe(known | found))

    def _sheets(self) -> list[Sheet]:
        rows, (word, sign) = list(self._rows()), self._measure
        columns = {words(n): [figure(row["point"][n]) for row in rows] for n in self.values}
        if len(self.results) > 1:
            columns["policy"] = [row["policy"] + " *" * row["best"] for row in rows]
        left = len(columns)
        for name in dict.fromkeys(
            n for row in rows for n in row["decisions"] if n not in self.values
        ):
            columns[words(name)] = aligned(row["decisions"].get(name, math.nan) for row in rows)
        if "order_quantity" not in self.values:
            columns["order quantity"] = aligned(row["order_quantity"] for row in rows)
        columns[word] = amounts(sign * row["profit"] for row in rows)
        if any(row["status"] != "optimal" for row in rows):
            columns["status"] = [row["status"].removeprefix("optimal") for row in rows]
        subject = f"Family {self.family}" if len(self.results) > 1 else next(iter(self.results))
        title = f"{subject}, {word} per year"
        return [Sheet.of_columns(columns, left, title=title, footer=list(self._footer()))]

    def _footer(self) -> Iterator[str]:
        for policy, pins in self.held.items():
            yield f"{policy} holds {_assignments(pins)}."
        if len(self.results) < 2:
            return
        yield "* marks the best policy at each point."
        for switch in self.switches[:_LISTED]:
            place = f"{switch.parameter} = {figure(switch.value)}"
            place += f" (with {_assignments(switch.at)})" if switch.at else ""
            before, after = series(switch.before), series(switch.after)
            yield f"At {place} the best changes from {before} to {after}."
        if len(self.switches) > _LISTED:
            yield f"The JSON form lists {len(self.switches) - _LISTED:,} more changes."
        won = [set(winners) for winners in self.winners if winners]
        if won and not self.switches and (always := set.intersection(*won)):
            yield f"Best throughout: {series(name for name in self.results if name in always)}."

    def _winners_notes(self) -> list[str]:
        points, notes = self._points(), []
        for policy, by_row in self.notes.items():
            # A point that the policy wins alone is where its note matters.
            winners = self.winners if by_row else []
            for row in sorted(by_row, key=lambda row: (len(winners[row]), row))[:1]:
                notes.append(f"{policy} at {_assignments(points[row])}: {by_row[row]}")
        return notes

    def _notes(self) -> list[str]:
        points, notes = self._points(), self._winners_notes()
        problems: dict[int, str] = {}
        for policy, result in self.results.items():
            invalid = {r: x for r, x in result.problems.items() if result.status[r] == "invalid"}
            problems |= invalid
            for row in sorted(result.problems.keys() - invalid)[:1]:
                notes.append(f"{policy} at {_assignments(points[row])}: {result.problems[row]}")
        for row in sorted(problems)[:3]:
            notes.append(f"invalid at {_assignments(points[row])}: {problems[row]}")
        if len(problems) > 3:
            notes.append(f"{counted(len(problems) - 3, 'more point')} invalid")
        return notes + skip_notes(self.skipped)


def _assignments(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {figure(value)}" for name, value in values.items())
