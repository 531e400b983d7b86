"""``raimlab calibrate``."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from ..ranging.calibrate import calibrate
from ..ranging.calibration import Calibration
from ..tables import read_anchors, read_ranges, read_truth
from ._shared import add_log_command, check_outputs, note_encoding, say

_DESCRIPTION = """\
Fit each anchor's offset and a fault model to ranges with known positions.
The noise is widened until the levels hold on data that were not fitted."""
_EXAMPLE = """\
example:
  raimlab calibrate survey.csv --anchors anchors.csv --truth truth.csv \\
      --height 1.2 --out model.json"""


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    command = add_log_command(
        commands, "calibrate", "fit a model to ranges with ground truth", _DESCRIPTION, _EXAMPLE
    )
    command.set_defaults(run=run)
    add = command.add_argument
    add("--truth", type=Path, required=True, metavar="FILE", help="table of time, x, y[, z]")
    add("--out", type=Path, required=True, metavar="FILE", help="the model to write, as JSON")
    add("--clock", action="store_true", help="each epoch's ranges share an unknown offset")
    add("--height", type=float, metavar="H", help="the receiver's z in metres; solve x and y only")
    add("--tir", type=float, default=0.01, metavar="P", help="target risk to try (default: 0.01)")


def run(options: argparse.Namespace) -> None:
    """Calibrate, write the model, and print it."""
    tir, height = _checks.risk("--tir", options.tir), options.height
    check_outputs([options.out], [options.ranges, options.anchors, options.truth])
    anchors = read_anchors(options.anchors)
    axes = anchors.positions.shape[1]
    if height is not None:
        _checks.finite("--height", height)
        if axes == 2:
            raise ValueError(f"{anchors.path}: it has no z, which --height needs")
        axes = 2
    log = read_ranges(options.ranges, anchors)
    truth = read_truth(options.truth, log, axes)
    note_encoding(anchors)
    try:
        calibration = calibrate(
            log.ranges,
            log.anchors.positions,
            truth,
            clock=options.clock,
            height=height,
            tir=tir,
            names=log.anchors.names,
            progress=True,
        )
    except ValueError as error:
        raise ValueError(f"cannot calibrate {log.path} with {options.truth}: {error}") from None
    calibration.save(options.out)

    fitted = set(np.array(calibration.names)[np.isfinite(calibration.offsets)])
    if unfitted := [name for name in anchors.names if name not in fitted]:
        say(f"Warning: too few ranges to find an offset for {', '.join(unfitted)}.")
    print(f"Truth covers {np.isfinite(truth[:, 0]).sum():,} of {len(truth):,} epochs.")
    print(*_described(calibration), calibration.coverage, f"Wrote {options.out}.", sep="\n")


def _described(calibration: Calibration) -> list[str]:
    """The model as a table, with a row for each anchor that has an offset."""
    model = calibration.model.for_measurements(len(calibration.names))
    columns = {
        "offset (m)": calibration.offsets,
        "noise_std (m)": model.noise_std,
        "fault_prob": model.fault_prob,
        "bias_mean (m)": model.bias_mean,
        "bias_std (m)": model.bias_std,
    }
    width = max(map(len, ["anchor", *calibration.names]))
    lines = ["  ".join(["anchor".ljust(width), *columns])]
    for row in np.flatnonzero(np.isfinite(calibration.offsets)):
        cells = [f"{values[row]:{len(heading)}.4f}" for heading, values in columns.items()]
        lines.append("  ".join([calibration.names[row].ljust(width), *cells]))
    return lines
