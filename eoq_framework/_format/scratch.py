"""Scratch files, which go when the work ends, however it ends."""

import contextlib
import signal
import threading
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from .._errors import Diagnostic, EoqfError, Kind

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Ended(BaseException):
    """Not a `SystemExit`, which within a policy's code counts as that policy's failure."""


@contextlib.contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Lets the block clean up before a signal ends the process. A program's handlers stay."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise _Ended

    in_main = threading.current_thread() is threading.main_thread()
    fatal = [n for n in _ENDINGS if in_main and signal.getsignal(n) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@contextlib.contextmanager
def blaming_temporary_folder() -> Iterator[None]:
    import tempfile

    try:
        yield
    except OSError as error:
        folder = tempfile.tempdir or "(none is usable)"
        fault = f"cannot write in the temporary folder {folder}: {error.strerror or error}"
        mend = "make room there, or set TMPDIR to another folder"
        raise EoqfError(str(Diagnostic(Kind.OTHER, fault, mend, "TMPDIR", folder))) from error


@contextlib.contextmanager
def scratch_copy(blocks: Iterable[bytes]) -> Iterator[BinaryIO]:
    """A file without a name, so that not even a kill leaves it behind."""
    import tempfile

    with blaming_temporary_folder():
        copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        for block in blocks:
            with blaming_temporary_folder():
                copy.write(block)
                copy.flush()
        copy.seek(0)
        yield copy
    finally:
        with contextlib.suppress(OSError):
            copy.close()
