"""`ColumnMap`: how a table is to be read. It is decided once, and holds for every row."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, warn
from .._format.numbers import series
from .._inputs import distributions, forms
from .._inputs.case import known_names, merge_layers, unit_questions
from .._inputs.extras import extra_keys, standing_notes
from .._inputs.family import Family, fits
from .._inputs.headers import Fit
from .._inputs.item import missing, read_entries
from .._inputs.item_keys import item_rank
from .._inputs.source import Source
from .._inputs.values import Entry
from .._policy import keys
from .._policy.spec import Spec
from .._tables.numbers import decimal_mark
from . import unused_columns
from .cells import Input
from .column_matches import Choice, Matches, choose, holds_words, mapping_errors
from .column_units import Inputs, find_inputs, key_of_unit, with_mark
from .currencies import mixed_headers
from .earlier_plan import demand_columns, free_name, old_results
from .request import Request


@dataclass(frozen=True)
class Extras:
    """The keys that only add to a plan, such as a lead time or the stock on hand.

    Nothing in their columns can spoil a row or stop the run. A fault leaves a result blank.
    """

    keys: frozenset[str]
    """All that the family has."""
    inputs: Mapping[str, Input]
    unreadable: frozenset[str]
    """Those that have a column which cannot be used at all."""

    @property
    def with_column(self) -> set[str]:
        return {*self.inputs, *self.unreadable}


@dataclass(frozen=True)
class ColumnMap:
    request: Request
    """With just the family that was chosen."""
    inputs: Mapping[str, Input]
    """By key, the columns on which the optimum rests."""
    extras: Extras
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
    old_results: Mapping[int, str]
    """The result columns of a table that is itself a plan."""
    unused: Sequence[str]
    """The headers of the columns that nothing reads, an item's name or code aside."""
    has_unit_row: bool
    mark: str
    """The table's decimal mark."""
    plan_mark: str
    """That of the plan's own columns. It is a point unless the plan would show its commas."""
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
    def other_columns(self) -> dict[int, str]:
        """The headers of the columns that hold no numbers for the optimum, such as names."""
        numbers = {
            own.index for own in self.inputs.values() if own.field.numeric or own.field.tiered
        }
        return {index: header for index, header in self.headers.items() if index not in numbers}

    @property
    def spreads_of_defaults(self) -> dict[str, str]:
        """For each default spread that comes from a distribution, the key of its mean."""
        fields = self.family.vocabulary.fields
        return {
            spread: key
            for key, entry in self.entries.items()
            if (spread := fields[key].sd) and distributions.is_distribution(entry.value)
        }

    @property
    def required(self) -> set[str]:
        """The inputs whose blank cell makes a row invalid."""
        return {
            key
            for key in self.inputs
            for others in [{*self.inputs} - {key} | {*self.entries}]
            if all(forms.missing_keys(spec, others) for spec in self.specs)
        }

    @property
    def used(self) -> set[str]:
        """The keys that some policy reads. A unit_cost is idle beside a holding_cost."""
        found: set[str] = set()
        for spec in self.specs:
            found.update(spec.fields, [keys.UNIT_COST] if forms.takes_price_breaks(spec) else [])
            for form in forms.chosen_forms(spec, self.given_keys(spec)):
                found.update(field.name for field in form.fields)
        return found

    def given_keys(self, spec: Spec) -> set[str]:
        return _given_keys(spec, self.inputs, self.entries)

    def result_name(self, name: str) -> str:
        """The header of a result column, which must not be that of one of the table's own."""
        return free_name(name, self.headers.values())

    def describe(self) -> Iterator[str]:
        """Where each value comes from, in words."""
        inputs = {**self.inputs, **self.extras.inputs}
        for key, given in sorted(inputs.items(), key=lambda pair: pair[1].index):
            details = [str(given.unit), self._period_of(given)]
            if key == keys.UNIT_COST and all(
                forms.takes_price_breaks(spec) and key not in spec.fields for spec in self.specs
            ):
                details.append("for rows without price breaks")
            if any(key in spec.decisions for spec in self.specs):
                details.append("pins the decision")
            if given.preferred_to:
                details.append(f"preferred to {series(map(repr, given.preferred_to))}")
            detail = "; ".join(filter(None, details))
            yield f"{given.header} -> {key}" + (f" ({detail})" if detail else "")
        if shared := self.given_keys(self.specs[0]) - inputs.keys():
            listing = ", ".join(key for key in self.entries if key in shared)
            yield f"the same for all rows: {listing}"
        if self.unused:
            more = f", and {len(self.unused) - 20} more" if len(self.unused) > 20 else ""
            yield f"not used, and kept as they are: {', '.join(self.unused[:20])}{more}"
        if self.old_results:
            yield f"old results, to be replaced: {', '.join(self.old_results.values())}"

    def _period_of(self, given: Input) -> str:
        """An unstated period is worth a word under a loose header, or beside shorter periods."""
        if given.period_column:
            return f"over each row's {given.period_column[1]}"
        if given.unit.question:
            return "by the unit in each cell"
        beside_shorter = any(
            other.period_column or (other.unit.per_year != 1 and other.unit.power > 0)
            for other in self.inputs.values()
        )
        is_assumed = given.field.dimension.timed and not given.unit.has_period
        is_doubtful = given.field.needs_unit or beside_shorter or given.fit > Fit.NAME
        return f"read as {given.field.unit}" if is_assumed and is_doubtful else ""


def map_columns(source: Source, request: Request, sales: Collection[int] = ()) -> ColumnMap:
    """Chooses the family, each key's column and unit, and the decimal mark.

    `sales` has any month columns, which show the decimal mark too. All errors are raised at once.
    """
    old = old_results(source, request)
    headers = {index: header for index, header in enumerate(source.headers) if index not in old}
    choice = choose(source, request, old)
    family, vocabulary, free = choice.family, choice.family.vocabulary, request.settings.free
    entries, entry_errors = merge_layers(family, request.layers, free)
    errors = mapping_errors(headers, request.columns, vocabulary)

    # The columns for the optimum come first, and then those that only add to it.
    matches, notes = unused_columns.without_todays_practice(choice.matches, request, vocabulary)
    extra = frozenset(key for spec in family.specs for key in extra_keys(spec))
    extra_matches = {key: matches.pop(key) for key in list(matches) if key in extra}
    best = {key: own[0] for key, own in extra_matches.items()}
    extra_units = {
        k: u for k, u in request.units.items() if key_of_unit(k, best, vocabulary) in best
    }
    units = {key: unit for key, unit in request.units.items() if key not in extra_units}
    found, unit_errors = find_inputs(source, matches, headers, units, vocabulary, {})
    used = source.summed.union(given.index for given in found.values())
    unused = {index: header for index, header in headers.items() if index not in used}
    # Stock and spreads give nothing without a lead time.
    lacks_lead_time = keys.LEAD_TIME in extra - {*extra_matches, *entries}
    extra_inputs, left_blank, mistyped = _find_extras(
        source, {} if lacks_lead_time else extra_matches, unused, extra_units, family, found
    )
    errors += [*unit_errors, *mistyped, *entry_errors]
    unused_columns.warn_of_likely_inputs(unused, choice, request, {*found, *extra_matches}, entries)

    inputs = {key: own for key, own in found.items() if key not in map(vocabulary.find, free)}
    specs, skipped = family.split(_given_keys(family.specs[0], inputs, entries))
    defaults = {}
    for spec in specs:
        defaults[spec.name], bad_entries = read_entries(spec, entries)
        errors += bad_entries
    if found or extra_inputs or left_blank or not request.estimates_demand:
        errors += _missing_keys(choice, request, specs, inputs, entries)
    else:
        text = f"no column names a parameter (the headers are {source.listing()})"
        hint = "map them with ", Option("columns", "HEADER", "NAME")
        errors.insert(0, Diagnostic(Kind.UNKNOWN, text, (*hint, _WHERE_NAMES_ARE)))
    if errors:
        raise InputError(*errors)

    family.mention_unsupplemented([*inputs, *extra_inputs])
    ignored = {s.name: family.mention_unheeded(s, _given_keys(s, inputs, entries)) for s in specs}
    for key in known_names(vocabulary, request.layers[1:]) & {*inputs, *extra_inputs}:
        effect = "is not used" if any(key in s.decisions for s in specs) else "only fills blanks"
        text = f"the table has a column for {key}, so the value that was set {effect}"
        warn(Diagnostic(Kind.UNUSED, text, key=key))
    for given in (*inputs.values(), *extra_inputs.values()):
        # The plan leaves out what is above the header, and must read the same without it.
        if given.unit.label or not given.header.startswith(headers[given.index].strip()):
            headers[given.index] = f"{given.header} ({given.unit.label})".removesuffix(" ()")

    mark, is_evident = _find_mark(source, inputs, sales, headers, request.decimal)
    extra_mark, unsure = mark, dict[str, Diagnostic]()
    if not request.decimal:
        extra_mark, unsure = _find_mark_of_extras(source, extra_inputs, headers, mark)
    left_blank |= unsure
    extra_inputs = {key: own for key, own in extra_inputs.items() if key not in left_blank}
    warnings = [own.unit.warning for own in inputs.values()]
    warnings += [*mixed_headers(inputs), *unit_questions(vocabulary, entries)]
    warnings += [*map(leaving_blank, dict.fromkeys(left_blank.values()))]
    warnings += [own.unit.warning for own in extra_inputs.values()]

    timing_note, in_days = unused_columns.note_on_timing(unused.values(), family, specs)
    notes += timing_note
    if extra_matches and lacks_lead_time:
        notes.append(unused_columns.no_lead_time(extra_matches))
    standing = (text for spec in specs for text in standing_notes(spec, {*entries, *extra_inputs}))
    notes += [Diagnostic(Kind.OTHER, text) for text in dict.fromkeys(standing)]
    notes += unused_columns.offer_of_family(choice, request)
    return ColumnMap(
        request=replace(request, families=[family]),
        inputs=with_mark(inputs, source, mark),
        extras=Extras(extra, with_mark(extra_inputs, source, extra_mark), frozenset(left_blank)),
        entries=entries,
        defaults=defaults,
        skipped=skipped,
        ignored=ignored,
        headers=headers,
        old_results=old,
        unused=_unread(source, headers, [*inputs.values(), *extra_inputs.values()], sales),
        has_unit_row=source.has_unit_row,
        mark=mark,
        plan_mark=_plan_mark(source, inputs, mark if is_evident else ".", extra_mark != mark),
        warnings=list(filter(None, warnings)),
        notes=notes,
        shows_days_between_orders=in_days,
    )


_WHERE_NAMES_ARE = ", and see `eoqf policies NAME` for the names"


def leaving_blank(error: Diagnostic) -> Diagnostic:
    """An error in one of the extra keys, reworded as the warning that it becomes."""
    hint = (error.mend,) if isinstance(error.mend, str) else error.mend
    return error._replace(mend=(*hint, "; until then, what rests on it is left blank"))


def _unread(
    source: Source, headers: Collection[int], inputs: Sequence[Input], sales: Collection[int]
) -> list[str]:
    read = {*sales, *source.summed, *(given.index for given in inputs)}
    read.update(given.period_column[0] for given in inputs if given.period_column)
    left = (source.headings[index] for index in headers if index not in read)
    left = (heading for heading in left if not demand_columns([heading.header]))
    return [h.header.strip() for h in left if h.header.strip() and item_rank(h.header) is None]


def _given_keys(spec: Spec, inputs: Collection[str], entries: Collection[str]) -> set[str]:
    """The keys of the columns, and of the defaults that no column gives in another form."""
    overruled = {rival for key in inputs for rival in forms.rivals(spec, key)}
    return {*inputs} | ({*entries} - overruled)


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
    mistyped = [error for error in errors if any(type(part) is Option for part in error.fault)]
    reasons = {error.key: error for error in reversed(errors)}
    for key, (match, *_) in matches.items():
        if holds_words(source, match.column, family.vocabulary.fields[key]):
            text = f"the column {match.header.strip()!r} holds words"
            reasons[key] = Diagnostic(
                Kind.UNREADABLE, text, f"to give {key}, fill it with numbers", key
            )
    usable = {key: given for key, given in found.items() if key not in reasons}
    return usable, {key: reasons[key] for key in found if key in reasons}, mistyped


def _missing_keys(
    choice: Choice,
    request: Request,
    specs: Sequence[Spec],
    inputs: Inputs,
    entries: Collection[str],
) -> Iterator[Diagnostic]:
    """One error for all the keys that are missing, and one for each that is given in two forms."""
    family = choice.family
    absent = {
        error.key: error
        for spec in (specs if family.named else specs[:1])
        for error in missing(spec, _given_keys(spec, inputs, entries))
    }
    if absent:
        (key, first), *more = absent.items()
        text = f"{series(absent)} {'are' if more else 'is'} missing for the family {family.name}"
        name = "NAME" if more else key
        hint = ["add each"] if more else [*first.mend]
        hint += " as a column, or with ", Option("columns", "HEADER", name)
        hint += " or ", Option("overrides", "VALUE", name)
        has_rate = keys.HOLDING_COST in absent and forms.rivals(specs[0], keys.HOLDING_COST)
        if has_rate and keys.UNIT_COST in inputs:
            hint.append("; a holding_rate may stand for holding_cost")
        for other in request.families:
            if other is not family and fits(other, choice.known[other.name]):
                hint += "; ", Option("family", other.name), " needs no more keys"
                break
        yield Diagnostic(Kind.MISSING, text, tuple(hint), key)
    for spec in specs:
        # Columns for both forms may be filled in different rows.
        if not any(forms.rivals(spec, key) & inputs.keys() for key in inputs):
            yield from forms.conflicts(spec, _given_keys(spec, inputs, entries))


def _own(source: Source, inputs: Inputs) -> list[Input]:
    """The inputs that are written with the table's own decimal mark."""
    return [given for given in inputs.values() if not source.headings[given.index].has_points]


def _find_mark(
    source: Source,
    inputs: Inputs,
    sales: Collection[int],
    headers: Mapping[int, str],
    given: str | None,
) -> tuple[str, bool]:
    """The table's decimal mark, and whether its input columns show it by themselves."""
    own = _own(source, inputs)
    sales = [index for index in sales if index not in source.added]
    numbers = {c.index: c.header for c in own if c.field.numeric or c.field.tiered}
    numbers |= {index: headers[index] for index in sales}
    if not given and source.punctuated.isdisjoint(numbers):
        return ".", True
    rates = [c for c in own if c.field.dimension.yearly]
    quantities = [
        c.index for c in rates if not (c.field.dimension.monetary or c.field.dimension.fraction)
    ]
    others = {i: header for i, header in headers.items() if i not in {*numbers, *source.added}}
    tiered = [c.index for c in own if c.field.tiered]
    return decimal_mark(source.table, numbers, [*quantities, *sales], others, given, tiered)


def _find_mark_of_extras(
    source: Source, extras: Inputs, headers: Mapping[int, str], mark: str
) -> tuple[str, dict[str, Diagnostic]]:
    """The extras may show a mark where the other inputs are all whole, and so show none.

    Also returns the keys whose columns cannot be read, since their mark stays open.
    """

    def has_mark(given: Input) -> bool:
        columns = (chunk.frame.to_series(given.index) for chunk in source.table.chunks())
        is_text = source.cells(given.index).dtype == pl.String
        return (
            is_text
            and given.index in source.punctuated
            and any(column.str.contains(r"\d[.,]\d+\PL*$").any() for column in columns)
        )

    if not (marked := list(filter(has_mark, _own(source, extras)))):
        return mark, {}
    numbers = {given.index: given.header for given in marked}
    counts = [given.index for given in marked if not given.field.dimension.timed]
    others = {i: header for i, header in headers.items() if i not in {*numbers, *source.added}}
    try:
        return decimal_mark(source.table, numbers, counts, others, None, ())[0], {}
    except InputError as error:
        unsure = {given.field.name: diagnostics_of(error)[0] for given in marked}
        return mark, unsure if mark == "." else {}


def _plan_mark(source: Source, inputs: Inputs, mark: str, extras_differ: bool) -> str:
    """Where only the extras have decimals, their commas are the plan's too."""
    if mark == "," or not extras_differ:
        return mark
    columns = (source.cells(given.index) for given in _own(source, inputs))
    return (
        "." if any(c.dtype == pl.String and c.str.contains("[.,]").any() for c in columns) else ","
    )
