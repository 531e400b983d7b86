"""Each anchor's latest range, so that ranges which come one at a time can still make a fix."""

import numpy as np

from .._kernels.ranging import likelihood, ranges
from ..core.checks import Floats
from ..core.model import Model
from ..ranging.density import range_table
from .evidence import Evidence

_STEP = 1.15  # an old range's variance grows by powers of this, so that fit tests can be reused


class Latest:
    """One row of the kernels' table for each anchor, and when it was measured."""

    def __init__(self, model: Model, axes: int, clock: bool, speed: float) -> None:
        self.axes, self.clock, self.speed = axes, clock, speed
        self.table = range_table(model)
        self.times = np.full(len(self.table), -np.inf)

    def assume(self, model: Model) -> None:
        """Keep the ranges, and change their model."""
        self.table[:, ranges.LOG_SOUND :] = range_table(model)[:, ranges.LOG_SOUND :]

    def hear(
        self, time: float, measured: Floats, sites: Floats, lags: Floats | None
    ) -> tuple[Evidence, Floats]:
        """Take in some ranges. Gives the evidence now, and for each range in it the seconds since
        its anchor's last, or zero if it is not new.

        Older ranges join in only if the new ones have none to spare. With a clock they cannot,
        as the clock has moved on.
        """
        fresh = ~np.isnan(measured)
        since = np.where(fresh, time - self.times, 0.0)
        self.table[fresh, : ranges.RANGE] = sites[fresh]
        self.table[fresh, ranges.RANGE], self.times[fresh] = measured[fresh], time
        used = np.flatnonzero(self.times == time)
        if not self.clock and len(used) <= self.axes:
            used = np.flatnonzero(self.times > -np.inf)
        ages = time - self.times[used] + (0.0 if lags is None else np.abs(lags[used]))
        table = self._aged(used, ages) if ages.any() else self.table[used]
        return Evidence(used, table, self.axes, self.clock), since[used]

    def _aged(self, used: np.ndarray, ages: Floats) -> Floats:
        """The rows with the distance that the receiver may have gone since as more noise."""
        table = self.table[used]
        variances = table[:, ranges.SOUND_SCALE] ** -2
        steps = np.ceil(np.log1p((self.speed * ages) ** 2 / variances) / np.log(_STEP) - 0.1)
        return likelihood.widened(table, variances * (_STEP**steps - 1))
