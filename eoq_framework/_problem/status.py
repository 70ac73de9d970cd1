"""How the solving of an item ended."""

import enum
from typing import Any


class Status(enum.StrEnum):
    __module__ = "eoq_framework"

    OPTIMAL = "optimal"
    UNPROFITABLE = "unprofitable"
    """The best profit is zero or less, for a policy with revenue."""
    NOT_CONVERGED = "not_converged"
    INFEASIBLE = "infeasible"
    """The bounds leave no value for some decision."""
    INVALID = "invalid"
    """A row of a table whose input was refused."""
    UNBOUNDED = "unbounded"
    """The profit keeps rising as a decision runs off to zero or without end."""


STATUSES = tuple(Status)
CODES = {status: code for code, status in enumerate(STATUSES)}
"""What stands for each status in a column or on a tape."""


def has_status(codes: Any, status: Status, *others: Status) -> Any:
    """Whether a code, or each of an array of them, is that of one of the statuses."""
    found = codes == CODES[status]
    for other in others:
        found = found | (codes == CODES[other])
    return found


def was_searched(codes: Any) -> Any:
    """Whether it has converged or is `not_converged`, which are the first three statuses."""
    return codes <= CODES[Status.NOT_CONVERGED]


def has_converged(codes: Any) -> Any:
    """Whether it is `optimal` or `unprofitable`, which are the first two."""
    return codes <= CODES[Status.UNPROFITABLE]
