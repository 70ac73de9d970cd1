"""Works out the inputs of a table: the column for each key, and its unit."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ..._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from ..._inputs.vocabulary import Vocabulary
from ..._inputs.words import words_of
from ..._tables.table import Chunk
from .claims import Claim, equals
from .clues import clues_in_heading, clues_in_title
from .conversion import Unit, unit_of
from .headings import Headings
from .input import Input
from .matching import named_key, words_beside
from .period_column import with_period_columns
from .units import Statement, typed_statement
from .unstated import with_questions

_UNITS = "a period such as month or '30 days', fraction, percent, or a scale such as thousands"
_LENGTHS = "a unit of calendar time: years, months, weeks, days, hours, minutes or seconds"


def inputs_of(
    claimed: Mapping[str, list[Claim]],
    headings: Headings,
    kept: Collection[int],
    units: Mapping[str, str],
    vocabulary: Vocabulary,
    sample: Chunk,
    beside: Mapping[str, Input] | None = None,
) -> tuple[dict[str, Input], list[Diagnostic]]:
    """The inputs in the table's order, and the problems. `beside` has those found before."""
    best = {name: equals(rivals, sample, vocabulary) for name, rivals in claimed.items()}
    chosen = dict(sorted(((name, own[0]) for name, own in best.items()), key=lambda pair: pair[1]))
    stated, problems = _stated_units(units, chosen, vocabulary)
    problems += [_rivalry(name, own) for name, own in best.items() if len(own) > 1]
    used = {claim.column for claim in chosen.values()}
    others = {index: headings.columns[index].header for index in kept if index not in used}
    bystanders = list(map(words_of, others.values()))
    untimed = [
        c.column for name, c in chosen.items() if not vocabulary.fields[name].dimension.timed
    ]
    inputs = {}
    for name, (index, header, mention) in chosen.items():
        field, heading, header, unit = (
            vocabulary.fields[name],
            headings.columns[index],
            header.strip(),
            Unit(),
        )
        start = heading.beside[0] if heading.beside else index
        clues = list(
            clues_in_heading(heading, field, not any(start <= at <= index for at in untimed))
        )
        for title in headings.titles:
            clues += clues_in_title(title, field, vocabulary, bystanders)
        try:
            if field.numeric or field.tiered:
                words = words_beside(name, header, vocabulary)
                unit = unit_of(header, words, field, clues, stated.get(name))
        except InputError as error:
            problems += diagnostics_of(error)
        given = Input(
            index, header, unit, mention.fit, " ".join([*heading.upper, header, heading.lower])
        )
        passed = tuple(claim.header.strip() for claim in claimed[name] if claim.column != index)
        inputs[name] = replace(given, preferred_to=passed)
    try:
        inputs = with_period_columns(inputs, others, sample, vocabulary)
    except InputError as error:
        problems += diagnostics_of(error)
    inputs, questions = with_questions(inputs, beside or {}, vocabulary.fields, sample)
    faulty = {problem.key for problem in problems}
    return inputs, problems + [question for question in questions if question.key not in faulty]


def _rivalry(name: str, rivals: list[Claim]) -> Diagnostic:
    fault = f"the columns {' and '.join(repr(claim.header) for claim in rivals)} both give {name}"
    mend = "rename one, or choose with ", Option("columns", "HEADER", name)
    return Diagnostic(Kind.CONFLICT, fault, mend, name)


def _stated_units(
    units: Mapping[str, str], chosen: Mapping[str, Claim], vocabulary: Vocabulary
) -> tuple[dict[str, Statement], list[Diagnostic]]:
    stated: dict[str, Statement] = {}
    problems = []
    mend: Wording
    for key, text in units.items():
        given, name = Option("units", text, key), key_of_unit(key, chosen, vocabulary)
        of_length = name is not None and vocabulary.fields[name].dimension.duration
        found = typed_statement(text, of_length)
        if name is None:
            unknown = vocabulary.unknown(key)
            problems.append(unknown._replace(fault=(given, ": ", *unknown.fault)))
        elif name not in chosen or not (
            vocabulary.fields[name].numeric or vocabulary.fields[name].tiered
        ):
            fault = given, f": no column of numbers gives {name}"
            mend = "map one with ", Option("columns", "HEADER", name), ", or drop the unit"
            problems.append(Diagnostic(Kind.UNUSED, fault, mend, name, text))
        elif found is None:
            mend = f"give {_LENGTHS if of_length else _UNITS}"
            problems.append(Diagnostic(Kind.BAD_VALUE, (given,), mend, name, text))
        elif found.percent is False and not vocabulary.fields[name].takes_percent:
            fault = given, f": {name} is in {vocabulary.fields[name].unit}"
            mend = (
                "map the column to another key with ",
                Option("columns", chosen[name].header, "KEY"),
            )
            problems.append(Diagnostic(Kind.CONFLICT, fault, mend, name, text))
        elif stated.setdefault(name, found) is not found:
            twice = Option("units"), f" gives {name} twice"
            mend = "join them, as in ", Option("units", "percent per month", name)
            problems.append(Diagnostic(Kind.CONFLICT, twice, mend, name, text))
    return stated, problems


def key_of_unit(key: str, chosen: Mapping[str, Claim], vocabulary: Vocabulary) -> str | None:
    """A column's header serves as well as its key."""
    if (name := vocabulary.find(key)) in chosen:
        return name
    by_header = (n for n, claim in chosen.items() if words_of(claim.header) == words_of(key))
    usual = named_key(key, vocabulary)
    return next(by_header, usual.name if usual else name)
