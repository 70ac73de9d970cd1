"""The exceptions and the warning that users see."""

import os
import sys
import warnings
from collections.abc import Iterable


class EoqfError(Exception):
    """Base class of every error that eoqf raises."""


class InputError(EoqfError, ValueError):
    """Bad input. `problems` holds one sentence for each thing that is wrong."""

    def __init__(self, *problems: str) -> None:
        self.problems: tuple[str, ...] = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class PolicyError(EoqfError):
    """A policy is declared wrongly, or its own code failed."""


class TraceError(PolicyError):
    """A policy's code cannot be recorded for the Rust back end."""


class CheckError(PolicyError, AssertionError):
    """A policy failed `check`."""


class EoqfWarning(UserWarning):
    """Something that deserves a look, though the work went on. `__cause__` may hold more."""


def warn(message: str, cause: BaseException | None = None) -> None:
    """Warn at the caller's line, however deep in the package the warning arises."""
    warning = EoqfWarning(message)
    warning.__cause__ = cause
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
    """How to mend an unknown name: the nearest one, or else all of them."""
    names = list(known)
    if match := nearest(word.lower(), names):
        return f"did you mean {match}?"
    return f"choose from {', '.join(names)}"
