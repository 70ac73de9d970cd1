"""Finds the formulas of an xlsx sheet that no program has calculated."""

import re

from .markup import Places, Spans
from .sheet import Cells, Texts, column_letters, column_number

_REFERENCE = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.])(\$?)([A-Z]{1,3})(\$?)([0-9]+)(?![\w(!])""")


class Formulas:
    def __init__(self, texts: Texts, *, awaits_calculation: bool) -> None:
        self._texts, self._awaits_calculation = texts, awaits_calculation
        self._shared: dict[str, tuple[str, int, int]] = {}
        """Of a group of cells with one formula, only the first has its text."""
        self.uncalculated: list[tuple[int, int]] = []

    def mark(self, cells: Cells, tags: Places, places: Places, types: Spans, stored: Spans) -> None:
        """One that was never calculated gives its text, so as not to pass for a blank or 0."""
        block, types, stored = stored.markup, types[places], stored[places]
        unsolved = (stored.lengths == 0) & ~types.equal("str", "inlineStr")
        if self._awaits_calculation:
            unsolved |= stored.equal("0", "0.0") & ~types.equal("s", "b")
        groups, written = block.attribute(tags, "si"), block.content(tags)
        wanted = unsolved | ((groups.lengths > 0) & (written.lengths > 0))
        rows, columns = cells.rows[places[wanted]].tolist(), cells.columns[places[wanted]].tolist()
        texts = []
        for row, column, group, text, is_unsolved in zip(
            rows,
            columns,
            groups[wanted].texts(),
            written[wanted].texts(),
            unsolved[wanted],
            strict=True,
        ):
            if text and group:
                self._shared[group] = text, row, column
            elif group in self._shared:
                text, first_row, first_column = self._shared[group]
                text = _moved(text, row - first_row, column - first_column)
            if is_unsolved:
                texts.append(f"={text}")
                self.uncalculated.append((row, column))
        self._texts.put(cells, places[unsolved], texts)


def _moved(formula: str, down: int, right: int) -> str:
    def move(found: re.Match[str]) -> str:
        fixed_column, letters, fixed_row, row = found.groups()
        if not letters:
            return found[0]
        column = max(column_number(letters) + right * (not fixed_column), 1)
        return (
            f"{fixed_column}{column_letters(column)}{fixed_row}{int(row) + down * (not fixed_row)}"
        )

    return _REFERENCE.sub(move, formula)
