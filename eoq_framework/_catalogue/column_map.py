"""`ColumnMap`: how a table is to be read. It is decided once, and holds for every row."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import series
from .._inputs import forms
from .._inputs.case import known_names, merge_layers, unit_questions
from .._inputs.extras import extra_keys, standing_notes
from .._inputs.family import Family, fits
from .._inputs.headers import Fit
from .._inputs.item import missing, read_entries
from .._inputs.item_keys import item_rank
from .._inputs.source import Source
from .._inputs.values import Entry
from .._inputs.vocabulary import Vocabulary
from .._policy import keys
from .._policy.spec import Spec
from . import unused_columns
from .cells import Input
from .column_matches import Choice, Matches, choose, holds_words, mapping_errors
from .column_units import Inputs, find_inputs, key_of_unit
from .currencies import mixed_headers
from .decimals import find_separators, to_read_with
from .request import Request
from .result_columns import DAYS_BETWEEN_ORDERS, demand_columns, free_name, old_results
from .unused_columns import quoted

ADD_A_LEAD_TIME = "add a column for it, or ", Option("overrides", "14 days", keys.LEAD_TIME)


@dataclass(frozen=True)
class ColumnMap:
    """Which column gives which key, in which unit, and which policies run on them."""

    request: Request
    """With just the family that was chosen."""
    inputs: Mapping[str, Input]
    """By key, the columns on which the optimum rests."""
    extras: Mapping[str, Input]
    """Those that only add to it, such as a lead time. A bad cell there leaves a result blank."""
    unreadable: Mapping[str, Diagnostic]
    """The extra keys whose column cannot be used at all, each with the reason."""
    entries: Mapping[str, Entry]
    """What the scenario and the overrides give, by key."""
    defaults: Mapping[str, Mapping[str, Any]]
    """For each policy to run, by name, those entries as values."""
    skipped: Mapping[str, str]
    """Why each of the family's other policies is not run."""
    ignored: Mapping[str, Mapping[str, str]]
    """For each policy, the pins and limits that it has no decision for, each with a text."""
    headers: Mapping[int, str]
    """The plan's header for each column that it keeps."""
    added: Mapping[int, bool]
    """The columns that are not the table's own, and whether each holds numbers."""
    old_results: Mapping[int, str]
    """The result columns of a table that is itself a plan."""
    unused: Sequence[str]
    """The headers of the columns that nothing reads, an item's name or code aside."""
    decimal: str
    """The table's decimal separator."""
    output_decimal: str
    """The one that the plan's copy of the table is written with."""
    warnings: Sequence[Diagnostic]
    """Those that concern every row."""
    notes: Sequence[Diagnostic]
    """For the summary."""
    shows_days_between_orders: bool

    @property
    def family(self) -> Family:
        return self.request.families[0]

    @property
    def specs(self) -> list[Spec]:
        """The policies to run."""
        return [spec for spec in self.family.specs if spec.name in self.defaults]

    @property
    def all_inputs(self) -> dict[str, Input]:
        return {**self.inputs, **self.extras}

    @property
    def stated(self) -> set[str]:
        """The keys that have a column or a default."""
        return {*self.all_inputs, *self.unreadable, *self.entries}

    @property
    def used(self) -> set[str]:
        """The keys that some policy reads. A unit_cost is idle beside a holding_cost."""
        found: set[str] = set()
        for spec in self.specs:
            found.update(spec.fields, [keys.UNIT_COST] if forms.takes_price_breaks(spec) else [])
            for form in forms.chosen_forms(spec, self.given_keys(spec)):
                found.update(field.name for field in form.fields)
        return found

    @property
    def other_columns(self) -> dict[int, str]:
        """The headers of the columns that hold no numbers for the optimum, such as names."""
        numbers = [
            given.index
            for given in self.inputs.values()
            if given.field.numeric or given.field.tiered
        ]
        return {index: header for index, header in self.headers.items() if index not in numbers}

    def given_keys(self, spec: Spec) -> set[str]:
        return _given_keys(spec, self.inputs, self.entries)

    def result_name(self, name: str) -> str:
        """The header of a result column, which must not be that of one of the table's own."""
        return free_name(name, self.headers.values())

    def describe(self) -> Iterator[str]:
        """Where each value comes from, in words."""
        for given in sorted(self.all_inputs.values(), key=lambda given: given.index):
            details = "; ".join(filter(None, self._details(given)))
            yield f"{given.header} -> {given.field.name}" + (f" ({details})" if details else "")
        if shared := self.given_keys(self.specs[0]) - self.all_inputs.keys():
            yield f"the same for all rows: {', '.join(k for k in self.entries if k in shared)}"
        if self.unused:
            more = f", and {len(self.unused) - 20} more" if len(self.unused) > 20 else ""
            yield f"not used, and kept as they are: {', '.join(self.unused[:20])}{more}"
        if self.old_results:
            yield f"old results, to be replaced: {', '.join(self.old_results.values())}"

    def _details(self, given: Input) -> Iterator[str]:
        field, key = given.field, given.field.name
        yield given.describe_conversion()
        # An unstated period is worth a word under a loose header, or beside shorter periods.
        is_doubtful = (
            field.needs_unit
            or given.fit > Fit.NAME
            or any(
                other.period_column or (other.per_year != 1 and other.field.dimension.power > 0)
                for other in self.inputs.values()
            )
        )
        if given.period_column:
            yield f"over each row's {given.period_column[1]}"
        elif given.question:
            yield "by the unit in each cell"
        elif field.dimension.timed and not given.has_period and is_doubtful:
            yield f"read as {field.unit}"
        by_tier = (forms.takes_price_breaks(spec) and key not in spec.fields for spec in self.specs)
        if key == keys.UNIT_COST and all(by_tier):
            yield "for rows without price breaks"
        if any(key in spec.decisions for spec in self.specs):
            yield "pins the decision"
        if given.preferred_to:
            yield f"preferred to {quoted(given.preferred_to)}"


def map_columns(source: Source, request: Request, months: Collection[int] = ()) -> ColumnMap:
    """Decides how a table is read, and raises all errors at once. `months` are month columns."""
    old = old_results(source, request)
    headers = {index: header for index, header in enumerate(source.headers) if index not in old}

    # 1. The family of policies, and the columns whose headers name its keys.
    choice = choose(source, request, old)
    family, vocabulary = choice.family, choice.family.vocabulary
    entries, entry_errors = merge_layers(family, request.layers, request.settings.free)

    # 2. One column for each key, and its unit.
    found = _find_columns(source, request, choice, headers, entries)
    freed = set(map(vocabulary.find, request.settings.free))
    inputs = {key: given for key, given in found.inputs.items() if key not in freed}
    errors = [*mapping_errors(headers, request.columns, vocabulary), *found.errors, *entry_errors]

    # 3. The policies that have all their keys, and the defaults of each.
    specs, skipped = family.split(_given_keys(family.specs[0], inputs, entries))
    defaults = {}
    for spec in specs:
        defaults[spec.name], bad_entries = read_entries(spec, entries)
        errors += bad_entries
    if found.inputs or found.extras or found.unreadable or request.for_ordering:
        errors += _missing_keys(choice, request, specs, inputs, entries)
    else:
        errors.insert(0, _no_key_named(source))
    if errors:
        raise InputError(*errors)
    family.warn_of_ignored_extras([*inputs, *found.extras])
    ignored = {
        s.name: family.warn_of_ignored_pins(s, _given_keys(s, inputs, entries)) for s in specs
    }
    _warn_of_overruled_values(request, vocabulary, specs, {*inputs, *found.extras})
    headers = _with_units_stated(headers, (inputs | found.extras).values())

    # 4. The decimal separator. All the columns of numbers vote on it.
    separators = find_separators(
        source, headers, inputs.values(), found.extras.values(), months, request.decimal
    )
    unreadable = found.unreadable | separators.unsure
    extras = {key: given for key, given in found.extras.items() if key not in unreadable}

    # 5. What the user should know of all that.
    warnings = [given.warning for given in inputs.values()]
    warnings += [*mixed_headers(inputs), *unit_questions(vocabulary, entries)]
    warnings += map(leaving_blank, dict.fromkeys(unreadable.values()))
    warnings += [given.warning for given in extras.values()]
    timing_notes, in_days = _without_reorder_point(found.unused.values(), family, specs)
    standing = (text for spec in specs for text in standing_notes(spec, {*entries, *extras}))
    notes = [*found.notes, *timing_notes]
    notes += [Diagnostic(Kind.OTHER, text) for text in dict.fromkeys(standing)]
    notes += unused_columns.offer_of_family(choice, request)
    return ColumnMap(
        request=replace(request, families=[family]),
        inputs=to_read_with(inputs, source, separators.table),
        extras=to_read_with(extras, source, separators.extras),
        unreadable=unreadable,
        entries=entries,
        defaults=defaults,
        skipped=skipped,
        ignored=ignored,
        headers=headers,
        added={index: source.headings[index].has_points for index in source.added},
        old_results=old,
        unused=_unread(source, headers.keys() - months, (inputs | extras).values()),
        decimal=separators.table,
        output_decimal=separators.plan,
        warnings=list(filter(None, warnings)),
        notes=notes,
        shows_days_between_orders=in_days,
    )


class _FoundColumns(NamedTuple):
    """The columns by key, as in a `ColumnMap`, before their decimal separator is known."""

    inputs: Inputs
    extras: Inputs
    unreadable: dict[str, Diagnostic]
    unused: dict[int, str]
    """The headers of the columns on which the optimum does not rest."""
    notes: list[Diagnostic]
    errors: list[Diagnostic]


def _find_columns(
    source: Source,
    request: Request,
    choice: Choice,
    headers: Mapping[int, str],
    entries: Collection[str],
) -> _FoundColumns:
    """Finds the columns for the optimum first, and the extras among those that are left."""
    family, vocabulary = choice.family, choice.family.vocabulary
    matches = dict(choice.matches)
    notes = unused_columns.drop_todays_practice(matches, request, vocabulary)
    extra = {key for spec in family.specs for key in extra_keys(spec)}
    extra_matches = {key: matches.pop(key) for key in list(matches) if key in extra}
    best = {key: rivals[0] for key, rivals in extra_matches.items()}
    units = {k: u for k, u in request.units.items() if key_of_unit(k, best, vocabulary) not in best}
    inputs, errors = find_inputs(source, matches, headers, units, vocabulary, {})

    used = source.summed.union(given.index for given in inputs.values())
    unused = {index: header for index, header in headers.items() if index not in used}
    unused_columns.warn_of_likely_inputs(unused, choice, request, {*inputs, *best}, entries)
    if extra_matches and keys.LEAD_TIME in extra - {*extra_matches, *entries}:
        idle = quoted(match.header.strip() for match in best.values())
        text = f"without a lead time there is no reorder point, and no use for {idle}"
        notes.append(Diagnostic(Kind.UNUSED, text, ADD_A_LEAD_TIME, keys.LEAD_TIME))
        extra_matches = {}
    units = {key: unit for key, unit in request.units.items() if key not in units}
    extras, unreadable, mistyped = _find_extras(
        source, extra_matches, unused, units, family, inputs
    )
    return _FoundColumns(inputs, extras, unreadable, unused, notes, errors + mistyped)


def _find_extras(
    source: Source,
    matches: Matches,
    columns: Collection[int],
    units: Mapping[str, str],
    family: Family,
    earlier: Inputs,
) -> tuple[Inputs, dict[str, Diagnostic], list[Diagnostic]]:
    """The usable inputs, why each other one is not, and the errors in the user's own `units`."""
    if not matches:
        return {}, {}, []
    found, errors = find_inputs(source, matches, columns, units, family.vocabulary, earlier)
    mistyped = [error for error in errors if any(type(part) is Option for part in error.text)]
    reasons = {error.key: error for error in reversed(errors)}
    for key, (match, *_) in matches.items():
        if holds_words(source, match.column, family.vocabulary.fields[key]):
            text, hint = f"the column {match.header.strip()!r} holds words", "fill it with numbers"
            reasons[key] = Diagnostic(Kind.UNREADABLE, text, f"to give {key}, {hint}", key)
    usable = {key: given for key, given in found.items() if key not in reasons}
    return usable, {key: reasons[key] for key in found if key in reasons}, mistyped


def leaving_blank(error: Diagnostic) -> Diagnostic:
    """An error in one of the extra keys, reworded as the warning that it becomes."""
    hint = (error.hint,) if isinstance(error.hint, str) else error.hint
    return error._replace(hint=(*hint, "; until then, what rests on it is left blank"))


def _given_keys(spec: Spec, inputs: Collection[str], entries: Collection[str]) -> set[str]:
    """The keys of the columns, and of the defaults that no column gives in another form."""
    overruled = {rival for key in inputs for rival in forms.rivals(spec, key)}
    return {*inputs} | ({*entries} - overruled)


def _no_key_named(source: Source) -> Diagnostic:
    text = f"no column names a parameter (the headers are {source.listing()})"
    mapping = Option("columns", "HEADER", "NAME")
    hint = "map them with ", mapping, ", and see `eoqf policies NAME` for the names"
    return Diagnostic(Kind.UNKNOWN, text, hint)


def _missing_keys(
    choice: Choice, request: Request, specs: list[Spec], inputs: Inputs, entries: Collection[str]
) -> Iterator[Diagnostic]:
    """One error for all the keys that are missing, and one for each that is given in two forms."""
    family, given = choice.family, {spec: _given_keys(spec, inputs, entries) for spec in specs}
    required = specs if family.named else specs[:1]
    if absent := {error.key: error for spec in required for error in missing(spec, given[spec])}:
        (key, first), *more = absent.items()
        text = f"{series(absent)} {'are' if more else 'is'} missing"
        text += "" if request.for_ordering else f" for the family {family.name}"
        name = "NAME" if more else key
        hint: list[str | Option] = ["add each"] if more else list(first.hint)
        hint += " as a column, or with ", Option("columns", "HEADER", name)
        hint += " or ", Option("overrides", "VALUE", name)
        has_rate = keys.HOLDING_COST in absent and forms.rivals(specs[0], keys.HOLDING_COST)
        if has_rate and keys.UNIT_COST in inputs:
            hint.append("; a holding_rate may stand for holding_cost")
        others = [f for f in request.families if f is not family and fits(f, choice.known[f.name])]
        if others:
            hint += "; ", Option("family", others[0].name), " needs no more keys"
        yield Diagnostic(Kind.MISSING, text, tuple(hint), key)
    for spec in specs:
        # Columns for both forms may be filled in different rows.
        if not any(forms.rivals(spec, key) & inputs.keys() for key in inputs):
            yield from forms.conflicts(spec, given[spec])


def _warn_of_overruled_values(
    request: Request, vocabulary: Vocabulary, specs: Sequence[Spec], with_column: set[str]
) -> None:
    for key in sorted(known_names(vocabulary, request.layers[1:]) & with_column):
        effect = "is not used" if any(key in s.decisions for s in specs) else "only fills blanks"
        warn(f"the table has a column for {key}, so the value that was set {effect}")


def _with_units_stated(headers: Mapping[int, str], inputs: Iterable[Input]) -> dict[int, str]:
    """The headers for the plan. It drops what is above the header, and must still read the same."""
    stated = dict(headers)
    for given in inputs:
        if given.label or not given.header.startswith(headers[given.index].strip()):
            stated[given.index] = f"{given.header} ({given.label})".removesuffix(" ()")
    return stated


def _without_reorder_point(
    unused: Iterable[str], family: Family, specs: Sequence[Spec]
) -> tuple[list[Diagnostic], bool]:
    """A note on an idle lead time or stock, and whether the days between orders can stand in."""
    if not (timing := unused_columns.idle_timing(unused, family)):
        return [], False
    cycles = (spec.pins.get(keys.CYCLE_LENGTH) for spec in specs)
    in_days = any(cycle and cycle.dimension.duration for cycle in cycles)
    text = f"the family {family.name} has no reorder point, and no use for {quoted(timing)}"
    hint = f"{DAYS_BETWEEN_ORDERS} says how often to order" if in_days else ""
    return [Diagnostic(Kind.UNUSED, text, hint)], in_days


def _unread(source: Source, columns: set[int], inputs: Collection[Input]) -> list[str]:
    read = {*source.summed, *(given.index for given in inputs)}
    read.update(given.period_column[0] for given in inputs if given.period_column)
    left = (source.headers[index].strip() for index in sorted(columns - read))
    return [h for h in left if h and item_rank(h) is None and not demand_columns([h])]
