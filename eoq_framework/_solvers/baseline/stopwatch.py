"""Runs generated functions, and counts only their time."""

import gc
import sys
import time
from typing import Any

from .source import Function

_CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time
"""On a busy machine Python's longer runs would wait more often than Rust's, so waiting is left out.

Windows counts a thread's time too coarsely for that.
"""


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.functions: dict[str, Function] = {}
        """Those that have run, by their text."""

    def timed(self, function: Function, *arguments: Any) -> Any:
        self.functions[function.text] = function
        # The results hold no cycles, so the collector's passes over them would be a handicap.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            start = _CLOCK()
            found = function.run(*arguments)
            self.seconds += _CLOCK() - start
        finally:
            if was_collecting:
                gc.enable()
        return found
