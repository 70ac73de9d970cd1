"""The reductions that every problem passes through, whichever back end then solves it."""

from collections.abc import Callable
from typing import Any

from ..._expression.functions import LARGEST, where, within
from ..._problem.model import Model
from ..._problem.problem import Point, Problem, problem_of
from ..._problem.status import Status
from .order_terms import impose_order_terms


def fix_pins(problem: Problem, model: Model) -> Problem:
    """A pinned decision is no longer searched."""
    pins = model.pins
    return problem._replace(
        domains={name: domain for name, domain in problem.domains.items() if name not in pins},
        outputs=lambda point: problem.outputs({**pins, **point}),
    )


def require_finite_domains(problem: Problem, model: Model) -> Problem:
    finite: Any = True
    for domain in problem.domains.values():
        # The largest float is what a blank limit stands as.
        finite = finite & (domain.upper - domain.lower < LARGEST)
    return problem.refused(finite == 0, Status.INVALID)


def break_ties_low(problem: Problem) -> Problem:
    """Puts a share that makes no difference at its lower bound, not where rounding left it."""

    def restore(point: Point) -> tuple[Point, Any]:
        profit = problem.objective(point)
        for name, domain in problem.domains.items():
            if domain.is_share and domain.step is None:
                at_bound = problem.objective({**point, name: domain.lower})
                as_good = within(
                    at_bound, profit, LARGEST, problem.allows({**point, name: domain.lower})
                )
                point = {**point, name: where(as_good, domain.lower, point[name])}
                profit = where(as_good, at_bound, profit)
        return point, profit

    return problem._replace(restore=restore)


def reduced(model: Model, record: Callable[[Problem], Problem] | None = None) -> Problem:
    """`record` lets a back end trace the policy once, so that later steps need not call it."""
    problem = problem_of(model)
    for reduction in (fix_pins, impose_order_terms, require_finite_domains):
        problem = reduction(problem, model)
    return break_ties_low(record(problem) if record else problem)
