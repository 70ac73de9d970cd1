"""Reads a scenario from a mapping, a TOML or JSON file, or standard input."""

import json
import os
import re
import sys
import tomllib
from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .text import decode
from .values import Entry

Scenario = Mapping[str, Any] | str | os.PathLike[str]
"""Values by name, or the path of a file that holds them."""

MAX_BYTES = 1_000_000


def load_scenario(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys and values of a scenario file, as written and not yet validated."""
    entries = read_entries(path)
    values = {entry.key: entry.value for entry in entries}
    keys = [entry.key for entry in entries] if len(values) < len(entries) else []
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{key} is given twice; keep one")
    return values


def read_entries(scenario: Scenario) -> list[Entry]:
    if not isinstance(scenario, (str, os.PathLike)):
        if not hasattr(scenario, "items"):
            raise InputError(f"a scenario is a mapping or a path, not a {type(scenario).__name__}")
        return [Entry(str(key), value) for key, value in scenario.items()]
    name = "standard input" if scenario == "-" else os.fspath(scenario)
    if name.lower().endswith((".csv", ".tsv", ".xlsx", ".parquet")):
        raise InputError(f"{name} is a table, and a scenario is TOML or JSON; try `eoqf batch`")
    text = re.sub(r"\r\n?", "\n", decode(_read_bytes(scenario, name))).rstrip("\x1a")
    is_json = text.lstrip().startswith(("{", "//", "/*")) or re.match(r"\s*\[\s*[{\d\]]", text)
    try:
        entries = _from_json(text) if is_json else _from_toml(text)
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} is not valid {'JSON' if is_json else 'TOML'}: {error}; "
            "`eoqf init` writes a scenario to start from"
        ) from error
    if not entries:
        raise InputError(f"{name} holds no values; `eoqf init` writes a scenario to start from")
    return entries


def _read_bytes(path: str | os.PathLike[str], name: str) -> bytes:
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}; check the path") from error
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{name} is over 1 MB, too large for a scenario; tables go to `eoqf batch`"
        )
    return data


class _Object(dict[str, Any]):
    """A JSON object that remembers keys given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def _from_json(text: str) -> list[Entry]:
    quoted = re.sub(r'("\s*:\s*)([\d.]+ ?%)', r'\1"\2"', text)
    found = json.loads(quoted, object_pairs_hook=_Object)
    if not isinstance(found, _Object):
        raise ValueError("it must be one object of names and values")
    for key, value in found.pairs:
        if isinstance(value, _Object) and len(value) < len(value.pairs):
            raise InputError(f"{key} holds a key twice; keep one")
    return [Entry(key, dict(v) if isinstance(v, _Object) else v) for key, v in found.pairs]


def _from_toml(text: str) -> list[Entry]:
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
    try:
        return tomllib.loads("value = " + re.sub(r"(= ?)([\d.]+%)", r'\1"\2"', written))["value"]
    except tomllib.TOMLDecodeError:
        return written.partition("#")[0].strip()
