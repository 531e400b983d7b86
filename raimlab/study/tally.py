"""What is kept of one method's results: counts, whose size does not grow with the realisations."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..core.checks import Floats

Counts = NDArray[np.int64]

#: The Stanford diagram has this many pixels a side, each a hundredth of the noise level.
PIXELS = 500
_PIXELS_PER_STD = 100
# Levels are binned on a log scale, from 2^-12 to 2^20 noise levels, in steps of 0.017%.
_BINS_PER_OCTAVE, _LOWEST_OCTAVE, _BINS = 4096, -12, 32 * 4096


def _pixels(metres: Floats, noise_std: float) -> Counts:
    """The pixel of each length, along a side of the Stanford diagram."""
    scaled = metres * (_PIXELS_PER_STD / noise_std)
    return np.minimum(scaled, PIXELS - 1, out=scaled).astype(np.int64)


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
    audited : int
        Epochs whose true risk was computed: all with the setting ``true_risk``, and else none.
    risk_sum, risk_squares : float
        The sum of those true risks, and of their squares.
    """

    noise_std: float
    realisations: int = 0
    failures: int = 0
    unavailable: int = 0
    levels: Counts = field(default_factory=lambda: np.zeros(_BINS, np.int64), repr=False)
    stanford: Counts = field(
        default_factory=lambda: np.zeros((PIXELS, PIXELS), np.int64), repr=False
    )
    audited: int = 0
    risk_sum: float = 0.0
    risk_squares: float = 0.0

    @classmethod
    def of(
        cls, errors: Floats, levels: Floats, noise_std: float, risks: Floats | None = None
    ) -> Tally:
        """Count some epochs, from their absolute errors and levels in metres, and true risks."""
        risks = np.empty(0) if risks is None else risks
        epochs, fixed = len(levels), np.isfinite(levels)
        if not fixed.all():
            errors, levels = errors[fixed], levels[fixed]
        octaves = np.log2(levels / noise_std) - _LOWEST_OCTAVE
        bins = np.clip(octaves * _BINS_PER_OCTAVE, 0, _BINS - 1).astype(np.int64)
        across, up = _pixels(errors, noise_std), _pixels(levels, noise_std)
        return cls(
            noise_std,
            realisations=epochs,
            failures=int(np.count_nonzero(errors > levels)),
            unavailable=epochs - len(levels),
            levels=np.bincount(bins, minlength=_BINS),
            stanford=np.bincount(across * PIXELS + up, minlength=PIXELS**2).reshape(PIXELS, -1),
            audited=len(risks),
            risk_sum=float(risks.sum()),
            risk_squares=float(np.square(risks).sum()),
        )

    @property
    def integrity_risk(self) -> float:
        """Failures over all realisations."""
        return self.failures / self.realisations

    @property
    def true_risk(self) -> float:
        """The mean of the epochs' true risks: a less noisy estimate of the integrity risk."""
        if not self.audited:
            raise ValueError("this tally holds no true risks: run the study with true_risk=True")
        return self.risk_sum / self.audited

    @property
    def true_risk_interval(self) -> tuple[float, float]:
        """A 95% interval for `true_risk`, by the central limit theorem.

        It is too narrow if the study is too short to have met the rare epochs of high risk.
        """
        mean = self.true_risk
        if self.audited == 1:
            return 0.0, 1.0
        # When every epoch has the same risk, rounding can take the difference below zero.
        variance = max(self.risk_squares - self.risk_sum * mean, 0.0) / (self.audited - 1)
        margin = float(ndtri(0.975)) * math.sqrt(variance / self.audited)
        return max(mean - margin, 0.0), min(mean + margin, 1.0)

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
