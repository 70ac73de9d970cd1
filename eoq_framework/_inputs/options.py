"""The keyword options that the public functions share."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from .._errors import InputError, suggestion
from .._policy.interface import Policy
from .._policy.registry import Plugin
from .values import Entry, read_number

Method = Literal["newton", "golden", "grid"]
BackendName = Literal["rust", "python"]
METHODS = ("newton", "golden", "grid")
BACKENDS = ("rust", "python")
PRECISION = 0.002
"""The share of its cost to which a simulated optimum is usually priced."""
_FINEST = 5e-5


class SolveOptions(TypedDict, total=False):
    overrides: Mapping[str, Any]
    free: str | Sequence[str]
    plugins: Sequence[Plugin]
    method: Method
    backend: BackendName | None
    threads: int | None
    prove: bool | None
    seed: int | None
    precision: float | str | None


class CompareOptions(SolveOptions, total=False):
    policies: Sequence[str | type[Policy]]
    family: str | None


class Settings:
    """Checked options, with their defaults."""

    def __init__(self, options: Mapping[str, Any], allowed: Any = CompareOptions) -> None:
        known = allowed.__optional_keys__
        if unknown := options.keys() - known:
            key = min(unknown)
            raise InputError(
                f"there is no option {key!r} ({suggestion(key, sorted(known))}); "
                f"to change a parameter, pass overrides={{{key!r}: ...}}"
            )
        self.overrides: Mapping[str, Any] = options.get("overrides") or {}
        self.free: list[str] = listed(options.get("free"))
        self.plugins: list[Plugin] = listed(options.get("plugins"))
        self.policies: list[str | type[Policy]] = listed(options.get("policies"))
        self.family: str | None = options.get("family")
        self.method: str = options.get("method") or "newton"
        self.backend: str | None = options.get("backend")
        self.threads = _thread_count(options.get("threads"))
        self.prove: bool | None = options.get("prove")
        self.seed = _seed(options.get("seed"))
        self.precision = _precision(options.get("precision"))
        self.warned: set[str] = set()
        """What this call has warned of, however many times it solves."""
        if self.prove not in (None, True, False):
            raise InputError(f"prove = {self.prove!r}: choose from True, False")
        if self.method not in METHODS:
            raise InputError(f"method = {self.method!r}: choose from {', '.join(METHODS)}")
        if self.backend not in (None, *BACKENDS):
            raise InputError(f"backend = {self.backend!r}: choose from {', '.join(BACKENDS)}")
        if not isinstance(self.overrides, Mapping):
            raise InputError(f"overrides = {self.overrides!r}: pass a mapping of names to values")

    def proving(self, prove: bool | None) -> "Settings":
        """A copy with that choice of a proof."""
        changed = object.__new__(Settings)
        vars(changed).update(vars(self), prove=prove)
        return changed


def listed(value: Any) -> list[Any]:
    """Lets one name, path or class stand for a list of one."""
    if value is None:
        return []
    return [value] if isinstance(value, (str, os.PathLike, type)) else list(value)


def _seed(asked: Any) -> int:
    if asked is None:
        return 0
    if isinstance(asked, bool) or not hasattr(asked, "__index__") or not 0 <= asked < 2**64:
        raise InputError(f"seed = {asked!r}: it must be a whole number from 0 to 2**64 - 1")
    return int(asked)


def _precision(asked: Any) -> float | None:
    if asked is None:
        return None
    entry = Entry("precision", asked)
    if not _FINEST <= (share := read_number(entry, percent=True)) <= 0.02:
        raise entry.refused(f"give a share of the cost from {_FINEST:.3%} to 2%, such as 0.05%")
    return share


def _thread_count(asked: Any) -> int:
    name = "threads"
    if asked is None and (text := os.environ.get("EOQF_THREADS", "").strip()):
        name = "EOQF_THREADS"
        asked = int(text) if text.isdecimal() else text
    if asked is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not hasattr(asked, "__index__") or asked < 1:
        raise InputError(f"{name} = {asked!r}: it must be a whole number, 1 or more")
    return min(int(asked), 1024)
