"""Counts the rows that found no partner in another table, and says why that may be."""

import re

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, warn
from ..._format.numbers import counted
from ..._inputs.words import as_written
from ..._problem.rows import Mask
from .key_columns import Key
from .keys import BETWEEN, ItemKeys, Matches, shown, without_zeros
from .tables import Side


def is_total(labels: pl.Series, *, bare: bool) -> Mask:
    """With `bare` the label says nothing else, as an item called Total Care gel does."""
    names = (*as_written("totals"), *as_written("sure_totals"))
    words = "|".join(re.sub(r"\\?[ -]", "[ -]?", re.escape(name)) for name in names)
    pattern = rf"^\W*(?:{words})\W*(?:$|{BETWEEN})" if bare else rf"\b(?:{words})\b"
    return labels.str.contains(f"(?i){pattern}").fill_null(False).to_numpy()


def _some(keys: pl.Series) -> str:
    return ", ".join(map(repr, shown(keys.head(3)))) + ", ..." * (len(keys) > 3)


def report_partners(
    items: Side, side: Side, key: Key, own: ItemKeys, other: pl.Series, matches: Matches, kind: str
) -> None:
    """`kind` is what the side gives an item: a history or a partner."""
    by = key.worded(items, side)
    lone = (own.rows > 0) & ~is_total(own.texts, bare=True) & (own.texts != "").to_numpy()
    lone[matches.places[matches.places >= 0]] = False
    lacking = own.texts.filter(lone)
    spare = other.filter((matches.places < 0) & (other != "").to_numpy())
    mend: tuple[str | Option, ...] = ("if the key is wrong, choose it with ", Option("key"))
    alike = lacking.filter(without_zeros(lacking).is_in(without_zeros(spare).implode()))
    if len(alike):
        mend = (
            f"{counted(len(alike), 'key')}, such as {shown(alike)[0]!r}, would match but for "
            "leading zeros or case: write them alike in both tables",
        )
    if len(lacking) and len(spare) and not (matches.places >= 0).any():
        fault = (
            f"by {by}, no row of {items.name} has a {kind} in {side.name}: the first has "
            f"{_some(lacking)}, and the second {_some(spare)}"
        )
        warn(Diagnostic(Kind.MISSING, fault, mend, "key", by))
        return
    if len(lacking):
        rows = int(own.rows[lone].sum())
        fault = (
            f"by {by}, {rows:,} of {counted(int(own.rows.sum()), 'row')} "
            f"{'has' if rows == 1 else 'have'} no {kind} in {side.name} ({_some(lacking)})"
        )
        warn(Diagnostic(Kind.MISSING, fault, mend if len(alike) else "", "key", by))
    if len(spare):
        fault = (
            f"{side.name} has {counted(len(spare), 'key')} that {items.name} lacks, and whose rows "
            f"are not used ({_some(spare)})"
        )
        warn(Diagnostic(Kind.UNUSED, fault, key="key", value=by))
    if len(loose := np.flatnonzero(matches.loose)):
        first = shown(other)[int(loose[0])], shown(own.texts)[int(matches.places[loose[0]])]
        fault = (
            f"{side.name} spells {counted(len(loose), 'key')} another way, as in {first[0]!r}, "
            f"which is taken for {first[1]!r}"
        )
        warn(Diagnostic(Kind.AMBIGUOUS, fault, key="key", value=first[0]))
