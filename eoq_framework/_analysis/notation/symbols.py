"""Names as mathematics: c_b and t1 with a subscript, theta as a Greek letter, the rest as words."""

import re
import unicodedata
from collections import Counter

from ..._format import escape
from ..._policy import keys
from ..._policy.spec import Spec

_GREEK = {
    spelling(unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")): case(letter)
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
    for spelling, case in ((str.lower, str.lower), (str.title, str.upper))
}


def field_symbols(spec: Spec) -> dict[str, str]:
    """The symbol of each parameter and decision. One that has none of its own goes by its name."""
    fields = [*spec.parameters.values(), *spec.pins.values()]
    counts = Counter(field.symbol for field in fields)
    symbols = {
        field.name: as_math(
            field.symbol if field.symbol and counts[field.symbol] == 1 else field.name
        )
        for field in fields
    }
    if (
        symbols.get(keys.ORDER_QUANTITY) == as_math(keys.ORDER_QUANTITY)
        and "Q" not in symbols.values()
    ):
        symbols[keys.ORDER_QUANTITY] = "Q"
    # The standard deviation of x is σ with the subscript x.
    for field in (field for field in fields if not field.symbol and field.name.endswith("_sd")):
        stem = field.name.removesuffix("_sd")
        means = (
            own for name in (stem, f"{stem}_rate", f"{stem}_mean") if (own := symbols.get(name))
        )
        if (mean := next(means, "")) and not is_words(mean):
            spread = rf"\sigma_{{{mean}}}"
            symbols[field.name] = symbols[field.name] if spread in symbols.values() else spread
    return symbols


def tier_symbols(spec: Spec, table: str, tier: str) -> tuple[str, str]:
    """Those of one tier's break and value."""
    symbol = field_symbols(spec)[table]
    tables = [name for name, field in spec.parameters.items() if field.tiered]
    which = f"{tables.index(table) + 1}," if table in tables and len(tables) > 1 else ""
    return rf"\hat{{q}}_{{{which}{tier}}}", f"{{{symbol}}}_{{{tier}}}"


def as_math(name: str) -> str:
    """A letter with any subscripts, or else words with any number as their subscript."""
    first, *rest = re.sub(r"(?<=[^\W\d_])(\d+)$", r"_\1", name.strip("_")).split("_")
    number = [rest.pop()] if rest and rest[-1].isdecimal() else []
    if len(_GREEK.get(first, first)) != 1:
        first, rest = " ".join([first, *rest]), []
    subscripts = [_part(text) for text in (" ".join(rest), *number) if text]
    return _part(first) + (f"_{{{','.join(subscripts)}}}" if subscripts else "")


def is_words(symbol: str) -> bool:
    return symbol.lstrip("{").startswith(r"\text")


def is_letter(name: str) -> bool:
    """Whether the name is a paper's symbol, such as T, t1, I_r or theta."""
    return bool(name) and r"\text" not in as_math(name)


def _part(text: str) -> str:
    letter = escape.latex(_GREEK.get(text, text))
    if re.fullmatch(r"\$\\[A-Za-z]+\$", letter):
        return letter.strip("$")
    is_plain = text.isascii() and (text.isdecimal() or (len(text) == 1 and text.isalpha()))
    return text if is_plain else rf"\text{{{escape.latex(text)}}}"
