"""Compares the columns that give one thing in two forms, such as a holding cost and its rate."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import Diagnostic, Kind, Option
from ..._inputs import forms
from ..._inputs.validation import derived
from ..._policy.spec import Spec
from ..cells import Cells
from ..row_diagnostic import SLOT, RowDiagnostic, figures

_AGREEMENT = 0.005
"""Two forms agree if they differ by this share, or by the rounding of an amount to cents."""


def reconcile_forms(cells: Cells, spec: Spec, defaults: Mapping[str, Any]) -> None:
    """Where a row gives one thing in two forms, keeps the direct one; they must agree."""
    for form in forms.chosen_forms(spec, cells.typed):
        direct, trigger = form.gives[0], form.triggers[0]
        if len(form.gives) > 1 or direct not in cells.typed:
            continue
        given = {
            f.name: cells.values.get(f.name, np.full(cells.length, math.nan)) for f in form.fields
        }
        for name in given.keys() & defaults.keys() - {trigger}:
            given[name] = np.where(np.isnan(given[name]), defaults[name], given[name])
        implied, own = derived(spec, given, given)[direct], cells.values[direct]
        slack = _AGREEMENT * np.maximum(own, cells.inputs[direct].unit.times)
        with np.errstate(invalid="ignore"):
            rows = np.flatnonzero(np.abs(implied - own) > slack * (1 + 1e-9))
        headers = cells.inputs[direct].header, cells.inputs[trigger].header
        fault = (
            f"{headers[0]} = {SLOT} and {headers[1]} = {SLOT} are two forms of one thing, "
            f"and the second gives {SLOT}"
        )
        mend = (
            "keep one, or leave a column out with ",
            Option("columns", "", direct),
            " or ",
            Option("columns", "", trigger),
        )
        texts = (
            cells.converted(direct, rows),
            cells.shown(trigger, rows),
            figures(implied[rows], 6),
        )
        cells.faults.append(
            RowDiagnostic(rows, Diagnostic(Kind.CONFLICT, fault, mend, direct), texts)
        )
        cells.values[trigger] = np.where(np.isnan(own), cells.values[trigger], math.nan)
