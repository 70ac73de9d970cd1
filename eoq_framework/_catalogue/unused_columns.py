"""What a plan says of the columns that it does not use, though they look as if it should."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from .._errors import Diagnostic, Kind, Option, Wording, warn
from .._format.numbers import counted, series
from .._inputs import forms
from .._inputs.family import Family, fits, is_on_request, lacking_keys
from .._inputs.headers import Fit, guess_key, keys_in, match_header
from .._inputs.vocabulary import Vocabulary, vocabulary_of
from .._inputs.words import mentions
from .._policy import keys
from .._policy.spec import Spec
from .column_matches import Choice, Matches, warn_of_missing_tiers
from .request import Request
from .result_names import DAYS_BETWEEN_ORDERS

_RAISE_REORDER_POINT = {
    keys.REVIEW_PERIOD: "",
    keys.FILL_RATE: keys.SERVICE_LEVEL,
    keys.DEMAND_DISTRIBUTION: keys.DEMAND_SD,
}
"""A reorder point that takes no notice of such a key is too low, unless it has the other one."""


def warn_of_likely_inputs(
    unused: Mapping[int, str],
    choice: Choice,
    request: Request,
    inputs: Collection[str],
    defaults: Collection[str],
) -> None:
    """Warns of each unused column that nearly names a key, or names one of another family."""
    family, vocabulary = choice.family, choice.family.vocabulary
    everyone = vocabulary_of(*family.registry.specs.values())
    without_tiers = {
        match.column: match for match in choice.without_tiers if match.column in unused
    }
    for match in without_tiers.values():
        warn_of_missing_tiers(match)
    given = {*inputs, *filter(None, map(vocabulary.find, request.columns))}
    given.update(*(forms.rivals(spec, key) for spec in family.specs for key in inputs))
    needed = {
        key for spec in family.specs for key in forms.missing_keys(spec, {*inputs, *defaults})
    }
    stated, foreign = {*given, *defaults}, {}

    def say(header: str, key: str, hint: Wording) -> None:
        warn(Diagnostic(Kind.UNUSED, f"the column {header!r} is not used", hint, key, header))

    for index, header in unused.items():
        if index in without_tiers or match_header(header, vocabulary):
            continue
        elsewhere, near = match_header(header, everyone), guess_key(header, vocabulary)
        if elsewhere and elsewhere.key == keys.PRICE and keys.UNIT_COST in needed:
            mapping = Option("columns", header, keys.UNIT_COST)
            say(header, keys.UNIT_COST, ("if it is the price that you pay, add ", mapping))
        elif elsewhere and (key := elsewhere.key) not in vocabulary.fields:
            # Most tables have columns of reordering. The summary says what they could give.
            is_missed = key in _RAISE_REORDER_POINT and _RAISE_REORDER_POINT[key] not in stated
            if (is_missed and keys.LEAD_TIME in stated) or not everyone.fields[key].standard:
                foreign[header] = key
        elif not (near and near not in given) and _bears_on_order(header, stated):
            say(header, "", _what_to_do_about(header))
        elif near:
            # Stock and spreads give nothing without a lead time, and today's practice pins nothing.
            helps = keys.LEAD_TIME in {near, *stated} and not vocabulary.is_about_decision(near)
            is_idle = near == keys.UNIT_COST and near not in {*needed, *defaults}
            if (
                near not in given
                and not is_idle
                and (helps or not vocabulary.fields[near].standard)
            ):
                say(header, near, (f"if it is {near}, add ", Option("columns", header, near)))
        else:
            # It may be the key in another unit, or another thing, so no mapping is offered.
            named = {match.key for match in keys_in(header, vocabulary) if match.fit < Fit.HINT}
            for key in sorted(named & {*defaults, *keys.ORDER_TERMS} - given):
                if not (field := vocabulary.fields[key]).standard:
                    say(header, key, f"if it gives {key}, put it in {field.unit} and call it that")
    if foreign:
        warn(_for_another_family(foreign, choice, request))


def _bears_on_order(header: str, stated: Collection[str]) -> bool:
    """Stock that is coming or promised matters only where the plan says what to order today."""
    orders_today = keys.ON_HAND in stated and keys.LEAD_TIME in stated
    return mentions(header, "bear_on_order") or (orders_today and mentions(header, "bear_on_stock"))


def _what_to_do_about(header: str) -> Wording:
    if mentions(header, "bear_on_order"):
        cap = "if it limits an order, give a max_order_quantity"
        return f"{cap}; if it changes the demand, work it into that"
    return (
        "if it is stock that is coming or promised, count it as in ",
        Option("columns", "A + B", keys.ON_ORDER),
        " or ",
        Option("columns", "A - B", keys.ON_HAND),
        "; all stock on order counts as in time, unless ",
        Option("where"),
        " leaves it out",
    )


def _for_another_family(foreign: Mapping[str, str], choice: Choice, request: Request) -> Diagnostic:
    """Names the families that would use the `foreign` columns, and what each still needs."""
    names, listing, known = list(dict.fromkeys(foreign.values())), _quoted(foreign), choice.known
    columns = f"the column {listing} is" if len(foreign) == 1 else f"the columns {listing} are"
    text = f"{columns} not used: the family {choice.family.name} has no {' or '.join(names)}"
    needs = {
        f.name: lacking_keys(f, known[f.name]) for f in request.families if not is_on_request(f)
    }
    uses = {family: len({*names} & known[family]) for family in needs}
    takers = [family for family in uses if uses[family] == max(uses.values()) > 0]
    takers.sort(key=lambda family: (-len(known[family]), len(needs[family])))
    hint: list[str | Option] = []
    for family in takers[:1]:
        hint += Option("family", family), f" would need {series(needs[family] or ['no more keys'])}"
    for family in takers[1:2]:
        hint += ", and ", Option("family", family), f" {counted(len(needs[family]), 'more key')}"
    return Diagnostic(Kind.UNUSED, text, tuple(hint), names[0], next(iter(foreign)))


def without_todays_practice(
    matches: Matches, request: Request, vocabulary: Vocabulary
) -> tuple[Matches, list[Diagnostic]]:
    """Takes out a table's own reorder point or level, which a plan is there to better."""
    kept, notes, mapped = dict(matches), [], set(map(vocabulary.find, request.columns))
    for key in (key for key in matches if key in vocabulary.decisions and key not in mapped):
        # The time between reviews is mostly the supplier's to set, as any cycle length is.
        if vocabulary.fields[key].standard and not vocabulary.fields[key].dimension.duration:
            header = kept.pop(key)[0].header.strip()
            text = f"the column {header!r} is taken for today's practice, and pins nothing"
            hint = "to pin it, add ", Option("columns", header, key)
            notes.append(Diagnostic(Kind.UNUSED, text, hint, key, header))
    return kept, notes


def note_on_timing(
    headers: Iterable[str], family: Family, specs: Sequence[Spec]
) -> tuple[list[Diagnostic], bool]:
    """A note on a lead time or a stock in a family that has no reorder point.

    Also says whether the plan makes up for that with the days between orders.
    """
    if keys.LEAD_TIME in family.vocabulary.fields:
        return [], False
    everyone = vocabulary_of(*family.registry.specs.values())
    idle = [
        header.strip()
        for header in headers
        if (match := match_header(header, everyone)) and everyone.fields[match.key].standard
        if match.key in (keys.LEAD_TIME, keys.ON_HAND, keys.ON_ORDER)
    ]
    if not idle:
        return [], False
    cycles = (spec.pins.get(keys.CYCLE_LENGTH) for spec in specs)
    in_days = any(cycle and cycle.dimension.duration for cycle in cycles)
    text = f"the family {family.name} has no reorder point, and no use for {_quoted(idle)}"
    hint = f"{DAYS_BETWEEN_ORDERS} says how often to order" if in_days else ""
    return [Diagnostic(Kind.UNUSED, text, hint)], in_days


def no_lead_time(matches: Matches) -> Diagnostic:
    headers = _quoted(own[0].header.strip() for own in matches.values())
    text = f"without a lead time there is no reorder point, and no use for {headers}"
    hint = "add a column for it, or ", Option("overrides", "14 days", keys.LEAD_TIME)
    return Diagnostic(Kind.UNUSED, text, hint, keys.LEAD_TIME)


def offer_of_family(choice: Choice, request: Request) -> list[Diagnostic]:
    """A note on the family that the table would fit, and that columns alone never choose."""
    chosen, known = choice.family, choice.known
    telling = known[chosen.name] - chosen.vocabulary.supplements
    fitting = [
        family.name
        for family in request.families
        if is_on_request(family) and len(known[family.name]) > len(telling)
        if fits(family, known[family.name])
    ]
    if not fitting or is_on_request(chosen):
        return []
    name = max(fitting, key=lambda name: len(known[name]))
    text = f"the table also fits the family {name}, which optimises when and how much together"
    return [Diagnostic(Kind.UNUSED, text, ("to use it, add ", Option("family", name)), "family")]


def _quoted(headers: Iterable[str]) -> str:
    return series(map(repr, headers))
