"""Is the track lost? The odds between it and the place that the latest ranges alone point to."""

from __future__ import annotations

import numpy as np

from ..core.checks import Floats
from ..core.fix import CONTRADICTED
from ..ranging.epoch import NoFix
from .evidence import Evidence
from .grid import Grid

#: The prior probability that the receiver has been carried off since the last update.
CARRIED_OFF = 1e-4


class Rival:
    """The highest peak of some evidence, and whether the levels of a `track` have it `covered`."""

    def __init__(self, evidence: Evidence, track: Grid, tir: float) -> None:
        self.scouted, self.origin = evidence.searched()
        self.peak = self.origin + self.scouted.peak[: evidence.axes]
        self.log_height = float(self.scouted.peaks.logs[0])
        self.levels = track.levels(tir)
        self.covered = bool((np.abs(self.peak - track.mean) < self.levels[:-1]).all())

    @classmethod
    def to(cls, track: Grid, evidence: Evidence, tir: float) -> Rival | None:
        """None if the ranges fix no position. Raises NoFix if they contradict the model."""
        try:
            return cls(evidence, track, tir)
        except NoFix as reason:
            if str(reason) == CONTRADICTED:
                raise
            return None

    def log_odds(self, left: Floats, predicted: float) -> float:
        """That the receiver was carried here from `left`, if the track gave the ranges the log
        density `predicted`. A short jump is likelier than a long one to end in a given spot."""
        jump = max(float(np.linalg.norm(self.peak - left)), self.levels.max())
        share = self.scouted.peaks.volumes[0] / (np.pi * jump ** len(left))
        return float(np.log(CARRIED_OFF * share) + self.log_height - predicted)
