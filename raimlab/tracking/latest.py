"""Each anchor's latest range, so that ranges which come one at a time can still make a fix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import sqrt

import numpy as np

from .._kernels.ranging import ranges
from ..core.checks import Floats
from ..core.fix import CONTRADICTED, TOO_FEW
from ..core.model import FIELDS, Model
from ..linear.safeguards.fit import FALSE_ALARM
from ..ranging import epoch
from ..ranging.batch import chance_of_fit
from ..ranging.density import Density, Scouted, range_table
from . import guard

_ROUNDS = 2.5  # an anchor that has missed so many rounds of the others has dropped out
_STEP = 1.15  # an old range's variance grows by powers of this, so that fit tests can be reused

_table = lru_cache(maxsize=16)(range_table)


@dataclass(frozen=True, eq=False)
class Latest:
    """For each of M anchors: its last range, where it stood (M, 3), when that was, and its model.

    `since` is the time from the range before, or zero if this one is from an earlier moment.
    """

    ranges: Floats
    sites: Floats
    times: Floats
    since: Floats
    model: Model

    @classmethod
    def nothing(cls, model: Model) -> Latest:
        zeros = np.zeros(len(model.noise_std))
        return cls(zeros, np.zeros((len(zeros), 3)), zeros - np.inf, zeros, model)

    def next_moment(self) -> Latest:
        return replace(self, since=np.zeros(len(self.since)))

    def with_ranges(
        self, measured: Floats, sites: Floats, times: Floats | float, model: Model
    ) -> Latest:
        """Take in ranges (M,), with NaN for an anchor that was not heard."""
        heard = ~np.isnan(measured)
        if model is not self.model and not heard.all():
            pairs = ((getattr(model, name), getattr(self.model, name)) for name in FIELDS)
            model = Model(*(np.where(heard, new, old) for new, old in pairs))  # type: ignore[arg-type]
        return Latest(
            np.where(heard, measured, self.ranges),
            np.where(heard[:, None], sites, self.sites),
            np.where(heard, times, self.times),
            self.since + np.where(heard, np.abs(times - self.times), 0.0),
            model,
        )

    def evidence(self, time: float, axes: int, clock: bool, speed: float) -> Evidence:
        """The ranges that bear on a time. What the receiver can do in their ages counts as noise.

        Older ranges join in only if the new ones have none to spare. With a clock they cannot,
        as the clock has moved on.
        """
        used, ages = self.since > 0, np.abs(time - self.times)
        if not clock and 0 < used.sum() <= axes:
            used |= ages < _ROUNDS * self.since.max()
        if clock and used.sum() < 2:  # one range says only what the clock is
            used[:] = False
        table, model = _table(self.model)[used], self.model.select(used)
        if ages[used].any():
            growth = np.log1p((speed * ages[used] / model.noise_std) ** 2) / np.log(_STEP)
            model = replace(model, noise_std=model.noise_std * _STEP ** (np.ceil(growth - 0.1) / 2))
            table = range_table(model)
        table[:, : ranges.RANGE], table[:, ranges.RANGE] = self.sites[used], self.ranges[used]
        has_clock = bool(clock and used.any())
        return Evidence(np.flatnonzero(used), table, model, self.since[used], axes, has_clock)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The ranges of one update: their anchors' indices, the kernels' table, their model, and the
    seconds since each anchor's last, or zero for one that is not new."""

    used: np.ndarray
    table: Floats
    model: Model
    since: Floats
    axes: int
    clock: bool

    @property
    def spare(self) -> int:
        return len(self.table) - self.axes - self.clock

    @cached_property
    def fixes(self) -> bool:
        """Whether they could fix a position on their own, but for a mirror image."""
        return self.spare >= 0 and not epoch.on_an_axis(self.table[:, : self.axes])

    @cached_property
    def narrowest(self) -> float:
        """The standard deviation that they would give each axis, in the best geometry."""
        sharpness = self.table[:, ranges.SOUND_SCALE]
        return sqrt(self.axes / (sharpness @ sharpness))

    def peaks(self) -> tuple[Scouted, Floats]:
        """Their peaks and that frame's origin. Raises NoFix where `locate` would."""
        scouted, origin = self._scouted
        if chance_of_fit(scouted.errors[None], self.model)[0] < FALSE_ALARM:
            raise epoch.NoFix(CONTRADICTED)
        return scouted, origin

    def surprise(self) -> float:
        """What they add to the guard's sum."""
        try:
            return guard.surprise(self._scouted[0].errors, self.model, self.spare)
        except epoch.NoFix:  # no place fits at all
            return np.inf

    def least_misfit(self) -> float:
        """The sum of their misfits at their own highest peak."""
        scouted, _ = self._scouted
        return float(ranges.misfits(scouted.peak, scouted.density.table, self.axes).sum())

    @cached_property
    def _scouted(self) -> tuple[Scouted, Floats]:
        table, flat = self.table, np.zeros((0, self.axes + self.clock + 1))
        if self.spare < 0:
            raise epoch.NoFix(TOO_FEW)
        sites, measured = table[:, : ranges.RANGE], table[:, ranges.RANGE]
        density, origin = Density.around(table, sites, measured, self.axes, flat)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return epoch.scout(density), origin
