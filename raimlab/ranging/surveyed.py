"""The anchors as `calibrate` refitted them, and their table."""

import csv
import io
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.files import write_text
from ..core.checks import Bools, Floats
from ..tables.anchors import Anchors, as_anchors
from ..tables.fixes import DECIMALS, DEGREE_DECIMALS, as_text


@dataclass(frozen=True, eq=False)
class Survey:
    """The anchors' positions, refitted against the truth. They are not part of ``model.json``.

    Attributes
    ----------
    anchors
        Their ``names`` and ``positions``. `read_log` and `Tracker.from_calibration` take them.
    shifts, stds : (M, 2 or 3) arrays
        How far each coordinate was changed, and its standard deviation, in metres. That is NaN
        where the stated coordinate was kept.
    placed : (M, 2 or 3) array of bool
        The coordinates that the truth's path can place.
    before, after : float
        The noise in metres on held-out blocks, with the stated and the refitted positions.
    """

    anchors: Anchors
    shifts: Floats
    stds: Floats
    placed: Bools
    before: float
    after: float

    def __str__(self) -> str:
        if np.isnan(self.stds).all():
            return (
                "No refitted position did better on ranges left out of the fit: all stay as stated."
            )
        lines = [
            f"Refitting the anchors takes the noise from {self.before:.2g} m to {self.after:.2g} m "
            "on ranges left out of the fit. The changes, ± one standard deviation:"
        ]
        width = max(map(len, self.anchors.names))
        for name, shifts, stds in zip(self.anchors.names, self.shifts, self.stds, strict=True):
            cells = [
                f"{axis} as stated" if np.isnan(std) else f"{axis} {shift:+.3f} ± {std:.3f} m"
                for axis, shift, std in zip("xyz", shifts, stds, strict=False)
            ]
            lines.append("  ".join([name.ljust(width), *cells]))
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str], stated: Any = None) -> None:
        """Write a table of anchors, whole or not at all.

        Anchors of `stated`, the original table, that the log did not hear are copied into it.
        """
        rows = _rows(self.anchors, self.stds)
        if stated is not None:
            others = as_anchors(stated, self.anchors.names, None)
            rows = _rows(others, np.full(others.positions.shape, np.nan)) | rows
        axes = self.stds.shape[1]
        headings = ("lat", "lon", "alt") if self.anchors.frame else ("x", "y", "z")
        directions = ("east", "north", "up") if self.anchors.frame else headings
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["anchor", *headings[:axes], *(f"std_{way}" for way in directions[:axes])])
        writer.writerows([as_text(name), *cells] for name, cells in rows.items())
        write_text(path, text.getvalue())


def _rows(anchors: Anchors, stds: Floats) -> dict[str, list[str]]:
    points, decimals = anchors.positions, [DECIMALS] * 3
    if anchors.frame:
        points = anchors.frame.geodetic(points)[:, : points.shape[1]]
        decimals[:2] = DEGREE_DECIMALS, DEGREE_DECIMALS
    return {
        name: [f"{value:.{digits}f}" for value, digits in zip(point, decimals, strict=False)]
        + ["" if np.isnan(std) else f"{std:.{DECIMALS}f}" for std in spread]
        for name, point, spread in zip(anchors.names, points, stds, strict=True)
    }
