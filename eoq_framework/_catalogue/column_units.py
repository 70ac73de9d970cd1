"""Gives each key its one column, and decides how that is brought to the key's unit.

A unit is never guessed. It comes from the user's `units`, the header, the text around the header,
a column of periods, or the cell. Where those leave it open, the user is asked.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from .._inputs.family import Family
from .._inputs.headers import keys_in, match_header, words_beside
from .._inputs.source import Source, about, numbers_in
from .._inputs.units import (
    LENGTHS_PER_YEAR,
    Unit,
    is_length_of_time,
    parse_unit,
    period_words,
    time_unit_in,
    unit_in,
)
from .._inputs.values import LEAST_TARGET
from .._inputs.vocabulary import Vocabulary
from .._inputs.words import Words, listed, meanings, words_of
from .._policy.fields import Field
from .._tables.numbers import MARKS
from .._tables.table import is_opaque
from .cells import Conversion, Input, periods_per_year, read_measures
from .column_matches import ColumnMatch, Matches, best_matches, match_columns
from .request import Request
from .unit_hints import Strength, UnitHint, unit_hints

_UNITS = "a period such as month or '30 days', fraction, percent, or a scale such as thousands"
_LENGTHS = "a unit of calendar time: years, months, weeks, days, hours, minutes or seconds"
_YEARLY = Conversion(has_period=True, stated=Unit(frozenset(["year"]), scale="ones"))

Inputs = dict[str, Input]


def find_inputs(
    source: Source,
    matches: Matches,
    columns: Collection[int],
    units: Mapping[str, str],
    vocabulary: Vocabulary,
    earlier: Mapping[str, Input],
) -> tuple[Inputs, list[Diagnostic]]:
    """The inputs in the table's order, and the errors.

    Of the `columns`, those that give no key may give periods. `earlier` has other keys' inputs.
    """
    fields = vocabulary.fields
    best = {key: best_matches(own, source, fields[key]) for key, own in matches.items()}
    chosen = {match.key: match for match in sorted(own[0] for own in best.values())}
    stated, errors = _stated_units(source, units, chosen, vocabulary)
    for key, rivals in best.items():
        if len(rivals) > 1:
            text = f"the columns {' and '.join(repr(m.header) for m in rivals)} both give {key}"
            hint = "rename one, or choose with ", Option("columns", "HEADER", key)
            errors.append(Diagnostic(Kind.CONFLICT, text, hint, key))
    used = {match.column for match in chosen.values()}
    unused = {index: source.headers[index] for index in columns if index not in used}
    untimed = [match.column for key, match in chosen.items() if not fields[key].dimension.timed]
    inputs = {}
    for key, match in chosen.items():
        index, header, field = match.column, match.header.strip(), fields[key]
        heading, conversion = source.headings[index], Conversion()
        # A merged "Monthly" ends at the first column that has no period.
        if heading.beside and any(index - heading.beside[0] <= at <= index for at in untimed):
            heading = replace(heading, beside=None)
        if heading.is_yearly:
            conversion = _YEARLY
        elif field.numeric or field.tiered or (field.dimension.stated and not field.choices):
            hints = list(unit_hints(heading, field, vocabulary, [*map(words_of, unused.values())]))
            words = _without_window(words_beside(key, header, vocabulary), header)
            try:
                conversion = _conversion(header, words, field, hints, stated.get(key))
            except InputError as error:
                errors += diagnostics_of(error)
        around = " ".join([*heading.upper, header, heading.lower])
        passed_over = tuple(m.header.strip() for m in matches[key] if m.column != index)
        inputs[key] = Input(index, header, field, conversion, match.fit, around, passed_over)
    for index in unused:
        errors += _use_as_periods(source, index, inputs, vocabulary)
    questions = _ask_for_missing_units(source, inputs, earlier)
    faulty = {error.key for error in errors}
    return inputs, errors + [question for question in questions if question.key not in faulty]


def inputs_for(
    source: Source,
    request: Request,
    family: Family,
    wanted: Collection[str],
    skipped: Collection[int] = (),
) -> Inputs:
    """The inputs for just some keys, for a step that needs them beside the plan's own."""
    vocabulary = family.vocabulary
    matches = match_columns(source, request, family, skipped)
    matches = {key: own for key, own in matches.items() if key in wanted}
    units = {key: unit for key, unit in request.units.items() if vocabulary.find(key) in matches}
    columns = [index for index in range(len(source.headers)) if index not in skipped]
    inputs, errors = find_inputs(source, matches, columns, units, vocabulary, {})
    if errors:
        raise InputError(*(about(source.name, error) for error in errors))
    return inputs


def with_mark(inputs: Mapping[str, Input], source: Source, mark: str) -> Inputs:
    """The inputs, to be read with the table's decimal mark unless they came from another table."""
    return {
        key: replace(given, mark="." if source.headings[given.index].has_points else mark)
        for key, given in inputs.items()
    }


def key_of_unit(key: str, chosen: Mapping[str, ColumnMatch], vocabulary: Vocabulary) -> str | None:
    """The key that an entry of `units` is for. A column's header serves as well as its key."""
    if (name := vocabulary.find(key)) in chosen:
        return name
    by_header = (own for own, match in chosen.items() if words_of(match.header) == words_of(key))
    usual = match_header(key, vocabulary)
    return next(by_header, usual.key if usual else name)


def _stated_units(
    source: Source,
    units: Mapping[str, str],
    chosen: Mapping[str, ColumnMatch],
    vocabulary: Vocabulary,
) -> tuple[dict[str, Unit], list[Diagnostic]]:
    """The user's own `units` by key, and what is wrong with them."""
    stated: dict[str, Unit] = {}
    errors = []
    hint: Wording
    for typed, text in units.items():
        given, key = Option("units", text, typed), key_of_unit(typed, chosen, vocabulary)
        if key is None:
            unknown = vocabulary.unknown(typed)
            errors.append(unknown._replace(fault=(given, ": ", *unknown.fault)))
            continue
        field = vocabulary.fields[key]
        unit = parse_unit(text, field.dimension.duration)
        if key not in chosen or not (field.numeric or field.tiered):
            unused = given, f": no column of numbers gives {key}"
            hint = "map one with ", Option("columns", "HEADER", key), ", or drop the unit"
            errors.append(Diagnostic(Kind.UNUSED, unused, hint, key, text))
        elif source.headings[chosen[key].column].is_yearly:
            continue  # The unit was that of the sales behind the column.
        elif unit is None:
            hint = f"give {_LENGTHS if field.dimension.duration else _UNITS}"
            errors.append(Diagnostic(Kind.BAD_VALUE, (given,), hint, key, text))
        elif unit.percent is False and not field.takes_percent:
            unfit = given, f": {key} is in {field.unit}"
            hint = (
                "map the column to another key with ",
                Option("columns", chosen[key].header, "KEY"),
            )
            errors.append(Diagnostic(Kind.CONFLICT, unfit, hint, key, text))
        elif stated.setdefault(key, unit) is not unit:
            twice = Option("units"), f" gives {key} twice"
            hint = "join them, as in ", Option("units", "percent per month", key)
            errors.append(Diagnostic(Kind.CONFLICT, twice, hint, key, text))
    return stated, errors


def _conversion(
    header: str, words: Words, field: Field, hints: Sequence[UnitHint], stated: Unit | None
) -> Conversion:
    """Combines the header's `words` with the sure hints. What the user `stated` overrules both."""
    key, dimension, given = field.name, field.dimension, stated or Unit()
    of_time = field.needs_unit and dimension.duration
    hint: Wording

    def refusal(text: str, hint: Wording) -> InputError:
        whole = f"the column {header!r}{text}"
        return InputError(Diagnostic(Kind.AMBIGUOUS, whole, hint, key, header))

    def unsuited(text: str, by_option: bool) -> InputError:
        text = f" {text}, and {key} is in {field.unit or 'plain numbers'}"
        remap = "map it to another key with ", Option("columns", header, "KEY")
        if by_option:
            return refusal(text, ("drop its ", Option("units"), ", or ", *remap))
        leave = ", or leave it out with ", Option("columns", "", key)
        return refusal(text, ("convert and rename it, ", *remap, *leave))

    # `kept` is what a plan of this table would still say, and `unit` all that the table says.
    kept = time_unit_in(words) if of_time else unit_in(words)
    kept = replace(kept, odd=kept.odd or (dimension.yearly and is_length_of_time(words)))
    unit, where = kept, ""
    for sure in (own for own in hints if own.strength is Strength.SURE):
        if sure.in_money and dimension.stated and not dimension.monetary and not given.scale:
            hint = "map a column of quantities with ", Option("columns", "HEADER", key)
            hint = *hint, ", or add ", Option("units", "ones", key)
            raise refusal(f" is in money, going by {sure.where}", hint)
        if sure.stays:
            kept |= sure.unit
        if unit | sure.unit != unit:
            unit, where = unit | sure.unit, f", with {sure.where},"

    if (unit.odd or len(unit.periods) > 1) and not given.periods and dimension.timed:
        if of_time and listed("working").intersection(words):
            hint = "convert it to calendar days or weeks, or add ", Option("units", "days", key)
            hint = *hint, " if demand comes on every day that it counts"
            raise refusal(" counts working days, of which a year has no sure number", hint)
        text = f"{where} states a period that cannot be converted surely"
        raise refusal(text, _period_hint(unit, key))
    if unit.scale and not given.scale:
        text = f"{where} states a scale that cannot be converted surely"
        raise refusal(text, _scale_hint(unit, key))
    period = given if given.periods else unit
    percent = bool(unit.percent if given.percent is None else given.percent)
    names_odd_period = not given.periods and not listed("odd_periods").isdisjoint(words)
    if (period.per_year != 1 or names_odd_period) and not dimension.power:
        raise unsuited("has a period that cannot be converted", bool(given.periods))
    if percent and not field.takes_percent:
        raise unsuited("is in percent", bool(given.percent))

    if (period.per_year != 1 or percent) and not (field.numeric or field.tiered):
        hint = f"{key} is no plain number, so write it in {field.unit} and rename the column"
        raise refusal(f"{where} states a unit that cannot be converted", hint)

    warnings = []
    for strength, where, hinted, *_ in (own for own in hints if own.strength is not Strength.SURE):
        if hinted.scale and not given.scale:
            raise refusal(f" may be in {hinted.scale}, going by {where}", _scale_hint(hinted, key))
        if dimension.yearly and not period.has_period and (hinted.odd or hinted.per_year != 1):
            hint = _period_hint(hinted, key)
            if strength is Strength.LIKELY:
                raise refusal(f" may not be yearly, going by {where}", hint)
            text = f"the column {header!r} is read as yearly, though {where} names a period"
            warnings.append(Diagnostic(Kind.AMBIGUOUS, text, hint, key, header))

    labels = ["%"] if unit.percent and not kept.percent else []
    if not unit.odd and len(unit.periods) == 1 and not kept.periods and unit.per_year != 1:
        labels += [f"{name}s" if dimension.duration else f"per {name}" for name in unit.periods]
    # A service level may be 95 in one cell and 0.95 in the next.
    by_cell = field.standard and field.is_fraction and given.percent is None
    return Conversion(
        per_year=period.per_year,
        power=dimension.power,
        multiple=given.multiple,
        percent=percent and not by_cell,
        percent_from=(1.5 if percent else LEAST_TARGET) if by_cell else None,
        has_period=period.has_period,
        stated=stated,
        label=" ".join(labels),
        warning=next(iter(warnings), None),
    )


def _without_window(words: Words, header: str) -> Words:
    """In "Average monthly use (last 3 months)" the count is what was averaged, and no period."""
    at = next((at for at, word in enumerate(words[:-1]) if word.isdecimal()), None)
    if at is None or words[at + 1] not in meanings("spans") or words[at - 1 : at] == ("per",):
        return words
    rest = (*words[:at], *words[at + 2 :])
    is_window = not {"last", "past", "trailing", "rolling"}.isdisjoint(words_of(header))
    return rest if is_window and len(unit_in(rest).periods) == 1 else words


def _period_hint(unit: Unit, key: str) -> Wording:
    shorter = sorted(unit.periods - {"year"})
    if not unit.span and (unit.odd or not shorter):
        given = Option("units", "PERIOD", key)
        return "give its period with ", given, ", such as year, week or '8 weeks'"
    likely, yearly = (Option("units", text, key) for text in (unit.span or shorter[0], "year"))
    return "add ", likely, " if that is its period, or ", yearly, " if it is yearly"


def _scale_hint(unit: Unit, key: str) -> Wording:
    likely, plain = (Option("units", text, key) for text in (unit.scale, "ones"))
    return "add ", likely, " if that is its scale, or ", plain, " to read it as written"


def _use_as_periods(
    source: Source, index: int, inputs: Inputs, vocabulary: Vocabulary
) -> list[Diagnostic]:
    """Lets a column give each row's period, as in "Demand 25, Period week". Returns any error."""
    header, column = source.headers[index].strip(), source.cells(index)
    subjects, is_sure = _keys_whose_period(header, inputs, vocabulary)
    if not subjects or is_opaque(column):
        return []
    key, given = subjects[0], inputs[subjects[0]]
    cells = column.drop_nulls().cast(pl.String).unique(maintain_order=True).head(200)
    if not (listed("goods") | {"uom", "type"}).isdisjoint(words_of(header)):
        cells = cells.filter(cells.str.strip_chars().str.len_chars() > 1)  # M may be a metre.
    if is_sure and (periods_per_year(cells, given.field) > 0).any():
        if len(subjects) > 1:
            text = f"the column {header!r} may give the period of {' or of '.join(subjects)}"
            hint = "give that of all but one with ", Option("units", "PERIOD", "KEY")
            return [Diagnostic(Kind.AMBIGUOUS, text, hint, key, header)]
        inputs[key] = replace(given, period_column=(index, header))
    elif not (given.field.needs_unit or given.unit.warning):
        for cell in (cell for cell in cells if _is_part_of_a_year(header, cell)):
            text = (
                f"the column {given.header!r} is read as yearly, though the column {header!r} "
                f"holds {cell[:40]!r}"
            )
            advice = "give its period with ", Option("units", "PERIOD", key), ", such as month"
            doubt = Diagnostic(Kind.AMBIGUOUS, text, advice, key, cell)
            inputs[key] = replace(given, unit=replace(given.unit, warning=doubt))
            break
    return []


def _keys_whose_period(
    header: str, inputs: Inputs, vocabulary: Vocabulary
) -> tuple[list[str], bool]:
    """The keys whose period a column may give, and whether its header surely means that."""
    lacking = {
        key: given.field.dimension
        for key, given in inputs.items()
        if given.field.dimension.timed and not (given.unit.has_period or given.period_column)
    }
    allowed = listed("period_headers", "frequency_headers", "articles")
    for key, _, others in keys_in(header, vocabulary):
        if others and allowed.issuperset(others):  # As in "Lead time unit".
            return [key] if key in lacking else [], True
    words = {word for word in words_of(header) if word not in period_words()}
    if not header or not allowed.issuperset(words):
        return [], False
    rates = [k for k, own in lacking.items() if own.yearly and not (own.monetary or own.fraction)]
    # A frequency may be that of the deliveries.
    return rates, bool(words - {"type"}) and listed("frequency_headers").isdisjoint(words)


def _is_part_of_a_year(header: str, cell: str) -> bool:
    """Whether a cell shows its row to be of a month, a week or the like."""
    header_words, words = words_of(header), words_of(cell)
    unit = unit_in(words)
    if unit.per_year != 1 or any(period_words().get(w, "year") != "year" for w in header_words):
        return True
    numbered = len(words) == 2 and all(map(str.isdecimal, words)) and min(map(len, words)) < 3
    is_dated = not listed("date_headers").isdisjoint(header_words)
    return is_dated and (numbered or (unit.odd and len(words) < 3))


def _ask_for_missing_units(
    source: Source, inputs: Inputs, earlier: Mapping[str, Input]
) -> list[Diagnostic]:
    """Questions a lead time or a spread that states no unit, since years are seldom meant.

    Returns the questions without whose answer nothing in a column can be read.
    """
    means = {spread: mean for mean, spread in meanings("spreads").items()}
    questions = []
    for key in sorted(inputs, key=means.__contains__):  # A spread goes by its mean's column.
        given, mean = inputs[key], {**earlier, **inputs}.get(means.get(key, ""))
        field, is_spread = given.field, given.field.dimension.spread
        if not field.needs_unit or given.unit.has_period or given.period_column:
            continue
        if source.cells(given.index).dtype == pl.Duration:
            continue
        if is_spread and mean and mean.period_column:
            inputs[key] = replace(given, period_column=mean.period_column)
            continue
        # A column under the very name of a key is in the key's unit, if all else agrees. A
        # planner's own lead_time of 7 and 14 does not: it is never a part of a year.
        least, most, has_measures = _bare_numbers(source, given)
        mean_agrees = not mean or (mean.unit.per_year == 1 and not mean.unit.question)
        mean_agrees &= not (mean and mean.period_column)
        if given.header == key and mean_agrees and (is_spread or (least < 1 and most <= 1)):
            if is_spread and mean and mean.header not in means.values():
                text = f"the column {given.header!r} is read as the spread of a whole year's demand"
                hint = (
                    "give its period with ",
                    Option("units", "PERIOD", key),
                    ", such as year or day",
                )
                doubt = Diagnostic(Kind.AMBIGUOUS, text, hint, key, given.header)
                inputs[key] = replace(given, unit=replace(given.unit, warning=doubt))
            continue
        question = _unit_question(given, mean)
        inputs[key] = replace(given, unit=replace(given.unit, question=question))
        if least <= most and not has_measures:
            questions.append(question)
    return questions


def _bare_numbers(source: Source, given: Input) -> tuple[float, float, bool]:
    """The range of a column's numbers but zero, and whether any cell has a unit of its own."""
    least, most, has_measures = np.inf, -np.inf, False
    for chunk in source.chunks():
        cells = chunk.frame.to_series(given.index)
        with_point, with_comma = (numbers_in(cells, mark, percent=False) for mark in MARKS)
        numbers = np.where(np.isfinite(with_point), with_point, with_comma)
        words = cells.filter(np.isinf(numbers))
        numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
        least, most = numbers.min(initial=least), numbers.max(initial=most)
        has_measures = has_measures or any(
            np.isfinite(read_measures(words, given.field, given.unit, mark)).any() for mark in MARKS
        )
    return least, most, has_measures


def _unit_question(given: Input, mean: Input | None) -> Diagnostic:
    key, per_year = given.field.name, mean.unit.per_year if mean else 1
    likely = next((unit for unit, n in LENGTHS_PER_YEAR.items() if n == per_year > 1), "day")
    if given.field.dimension.spread:
        text = f"the column {given.header!r} does not say of which period it is the spread"
        hint = "add ", Option("units", likely, key), ", or whichever period it is"
    else:
        text = f"the column {given.header!r} states no unit of time"
        hint = "add ", Option("units", f"{likely}s", key), ", or whichever unit it is in"
    return Diagnostic(Kind.AMBIGUOUS, text, hint, key, given.header)
