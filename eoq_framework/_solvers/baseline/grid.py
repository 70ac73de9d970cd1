"""A grid of profits as loops, with what is constant for a row or for a column taken out of them."""

from collections.abc import Sequence

from ..._expression.graph import Traced
from ..._expression.nodes import invariants, reachable
from ..._expression.polynomial import Polynomial
from .source import Function, Source, packed


def regrouped(profit: Traced, inner: Traced) -> Traced:
    """Collected in powers of the last decision, as Rust has it, unless that takes longer."""

    def work(root: Traced) -> int:
        return sum(len(node.args) - 1 or 1 for node in reachable([root]) if is_inner(node))

    def is_inner(node: Traced) -> bool:
        return bool(node.args and node.varies & inner.varies)

    polynomial = Polynomial(profit, inner.varies)
    return min(profit, polynomial.horner(polynomial.terms), key=work)


def grid_function(inputs: Sequence[Traced], axes: Sequence[Traced], profit: Traced) -> Function:
    """From the inputs, each row's outer decisions and the last one's ticks, to a list of rows."""
    source, (*outer, inner) = Source("grid", "inputs", "rows", "ticks"), axes
    source.write(f"{packed(source.name(inputs))} = inputs")
    source.compute(invariants([profit]))
    by_column = [inner]
    if outer:
        by_column = [node for node in invariants([profit], ~inner.varies) if node.varies]
    if by_column and not (len(by_column) == 1 and by_column[0] is inner):
        source.write("columns = []")
        with source.block(f"for {source.name([inner])[0]} in ticks:"):
            source.write(f"columns.append({_joined(source.compute(by_column))})")
        source.write("ticks = columns")
    source.write("table = []")
    with source.block(f"for {packed(source.name(outer))} in rows:"):
        source.compute(invariants([profit], inner.varies))
        loop = f"for {_joined(source.name(by_column or [inner]))} in ticks"
        source.write("row = []")
        start = len(source.lines)
        with source.block(f"{loop}:"):
            [cell] = source.compute([profit])
            body = [line.strip() for line in source.lines[start + 1 :]]
            source.write(f"row.append({cell})")
        if len(body) == 1 and ":=" not in body[0]:
            del source.lines[start - 1 :]
            source.write(f"row = [{body[0].partition(' = ')[2]} {loop}]")
        source.write("table.append(row)")
    source.write("return table")
    return source.function()


def _joined(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else packed(names)
