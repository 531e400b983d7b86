"""What is kept of one method's results: counts, whose size does not grow with the realisations."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

Counts = NDArray[np.int64]

#: The Stanford diagram has this many pixels a side, each a hundredth of the noise level.
PIXELS = 500
_PIXELS_PER_STD = 100
# Levels are binned on a log scale, from 2^-12 to 2^20 noise levels, in steps of 0.017%.
_BINS_PER_OCTAVE, _LOWEST_OCTAVE, _BINS = 4096, -12, 32 * 4096


@dataclass(eq=False)
class Tally:
    """Counts for one method in one set.

    Attributes
    ----------
    noise_std : float
        The set's noise level in metres, which scales the bins.
    realisations, failures, unavailable : int
        All epochs, those whose error exceeded the level, and those with no fix.
    levels : array of int
        A histogram of the protection levels, in bins that end at `level_edges`.
    stanford : (500, 500) array of int
        Epochs with a fix, by pixel of error and of level. The last row and column take all that
        lies beyond.
    """

    noise_std: float
    realisations: int = 0
    failures: int = 0
    unavailable: int = 0
    levels: Counts = field(default_factory=lambda: np.zeros(_BINS, np.int64), repr=False)
    stanford: Counts = field(
        default_factory=lambda: np.zeros((PIXELS, PIXELS), np.int64), repr=False
    )

    @classmethod
    def of(cls, errors: Floats, levels: Floats, noise_std: float) -> Tally:
        """Count some epochs, from their absolute errors and their levels in metres."""
        epochs, fixed = len(levels), np.isfinite(levels)
        errors, levels = errors[fixed], levels[fixed]
        octaves = np.log2(levels / noise_std) - _LOWEST_OCTAVE
        bins = np.clip(octaves * _BINS_PER_OCTAVE, 0, _BINS - 1).astype(np.int64)
        pixels = np.minimum([errors, levels], noise_std * PIXELS) * (_PIXELS_PER_STD / noise_std)
        across, up = np.minimum(pixels.astype(np.int64), PIXELS - 1)
        return cls(
            noise_std,
            realisations=epochs,
            failures=int(np.count_nonzero(errors > levels)),
            unavailable=epochs - len(levels),
            levels=np.bincount(bins, minlength=_BINS),
            stanford=np.bincount(across * PIXELS + up, minlength=PIXELS**2).reshape(PIXELS, -1),
        )

    def __add__(self, other: Tally) -> Tally:
        names = (name for name in vars(self) if name != "noise_std")
        sums = {name: getattr(self, name) + getattr(other, name) for name in names}
        return Tally(self.noise_std, **sums)

    @property
    def integrity_risk(self) -> float:
        """Failures over all realisations."""
        return self.failures / self.realisations

    @property
    def pixel(self) -> float:
        """The side of a pixel of `stanford`, in metres."""
        return self.noise_std / _PIXELS_PER_STD

    @property
    def level_edges(self) -> Floats:
        """The upper end of each bin of `levels`, in metres. The last bin has none."""
        octaves = np.arange(1, _BINS) / _BINS_PER_OCTAVE + _LOWEST_OCTAVE
        return np.append(self.noise_std * 2.0**octaves, np.inf)

    def ccdf(self) -> tuple[Floats, Floats]:
        """Levels in metres, and the share of epochs above each. No fix counts as above them all."""
        filled = np.flatnonzero(self.levels)
        above = self.realisations - self.levels.cumsum()[filled]
        return self.level_edges[filled], above / self.realisations

    def quantile(self, share: float) -> float:
        """The level in metres that `share` of all epochs stay within, rounded up to a bin's end."""
        reached = self.levels.cumsum() >= share * self.realisations
        return float(self.level_edges[reached.argmax()]) if reached.any() else np.inf
