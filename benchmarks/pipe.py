"""`raimlab monitor -` on two simulated tags: its memory should not grow with the epochs."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import IO

import numpy as np

from .measure import report

EPOCHS = 20_000
ANCHORS = np.array([[0, 0], [12, 0], [12, 9], [0, 9], [6, -1], [5, 10]])


def run() -> None:
    """Print how much the process grows after the first tenth of its rows. Needs Linux."""
    if not Path("/proc/self/status").exists():
        print("  skipped: this system has no /proc")
        return
    with tempfile.TemporaryDirectory() as scratch:
        anchors = Path(scratch, "anchors.csv")
        rows = [f"A{number},{x},{y}\n" for number, (x, y) in enumerate(ANCHORS)]
        anchors.write_text("anchor,x,y\n" + "".join(rows))
        for name, options in ("each epoch alone", []), ("tracked", ["--track", "--memory", "0.3"]):
            gains = np.diff(_sizes(anchors, options))
            report(f"{name}: MB gained over {EPOCHS:,} epochs", gains.sum())
            # A leak shows in every tenth, where a rare epoch's working space shows in one.
            report(f"{name}: MB gained in the median tenth", float(np.median(gains)), at_most=0.1)


def _sizes(anchors: Path, options: list[str]) -> list[float]:
    """The resident megabytes after each tenth of the rows."""
    command = [sys.executable, "-m", "raimlab", "monitor", "-", "--anchors", str(anchors)]
    command += ["--noise", "0.1", "--speed", "1.5", *options]
    pipe, sizes = subprocess.PIPE, []
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        assert process.stdin and process.stdout
        kit = Thread(target=_send, args=[process.stdin])
        kit.start()
        for row in range(EPOCHS + 1):
            if not process.stdout.readline():
                raise RuntimeError(f"raimlab monitor stopped after {row} rows")
            if row and row % (EPOCHS // 10) == 0:
                status = Path(f"/proc/{process.pid}/status").read_text()
                sizes.append(int(status.split("VmRSS:")[1].split()[0]) / 1000)
        kit.join()
        process.communicate()
    return sizes


def _send(stream: IO[bytes]) -> None:
    """Two tags that walk in circles, with a time for each range and a bad line now and then."""
    rng = np.random.default_rng(0)
    with suppress(BrokenPipeError):
        stream.write(b"time,tag,anchor,range\n")
        for epoch in range(EPOCHS + 4):
            time, tag = 0.05 * epoch, epoch % 2
            angle = time / 3 + tag
            position = [6 + 3 * np.cos(angle), 4.5 + 3 * np.sin(angle)]
            ranges = np.linalg.norm(ANCHORS - position, axis=1) + rng.normal(0, 0.1, len(ANCHORS))
            for number, measured in enumerate(ranges):
                line = f"{time + 0.004 * number:.3f},T{tag},A{number},{measured:.3f}\n"
                stream.write(line.encode())
            if epoch % 10 == 0:
                stream.write(f"error {epoch}\n{time:.3f},T{tag},X{epoch},1.0\n".encode())
        stream.flush()
