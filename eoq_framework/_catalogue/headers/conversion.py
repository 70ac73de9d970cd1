"""Decides how an input column is brought to its field's unit, or refuses to guess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..._errors import Diagnostic, InputError, Kind, Option, Wording
from ..._inputs.measures import ratio_to_years
from ..._inputs.values import LEAST_TARGET
from ..._inputs.words import Words, listed
from ..._policy.fields import Field
from .clues import Clue, Weight
from .units import Statement, is_duration, length_statement, statement_of


@dataclass(frozen=True)
class Unit:
    per_year: Fraction = Fraction(1)
    power: float = 1
    """As in a `Dimension`."""
    multiple: float = 1.0
    percent: bool = False
    has_period: bool = False
    """Whether the table or the user gave the period."""
    stated: Statement | None = None
    """What the user gave."""
    label: str = ""
    """What the header must gain to say all this by itself."""
    warnings: tuple[Diagnostic, ...] = ()
    percent_from: float | None = None
    """Each cell is a percentage from this number up, and a fraction below."""
    question: Diagnostic | None = None
    """Nothing says what a bare number in the column counts, so only cells with a unit are read."""

    @property
    def times(self) -> float:
        return self.multiple * ratio_to_years(self.per_year, self.power)[0]

    @property
    def over(self) -> float:
        return ratio_to_years(self.per_year, self.power)[1]

    def steps(self) -> list[str]:
        steps = ["in percent"] * self.percent + [f"x {self.multiple:,g}"] * (self.multiple != 1)
        if (count := float(self.per_year)) != 1:
            shown = f"{count:.4g}" if count < 1e4 else f"{count:,.0f}"
            times = f"x {'√' * (self.power == 0.5)}{shown} to make a year"
            steps.append(f"/ {shown} to make years" if self.power < 0 else times)
        return steps


def unit_of(
    header: str, words: Words, field: Field, clues: Sequence[Clue], stated: Statement | None
) -> Unit:
    """`words` are the header's beside the key. What is `stated` overrules what the table says."""
    dimension, given = field.dimension, stated or Statement()
    own = (length_statement if field.needs_unit and dimension.duration else statement_of)(words)
    own = replace(own, odd=own.odd or (dimension.yearly and is_duration(words)))
    table, places = own, ""
    mend: Wording
    for clue in (clue for clue in clues if clue.weight is Weight.STATES):
        in_money = listed("currencies", "money").intersection(clue.words)
        if in_money and dimension.stated and not dimension.monetary and not given.scale:
            fault = f" is in money, going by {clue.place}"
            mend = "map a column of quantities with ", Option("columns", "HEADER", field.name)
            raise _refusal(header, field, fault, (*mend, ", or add ", _unit("ones", field)))
        own |= clue.statement if clue.stays else Statement()
        if table | clue.statement != table:
            table, places = table | clue.statement, f", with {clue.place},"
    if (table.odd or len(table.periods) > 1) and not given.periods and dimension.timed:
        if field.needs_unit and dimension.duration and listed("working").intersection(words):
            fault = " counts working days, of which a year has no sure number"
            mend = (
                "convert it to calendar days or weeks, or add ",
                _unit("days", field),
                " if demand comes on every day that it counts",
            )
            raise _refusal(header, field, fault, mend)
        fault = f"{places} states a period that cannot be converted surely"
        raise _refusal(header, field, fault, _period_mend(table, field))
    if table.scale and not given.scale:
        fault = f"{places} states a scale that cannot be converted surely"
        raise _refusal(header, field, fault, _scale_mend(table, field))

    period = given if given.periods else table
    percent = bool(table.percent if given.percent is None else given.percent)
    has_period = period.per_year != 1 or (not given.periods and listed("odd_periods") & {*words})
    if has_period and not dimension.power:
        raise _unsuited(header, field, "has a period that cannot be converted", bool(given.periods))
    if percent and not field.takes_percent:
        raise _unsuited(header, field, "is in percent", bool(given.percent))
    labels = ["%"] * bool(table.percent and not own.percent)
    if not table.odd and len(table.periods) == 1 and not own.periods and table.per_year != 1:
        labels += [f"{name}s" if dimension.duration else f"per {name}" for name in table.periods]
    warnings = _open_questions(header, field, clues, period.has_period, bool(given.scale))
    either = field.standard and field.is_fraction and given.percent is None
    return Unit(
        period.per_year,
        dimension.power,
        given.multiple,
        percent and not either,
        period.has_period,
        stated,
        " ".join(labels),
        tuple(warnings),
        (1.5 if percent else LEAST_TARGET) if either else None,
    )


def _open_questions(
    header: str, field: Field, clues: Sequence[Clue], has_period: bool, has_scale: bool
) -> list[Diagnostic]:
    """Raises for what a clue suggests and nothing states; returns what is only hinted at."""
    warnings = []
    for weight, place, statement, *_ in clues:
        if weight is Weight.STATES:
            continue
        if statement.scale and not has_scale:
            fault, mend = f"may be in {statement.scale}", _scale_mend(statement, field)
            raise _refusal(header, field, f" {fault}, going by {place}", mend)
        if not has_period and field.dimension.yearly and (statement.odd or statement.per_year != 1):
            mend = _period_mend(statement, field)
            if weight is Weight.SUGGESTS:
                raise _refusal(header, field, f" may not be yearly, going by {place}", mend)
            fault = f"the column {header!r} is read as yearly, though {place} names a period"
            warnings.append(Diagnostic(Kind.AMBIGUOUS, fault, mend, field.name, header))
    return warnings[:1]


def _unit(text: str, field: Field) -> Option:
    return Option("units", text, field.name)


def _period_mend(statement: Statement, field: Field) -> Wording:
    others = sorted(statement.periods - {"year"})
    if statement.span or (others and not statement.odd):
        likely = _unit(statement.span or others[0], field)
        return (
            "add ",
            likely,
            " if that is its period, or ",
            _unit("year", field),
            " if it is yearly",
        )
    return "give its period with ", _unit("PERIOD", field), ", such as year, week or '8 weeks'"


def _scale_mend(statement: Statement, field: Field) -> Wording:
    likely, plain = _unit(statement.scale, field), _unit("ones", field)
    return "add ", likely, " if that is its scale, or ", plain, " to read it as written"


def _refusal(header: str, field: Field, fault: str, mend: Wording) -> InputError:
    text = f"the column {header!r}{fault}"
    return InputError(Diagnostic(Kind.AMBIGUOUS, text, mend, field.name, header))


def _unsuited(header: str, field: Field, fault: str, by_option: bool) -> InputError:
    fault = f" {fault}, and {field.name} is in {field.unit or 'plain numbers'}"
    remap = "map it to another key with ", Option("columns", header, "KEY")
    if by_option:
        return _refusal(header, field, fault, ("drop its ", Option("units"), ", or ", *remap))
    leave = ", or leave it out with ", Option("columns", "", field.name)
    return _refusal(header, field, fault, ("convert and rename it, ", *remap, *leave))
