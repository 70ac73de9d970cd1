"""Tells a row that has lost a cell from one that only leaves off its last, blank cells.

The text is the same either way, so the complete rows decide: do the row's cells resemble the
columns that they are in, or the columns further right? Each cell is put in a class: blank, text,
or a number of some size. The complete rows show how usual each class is in each column, and so how
much likelier a short row becomes if its last cells are shifted to the right.
"""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, Kind
from .table import MISSHAPEN

SAMPLE = 1000
_LONGEST_SHIFT = 4
_STEPS, _DECADES = 8, 8
"""Sizes are told apart in so many steps to a decade, for so many decades either side of 1."""
_TEXT = 2 * _STEPS * _DECADES + 1
_BLANK = _TEXT + 1
_MARGIN = 5.0
"""A row is suspect if a shift comes this close to convincing, in natural logarithms of odds."""


def judge_short_rows(
    short: pl.DataFrame, counts: NDArray[np.intp], complete: pl.DataFrame, delimiter: str
) -> tuple[dict[int, Diagnostic], dict[int, Diagnostic]]:
    """The errors and the warnings, by row of `short`. `counts` has each row's number of cells."""
    classes, width = _classes(short), short.width
    gain, column = _best_shift(classes, counts, _likeness(_classes(complete)))
    numeric = (classes < _TEXT).any(axis=0)
    # Among many short rows, some look shifted by chance.
    convincing = 0.25 + 2 * math.log(max(numeric.sum(), 1))
    shifted = numeric & (gain > convincing)
    suspect = numeric & ~shifted & (gain > convincing - _MARGIN)
    if not complete.height and numeric.any():
        suspect[numeric.argmax()] = True
    hint = f"keep a {delimiter!r} for each blank cell"

    def error(count: int, number: int) -> Diagnostic:
        text = f"{MISSHAPEN} {count} cells for {width} columns, and seems to lack column {number}"
        return Diagnostic(Kind.UNREADABLE, text, f"put that cell back, and {hint}", "cells", count)

    def warning(count: int) -> Diagnostic:
        text = f"only {count} of {width} cells are there, so the last are read as blank"
        check = f"check that no other is missing, and {hint}"
        return Diagnostic(Kind.AMBIGUOUS, text, check, "cells", count)

    worded = {count: warning(count) for count in np.unique(counts[suspect]).tolist()}
    return (
        {r: error(int(counts[r]), int(column[r]) + 1) for r in np.flatnonzero(shifted).tolist()},
        {row: worded[int(counts[row])] for row in np.flatnonzero(suspect).tolist()},
    )


def _classes(frame: pl.DataFrame) -> NDArray[np.uint8]:
    """Each cell's class, by column and row."""
    classes = np.full((frame.width, frame.height), _BLANK, np.uint8)
    for index, text in enumerate(frame.iter_columns()):
        if text.null_count() == len(text):
            continue
        numbers = text.cast(pl.Float64, strict=False)
        if numbers.null_count() > text.null_count():
            rows = (numbers.is_null() & ~text.str.contains("[A-Za-z]")).arg_true()
            odd = text.gather(rows).str.strip_chars(" \t\u00a0$€£¥%")
            # Only the size matters, so the decimal separator may be guessed.
            plain = odd.str.replace_all(r"[., '](\d{3})", "$1").str.replace(",", ".", literal=True)
            numbers = numbers.scatter(rows, plain.cast(pl.Float64, strict=False))
        with np.errstate(divide="ignore", over="ignore"):
            size = np.log10(np.abs(numbers.cast(pl.Float32).to_numpy()))
        steps = np.rint((np.clip(size, -_DECADES, _DECADES) + _DECADES) * _STEPS)
        filled = (text != "").fill_null(False).to_numpy()
        classes[index] = np.where(filled, np.fmin(steps, _TEXT), _BLANK)
    return classes


def _likeness(classes: NDArray[np.uint8]) -> NDArray[np.float32]:
    """By column and class: the logarithm of how usual such a cell is there."""
    steps = np.arange(_TEXT)
    near = np.eye(_BLANK + 1)
    near[:_TEXT, :_TEXT] = 1 / (1 + ((steps[:, None] - steps) / (0.3 * _STEPS)) ** 2)
    seen = np.array([np.bincount(column, minlength=_BLANK + 1) for column in classes])
    likeness: NDArray[np.float32] = np.log(seen @ near / max(classes.shape[1], 1) + 0.002)
    return likeness.astype(np.float32)


def _best_shift(
    classes: NDArray[np.uint8], counts: NDArray[np.intp], likeness: NDArray[np.float32]
) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """How much likelier each row is with a gap opened in it, and the column of that gap."""
    width = len(classes)
    best, gap = np.full(len(counts), -np.inf, np.float32), np.zeros(len(counts), np.intp)
    for shift in range(1, min(width - counts.min(), _LONGEST_SHIFT) + 1):
        gain = np.zeros(len(counts), np.float32)
        fits = counts + shift <= width
        for column in reversed(range(min(width - shift, counts.max()))):
            moves = fits & (column < counts)
            gain += moves * (likeness[column + shift] - likeness[column])[classes[column]]
            better = moves & (gain > best)
            best, gap = np.where(better, gain, best), np.where(better, column, gap)
    return best, gap
