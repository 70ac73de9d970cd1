"""Gives each key its one column, and decides how that is brought to the key's unit.

A unit is never guessed. It comes from the user's `units`, the header, the text around the header,
a column of periods, or the cell. Where those leave it open, the user is asked.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from .._inputs import units
from .._inputs.family import Family
from .._inputs.headers import keys_in, match_header, words_beside
from .._inputs.source import Source, about, numbers_in
from .._inputs.units import Unit, unit_in
from .._inputs.values import LEAST_TARGET
from .._inputs.vocabulary import Vocabulary
from .._inputs.words import Words, listed, meanings, words_of
from .._tables.numbers import DECIMALS
from .._tables.table import is_opaque
from .cells import Input
from .column_matches import ColumnMatch, Matches, best_matches, match_columns, unknown_key
from .request import Request
from .unit_hints import Strength, UnitHint, unit_hints

_UNITS = "a period such as month or '30 days', fraction, percent, or a scale such as thousands"
_LENGTHS = "a unit of calendar time: years, months, weeks, days, hours, minutes or seconds"
_UNSURE = "cannot be converted surely"

Inputs = dict[str, Input]


def find_inputs(
    source: Source,
    matches: Matches,
    columns: Collection[int],
    typed_units: Mapping[str, str],
    vocabulary: Vocabulary,
    earlier: Mapping[str, Input],
) -> tuple[Inputs, list[Diagnostic]]:
    """The inputs in the table's order, and the errors.

    Of the `columns`, those that give no key may give periods. `earlier` has other keys' inputs.
    """
    fields = vocabulary.fields
    best = {key: best_matches(own, source, fields[key]) for key, own in matches.items()}
    chosen = {match.key: match for match in sorted(own[0] for own in best.values())}
    stated, errors = _stated_units(source, typed_units, chosen, vocabulary)
    for key, rivals in best.items():
        if len(rivals) > 1:
            text = f"the columns {' and '.join(repr(m.header) for m in rivals)} both give {key}"
            hint = "rename one, or choose with ", Option("columns", "HEADER", key)
            errors.append(Diagnostic(Kind.CONFLICT, text, hint, key))
    unused = [index for index in columns if all(index != m.column for m in chosen.values())]
    subjects = [words_of(source.headers[index]) for index in unused]
    untimed = [match.column for key, match in chosen.items() if not fields[key].dimension.timed]
    inputs = {}
    for key, (index, header, _, fit, _) in chosen.items():
        heading, header, field = source.headings[index], header.strip(), fields[key]
        around = " ".join([*heading.upper, header, heading.lower])
        passed_over = tuple(m.header.strip() for m in matches[key] if m.column != index)
        inputs[key] = given = Input(index, header, field, fit, around, passed_over)
        # A merged "Monthly" ends at the first column that has no period.
        if heading.beside and any(index - heading.beside[0] <= at <= index for at in untimed):
            heading = replace(heading, beside=None)
        if heading.is_yearly:
            inputs[key] = replace(given, has_period=True, stated=Unit(scale="ones"))
        elif field.numeric or field.tiered or (field.dimension.stated and not field.choices):
            hints = list(unit_hints(heading, field, vocabulary, subjects))
            words = _without_window(words_beside(key, header, vocabulary), header)
            try:
                inputs[key] = _with_unit(replace(given, stated=stated.get(key)), words, hints)
            except InputError as error:
                errors += diagnostics_of(error)
    for index in unused:
        errors += _use_as_periods(source, index, inputs, vocabulary)
    questions, faulty = _ask_for_missing_units(source, inputs, earlier), {e.key for e in errors}
    return inputs, errors + [question for question in questions if question.key not in faulty]


def inputs_for(
    source: Source,
    request: Request,
    family: Family,
    wanted: Collection[str],
    skipped: Collection[int] = (),
) -> Inputs:
    """The inputs for just some keys, for a step that needs them beside the plan's own."""
    vocabulary, matches = family.vocabulary, match_columns(source, request, family, skipped)
    matches = {key: own for key, own in matches.items() if key in wanted}
    typed = {key: unit for key, unit in request.units.items() if vocabulary.find(key) in matches}
    columns = [index for index in range(len(source.headers)) if index not in skipped]
    inputs, errors = find_inputs(source, matches, columns, typed, vocabulary, {})
    if errors:
        raise InputError(*(about(source.name, error) for error in errors))
    return inputs


def key_of_unit(key: str, chosen: Mapping[str, ColumnMatch], vocabulary: Vocabulary) -> str | None:
    """The key that an entry of `units` is for. A column's header serves as well as its key."""
    if (name := vocabulary.find(key)) in chosen:
        return name
    by_header = (own for own, match in chosen.items() if words_of(match.header) == words_of(key))
    usual = match_header(key, vocabulary)
    return next(by_header, usual.key if usual else name)


def _stated_units(
    source: Source,
    typed_units: Mapping[str, str],
    chosen: Mapping[str, ColumnMatch],
    vocabulary: Vocabulary,
) -> tuple[dict[str, Unit], list[Diagnostic]]:
    """The user's own `units` by key, and what is wrong with them."""
    stated, errors = dict[str, Unit](), []
    hint: Wording
    for typed, text in typed_units.items():
        given, key = Option("units", text, typed), key_of_unit(typed, chosen, vocabulary)
        if key is None:
            errors.append(unknown_key(given, vocabulary))
            continue
        field = vocabulary.fields[key]
        unit = units.parse_unit(text, field.dimension.duration)
        if key not in chosen or not (field.numeric or field.tiered):
            unused = given, f": no column of numbers gives {key}"
            hint = "map one with ", Option("columns", "HEADER", key), ", or drop the unit"
            errors.append(Diagnostic(Kind.UNUSED, unused, hint, key))
        elif source.headings[chosen[key].column].is_yearly:
            continue  # The unit was that of the sales behind the column.
        elif unit is None:
            hint = f"give {_LENGTHS if field.dimension.duration else _UNITS}"
            errors.append(Diagnostic(Kind.BAD_VALUE, (given,), hint, key))
        elif unit.percent is False and not field.takes_percent:
            remap = Option("columns", chosen[key].header, "KEY")
            hint = "map the column to another key with ", remap
            errors.append(
                Diagnostic(Kind.CONFLICT, (given, f": {key} is in {field.unit}"), hint, key)
            )
        elif stated.setdefault(key, unit) is not unit:
            twice = Option("units"), f" gives {key} twice"
            hint = "join them, as in ", Option("units", "percent per month", key)
            errors.append(Diagnostic(Kind.CONFLICT, twice, hint, key))
    return stated, errors


def _without_window(words: Words, header: str) -> Words:
    """In "Average monthly use (last 3 months)" the count is what was averaged, and no period."""
    at = next((at for at, word in enumerate(words[:-1]) if word.isdecimal()), None)
    if at is None or words[at + 1] not in meanings("spans") or words[at - 1 : at] == ("per",):
        return words
    rest = (*words[:at], *words[at + 2 :])
    is_window = not {"last", "past", "trailing", "rolling"}.isdisjoint(words_of(header))
    return rest if is_window and len(unit_in(rest).periods) == 1 else words


def _with_unit(given: Input, words: Words, hints: Sequence[UnitHint]) -> Input:
    """Combines the header's `words` with the sure hints. What the user stated overrules both."""
    field, key, dimension = given.field, given.field.name, given.field.dimension
    stated, of_time = given.stated or Unit(), field.needs_unit and dimension.duration
    hint: Wording

    def refusal(text: str, hint: Wording) -> InputError:
        return InputError(_doubt(given, text, hint))

    def unsuited(text: str, by_option: bool) -> InputError:
        text = f" {text}, and {key} is in {field.unit or 'plain numbers'}"
        remap = "map it to another key with ", Option("columns", given.header, "KEY")
        if by_option:
            return refusal(text, ("drop its ", Option("units"), ", or ", *remap))
        leave = ", or leave it out with ", Option("columns", "", key)
        return refusal(text, ("convert and rename it, ", *remap, *leave))

    # `kept` is what a plan of this table would still say, and `unit` all that the table says.
    kept = units.time_unit_in(words) if of_time else unit_in(words)
    kept = replace(kept, odd=kept.odd or (dimension.yearly and units.is_length_of_time(words)))
    unit, where = kept, ""
    for sure in (own for own in hints if own.strength is Strength.SURE):
        if sure.in_money and dimension.stated and not dimension.monetary and not stated.scale:
            hint = "map a column of quantities with ", Option("columns", "HEADER", key)
            hint = *hint, ", or add ", Option("units", "ones", key)
            raise refusal(f" is in money, going by {sure.where}", hint)
        if sure.stays:
            kept |= sure.unit
        if unit | sure.unit != unit:
            unit, where = unit | sure.unit, f", with {sure.where},"

    if (unit.odd or len(unit.periods) > 1) and not stated.periods and dimension.timed:
        if of_time and listed("working").intersection(words):
            hint = "convert it to calendar days or weeks, or add ", Option("units", "days", key)
            hint = *hint, " if demand comes on every day that it counts"
            raise refusal(" counts working days, of which a year has no sure number", hint)
        raise refusal(f"{where} states a period that {_UNSURE}", _period_hint(unit, key))
    if unit.scale and not stated.scale:
        raise refusal(f"{where} states a scale that {_UNSURE}", _scale_hint(unit, key))
    period = stated if stated.periods else unit
    percent = bool(unit.percent if stated.percent is None else stated.percent)
    names_odd_period = not stated.periods and not listed("odd_periods").isdisjoint(words)
    if (period.per_year != 1 or names_odd_period) and not dimension.power:
        raise unsuited("has a period that cannot be converted", bool(stated.periods))
    if percent and not field.takes_percent:
        raise unsuited("is in percent", bool(stated.percent))
    if (period.per_year != 1 or percent) and not (field.numeric or field.tiered):
        hint = f"{key} is no plain number, so write it in {field.unit} and rename the column"
        raise refusal(f"{where} states a unit that cannot be converted", hint)

    warning = None
    for strength, where, hinted, *_ in (own for own in hints if own.strength is not Strength.SURE):
        if hinted.scale and not stated.scale:
            raise refusal(f" may be in {hinted.scale}, going by {where}", _scale_hint(hinted, key))
        if dimension.yearly and not period.has_period and (hinted.odd or hinted.per_year != 1):
            hint = _period_hint(hinted, key)
            if strength is Strength.LIKELY:
                raise refusal(f" may not be yearly, going by {where}", hint)
            text = f" is read as yearly, though {where} names a period"
            warning = warning or _doubt(given, text, hint)

    labels = ["%"] if unit.percent and not kept.percent else []
    if not unit.odd and len(unit.periods) == 1 and not kept.periods and unit.per_year != 1:
        labels += [f"{name}s" if dimension.duration else f"per {name}" for name in unit.periods]
    # A service level may be 95 in one cell and 0.95 in the next.
    by_cell = field.standard and field.is_fraction and stated.percent is None
    return replace(
        given,
        per_year=period.per_year,
        has_period=period.has_period,
        multiple=stated.multiple,
        percent=percent and not by_cell,
        percent_from=(1.5 if percent else LEAST_TARGET) if by_cell else None,
        label=" ".join(labels),
        warning=warning,
    )


def _doubt(given: Input, text: str, hint: Wording) -> Diagnostic:
    return Diagnostic(Kind.AMBIGUOUS, f"the column {given.header!r}{text}", hint, given.field.name)


def _period_hint(unit: Unit, key: str) -> Wording:
    shorter = sorted(unit.periods - {"year"})
    if not unit.span and (unit.odd or not shorter):
        return _ask_for_period(key, "year, week or '8 weeks'")
    likely, yearly = (Option("units", text, key) for text in (unit.span or shorter[0], "year"))
    return "add ", likely, " if that is its period, or ", yearly, " if it is yearly"


def _ask_for_period(key: str, examples: str) -> Wording:
    return "give its period with ", Option("units", "PERIOD", key), f", such as {examples}"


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
    if is_sure and (given.read_periods(cells) > 0).any():
        if len(subjects) > 1:
            text = f"the column {header!r} may give the period of {' or of '.join(subjects)}"
            hint = "give that of all but one with ", Option("units", "PERIOD", "KEY")
            return [Diagnostic(Kind.AMBIGUOUS, text, hint, key)]
        inputs[key] = replace(given, period_column=(index, header))
    elif not (given.field.needs_unit or given.warning):
        for cell in [cell for cell in cells if _is_part_of_a_year(header, cell)][:1]:
            text = f" is read as yearly, though the column {header!r} holds {cell[:40]!r}"
            inputs[key] = replace(given, warning=_doubt(given, text, _ask_for_period(key, "month")))
    return []


def _keys_whose_period(
    header: str, inputs: Inputs, vocabulary: Vocabulary
) -> tuple[list[str], bool]:
    """The keys whose period a column may give, and whether its header surely means that."""
    lacking = {
        key: given
        for key, given in inputs.items()
        if given.field.dimension.timed and not (given.has_period or given.period_column)
    }
    allowed = listed("period_headers", "frequency_headers", "articles")
    for key, _, others in keys_in(header, vocabulary):
        if others and allowed.issuperset(others):  # As in "Lead time unit".
            return [key] if key in lacking else [], True
    words = {word for word in words_of(header) if word not in units.period_words()}
    if not header or not allowed.issuperset(words):
        return [], False
    rates = [key for key, own in lacking.items() if own.field.dimension.yearly and own.is_quantity]
    # A frequency may be that of the deliveries.
    return rates, bool(words - {"type"}) and listed("frequency_headers").isdisjoint(words)


def _is_part_of_a_year(header: str, cell: str) -> bool:
    """Whether a cell shows its row to be of a month, a week or the like."""
    header_words, words = words_of(header), words_of(cell)
    unit, periods = unit_in(words), {units.period_words().get(w, "year") for w in header_words}
    numbered = len(words) == 2 and all(map(str.isdecimal, words)) and min(map(len, words)) < 3
    is_date = numbered or (unit.odd and len(words) < 3)
    is_dated = is_date and not listed("date_headers").isdisjoint(header_words)
    return unit.per_year != 1 or bool(periods - {"year"}) or is_dated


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
        is_spread, is_timed = given.field.dimension.spread, given.has_period or given.period_column
        if not given.field.needs_unit or is_timed or source.cells(given.index).dtype == pl.Duration:
            continue
        if is_spread and mean and mean.period_column:
            inputs[key] = replace(given, period_column=mean.period_column)
            continue
        # A column under the very name of a key is in the key's unit, if all else agrees. A
        # planner's own lead_time of 7 and 14 does not: it is never a part of a year.
        least, most, has_measures = _bare_numbers(source, given)
        mean_agrees = not mean or not (mean.per_year != 1 or mean.question or mean.period_column)
        if given.header != key or not mean_agrees or not (is_spread or (least < 1 and most <= 1)):
            question = _unit_question(given, mean)
            inputs[key] = replace(given, question=question)
            if least <= most and not has_measures:
                questions.append(question)
        elif is_spread and mean and mean.header not in means.values():
            text = " is read as the spread of a whole year's demand"
            doubt = _doubt(given, text, _ask_for_period(key, "year or day"))
            inputs[key] = replace(given, warning=doubt)
    return questions


def _bare_numbers(source: Source, given: Input) -> tuple[float, float, bool]:
    """The range of a column's numbers but zero, and whether any cell has a unit of its own."""
    least, most, has_measures = np.inf, -np.inf, False
    for chunk in source.chunks():
        cells = chunk.frame.to_series(given.index)
        with_point, with_comma = (numbers_in(cells, decimal, percent=False) for decimal in DECIMALS)
        numbers = np.where(np.isfinite(with_point), with_point, with_comma)
        measures = (
            given.read_measures(cells.filter(np.isinf(numbers)), decimal) for decimal in DECIMALS
        )
        has_measures = has_measures or any(np.isfinite(own).any() for own in measures)
        numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
        least, most = numbers.min(initial=least), numbers.max(initial=most)
    return least, most, has_measures


def _unit_question(given: Input, mean: Input | None) -> Diagnostic:
    key, per_year = given.field.name, mean.per_year if mean else 1
    likely = next((unit for unit, n in units.LENGTHS_PER_YEAR.items() if n == per_year > 1), "day")
    if given.field.dimension.spread:
        hint = "add ", Option("units", likely, key), ", or whichever period it is"
        return _doubt(given, " does not say of which period it is the spread", hint)
    hint = "add ", Option("units", f"{likely}s", key), ", or whichever unit it is in"
    return _doubt(given, " states no unit of time", hint)
