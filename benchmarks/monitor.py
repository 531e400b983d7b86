"""`raimlab monitor` on simulated logs: its time should grow no faster than the epochs."""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

from raimlab.cli import main
from raimlab.sample.simulate import HEIGHT, write_sample

from .measure import best_times, report

EPOCHS = 1000


def run() -> None:
    """Print the time for ten times the epochs over that for one, from files in to file out."""
    with tempfile.TemporaryDirectory() as scratch:
        short, long, model = (Path(scratch, name) for name in ("short", "long", "model.json"))
        write_sample(short, test=EPOCHS)
        write_sample(long, test=10 * EPOCHS)
        _command("calibrate", short, "train", "--height", HEIGHT, "--out", model)

        def monitor(folder: Path) -> None:
            _command("monitor", folder, "test", "--model", model, "--out", folder / "fixes.csv")

        one, ten = best_times(partial(monitor, short), partial(monitor, long), rounds=3)
    report("monitor: ten times the epochs over one", ten / one, at_most=11)
    report("monitor: milliseconds an epoch, six anchors", 1000 * ten / (10 * EPOCHS))


def _command(name: str, folder: Path, tour: str, *options: object) -> None:
    """Run in this process, since the time to start another would flatter the ratio."""
    ranges, truth = (folder / f"simulated_{tour}_{table}.csv" for table in ("ranges", "truth"))
    words = [name, ranges, "--anchors", folder / "simulated_anchors.csv", "--truth", truth]
    with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
        status = main([str(word) for word in (*words, *options)])
    if status:
        raise RuntimeError(said.getvalue())
