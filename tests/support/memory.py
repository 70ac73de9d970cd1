"""Programs that report their own peak memory, on Linux."""

PEAK = """
def peak():
    return 1024 * int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
EOQF_WITH_PEAK = f"""{PEAK}
import atexit, sys
from eoq_framework.__main__ import run
atexit.register(lambda: print(peak(), file=sys.stderr))
run()
"""
