"""How well a set-up fits, as one length: with the true positions in hand, or without."""

from dataclasses import dataclass

import numpy as np

from ...core.checks import Floats
from ...ranging.batch import find_peaks
from ...ranging.residuals import split_offsets
from ...ranging.scene import Scene

#: Offsets are what calibration is for, so with truth they count for this much of their size.
_OFFSET_WEIGHT = 0.05


@dataclass(frozen=True, eq=False)
class Judge:
    """Judges scenes of the same epochs, at their `truth` or else at their highest peaks."""

    truth: Floats | None = None

    def place(self, scene: Scene) -> tuple[Floats, Floats]:
        """Each epoch's position (N, axes) and clock (N,)."""
        if self.truth is None:
            peaks = find_peaks(scene)
            return peaks.positions, peaks.clocks
        excess = scene.ranges - scene.sight_lines(self.truth)[0]
        return self.truth, np.nanmedian(excess, axis=1) * scene.clock

    def scatter(self, scene: Scene) -> float:
        """The typical size of a range's error, in metres. Faults in a few epochs do not move it."""
        if self.truth is None:
            sizes = epoch_scatter(scene, find_peaks(scene).errors)[scene.spare > 0]
            return float(np.median(sizes)) if 2 * len(sizes) > len(scene) else np.inf
        excess = scene.ranges - scene.sight_lines(self.truth)[0]
        offsets, residuals = split_offsets(excess, scene.clock)
        if (counts := np.isfinite(residuals).sum(axis=1)).max() == 0:
            return np.inf
        squares = np.nansum(residuals**2, axis=1)[counts > 0] / counts[counts > 0]
        return float(np.sqrt(np.median(squares) + _OFFSET_WEIGHT**2 * np.nanmean(offsets**2)))


def epoch_scatter(scene: Scene, errors: Floats) -> Floats:
    """Each epoch's root mean square error, allowing for the unknowns. Infinite with no peak."""
    with np.errstate(over="ignore"):
        squares = np.nansum(errors**2, axis=1) / np.maximum(scene.spare, 1)
    return np.where(np.isnan(errors).all(axis=1), np.inf, np.sqrt(squares))
