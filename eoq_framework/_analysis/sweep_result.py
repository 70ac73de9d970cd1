"""The result of a sweep."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._api.comparison import skip_notes
from .._api.display import Figures, csv_records, figure_columns, with_integers
from .._api.solution import SIMULATED, Solution
from .._api.solve_many import BatchSolution, batch_leaders
from .._format.numbers import amounts, counted, duration, figure, series, words
from .._format.sheets import Presentable, Sheet, SheetColumn, json_safe
from .._policy import keys
from .._problem.rows import row_of

_LISTED = 12


class Switch(NamedTuple):
    """As `parameter` rises through `value`, the best policy goes from `before` to `after`."""

    parameter: str
    value: float
    before: tuple[str, ...]
    after: tuple[str, ...]
    at: dict[str, Any]
    """The other varied input, if there is one."""


Switch.__module__ = "eoq_framework"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(Presentable):
    """What `sweep` returns: each policy's optimum at every point.

    With two inputs, the second changes fastest.

    Example:
        >>> study = eoqf.sweep(vary={"ordering_cost": [50, 100, 200]}, policies=["eoq"])
        >>> study.shape, study.winners[0], len(study.results["eoq"])
        ((3,), ('eoq',), 3)
    """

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
    _bases: dict[str, Solution] = field(default_factory=dict)
    """By policy, its result for the scenario as given, which knows how to show the others."""
    _reasons: list[tuple[int, str, str]] = field(default_factory=list)
    """For some rows and policies, why there is no result."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of version 0.1 lacks the later fields."""
        vars(self).update({"_bases": {}, "_reasons": []} | state)

    @property
    def _period(self) -> str:
        return next((base.period for base in self._bases.values()), "year")

    @property
    def _proving(self) -> bool:
        return any(base._proof_wanted and not base._simulated for base in self._bases.values())

    @property
    def _simulated(self) -> bool:
        return any(base._simulated for base in self._bases.values())

    @property
    def _integers(self) -> set[str]:
        return {name for base in self._bases.values() for name in base._integers}

    def _has_quantity(self, policy: str) -> bool:
        return policy not in self._bases or self._bases[policy]._has_quantity

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.values.values()))

    @property
    def winners(self) -> list[tuple[str, ...]]:
        """At each point, the best policy and those tied with it."""
        ahead = batch_leaders(self.results.values())
        return [tuple(itertools.compress(self.results, leads)) for leads in ahead.T.tolist()]

    def _points(self) -> list[dict[str, Any]]:
        rows = itertools.product(*(values.tolist() for values in self.values.values()))
        return [dict(zip(self.values, row, strict=True)) for row in rows]

    def _rows(self) -> Iterator[dict[str, Any]]:
        integers, proving, simulated = self._integers, self._proving, self._simulated
        reasons = {(row, policy): text for row, policy, text in self._reasons}
        for row, (point, winners) in enumerate(zip(self._points(), self.winners, strict=True)):
            for policy, result in self.results.items():
                proof = {"proved": result.proved, "profit_bound": result.profit_bound}
                note = self.notes[policy].get(row) or reasons.get((row, policy), "")
                yield {
                    "point": with_integers(point, integers),
                    "policy": policy,
                    "status": result.status[row],
                    "best": policy in winners,
                    "profit": float(result.profit[row]),
                    **({"profit_error": float(result.profit_error[row])} if simulated else {}),
                    "decisions": with_integers(row_of(result.decisions, row), integers),
                    "order_quantity": float(result.order_quantity[row]),
                    "outputs": row_of(result.outputs, row),
                    **(row_of(proof, row) if proving else {}),
                    "message": result.problems.get(row) or note,
                }

    def _figures(self, row: dict[str, Any]) -> Figures:
        order = (
            {"order_quantity": row["order_quantity"]} if self._has_quantity(row["policy"]) else {}
        )
        decisions = {name: float(value) for name, value in row["decisions"].items()}
        if (base := self._bases.get(row["policy"])) is None:
            return Figures(decisions, order, (), {})
        terms = {key: row["point"].get(key, base.inputs.get(key)) for key in base._order_terms}
        return Figures(decisions, order | row["outputs"], base._integers, terms)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        switches = [switch._asdict() for switch in self.switches]
        known = {"family": self.family, "values": self.values, "held": self.held}
        found = {"results": list(self._rows()), "switches": switches, "skipped": self.skipped}
        return dict(json_safe(known | found))

    def _records(self) -> list[dict[str, Any]]:
        return csv_records(self.to_dict()["results"], any(map(self._has_quantity, self.results)))

    def _shown(self, name: str, value: Any) -> str:
        if any(name in base._delays for base in self._bases.values()):
            return duration(value)
        return figure(value, 10 if name in keys.ORDER_TERMS else 6)

    def _sheets(self) -> list[Sheet]:
        rows, (word, sign) = list(self._rows()), self._measure
        columns: list[SheetColumn] = [
            (words(name), [self._shown(name, row["point"][name]) for row in rows])
            for name in self.values
        ]
        if len(self.results) > 1:
            starred = [row["policy"] + (" *" if row["best"] else "") for row in rows]
            columns.append(("policy", starred))
        left = len(columns)
        columns += figure_columns(list(map(self._figures, rows)), without=self.values)
        columns.append((word, amounts(sign * row["profit"] for row in rows)))
        if self._simulated:
            columns.append(("±", amounts(row["profit_error"] for row in rows)))
        if any(row["status"] != "optimal" for row in rows):
            columns.append(("status", [row["status"].removeprefix("optimal") for row in rows]))
        if not all(row.get("proved", True) for row in rows):
            columns.append(("proved", ["yes" if row["proved"] else "no" for row in rows]))
        subject = f"Family {self.family}" if len(self.results) > 1 else next(iter(self.results))
        title = f"{subject}, {word} per {self._period}"
        footer = [*self._footer(), *self._proof_lines(rows)]
        return [Sheet.of_columns(columns, left, title=title, footer=footer)]

    def _proof_lines(self, rows: list[dict[str, Any]]) -> Iterator[str]:
        if self._simulated:
            yield SIMULATED
        if not self._proving:
            return
        total = sum(row["status"] != "invalid" for row in rows)
        yield f"Proved: {sum(row['proved'] for row in rows):,} of {counted(total, 'result')}."
        for policy, base in self._bases.items():
            if base._claim.in_python:
                yield f"{policy} {base._claim.why_unproved}."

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
        return [*notes, *dict.fromkeys(n for base in self._bases.values() for n in base._standing)]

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
        return notes + self._reason_notes() + skip_notes(self.skipped)

    def _reason_notes(self) -> list[str]:
        points, owners = self._points() if self._reasons else [], dict[tuple[int, str], list[str]]()
        for row, policy, text in self._reasons:
            owners.setdefault((row, text), []).append(policy)
        return [
            f"{', '.join(policies)} at {_assignments(points[row])}: {text}"
            for (row, text), policies in owners.items()
        ]


def _assignments(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {figure(value)}" for name, value in values.items())
