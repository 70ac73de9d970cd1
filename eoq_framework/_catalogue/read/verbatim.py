"""The lines of a CSV file without quotes, which a plan can copy instead of writing their cells."""

import functools
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..pasting import Spans, pasted, unquoted_cells

_FEW = 2000


@dataclass(frozen=True)
class Verbatim:
    frame: pl.DataFrame
    """What was read from the lines. Its columns of numbers may have skipped being text."""
    delimiter: str
    lines: Spans

    @functools.cached_property
    def texts(self) -> pl.DataFrame:
        """The frame with every cell as it is written."""
        if all(kind == pl.String for kind in self.frame.dtypes):
            return self.frame
        lines = pasted([self.lines], self.frame.height)
        return unquoted_cells(lines, self.frame.width, self.delimiter)

    def cells(self, index: int, rows: NDArray[np.intp]) -> pl.Series:
        if len(rows) > _FEW:
            return self.texts.to_series(index).gather(rows)
        (data, starts, ends), delimiter = self.lines.at(rows), self.delimiter.encode()
        lines = map(data.__getitem__, map(slice, starts.tolist(), ends.tolist()))
        cells = [line.split(delimiter, index + 1)[index].decode() or None for line in lines]
        return pl.Series(cells, dtype=pl.String)
