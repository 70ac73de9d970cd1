"""Writes a file whole or not at all, and leaves no temporary file behind."""

import contextlib
import os
import re
import signal
import stat
import threading
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from .._errors import Diagnostic, EoqfError, InputError, Kind

Path = str | os.PathLike[str]


def unreadable(path: str, error: OSError) -> InputError:
    text = f"cannot read {path}: {error.strerror}"
    return InputError(Diagnostic(Kind.UNREADABLE, text, "check the path", "path", path))


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a path that cannot be written or is being read."""

    def refusal(kind: Kind, text: str, hint: str) -> InputError:
        return InputError(Diagnostic(kind, text, hint, "output", os.fspath(path)))

    if os.path.isdir(path) or not os.path.basename(path):
        raise refusal(Kind.CONFLICT, f"{os.fspath(path)!r} is a folder", "name a file to write")
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        text = f"cannot write {path}: the folder does not exist"
        raise refusal(Kind.MISSING, text, "create it first")
    if not os.path.isfile(path):
        return
    status, elsewhere = os.stat(path), "write the result to another file"
    for source in inputs:
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(0 if source == "-" else source), status):
                raise refusal(Kind.CONFLICT, f"{path} is also an input", elsewhere)
    # A rename would replace even a read-only file, and root has access to every file.
    writable = status.st_mode & stat.S_IWUSR and os.access(path, os.W_OK)
    if not writable and _descriptor(path) is None:
        raise refusal(Kind.CONFLICT, f"{path} is read-only", f"make it writable, or {elsewhere}")


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for."""
    for _ in range(40):
        folder, name = os.path.split(path)
        own = re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", os.path.realpath(folder))
        if own and name.isdecimal():
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def write_file(path: Path, content: str | bytes) -> None:
    with atomic_file(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends well."""

    check_target(path)
    descriptor = _descriptor(path)
    in_place = descriptor is not None or (os.path.exists(path) and not os.path.isfile(path))
    try:
        if in_place:
            # Opened again by name, a log that the shell appends to would be emptied.
            with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
                yield stream
        else:
            with unwinding_on_signals(), _replacing(os.path.realpath(path)) as file:
                yield file
    except OSError as error:
        text = f"cannot write {path}: {error.strerror or error}"
        outcome = "what was written is incomplete" if in_place else "nothing was changed"
        raise EoqfError(str(Diagnostic(Kind.OTHER, text, outcome, "output", path))) from error


@contextlib.contextmanager
def _replacing(target: str) -> Iterator[BinaryIO]:
    folder = os.path.dirname(target)
    draft = os.path.join(folder, f".eoqf-{os.urandom(6).hex()}.tmp")
    nameless = _open_nameless(folder)
    try:
        with open(draft, "xb") if nameless is None else open(nameless, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                # The descriptor is ignored for an absolute path, but makes Python follow the link.
                os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)
        with contextlib.suppress(OSError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def write_all(file: BinaryIO, blocks: Iterable[bytes | memoryview]) -> None:
    """Writes every block whole. Under `python -u`, one `write` may take just a part."""
    for block in blocks:
        while block:
            block = memoryview(block)[file.write(block) :]
    file.flush()


def _open_nameless(folder: str) -> int | None:
    """Opens a file without a name, on Linux, so that even a kill leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


# Temporary files, which are removed however the work ends.

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Ended(BaseException):
    """A signal has come. It is no `SystemExit`, which would count as a policy's failure."""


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
        text = f"cannot write in the temporary folder {folder}: {error.strerror or error}"
        hint = "make room there, or set TMPDIR to another folder"
        raise EoqfError(str(Diagnostic(Kind.OTHER, text, hint, "TMPDIR", folder))) from error


@contextlib.contextmanager
def scratch_copy(blocks: Iterable[bytes]) -> Iterator[BinaryIO]:
    """The blocks in a temporary file that has no name, so not even a kill leaves it behind."""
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
