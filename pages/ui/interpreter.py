"""Python's own settings, for a server in which solver threads run beside page scripts."""

import atexit
import gc
import sys
from functools import cache


@cache
def tune_interpreter() -> None:
    # A solver needs the GIL back after every kernel, and by default waits 5 ms for a script to let go.
    sys.setswitchinterval(0.0005)
    # Each frame makes thousands of small containers, and every sweep for cycles stops all threads.
    gc.set_threshold(50_000)
    # Or Ctrl-C would wait a second for a last sweep over every module.
    atexit.register(gc.freeze)
