"""Writes a file whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from .._errors import EoqfError, InputError

Path = str | os.PathLike[str]


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a path that cannot be written or is being read."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"{os.fspath(path)!r} is a folder; name a file to write")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: the folder does not exist; create it first")
    for source in inputs if os.path.isfile(path) else ():
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(0 if source == "-" else source), os.stat(path)):
                raise InputError(f"{path} is also an input; write the result to another file")


def write_file(path: Path, content: str | bytes) -> None:
    with atomic_file(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends well."""
    check_target(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                yield device
        else:
            with _replacing(os.path.realpath(path)) as file:
                yield file
    except OSError as error:
        reason = error.strerror or error
        raise EoqfError(f"cannot write {path}: {reason}; nothing was changed") from error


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


def start_saving(file: BinaryIO) -> None:
    """Lets the disk work on what has been written so far, so that the final sync is short."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _open_nameless(folder: str) -> int | None:
    """On Linux a draft needs no name until it is complete, so even a kill leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
