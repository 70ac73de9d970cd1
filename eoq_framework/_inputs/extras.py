"""The keys that only add outputs to a result. A bad cell blanks those outputs, and not the row."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._policy import keys
from .._policy.spec import Spec
from .._problem.rows import Mask

STOCK = frozenset(keys.STOCK)
_SPREADS = frozenset({keys.DEMAND_SD, keys.LEAD_TIME_SD})
_SAFETY = _SPREADS | {keys.SERVICE_LEVEL}


def extra_keys(spec: Spec) -> set[str]:
    """The keys that leave the optimum as it is: the policy's supplement, and today's stock."""
    stock = (spec.parameters[name] for name in STOCK & spec.parameters.keys())
    return {*spec.supplement, *(f.name for f in stock if f.standard and f.default is None)}


def standing_notes(spec: Spec, given: Collection[str]) -> tuple[str, ...]:
    """What holds for every result with these keys, so that a plan need say it only once."""
    known = spec.supplement.keys() & given
    notes = []
    if known >= {keys.LEAD_TIME, keys.SERVICE_LEVEL} and known & _SPREADS:
        notes.append("The cost leaves out the holding of safety stock.")
    if keys.LEAD_TIME in known and keys.REVIEW_PERIOD in spec.supplement.keys() - known:
        notes.append(
            "The reorder point assumes that an order goes out the moment that it is reached. If "
            "you order at fixed times, give a review_period."
        )
    return tuple(notes)


def without_bad(values: Mapping[str, Any], bad: Mapping[str, Mask]) -> dict[str, Any]:
    """The extra keys' values, blank wherever a result would rest on a `bad` cell.

    A blank means "none", so a bad stock on order cannot just be left out: the position would be
    too low. Nor can a bad spread, where it would have given a safety stock.
    """

    def spoilt(names: frozenset[str]) -> Any:
        return np.logical_or.reduce([bad[name] for name in names & bad.keys()], initial=False)

    def present(names: frozenset[str]) -> Any:
        mask = spoilt(names)
        for name in names & values.keys():
            mask = mask | ~np.isnan(values[name])
        return mask

    if not any(mask.any() for mask in bad.values()):
        return dict(values)
    has_safety_stock = present(_SPREADS) & present(_SAFETY - _SPREADS)
    void = spoilt(frozenset(bad) - STOCK - _SAFETY) | (spoilt(_SAFETY) & has_safety_stock)
    kept = {}
    for name, column in values.items():
        blank = void | (spoilt(STOCK) if name in STOCK else bad.get(name, False))
        kept[name] = np.where(blank, math.nan, column) if np.any(blank) else column
    return kept
