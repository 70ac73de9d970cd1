"""Keeps users' text inert in each output format."""

import re

_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"

FORMULA = r"^(?:[\t\r]|\s*[=@]|\s*[+-]\s*\S)"
"""Text that a spreadsheet would evaluate, unless it is also a `SIGNED_NUMBER`."""
SIGNED_NUMBER = r"^\s*[+-][$€£¥]?[0-9.,]+(?:[eE][+-]?[0-9]+)? ?[%$€£¥]?\s*$"

_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "…": r"\ldots{}", "–": "--"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{char: f"${char}$" for char in "<>|"},
    **{"−": "$-$", "×": r"$\times$", "±": r"$\pm$", "≥": r"$\ge$", "≤": r"$\le$"},
    **{"→": r"$\to$", "÷": r"$\div$", "√": r"$\surd$"},
    **{char: f"$\\{name}$" for char, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS.split(), strict=True)},
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX.update(
    (chr(0x3B1 + i), f"$\\{name}$") for i, name in enumerate(_GREEK.split()) if name != "o"
)


def printable(text: str) -> str:
    """One line, with control characters spelled out so that a terminal does not obey them."""
    return text if text.isprintable() else re.sub(_CONTROL, lambda m: ascii(m[0])[1:-1], text)


def markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and names are easier to read with it bare.
    return re.sub(r"([\\`*\[\]<>|&$~#]|\b_|_\b|_(?=_))", r"\\\1", printable(text))


def latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def spreadsheet(text: str) -> str:
    runs = re.match(FORMULA, text) and not re.match(SIGNED_NUMBER, text)
    return "'" + text if runs else text
