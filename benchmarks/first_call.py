"""The first call on one 1-D epoch, in a new process with no compiled code to reuse."""

import os
import subprocess
import sys
import tempfile

from .measure import report

_SCRIPT = """
import time
start = time.perf_counter()
import raimlab as rl
imported = time.perf_counter()
rl.bayes_raim([0.4, -0.9, 31.0, 1.1, -0.3], rl.Model(1, 0.05), exclude_above=0.5)
print(imported - start, time.perf_counter() - imported)
"""


def run() -> None:
    """Print the first call's time as a share of the import's."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
        printed = subprocess.check_output([sys.executable, "-c", _SCRIPT], env=environment)
    loading, call = (1e3 * float(word) for word in printed.split())
    report(
        "first call over import", call / loading, at_most=1, note=f"{call:.0f} / {loading:.0f} ms"
    )
