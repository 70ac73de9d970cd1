"""The `eoqf` process, which runs the command line."""

import os
import sys


def run() -> None:
    # Nothing here multiplies large matrices, and an idle BLAS thread spins on a core of ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .cli import main

    try:
        main(prog_name="eoqf")
    except SystemExit as ending:
        if ending.code:
            _drop_unwritable_output()
        raise


def _drop_unwritable_output() -> None:
    """The failure has been reported. Python would meet it again at exit, and end with 120."""
    try:
        if sys.stdout and not sys.stdout.closed:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    run()
