"""Finds the columns that say how a table's items are ordered today."""

import copy
from collections.abc import Collection

from .._errors import Diagnostic, InputError, Kind, Option, Wording, warn
from .._format.numbers import series
from .._inputs.family import Family
from .._inputs.words import keys_by_phrase, phrase_of, words_of
from .._policy.spec import Spec
from .._simulation.replay import TODAY, rule_of_today
from .headers.input import Input
from .request import Request
from .sides.inputs import inputs_for
from .sides.tables import Side

_NAME_THEM: Wording = (
    "name two of its columns: ",
    Option("columns", "HEADER", "reorder_point"),
    ", and ",
    Option("columns", "HEADER", "order_quantity"),
    " or, for a maximum, ",
    Option("columns", "HEADER", "order_up_to"),
)


def settings_of_today(
    side: Side, request: Request, rules: Family, others: Collection[str]
) -> tuple[Spec | None, dict[str, Input]]:
    """Today's rule, if the table has one; and the columns of its settings and of the `others`."""

    def read(mapping: dict[str, str]) -> tuple[Spec | None, dict[str, Input]]:
        own = copy.copy(request)
        own.mapping = {**request.mapping, **mapping}
        inputs, error = inputs_for(side, own, rules, (*TODAY, *others), ())
        if error:
            raise error
        return rule_of_today(inputs, rules.specs), inputs

    rule, inputs = read({})
    if rule:
        return rule, inputs
    mapped = {*map(rules.vocabulary.find, request.mapping)}
    likely = {k: h for k, h in _likely(side, request).items() if k not in {*inputs, *mapped}}
    rule, wider = read(likely)
    if rule:
        columns = series(f"{wider[name].header!r} as {name}" for name in rule.decisions)
        fault = f"today's settings are taken from {columns}"
        warn(Diagnostic(Kind.AMBIGUOUS, fault, (Option("columns"), " names other columns")))
        return rule, wider
    if {"reorder_point", "order_up_to"} & mapped:
        raise InputError(Diagnostic(Kind.MISSING, "today's settings are incomplete", _NAME_THEM))
    fault = "the table has no settings of today to compare the plan with"
    warn(Diagnostic(Kind.MISSING, fault, _NAME_THEM))
    return None, inputs


def _likely(side: Side, request: Request) -> dict[str, str]:
    """The spare headers such as Min and Max, by the keys that just one of them suggests."""
    found: dict[str, list[str]] = {}
    for header in side.headers:
        key = keys_by_phrase("today").get(phrase_of(words_of(header)))
        if key and not request.is_input(header):
            found.setdefault(key, []).append(header)
    return {key: headers[0] for key, headers in found.items() if len(headers) == 1}
