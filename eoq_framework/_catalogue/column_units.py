"""Gives each key its one column, and decides how that is brought to the key's unit.

A unit comes from the user's `units`, the header, the text around the header, a column of periods,
or the cell. If none states a period, a rate or a holding cost is read as yearly, and the command
says so if that is in doubt. For a lead time, a spread or an ambiguous unit, the user is asked.
"""

from collections.abc import Collection, Mapping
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
    best = {key: best_matches(rivals, source, fields[key]) for key, rivals in matches.items()}
    chosen = {match.key: match for match in sorted(rivals[0] for rivals in best.values())}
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
        inputs[key] = column = Input(index, header, field, fit, around, passed_over)
        # A merged "Monthly" ends at the first column that has no period.
        if heading.beside and any(index - heading.beside[0] <= other <= index for other in untimed):
            heading = replace(heading, beside=None)
        if heading.is_yearly:
            inputs[key] = replace(column, has_period=True, stated=Unit(scale="ones"))
        elif field.numeric or field.tiered or (field.dimension.stated and not field.choices):
            hints = list(unit_hints(heading, field, vocabulary, subjects))
            words = _without_window(words_beside(key, header, vocabulary), header)
            try:
                inputs[key] = _with_unit(replace(column, stated=stated.get(key)), words, hints)
            except InputError as error:
                errors += diagnostics_of(error)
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
    matches = {key: rivals for key, rivals in matches.items() if key in wanted}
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
    by_header = (match.key for match in chosen.values() if words_of(match.header) == words_of(key))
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
        option = Option("units", text, typed)
        if (key := key_of_unit(typed, chosen, vocabulary)) is None:
            errors.append(unknown_key(option, vocabulary))
            continue
        field = vocabulary.fields[key]
        unit = units.parse_unit(text, field.dimension.duration)
        if key not in chosen or not (field.numeric or field.tiered):
            unused = option, f": no column of numbers gives {key}"
            hint = "map one with ", Option("columns", "HEADER", key), ", or drop the unit"
            errors.append(Diagnostic(Kind.UNUSED, unused, hint, key))
        elif source.headings[chosen[key].column].is_yearly:
            continue  # The unit was that of the sales behind the column.
        elif unit is None:
            hint = f"give {_LENGTHS if field.dimension.duration else _UNITS}"
            errors.append(Diagnostic(Kind.BAD_VALUE, (option,), hint, key))
        elif unit.percent is False and not field.takes_percent:
            remap = Option("columns", chosen[key].header, "KEY")
            hint = "map the column to another key with ", remap
            conflict = option, f": {key} is in {field.unit}"
            errors.append(Diagnostic(Kind.CONFLICT, conflict, hint, key))
        elif stated.setdefault(key, unit) is not unit:
            twice = Option("units"), f" gives {key} twice"
            hint = "join them, as in ", Option("units", "percent per month", key)
            errors.append(Diagnostic(Kind.CONFLICT, twice, hint, key))
    return stated, errors


def _without_window(words: Words, header: str) -> Words:
    """In "Average monthly use (last 3 months)" the count is what was averaged, and no period."""
    i = next((i for i, word in enumerate(words[:-1]) if word.isdecimal()), None)
    if i is None or words[i + 1] not in meanings("spans") or words[i - 1 : i] == ("per",):
        return words
    rest = (*words[:i], *words[i + 2 :])
    is_window = not {"last", "past", "trailing", "rolling"}.isdisjoint(words_of(header))
    return rest if is_window and len(unit_in(rest).periods) == 1 else words


def _with_unit(column: Input, words: Words, hints: list[UnitHint]) -> Input:
    """Combines the header's `words` with the sure hints. What the user stated overrules both."""
    field = column.field
    stated = column.stated or Unit()
    unit, kept, where = _unit_in_table(column, words, hints)
    _refuse_unsure_unit(column, stated, unit, words, where)
    period = stated if stated.periods else unit
    percent = bool(unit.percent if stated.percent is None else stated.percent)

    names_odd_period = not stated.periods and not listed("odd_periods").isdisjoint(words)
    if (period.per_year != 1 or names_odd_period) and not field.dimension.power:
        raise _unsuited(column, "has a period that cannot be converted", bool(stated.periods))
    if percent and not field.takes_percent:
        raise _unsuited(column, "is in percent", bool(stated.percent))
    if (period.per_year != 1 or percent) and not (field.numeric or field.tiered):
        hint = f"{field.name} is no plain number, so write it in {field.unit} and rename the column"
        raise _refusal(column, f"{where} states a unit that cannot be converted", hint)

    labels = ["%"] if unit.percent and not kept.percent else []
    if not unit.odd and len(unit.periods) == 1 and not kept.periods and unit.per_year != 1:
        [name] = unit.periods
        labels.append(f"{name}s" if field.dimension.duration else f"per {name}")
    if field.standard and field.is_fraction and stated.percent is None:
        # A service level may be 95 in one cell and 0.95 in the next.
        column = replace(column, percent_from=1.5 if percent else LEAST_TARGET)
    return replace(
        column,
        per_year=period.per_year,
        has_period=period.has_period,
        multiple=stated.multiple,
        percent=percent and column.percent_from is None,
        label=" ".join(labels),
        warning=_weigh_unsure_hints(column, period, hints),
    )


def _unit_in_table(column: Input, words: Words, hints: list[UnitHint]) -> tuple[Unit, Unit, str]:
    """Reads the header's `words` and the sure hints.

    Returns the whole unit; the part that survives in the plan's header, since a plan drops titles
    and labels; and, for messages, the last hint that added to it.
    """
    key, dimension = column.field.name, column.field.dimension
    is_time = column.field.needs_unit and dimension.duration
    kept = units.time_unit_in(words) if is_time else unit_in(words)
    kept = replace(kept, odd=kept.odd or (dimension.yearly and units.is_length_of_time(words)))
    unit, where = kept, ""
    for sure in (hint for hint in hints if hint.strength is Strength.SURE):
        is_misplaced_money = sure.in_money and dimension.stated and not dimension.monetary
        if is_misplaced_money and not column.has_stated_scale:
            remap, ones = Option("columns", "HEADER", key), Option("units", "ones", key)
            advice = "map a column of quantities with ", remap, ", or add ", ones
            raise _refusal(column, f" is in money, going by {sure.where}", advice)
        if sure.stays:
            kept |= sure.unit
        if unit | sure.unit != unit:
            unit |= sure.unit
            where = f", with {sure.where},"
    return unit, kept, where


def _refuse_unsure_unit(column: Input, stated: Unit, unit: Unit, words: Words, where: str) -> None:
    """Raises if the table's `unit` has a scale or an unclear period, and the user stated none."""
    key, dimension = column.field.name, column.field.dimension
    if (unit.odd or len(unit.periods) > 1) and not stated.periods and dimension.timed:
        if column.field.needs_unit and dimension.duration and listed("working").intersection(words):
            days = "convert it to calendar days or weeks, or add ", Option("units", "days", key)
            hint = *days, " if demand comes on every day that it counts"
            raise _refusal(column, " counts working days, of which a year has no sure number", hint)
        raise _refusal(column, f"{where} states a period that {_UNSURE}", _period_hint(unit, key))
    if unit.scale and not stated.scale:
        raise _refusal(column, f"{where} states a scale that {_UNSURE}", _scale_hint(unit, key))


def _weigh_unsure_hints(column: Input, period: Unit, hints: list[UnitHint]) -> Diagnostic | None:
    """Raises for a hint of a scale or a likely period. Returns a warning for a possible period."""
    key, warning = column.field.name, None
    assumes_yearly = column.field.dimension.yearly and not period.has_period
    for strength, where, unit, *_ in (hint for hint in hints if hint.strength is not Strength.SURE):
        if unit.scale and not column.has_stated_scale:
            text = f" may be in {unit.scale}, going by {where}"
            raise _refusal(column, text, _scale_hint(unit, key))
        if assumes_yearly and (unit.odd or unit.per_year != 1):
            advice = _period_hint(unit, key)
            if strength is Strength.LIKELY:
                raise _refusal(column, f" may not be yearly, going by {where}", advice)
            text = f" is read as yearly, though {where} names a period"
            warning = warning or _doubt(column, text, advice)
    return warning


def _doubt(column: Input, text: str, hint: Wording) -> Diagnostic:
    text = f"the column {column.header!r}{text}"
    return Diagnostic(Kind.AMBIGUOUS, text, hint, column.field.name)


def _refusal(column: Input, text: str, hint: Wording) -> InputError:
    return InputError(_doubt(column, text, hint))


def _unsuited(column: Input, text: str, by_option: bool) -> InputError:
    """The error for a unit that the key cannot have. `by_option` says that the user gave it."""
    key = column.field.name
    text = f" {text}, and {key} is in {column.field.unit or 'plain numbers'}"
    remap = "map it to another key with ", Option("columns", column.header, "KEY")
    if by_option:
        return _refusal(column, text, ("drop its ", Option("units"), ", or ", *remap))
    leave = ", or leave it out with ", Option("columns", "", key)
    return _refusal(column, text, ("convert and rename it, ", *remap, *leave))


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
    header, cells = source.headers[index].strip(), source.cells(index)
    subjects, is_sure = _keys_whose_period(header, inputs, vocabulary)
    if not subjects or is_opaque(cells):
        return []
    key, column = subjects[0], inputs[subjects[0]]
    cells = cells.drop_nulls().cast(pl.String).unique(maintain_order=True).head(200)
    if not (listed("goods") | {"uom", "type"}).isdisjoint(words_of(header)):
        cells = cells.filter(cells.str.strip_chars().str.len_chars() > 1)  # M may be a metre.
    if is_sure and (column.read_periods(cells) > 0).any():
        if len(subjects) > 1:
            text = f"the column {header!r} may give the period of {' or of '.join(subjects)}"
            hint = "give that of all but one with ", Option("units", "PERIOD", "KEY")
            return [Diagnostic(Kind.AMBIGUOUS, text, hint, key)]
        inputs[key] = replace(column, period_column=(index, header))
    elif not (column.field.needs_unit or column.warning):
        shorter = [cell for cell in cells if _is_part_of_a_year(header, cell)]
        if shorter:
            text = f" is read as yearly, though the column {header!r} holds {shorter[0][:40]!r}"
            doubt = _doubt(column, text, _ask_for_period(key, "month"))
            inputs[key] = replace(column, warning=doubt)
    return []


def _keys_whose_period(
    header: str, inputs: Inputs, vocabulary: Vocabulary
) -> tuple[list[str], bool]:
    """The keys whose period a column may give, and whether its header surely means that."""
    lacking = {
        key: column
        for key, column in inputs.items()
        if column.field.dimension.timed and not (column.has_period or column.period_column)
    }
    allowed = listed("period_headers", "frequency_headers", "articles")
    for key, _, others in keys_in(header, vocabulary):
        if others and allowed.issuperset(others):  # As in "Lead time unit".
            return [key] if key in lacking else [], True
    words = {word for word in words_of(header) if word not in units.period_words()}
    if not header or not allowed.issuperset(words):
        return [], False
    rates = [key for key, c in lacking.items() if c.field.dimension.yearly and c.is_quantity]
    # A frequency may be that of the deliveries.
    return rates, bool(words - {"type"}) and listed("frequency_headers").isdisjoint(words)


def _is_part_of_a_year(header: str, cell: str) -> bool:
    """Whether a cell shows its row to be of a month, a week or the like."""
    header_words, words = words_of(header), words_of(cell)
    unit = unit_in(words)
    periods = {units.period_words().get(word, "year") for word in header_words}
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
        column = inputs[key]
        if not column.field.needs_unit or column.has_period or column.period_column:
            continue
        if source.cells(column.index).dtype == pl.Duration:
            continue
        is_spread = column.field.dimension.spread
        mean = {**earlier, **inputs}.get(means.get(key, ""))
        if is_spread and mean and mean.period_column:
            inputs[key] = replace(column, period_column=mean.period_column)
            continue
        # A header that is exactly the key's name implies the key's unit, if the numbers and any
        # mean agree. A lead_time of 7 and 14 is still questioned, since it is hardly in years.
        least, most, has_measures = _bare_numbers(source, column)
        mean_agrees = not mean or not (mean.per_year != 1 or mean.question or mean.period_column)
        if column.header != key or not mean_agrees or not (is_spread or (least < 1 and most <= 1)):
            question = _unit_question(column, mean)
            inputs[key] = replace(column, question=question)
            if least <= most and not has_measures:
                questions.append(question)
        elif is_spread and mean and mean.header not in means.values():
            text = " is read as the spread of a whole year's demand"
            doubt = _doubt(column, text, _ask_for_period(key, "year or day"))
            inputs[key] = replace(column, warning=doubt)
    return questions


def _bare_numbers(source: Source, column: Input) -> tuple[float, float, bool]:
    """The range of a column's numbers but zero, and whether any cell has a unit of its own."""
    least, most, has_measures = np.inf, -np.inf, False
    for chunk in source.chunks():
        cells = chunk.frame.to_series(column.index)
        with_point, with_comma = (numbers_in(cells, decimal, percent=False) for decimal in DECIMALS)
        numbers = np.where(np.isfinite(with_point), with_point, with_comma)
        measures = (column.read_measures(cells.filter(np.isinf(numbers)), d) for d in DECIMALS)
        has_measures = has_measures or any(np.isfinite(values).any() for values in measures)
        numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
        least, most = numbers.min(initial=least), numbers.max(initial=most)
    return least, most, has_measures


def _unit_question(column: Input, mean: Input | None) -> Diagnostic:
    key = column.field.name
    per_year = mean.per_year if mean else 1
    likely = next((unit for unit, n in units.LENGTHS_PER_YEAR.items() if n == per_year > 1), "day")
    if column.field.dimension.spread:
        hint = "add ", Option("units", likely, key), ", or whichever period it is"
        return _doubt(column, " does not say of which period it is the spread", hint)
    hint = "add ", Option("units", f"{likely}s", key), ", or whichever unit it is in"
    return _doubt(column, " states no unit of time", hint)
