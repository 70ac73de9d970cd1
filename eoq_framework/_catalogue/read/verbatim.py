"""The lines of a CSV file without quotes, which a plan can copy instead of writing their cells."""

import functools
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

_FEW = 2000


@dataclass(frozen=True)
class Verbatim:
    frame: pl.DataFrame
    """What was read from the lines. Its columns of numbers may have skipped being text."""
    delimiter: str
    lines: pl.Series

    @functools.cached_property
    def texts(self) -> pl.DataFrame:
        """The frame with every cell as it is written."""
        if all(kind == pl.String for kind in self.frame.dtypes):
            return self.frame
        cells = self.lines.str.splitn(self.delimiter, self.frame.width)
        frame = cells.struct.rename_fields(self.frame.columns).struct.unnest()
        return frame.select(pl.all().replace("", None))

    def cells(self, index: int, rows: NDArray[np.intp]) -> pl.Series:
        if len(rows) > _FEW:
            return self.texts.to_series(index).gather(rows)
        cells = [line.split(self.delimiter)[index] or None for line in self.lines[rows].to_list()]
        return pl.Series(cells, dtype=pl.String)
