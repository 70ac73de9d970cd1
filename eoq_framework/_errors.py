"""The exceptions and the warning that users see, and the diagnostics that they carry."""

import contextlib
import contextvars
import enum
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple


class Kind(enum.Enum):
    """What sort of problem a diagnostic is about. Logic reads this, and never the words."""

    MISSING = enum.auto()
    UNKNOWN = enum.auto()
    BAD_VALUE = enum.auto()
    CONFLICT = enum.auto()
    AMBIGUOUS = enum.auto()
    UNBOUNDED = enum.auto()
    UNUSED = enum.auto()
    UNREADABLE = enum.auto()
    OTHER = enum.auto()


class Option(NamedTuple):
    """An option that a diagnostic names: by its Python argument, with a value, or one for a key."""

    name: str
    value: str | None = None
    key: str | None = None


Wording = str | tuple[str | Option, ...]
Spelling = Callable[[Option], str]
"""Writes an option as its reader would type it."""


def as_argument(option: Option) -> str:
    if option.key is not None:
        return f"{option.name}={ ({option.key: option.value or ''})!r}"
    return f"`{option.name}`" if option.value is None else f"{option.name}={option.value!r}"


class Diagnostic(NamedTuple):
    """One error or doubt: its `text` says what is wrong, and its `hint` what to do."""

    kind: Kind
    text: Wording
    hint: Wording = ""
    key: str = ""
    value: Any = None

    def worded(self, spell: Spelling = as_argument) -> str:
        halves = (
            "".join(part if isinstance(part, str) else spell(part) for part in half)
            for half in (self.text, self.hint)
        )
        return (": " if self.kind is Kind.BAD_VALUE else "; ").join(filter(None, halves))

    def __str__(self) -> str:
        return self.worded()


def _diagnostic(problem: Diagnostic | str) -> Diagnostic:
    return problem if isinstance(problem, Diagnostic) else Diagnostic(Kind.OTHER, str(problem))


class EoqfError(Exception):
    """Base class of every error that eoqf raises."""

    __module__ = "eoq_framework"


class InputError(EoqfError, ValueError):
    """Bad input. `problems` holds one sentence for each thing that is wrong.

    Example:
        >>> try:
        ...     eoqf.solve("eoq", overrides={"ordering_cost": -5})
        ... except eoqf.InputError as error:
        ...     print(*error.problems)
        ordering_cost = -5: it must be at least 0
    """

    __module__ = "eoq_framework"

    def __init__(self, *problems: Diagnostic | str) -> None:
        distinct = {str(problem): _diagnostic(problem) for problem in problems}
        self.problems: tuple[str, ...] = tuple(distinct)
        self._diagnostics = tuple(distinct.values())
        super().__init__(*self.problems)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, _public_state(self)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class PolicyError(EoqfError):
    """A policy is declared wrongly, or its own code failed."""

    __module__ = "eoq_framework"


class TraceError(PolicyError):
    """A policy's code cannot be recorded for the Rust back end."""

    __module__ = "eoq_framework"


class CheckError(PolicyError, AssertionError):
    """A policy failed `check`."""

    __module__ = "eoq_framework"


class EoqfWarning(UserWarning):
    """Something that deserves a look, though the work went on. `__cause__` may hold more."""

    __module__ = "eoq_framework"
    _diagnostics: tuple[Diagnostic, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, _public_state(self)


def _public_state(error: BaseException) -> dict[str, Any]:
    """Pickles outlive private classes, so they hold the words alone."""
    return {name: value for name, value in vars(error).items() if name != "_diagnostics"}


def diagnostics_of(raised: InputError | EoqfWarning) -> tuple[Diagnostic, ...]:
    return raised._diagnostics or (_diagnostic(str(raised)),)


_QUIET = contextvars.ContextVar("quiet", default=False)


@contextlib.contextmanager
def without_warnings() -> Iterator[None]:
    """Silences `warn` in this thread. `warnings.catch_warnings` would silence all threads."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


_NOTED = contextvars.ContextVar[list[Diagnostic | str] | None]("noted", default=None)


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[Diagnostic | str]]:
    """Lists what `warn` is given in this thread, whether or not it is shown."""
    noted: list[Diagnostic | str] = []
    token = _NOTED.set(noted)
    try:
        yield noted
    finally:
        _NOTED.reset(token)


def warn(problem: Diagnostic | str, cause: BaseException | None = None) -> None:
    """Warn at the caller's line, however deep in the package the warning arises."""
    if (noted := _NOTED.get()) is not None:
        noted.append(problem)
    if _QUIET.get():
        return
    warning = EoqfWarning(str(problem))
    warning.__cause__, warning._diagnostics = cause, (_diagnostic(problem),)
    package, level, frame = os.path.dirname(__file__), 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def describe_exception(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}".removesuffix(": ")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    import difflib

    matches = difflib.get_close_matches(word[:100], list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The hint for an unknown name: the nearest one, or else all of them."""
    names = list(known)
    if match := nearest(word.lower(), names):
        return f"did you mean {match}?"
    return f"choose from {', '.join(names)}"
