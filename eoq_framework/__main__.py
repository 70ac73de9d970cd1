"""The `eoqf` process: settings that suit a short run, and then the command line."""

import ctypes
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def run() -> None:
    # Nothing here multiplies large matrices, and an idle BLAS thread spins on a core of ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage; searching them is a fifth of a short run.
    gc.set_threshold(200_000)
    _keep_freed_memory()
    from .cli import main

    try:
        main(prog_name="eoqf")
    except SystemExit as ending:
        if ending.code:
            _drop_unwritable_output()
        raise
    finally:
        gc.freeze()


def _drop_unwritable_output() -> None:
    """The failure has been reported. Python would meet it again at exit, and end with 120."""
    try:
        if sys.stdout and not sys.stdout.closed:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _keep_freed_memory() -> None:
    """Each chunk of a table needs what the last one freed, and new pages are dear to fault in."""
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,narenas:1")  # For Polars.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, 1 << 28)
        mallopt(_M_MMAP_THRESHOLD, 1 << 25)


# CPython keeps its frames in chunks of 16 KB, and maps and unmaps one at each call across a chunk's
# end, which can add a tenth to a short run. Under a frame this large, one chunk holds all the rest.
run.__code__ = run.__code__.replace(co_stacksize=1 << 14)

if __name__ == "__main__":
    run()
