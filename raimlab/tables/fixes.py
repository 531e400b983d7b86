"""The table that ``raimlab monitor`` writes."""

import codecs
import csv
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from .._checks import Bools, Floats
from ..fix import Fix
from .logs import Log

DECIMALS = 4
SUSPECT_ABOVE = 0.5


def as_written(fix: Fix) -> Fix:
    """A batch rounded for writing. Each level grows by the move of its position, then rounds up."""
    estimate = np.round(fix.estimate, DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    moved = np.nan_to_num(np.abs(estimate - fix.estimate))
    return replace(
        fix,
        estimate=estimate,
        protection_level=_rounded_up(fix.protection_level + moved),
        horizontal_level=_rounded_up(fix.horizontal_level + np.hypot(moved[:, 0], moved[:, 1])),
    )


def write_fixes(stream: BinaryIO, log: Log, fix: Fix) -> None:
    """Write UTF-8 CSV, one row an epoch, from a batch that has been through `as_written`."""
    axes = "xyz"[: fix.estimate.shape[1]]
    # A spreadsheet runs a cell that starts with one of these as a formula.
    names = np.array(
        [f"'{name}" if name.startswith(tuple("=+-@")) else name for name in log.anchors.names]
    )
    suspect: Bools = np.zeros_like(fix.excluded)
    if fix.fault_prob is not None:
        suspect = (fix.fault_prob > SUSPECT_ABOVE) & ~fix.excluded & ~np.isnan(log.ranges)
    lengths = np.column_stack([fix.estimate, fix.protection_level, fix.horizontal_level])
    counts = (~np.isnan(log.ranges)).sum(axis=1)

    writer = csv.writer(codecs.getwriter("utf-8")(stream), lineterminator="\n")
    levels = [f"pl_{name}" for name in [*axes, "horizontal"]]
    writer.writerow(["time", *axes, *levels, "status", "ranges", "excluded", "suspect"])
    for row, time in enumerate(log.times):
        cells = ["" if np.isnan(length) else f"{length:.{DECIMALS}f}" for length in lengths[row]]
        listed = ["|".join(names[chosen[row]]) for chosen in (fix.excluded, suspect)]
        writer.writerow([time.text, *cells, fix.status[row], counts[row], *listed])


def _rounded_up(levels: Floats) -> Floats:
    # The margin outweighs the rounding of this arithmetic, which might go either way.
    return np.ceil(levels * (1 + 1e-14) * 10**DECIMALS) / 10**DECIMALS
