"""The line that announces the wait for the compiler."""

import multiprocessing
import os
import sys
from contextlib import suppress
from functools import cache

ANNOUNCEMENT = "Compiling raimlab's fast code, which can take a minute. It is kept for next time."


@cache
def announce() -> None:
    """Say once that a kernel is about to be compiled."""
    from tqdm import tqdm  # its `write` keeps clear of a progress bar

    quiet = os.environ.get("RAIMLAB_QUIET_COMPILE", "") not in ("", "0")
    in_pool = multiprocessing.parent_process() is not None  # its workers would each say the same
    if sys.stderr is not None and not quiet and not in_pool:
        with suppress(OSError, ValueError):  # a closed stream is no reason to stop
            tqdm.write(ANNOUNCEMENT, file=sys.stderr)
