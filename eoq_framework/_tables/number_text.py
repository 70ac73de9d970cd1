"""Reads one number as people write it, such as "$1,200.50", "(12)", "1 200,5 EUR" or "22%".

This is the one parser of numbers: scenarios, options and the cells of tables all use it.
"""

import functools
import re
import unicodedata
from typing import NamedTuple

CURRENCIES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY RMB INR SEK NOK DKK PLN CZK BRL MXN ZAR SGD HKD KRW "
    "AED SAR QAR KWD ILS EGP NGN KES GHS THB MYR IDR PHP VND TWD PKR BDT LKR HUF RON BGN UAH ISK "
    "CLP COP ARS TRY"
).split()
_SIGNS = "".join(c for c in map(chr, range(0x2100)) if unicodedata.category(c) == "Sc" and c != "¢")
CURRENCY = rf"(?:[A-Z]{{0,2}}[{_SIGNS}＄￡￥￦﷼]|(?i:{'|'.join(CURRENCIES)}|kr|zł|Kč))"
"""A pattern for a currency's sign or code, which serves both `re` and Polars."""
LOOK_ALIKES = dict(zip("−－．，％０１２３４５６７８９", "--.,%0123456789", strict=True))
_TO_ASCII = str.maketrans(LOOK_ALIKES)
_GROUPING = {".": ", '’", ",": ". '’"}
"""By decimal separator: what may stand between groups of digits."""


class Number(NamedTuple):
    """A number, and the signs that were written with it."""

    figure: str
    """The digits and sign in the form that `float` reads, with no regard to a % sign."""
    percent: bool = False
    currency: str = ""

    @property
    def value(self) -> float:
        """22% is 0.22."""
        return self.hundredth if self.percent else float(self.figure)

    @property
    def hundredth(self) -> float:
        """The figure over 100. Moving the point rounds once, so 1.96 gives the float 0.0196."""
        has_exponent = "e" in self.figure.lower()
        return float(self.figure) / 100 if has_exponent else float(self.figure + "e-2")


def parse_number(text: str, decimal: str = ".") -> Number | None:
    """The number that a text is, or `None`. `decimal` is the decimal separator, "." or ",".

    >>> parse_number("($1,200.50)")
    Number(figure='-1200.50', percent=False, currency='$')
    """
    text = " ".join(text.split()).strip(" \u200b\ufeff").removeprefix("'").translate(_TO_ASCII)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _pattern(decimal).fullmatch(text)
    if not match:
        return None
    parts = match.groupdict("")
    sign = parts["sign"] + parts["inner_sign"] + parts["last_sign"]
    currency = parts["before"] or parts["after"]
    whole, fraction = re.sub("[^0-9]", "", parts["whole"]), parts["fraction"]
    if not whole and not fraction:
        # An accountant's zero is a dash beside the currency.
        is_zero = sign == "-" and currency and not any(c in text for c in ".,%") and not parts["e"]
        return Number("0", False, currency) if is_zero else None
    if len(sign) > 1:
        return None
    figure = sign + whole + (f".{fraction}" if fraction else "") + parts["e"]
    return Number(figure, bool(parts["percent"]), currency)


@functools.cache
def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_GROUPING[decimal]}][0-9]{{3}})+"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""  # 12,34,567
    return re.compile(
        rf"(?P<sign>[+-])?(?: ?(?P<before>{CURRENCY}) ?(?P<inner_sign>[+-])?)?"
        rf"(?P<whole>[0-9]*|{grouped}{indian})(?:[{decimal}](?P<fraction>[0-9]*))?"
        r"(?P<e>[eE][+-]?[0-9]+)?(?: ?(?P<percent>%))?"
        r"(?P<last_sign>(?<=[0-9])-)?"  # As SAP writes a negative number.
        rf"(?: ?(?P<after>{CURRENCY}))?"
    )
