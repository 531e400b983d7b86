"""The table that ``raimlab monitor`` writes."""

import codecs
import csv
from dataclasses import replace
from itertools import compress
from math import isnan
from typing import Any, BinaryIO

import numpy as np

from ..core.checks import Bools, Floats
from ..core.fix import Fix
from .log import Log
from .table import Ints

DECIMALS = 4
DEGREE_DECIMALS = 10  # about 0.01 mm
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


def alerts(fix: Fix, alert_limit: float) -> Ints:
    """1 where a fix must not be used, as there is none or its level is above the limit, else 0."""
    usable = fix.available & (fix.horizontal_level <= alert_limit)
    return np.where(usable, 0, 1)


def fix_columns(log: Log, fix: Fix, height: float | None = None) -> dict[str, Any]:
    """The columns of the table of fixes, one value an epoch, for a DataFrame.

    `height` is the receiver's z where that was not solved. Latitude and longitude need it.
    """
    columns: dict[str, Any] = {"time": [time.text for time in log.times]}
    if log.times[0].kind == "seconds" or log.lags is not None:
        columns["time"] = np.array([float(time.seconds) for time in log.times])
    if log.tag is not None:
        columns["tag"] = [log.tag] * len(log.times)
    axes = "xyz"[: fix.estimate.shape[1]]
    columns |= zip(axes, fix.estimate.T, strict=True)
    if log.frame is not None:
        points = fix.estimate
        if "z" not in axes:
            points = np.column_stack([points, np.full(len(points), height or 0.0)])
        columns |= zip(
            ("lat", "lon", "alt")[: len(axes)], log.frame.geodetic(points).T, strict=False
        )
    columns |= zip((f"pl_{axis}" for axis in axes), fix.protection_level.T, strict=True)

    heard = ~np.isnan(log.ranges)
    suspect: Bools = np.zeros_like(fix.excluded)
    if fix.fault_prob is not None:
        suspect = (fix.fault_prob > SUSPECT_ABOVE) & ~fix.excluded & heard
    return columns | {
        "pl_horizontal": fix.horizontal_level,
        "status": np.asarray(fix.status).tolist(),
        "ranges": heard.sum(axis=1),
        "excluded": _names(log, fix.excluded),
        "suspect": _names(log, suspect),
    }


def write_fixes(
    stream: BinaryIO,
    log: Log,
    fix: Fix,
    height: float | None = None,
    header: bool = True,
    alert_limit: float | None = None,
) -> None:
    """Write UTF-8 CSV, one row an epoch, from a batch that has been through `as_written`."""
    names = tuple(map(_as_text, log.anchors.names))
    tag = log.tag and _as_text(log.tag)
    as_text = replace(log, anchors=replace(log.anchors, names=names), tag=tag)
    columns = fix_columns(as_text, fix, height) | {"time": [time.text for time in log.times]}
    if alert_limit is not None:
        columns["alert"] = alerts(fix, alert_limit)
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            decimals = DEGREE_DECIMALS if name in ("lat", "lon") else DECIMALS
            columns[name] = ["" if isnan(x) else f"{x:.{decimals}f}" for x in values.tolist()]

    writer = csv.writer(codecs.getwriter("utf-8")(stream), lineterminator="\n")
    if header:
        writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))


def _as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts with one of these marks as a formula."""
    return f"'{name}" if name.startswith(tuple("=+-@")) else name


def _names(log: Log, chosen: Bools) -> list[str]:
    return ["|".join(compress(log.anchors.names, row)) for row in chosen.tolist()]


def _rounded_up(levels: Floats) -> Floats:
    # The margin outweighs the rounding of this arithmetic, which might go either way.
    return np.ceil(levels * (1 + 1e-14) * 10**DECIMALS) / 10**DECIMALS
