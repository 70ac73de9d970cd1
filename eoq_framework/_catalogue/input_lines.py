"""Tells the user how a table is read."""

from .._format.numbers import series
from .._inputs.forms import takes_price_breaks
from .headers.input import Input
from .headers.matching import Fit
from .schema import Schema


def input_lines(schema: Schema) -> list[str]:
    """Where each value comes from, in words."""
    lines = []
    is_spare = all(takes_price_breaks(s) and "unit_cost" not in s.fields for s in schema.specs)
    inputs = schema.inputs | schema.extras.inputs
    for name, column in sorted(inputs.items(), key=lambda pair: pair[1].index):
        details = [", ".join(column.unit.steps()), _period_of(schema, name, column)]
        details += ["for rows without price breaks" * (name == "unit_cost" and is_spare)]
        details += ["pins the decision" * (name in schema.decisions)]
        details += (
            [f"preferred to {series(map(repr, column.preferred_to))}"]
            if column.preferred_to
            else []
        )
        detail = "; ".join(filter(None, details))
        lines.append(f"{column.header} -> {name}" + (f" ({detail})" if detail else ""))
    supplied = schema.keys(schema.specs[0]) - inputs.keys()
    if supplied:
        lines.append(
            f"the same for all rows: {', '.join(n for n in schema.entries if n in supplied)}"
        )
    if schema.old:
        lines.append(f"old results, to be replaced: {', '.join(schema.old.values())}")
    return lines


def _period_of(schema: Schema, name: str, given: Input) -> str:
    """An unstated period is worth a word under a loose header, or beside shorter periods."""
    field = schema.family.vocabulary.fields[name]
    if given.period_column:
        return f"over each row's {given.period_column[1]}"
    if given.unit.question:
        return "by the unit in each cell"
    mixed = field.needs_unit or any(
        c.period_column or (c.unit.per_year != 1 and c.unit.power > 0)
        for c in schema.inputs.values()
    )
    assumed = field.dimension.timed and not given.unit.has_period
    return f"read as {field.unit}" if assumed and (mixed or given.fit > Fit.NAME) else ""
