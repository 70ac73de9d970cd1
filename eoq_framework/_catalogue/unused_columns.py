"""What a plan says of the columns that it does not use, though they look as if it should."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from .._errors import Diagnostic, Kind, Option, Wording, warn
from .._format.numbers import counted, series
from .._inputs import forms
from .._inputs.family import Family, fits, is_on_request, lacking_keys
from .._inputs.headers import Fit, guess_key, keys_in, match_header
from .._inputs.vocabulary import Vocabulary, vocabulary_of
from .._inputs.words import mentions
from .._policy import keys
from .._policy.tiers import FORM
from .column_matches import Choice, Matches, warn_not_used
from .request import Request

_RAISE_REORDER_POINT = {
    keys.REVIEW_PERIOD: "",
    keys.FILL_RATE: keys.SERVICE_LEVEL,
    keys.DEMAND_DISTRIBUTION: keys.DEMAND_SD,
}
"""Keys whose neglect leaves a reorder point too low, each with any key that can stand for it."""
_IF_A_CAP = (
    "if it limits an order, give a max_order_quantity; if it changes the demand, work it into that"
)
_IF_STOCK: Wording = (
    "if it is stock that is coming or promised, count it as in ",
    Option("columns", "A + B", keys.ON_ORDER),
    " or ",
    Option("columns", "A - B", keys.ON_HAND),
    "; all stock on order counts as in time, unless ",
    Option("where"),
    " leaves it out",
)


def drop_todays_practice(matches: Matches, request: Request, vocab: Vocabulary) -> list[Diagnostic]:
    """Drops the matches for a current reorder point or level, which would pin the decision."""
    notes = []
    mapped = request.mapped_keys(vocab)
    for key in [key for key in matches if key in vocab.decisions and key not in mapped]:
        # The time between reviews is mostly the supplier's to set, as any cycle length is.
        if vocab.fields[key].standard and not vocab.fields[key].dimension.duration:
            header = matches.pop(key)[0].header.strip()
            text = f"the column {header!r} is taken for today's practice, and pins nothing"
            hint = "to pin it, add ", Option("columns", header, key)
            notes.append(Diagnostic(Kind.UNUSED, text, hint, key))
    return notes


def warn_of_likely_inputs(
    unused: Mapping[int, str],
    choice: Choice,
    request: Request,
    inputs: Collection[str],
    defaults: Collection[str],
) -> None:
    """Warns of each unused column that nearly names a key, or names one of another family."""
    family, vocabulary, specs = choice.family, choice.family.vocabulary, choice.family.specs
    everyone = vocabulary_of(*family.registry.specs.values())
    covered = {*inputs, *request.mapped_keys(vocabulary)}
    covered.update(*(forms.rivals(spec, key) for spec in specs for key in inputs))
    needed = {key for spec in specs for key in forms.missing_keys(spec, {*inputs, *defaults})}
    stated = {*covered, *defaults}
    # Stock that is coming or promised matters only where the plan says what to order today.
    orders_today = {keys.ON_HAND, keys.LEAD_TIME} <= stated
    for index, match in choice.without_tiers.items():
        if index in unused:
            warn_not_used(match.header, FORM, ", since no cell holds a table of tiers")
    foreign = {}
    for index, header in unused.items():
        if index in choice.without_tiers or match_header(header, vocabulary):
            continue
        elsewhere, near = match_header(header, everyone), guess_key(header, vocabulary)
        is_new = near is not None and near not in covered
        if elsewhere and elsewhere.key == keys.PRICE and keys.UNIT_COST in needed:
            mapping = Option("columns", header, keys.UNIT_COST)
            warn_not_used(header, ("if it is the price that you pay, add ", mapping))
        elif elsewhere and (key := elsewhere.key) not in vocabulary.fields:
            # Most tables have columns of reordering. The summary says what they could give.
            is_missed = key in _RAISE_REORDER_POINT and _RAISE_REORDER_POINT[key] not in stated
            if (is_missed and keys.LEAD_TIME in stated) or not everyone.fields[key].standard:
                foreign[header] = key
        elif not is_new and mentions(header, "bear_on_order"):
            warn_not_used(header, _IF_A_CAP)
        elif not is_new and mentions(header, "bear_on_stock") and orders_today:
            warn_not_used(header, _IF_STOCK)
        elif near:
            # Stock and spreads give nothing without a lead time, and today's practice pins nothing.
            helps = keys.LEAD_TIME in {near, *stated} and not vocabulary.is_about_decision(near)
            is_idle = near == keys.UNIT_COST and near not in {*needed, *defaults}
            if is_new and not is_idle and (helps or not vocabulary.fields[near].standard):
                warn_not_used(header, (f"if it is {near}, add ", Option("columns", header, near)))
        else:
            # It may be the key in another unit, or another thing, so no mapping is offered.
            named = {match.key for match in keys_in(header, vocabulary) if match.fit < Fit.HINT}
            for key in sorted(named & {*defaults, *keys.ORDER_TERMS} - covered):
                if not (field := vocabulary.fields[key]).standard:
                    hint = f"if it gives {key}, put it in {field.unit} and call it that"
                    warn_not_used(header, hint)
    if foreign:
        warn(_for_another_family(foreign, choice, request))


def _for_another_family(foreign: Mapping[str, str], choice: Choice, request: Request) -> Diagnostic:
    """Names the families that would use the `foreign` columns, and what each still needs."""
    known = choice.known
    names, listing = list(dict.fromkeys(foreign.values())), quoted(foreign)
    columns = f"the column {listing} is" if len(foreign) == 1 else f"the columns {listing} are"
    text = f"{columns} not used: the family {choice.family.name} has no {' or '.join(names)}"
    automatic = [family for family in request.families if not is_on_request(family)]
    needs = {family.name: lacking_keys(family, known[family.name]) for family in automatic}
    uses = {family: len({*names} & known[family]) for family in needs}
    takers = [family for family in uses if uses[family] == max(uses.values()) > 0]
    takers.sort(key=lambda family: (-len(known[family]), len(needs[family])))
    hint: list[str | Option] = []
    if takers:
        best = takers[0]
        hint += Option("family", best), f" would need {series(needs[best] or ['no more keys'])}"
    if len(takers) > 1:
        second = takers[1]
        hint += ", and ", Option("family", second), f" {counted(len(needs[second]), 'more key')}"
    return Diagnostic(Kind.UNUSED, text, tuple(hint), names[0])


def idle_timing(headers: Iterable[str], family: Family) -> list[str]:
    """The headers of a lead time or a stock, if the family has no reorder point."""
    everyone = vocabulary_of(*family.registry.specs.values())
    if keys.LEAD_TIME in family.vocabulary.fields:
        return []
    return [
        header.strip()
        for header in headers
        if (match := match_header(header, everyone)) and everyone.fields[match.key].standard
        if match.key in (keys.LEAD_TIME, keys.ON_HAND, keys.ON_ORDER)
    ]


def offer_of_family(choice: Choice, request: Request) -> Iterator[Diagnostic]:
    """A note if the table also fits a family that is used only when the user names it."""
    chosen, known = choice.family, choice.known
    telling = known[chosen.name] - chosen.vocabulary.supplements
    fitting = [f.name for f in request.families if is_on_request(f) and fits(f, known[f.name])]
    name = max(fitting, key=lambda name: len(known[name]), default=None)
    if name and len(known[name]) > len(telling) and not is_on_request(chosen):
        text = f"the table also fits the family {name}, which optimises when and how much together"
        yield Diagnostic(Kind.UNUSED, text, ("to use it, add ", Option("family", name)), "family")


def quoted(headers: Iterable[str]) -> str:
    return series(map(repr, headers))
