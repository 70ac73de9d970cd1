"""The text that the cells of an OpenDocument spreadsheet show."""

from collections.abc import Callable

import numpy as np
import polars as pl

from .markup import Markup, Mask, Places, joined, parents

CELL_TAGS = "table:table-cell", "table:covered-table-cell"
_SPACING = {"text:line-break": "\n", "text:tab": "\t", "text:s": " "}


def shown_texts(
    block: Markup, cells: Places, count: Callable[[int], None]
) -> tuple[pl.Series, Mask]:
    """Each cell's paragraphs as lines, and whether it has any. `count` is told of added spaces."""
    # A comment or a drawing has paragraphs too, but they lie deeper than the cell's own.
    opening = block.find("text:p")
    opening = opening[np.logical_or(*(block.inside(name, opening) for name in CELL_TAGS))]
    levels = block.depths[opening] + block.empty[opening]
    opening = opening[levels == block.depths[cells[parents(cells, opening)]] + 1]
    closing = np.append(block.find("/text:p"), len(block.empty))
    lengths = np.where(
        block.empty[opening], 1, closing[np.searchsorted(closing, opening)] - opening
    )
    firsts = np.cumsum(lengths) - lengths
    tags = np.repeat(opening - firsts, lengths) + np.arange(lengths.sum())

    owners, text = parents(cells, tags), block.text(tags)
    text.lengths[firsts[block.empty[opening]]] = 0
    texts = text.texts()
    marks = [
        (mark, np.flatnonzero(np.isin(tags, block.find(name)))) for name, mark in _SPACING.items()
    ]
    for mark, places in [*marks, ("\n", firsts[1:][np.diff(owners[firsts]) == 0])]:
        if len(places):
            counts = block.attribute(tags[places], "text:c").integers(1)
            count(int(counts.sum()))
            pairs = zip(counts.tolist(), texts.gather(places), strict=True)
            texts = texts.scatter(places, [mark * times + rest for times, rest in pairs])
    return joined(texts, owners, len(cells)), np.bincount(owners, minlength=len(cells)) > 0
