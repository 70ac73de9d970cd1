"""Reads a scenario from a mapping, a TOML or JSON file, or standard input."""

import itertools
import os
import re
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._errors import Diagnostic, InputError, Kind
from .._format.files import unreadable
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
    """The keys and values of a scenario file, as written and not yet validated."""
    entries = read_entries(path)
    for key, count in Counter(entry.key for entry in entries).items():
        if count > 1:
            raise InputError(Diagnostic(Kind.CONFLICT, f"{key} is given twice", "keep one", key))
    return {entry.key: entry.value for entry in entries}


def _refusal(name: str, fault: str, mend: str) -> InputError:
    return InputError(Diagnostic(Kind.UNREADABLE, f"{name} {fault}", mend, "scenario", name))


def read_entries(scenario: Scenario) -> list[Entry]:
    if not isinstance(scenario, (str, os.PathLike)):
        if not hasattr(scenario, "items"):
            fault = f"a scenario is a mapping or a path, not a {type(scenario).__name__}"
            mend = "pass a dict of names and values"
            raise InputError(Diagnostic(Kind.UNREADABLE, fault, mend, "scenario"))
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
        fault = f"is not valid {'JSON' if is_json else 'TOML'}: {error}"
        raise _refusal(name, fault, _START) from error
    if not entries:
        raise _refusal(name, "holds no values", _START)
    return entries


def _check_shape(text: str, name: str) -> None:
    """Before parsing, which takes time and memory by the square of a dotted key's length."""
    bare = _TEXT_OR_COMMENT.sub("s", text)
    steps = (1 if mark[0] in "[{" else -1 for mark in re.finditer(r"[][{}]", bare))
    if _LONG_DOTTED_KEY.search(bare) or MAX_NESTING + 1 in itertools.accumulate(steps):
        fault = f"is nested deeper than the limit of {MAX_NESTING} levels"
        raise _refusal(name, fault, "write each key as name = value")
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
    import json

    quoted = re.sub(r'("\s*:\s*)([\d.]+ ?%)', r'\1"\2"', text)
    found = json.loads(quoted, object_pairs_hook=_Object)
    if not isinstance(found, _Object):
        raise ValueError("it must be one object of names and values")
    for key, value in found.pairs:
        if isinstance(value, _Object) and len(value) < len(value.pairs):
            raise InputError(Diagnostic(Kind.CONFLICT, f"{key} holds a key twice", "keep one", key))
    return [Entry(key, dict(v) if isinstance(v, _Object) else v) for key, v in found.pairs]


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
