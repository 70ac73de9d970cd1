"""Scenario files: reads TOML or JSON, and writes an example to start from."""

import itertools
import json
import os
import re
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._errors import Diagnostic, InputError, Kind
from .._format.escape import printable
from .._format.files import unreadable
from .._format.sheets import json_safe
from .._inputs.vocabulary import vocabulary_of
from .._policy.fields import Field
from .._policy.spec import Spec
from .._tables.text import decode
from .values import Entry

Scenario = Mapping[str, Any] | str | os.PathLike[str]
"""Values by name, or the path of a file that holds them."""

MAX_BYTES, MAX_KEYS, MAX_NESTING = 1_000_000, 1_000, 16
_START = "`eoqf init` writes a scenario to start from"
_TO_BATCH = "tables go to `eoqf batch`"
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{MAX_NESTING - 1}}}")


def load_scenario(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a scenario file. Its values are as written, and not yet validated.

    Args:
        path: A TOML or JSON file, or "-" for standard input.

    Example:
        >>> with open("item.toml", "w") as file:
        ...     print('demand_rate = 1200', 'lead_time = "14 days"', sep="\\n", file=file)
        >>> eoqf.load_scenario("item.toml")
        {'demand_rate': 1200, 'lead_time': '14 days'}
    """
    entries = read_entries(path)
    for key, count in Counter(entry.key for entry in entries).items():
        if count > 1:
            raise InputError(Diagnostic(Kind.CONFLICT, f"{key} is given twice", "keep one", key))
    return {entry.key: entry.value for entry in entries}


def _refusal(name: str, text: str, hint: str) -> InputError:
    return InputError(Diagnostic(Kind.UNREADABLE, f"{name} {text}", hint, "scenario", name))


def read_entries(scenario: Scenario) -> list[Entry]:
    """The keys and values of a mapping or a file. A key that is given twice comes twice."""
    if not isinstance(scenario, (str, os.PathLike)):
        if not hasattr(scenario, "items"):
            reason = f"a scenario is a mapping or a path, not a {type(scenario).__name__}"
            hint = "pass a dict of names and values"
            raise InputError(Diagnostic(Kind.UNREADABLE, reason, hint, "scenario"))
        return [Entry(str(key), value) for key, value in scenario.items()]
    name = "standard input" if scenario == "-" else os.fspath(scenario)
    if name.lower().endswith((".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")):
        raise _refusal(name, "is a table, and a scenario is TOML or JSON", "try `eoqf batch`")
    text = re.sub(r"\r\n?", "\n", decode(_read_bytes(scenario, name))).rstrip("\x1a")
    _check_shape(text, name)
    is_json = text.lstrip().startswith(("{", "//", "/*")) or re.match(r"\s*\[\s*[{\d\]]", text)
    try:
        entries = _from_json(text) if is_json else _from_toml(text)
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        reason = f"is not valid {'JSON' if is_json else 'TOML'}: {error}"
        raise _refusal(name, reason, _START) from error
    if not entries:
        raise _refusal(name, "holds no values", _START)
    return entries


def _check_shape(text: str, name: str) -> None:
    """Refuses text with too many keys or levels, which would take long to parse."""
    bare = _TEXT_OR_COMMENT.sub("s", text)
    steps = (1 if bracket[0] in "[{" else -1 for bracket in re.finditer(r"[][{}]", bare))
    if _LONG_DOTTED_KEY.search(bare) or MAX_NESTING + 1 in itertools.accumulate(steps):
        reason = f"is nested deeper than the limit of {MAX_NESTING} levels"
        raise _refusal(name, reason, "write each key as name = value")
    if len(re.findall(r"(?m)[=:]|^[ \t]*\[", bare)) > MAX_KEYS:
        raise _refusal(name, f"has more keys than the limit of {MAX_KEYS:,}", _TO_BATCH)


def _read_bytes(path: str | os.PathLike[str], name: str) -> bytes:
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(name, error) from error
    if len(data) > MAX_BYTES:
        raise _refusal(name, "is over 1 MB, too large for a scenario", _TO_BATCH)
    return data


class _Object(dict[str, Any]):
    """A JSON object that remembers keys given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def _from_json(text: str) -> list[Entry]:
    quoted = re.sub(r'("\s*:\s*)([\d.]+ ?%)', r'\1"\2"', text)
    document = json.loads(quoted, object_pairs_hook=_Object)
    if not isinstance(document, _Object):
        raise ValueError("it must be one object of names and values")
    for key, value in document.pairs:
        if isinstance(value, _Object) and len(value) < len(value.pairs):
            raise InputError(Diagnostic(Kind.CONFLICT, f"{key} holds a key twice", "keep one", key))
    return [Entry(key, dict(v) if isinstance(v, _Object) else v) for key, v in document.pairs]


def _from_toml(text: str) -> list[Entry]:
    import tomllib

    try:
        return [Entry(key, value) for key, value in tomllib.loads(text).items()]
    except tomllib.TOMLDecodeError:
        if (entries := _from_loose_toml(text)) is None:
            raise
        return entries


def _from_loose_toml(text: str) -> list[Entry] | None:
    """Reads what people type and TOML forbids: `97%`, bare words, keys with spaces or Greek."""
    entries: list[Entry] = []
    table: dict[str, Any] | None = None
    for line in map(str.strip, text.split("\n")):
        if not line or line.startswith("#"):
            continue
        if header := re.fullmatch(r"\[([\w -]+)\]\s*(#.*)?", line):
            table = {}
            entries.append(Entry(header[1], table))
            continue
        key, equals, written = (part.strip() for part in line.partition("="))
        if not equals or not re.fullmatch(r"""(["']?)[\w\s-]+\1""", key):
            return None
        key, value = key.strip("\"'"), _loose_value(written)
        if table is None:
            entries.append(Entry(key, value))
        elif table.setdefault(key, value) is not value:
            return None
    return entries


def _loose_value(written: str) -> Any:
    import tomllib

    try:
        return tomllib.loads("value = " + re.sub(r"(= ?)([\d.]+%)", r'\1"\2"', written))["value"]
    except tomllib.TOMLDecodeError:
        return written.partition("#")[0].strip()


# Writing a policy's example as a commented scenario file, for `eoqf init`.


def starter_scenario(spec: Spec) -> str:
    """The policy's example as TOML, with a comment on each key."""
    entries, _, _ = vocabulary_of(spec).sort(read_entries(spec.policy.example))
    example = {name: entry.value for name, entry in entries.items()}
    period = spec.policy.objective_period
    what = "Rates" if period == "year" else "Revenues and costs"
    lines = [
        printable(f"# A scenario for the family {spec.family}. Run it with `eoqf compare FILE`."),
        printable(f'# {what} are per {period}. Write a fraction as 0.97 or as "97%".'),
    ]
    if any(field.needs_unit for field in spec.fields.values()):
        lines.append('# A time or a spread may have its unit, as in "21 days" or "12 per week".')
    # A spread that is written out would clash with a distribution, which sets it too.
    spreads = {field.sd for field in spec.parameters.values()} - example.keys()
    for name, field in spec.parameters.items():
        # A validator may convert a value that is written out, and leaves a default alone.
        is_implied = spec.needs_pydantic and name not in example and field.recommended is None
        value = example.pop(name, field.default)
        line = _assignment(name, value if field.recommended is None else field.recommended)
        lines += ["", f"# {_comment(field)}"]
        if field.sd:
            lines.append('# It may be random, as in "uniform(0, 0.04)".')
        lines.append(f"# {line.removeprefix('# ')}" if name in spreads or is_implied else line)
    lines += [
        "",
        "# Decisions are optimised. Give one a value to pin it, or narrow it with",
        "# min_NAME and max_NAME.",
    ]
    for name, field in spec.pins.items():
        value = example.pop(name, None)
        line = _assignment(name, value).removeprefix("# ").rstrip()
        lines.append(f"# {line:30} # {_comment(field)}")
    if spec.order_keys:
        lines += [
            "",
            "# A supplier's terms bind the order. The decisions are optimised within them.",
        ]
    for name, field in spec.order_keys.items():
        line = _assignment(name, example.pop(name, None))
        lines.append(f"{line:32} # {_comment(field)}")
    if spec.supplement:
        lines += ["", "# These add to the result, and leave the optimum as it is."]
    for name, field in spec.supplement.items():
        line = _assignment(name, example.pop(name, None))
        lines.append(f"{line:32} # {_comment(field)}")
    lines += [_assignment(name, value) for name, value in example.items()]
    return "\n".join(lines) + "\n"


def _comment(field: Field) -> str:
    kind = "a whole number" if field.integer else ""
    details = ", ".join(filter(None, (kind, field.unit, field.range_text())))
    symbol = f"{field.symbol}: " if field.symbol else ""
    return printable(
        symbol + (field.description or field.name) + (f" ({details})" if details else "")
    )


def _assignment(name: str, value: Any) -> str:
    key = name if name.isascii() else json.dumps(name)
    return f"# {key} =" if value is None else f"{key} = {_toml(json_safe(value))}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignment(key, item) for key, item in value.items())} }}"
    return json.dumps(value)
