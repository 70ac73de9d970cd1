"""The sheets of an explanation."""

import math

from .._analysis.concavity import VERDICTS
from .._analysis.explain import Explanation
from .numbers import amount, figure, series, words
from .sheet import Sheet
from .solutions import decision_state, measure, terms_sheet


def explanation_sheets(found: Explanation) -> list[Sheet]:
    solution = found.solution
    rows = [
        [words(n), figure(v), *map(figure, found.bounds[n]), decision_state(solution, n)]
        for n, v in solution.decisions.items()
    ]
    if "order_quantity" not in solution.decisions:
        rows.append(["order quantity", figure(solution.order_quantity), "", "", ""])
    as_given = len(solution.pinned) == len(solution.decisions) and bool(solution.cost_terms)
    title = f"{solution.title}; {'every decision as given' if as_given else solution.status}"
    sheets = [Sheet(["", "value", "lowest", "highest", ""], rows, "lrrrl", title)]
    if not solution.cost_terms:
        return sheets
    sheets.append(terms_sheet([solution]))
    if service := found.service:
        shares = (service.from_stock, service.backordered, service.lost)
        line = "Of demand, {:.2%} is served from stock, {:.2%} is backordered and {:.2%} is lost."
        sheets.append(Sheet([], [], "", footer=[line.format(*shares)]))
    return [*sheets, _derivatives(found), *_freed(found)]


def _derivatives(found: Explanation) -> Sheet:
    solution = found.solution
    rows = [
        [words(name), figure(slope, 5), *map(figure, found.hessian[name].values())]
        for name, slope in found.gradient.items()
    ]
    studied = series([n for n in solution.decisions if n not in solution.pinned] or solution.pinned)
    footer = [
        VERDICTS[found.second_order],
        f"Determinant in {studied}: {figure(found.determinant)}.",
    ]
    if math.isfinite(found.concave_share):
        share = math.floor(1000 * found.concave_share) / 10
        footer.append(f"The profit is locally concave on {share:g}% of the box of {studied}.")
    of = "profit" if measure([solution])[1] > 0 else "profit, which is minus the cost"
    headers = ["", "gradient", *map(words, found.gradient)]
    return Sheet(
        headers, rows, "l".ljust(len(headers), "r"), f"Gradient and Hessian of the {of}", footer
    )


def _freed(found: Explanation) -> list[Sheet]:
    if found.optimum is None:
        return []
    word, sign = measure([found.solution])
    both = (found.solution, found.optimum)
    rows = [[words(n), *(figure(s.decisions[n]) for s in both)] for n in found.solution.decisions]
    if "order_quantity" not in found.solution.decisions:
        rows.append(["order quantity", *(figure(s.order_quantity) for s in both)])
    rows.append([word, *(amount(sign * s.profit) for s in both)])
    freed = series(name for name in found.solution.pinned if name not in found.optimum.pinned)
    footer = [
        f"Optimising {freed} would {'gain' if sign > 0 else 'save'} {amount(found.gain)} a year."
    ]
    return [Sheet(["", "as pinned", "optimum"], rows, "lrr", footer=footer)]
