"""The first calls after installing: each in a new process, with no compiled code to reuse."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import raimlab

from .measure import report

_SCRIPT = """
import sys, time
start = time.perf_counter()
import raimlab as rl
imported = time.perf_counter()
model, epochs = rl.Model(1, 0.05), int(sys.argv[1])
y = model.sample(epochs, 5, rng=0).y if epochs else [0.4, -0.9, 31.0, 1.1, -0.3]
rl.bayes_raim(y, model, exclude_above=0.5)
print(imported - start, time.perf_counter() - imported)
"""


def run() -> None:
    """Print each first call's time over the import's, and how often a wait is announced."""
    with tempfile.TemporaryDirectory() as folder:
        uncompiled = shutil.ignore_patterns("*.kernel")
        shutil.copytree(raimlab.__path__[0], Path(folder, "raimlab"), ignore=uncompiled)
        _one_process("one epoch", 0, folder, at_most=1)
        lines = _one_process("three epochs", 3, folder, at_most=1)
        report("three epochs: lines on standard error", lines, at_most=0)
        lines = _one_process("10,000 epochs", 10_000, folder)
        report("10,000 epochs: lines on standard error", lines, at_least=1)
        lines = _one_process("the same once compiled", 10_000, folder)
        report("the same once compiled: lines on standard error", lines, at_most=0)


def _one_process(name: str, epochs: int, folder: str, at_most: float | None = None) -> int:
    """Report the time of one call. Gives the number of lines that it wrote to standard error."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("RAIMLAB_")}
    result = subprocess.run(
        [sys.executable, "-c", _SCRIPT, str(epochs)],
        cwd=folder,
        env=inherited | {"NUMBA_CACHE_DIR": folder},
        capture_output=True,
        text=True,
        check=True,
    )
    loading, call = (1e3 * float(word) for word in result.stdout.split())
    note = f"{call:.0f} / {loading:.0f} ms"
    report(f"{name}: first call over import", call / loading, at_most=at_most, note=note)
    return len(result.stderr.splitlines())
