"""One policy's results for many items."""

import functools
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._policy.spec import Spec
from .._problem.precision import imprecise_rows
from .._problem.results import BOUND, PROVED, QUANTITY, Results, side
from .._problem.rows import Floats
from .._problem.status import STATUSES
from .ties import Noise, leaders


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchSolution:
    """One policy's optimum for each item. Numbers are NaN where an item has none."""

    __module__ = "eoq_framework"

    policy: str
    profit: Floats
    order_quantity: Floats
    decisions: dict[str, Floats]
    problems: dict[int, str]
    """What is wrong with each invalid or unreliable row, by position."""
    outputs: dict[str, Floats]
    """The policy's further results."""
    proved: NDArray[np.bool_]
    profit_bound: Floats
    """As in a `Solution`. A proof is tried only if `prove=True` asks for it."""
    profit_error: Floats
    """The half-width of a simulated profit's 95% interval. A formula has none."""
    _codes: NDArray[np.int8] = field(repr=False)
    _sides: dict[str, NDArray[np.int8]] = field(repr=False)
    _paired: tuple[Floats, ...] = field(default=(), repr=False)
    """The runs and the margin of a simulated rule's `Noise`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (flags := state.pop("_flags", None)) is not None:
            # Version 0.1 kept a status in three bits, and from bit 5 on two for each decision.
            state["_codes"] = (flags & 7).astype(np.int8)
            state["_sides"] = {
                name: np.array([0, -1, 1], np.int8)[flags >> (5 + 2 * position) & 3]
                for position, name in enumerate(state["decisions"])
            }
            state |= {"outputs": {}, **_no_proof(len(flags))}
        vars(self).update({"profit_error": np.broadcast_to(0.0, len(state["profit"]))} | state)

    def __len__(self) -> int:
        return len(self.profit)

    @functools.cached_property
    def status(self) -> NDArray[np.object_]:
        """Each item's `Status`."""
        return np.array(STATUSES, dtype=object).take(self._codes)

    @functools.cached_property
    def on_bound(self) -> dict[str, NDArray[np.bool_]]:
        """For each decision, whether it was optimised and sits on a bound."""
        return {name: sides != 0 for name, sides in self._sides.items()}

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns, ready for a DataFrame."""
        numbers: dict[str, NDArray[Any]]
        numbers = {
            "profit": self.profit,
            "order_quantity": self.order_quantity,
            **self.decisions,
            **self.outputs,
        }
        if self.profit_error.any():
            numbers["profit_error"] = self.profit_error
        if not np.isnan(self.profit_bound).all():
            numbers |= {"proved": self.proved, "profit_bound": self.profit_bound}
        return {"status": self.status.astype(str), **numbers}

    def __repr__(self) -> str:
        counts = np.bincount(self._codes)
        tally = [f"{n:,} {status}" for n, status in zip(counts, STATUSES, strict=False) if n]
        return f"<BatchSolution of {self.policy}: {', '.join(tally) or 'no items'}>"


def batch_leaders(results: Collection[BatchSolution]) -> NDArray[np.bool_]:
    return leaders(
        [own.profit for own in results], [Noise(own.profit_error, *own._paired) for own in results]
    )


def _no_proof(count: int) -> dict[str, Any]:
    """Columns that take no memory."""
    return {"proved": np.broadcast_to(False, count), "profit_bound": np.broadcast_to(np.nan, count)}


def batch_solution(spec: Spec, found: Results, problems: dict[int, str]) -> BatchSolution:
    found.refuse(np.fromiter(problems, np.intp, len(problems)))
    for cause, rows in imprecise_rows(found):
        problems = problems | dict.fromkeys(rows.tolist(), cause.note)
    proof = _no_proof(len(found))
    if BOUND in found.columns:
        proof = {"proved": found[PROVED] != 0, "profit_bound": found[BOUND]}
    return BatchSolution(
        policy=spec.name,
        profit=found.profit,
        order_quantity=found[QUANTITY],
        decisions=found.group("decision"),
        problems=problems,
        outputs={name: x for name, x in found.group("output").items() if name != QUANTITY.name},
        **proof,
        profit_error=found.error,
        _codes=found.status,
        _paired=Noise.of(found)[1:] if found.group("run") else (),
        _sides={name: found[side(name)] for name in spec.decisions},
    )
