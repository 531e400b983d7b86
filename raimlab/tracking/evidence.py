"""The ranges that one update rests on, and what they say without the past."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.special import chdtri

from .._kernels.ranging import cells, heights, likelihood, ranges
from ..core.checks import Floats
from ..core.fix import CONTRADICTED
from ..core.model import Model
from ..ranging import epoch
from ..ranging.batch import could_be
from ..ranging.density import REACH, Density
from .grid import Grid, Lattice

#: The share of sound epochs that are searched in vain for a receiver that is somewhere else.
_SEARCHED = 0.01


@dataclass(eq=False)
class Evidence:
    """The kernels' `table` for the anchors that are `used`, in the world's frame.

    `likelihood` leaves behind the plain log likelihood and the clock for the cells that it saw.
    """

    used: np.ndarray
    table: Floats
    axes: int
    clock: bool
    plain: Floats = field(init=False)
    clocks: Floats = field(init=False)

    @property
    def spare(self) -> int:
        return len(self.table) - self.axes - self.clock

    def spread(self, position: Floats) -> float:
        """The horizontal standard deviation that these ranges alone would give there."""
        return ranges.horizontal_std(position, self.table, self.axes + self.clock)

    def likelihood(self, lattice: Lattice, powers: Floats, near: Floats) -> Floats:
        """The log likelihood of each cell, with each range raised to its power."""
        table, axes = likelihood.on_grid(self.table, lattice.frame, lattice.edges, near), self.axes
        of = likelihood.of_pseudoranges if self.clock else likelihood.of_ranges
        tempered, self.plain, self.clocks = of(lattice.centres, table, powers)
        if self.clock and self.spare > 0:  # far points all fit alike, so end where `locate` does
            centre = table[:, :axes].sum(axis=0) / len(table)
            marks = np.vstack([table[:, :axes], lattice.frame @ near]) - centre
            limit = REACH**2 * (marks**2).sum(axis=1).max()
            if ((lattice.edges - centre[:, None]) ** 2).max(axis=1).sum() > limit:
                beyond = ((lattice.centres - centre[:, None]) ** 2).sum(axis=0) / limit - 1
                tempered -= cells.WALL * beyond.clip(min=0)
        return tempered

    def judged(self, lattice: Lattice, prior: Floats) -> Verdict:
        """What the ranges say at their full weight, given the log prior on the last lattice."""
        mass, total = cells.masses(prior + self.plain, lattice.volumes)
        points = np.vstack([lattice.points, self.clocks]) if self.clock else lattice.points
        best = points[:, mass.argmax()].copy()
        misfits, height = ranges.misfits(best, self.table, self.axes)
        count, misfit = len(misfits), misfits.sum()
        suspicious = surprising = misfit > _usual(count) or misfits.max() > _usual(1) + 1
        if suspicious and self.spare > 1:  # the others can vouch for the position without the worst
            surprising = misfit - misfits.max() > _usual(count - 1)
        fault_prob = heights.fault_prob(points, mass, self.table, self.axes)
        return Verdict(best[: self.axes], fault_prob, total, height, suspicious, surprising)

    def searched(self) -> tuple[epoch.Scouted, Floats]:
        """The peaks of these ranges alone, and their frame's origin. Raises NoFix as `locate`."""
        table, flat = self.table, np.zeros((0, self.axes + self.clock + 1))
        measured = table, table[:, : ranges.RANGE], table[:, ranges.RANGE]
        density, origin = Density.around(*measured, self.axes, flat)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            scouted = epoch.scout(density)
            if not could_be(density.linearised(scouted.peak)[0][None], self._model())[0]:
                raise epoch.NoFix(CONTRADICTED)
        return scouted, origin

    def alone(self, scouted: epoch.Scouted, origin: Floats, tir: float) -> Grid:
        """The posterior of these ranges with no past."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            cloud = epoch.posterior(scouted, max(tir, 1e-4))  # it only places the first cells
        lattice = Lattice.around(cloud.points[: self.axes] + origin[:, None], cloud.weights, tir)
        powers, peak = np.ones(len(self.table)), origin + scouted.peak[: self.axes]
        return Grid.fitted(lattice, lambda on: self.likelihood(on, powers, peak), tir)

    def _model(self) -> Model:
        noise, faulty = 1 / self.table[:, [ranges.SOUND_SCALE, ranges.FAULTY_SCALE]].T
        theta = np.exp(self.table[:, ranges.LOG_FAULTY]) * faulty
        spread = np.sqrt(np.maximum(faulty**2 - noise**2, 0))
        return Model(noise, theta.clip(0, 1), self.table[:, ranges.BIAS], spread)


@dataclass(frozen=True, eq=False)
class Verdict:
    """The likeliest position, and each range's probability of a fault.

    `log_density` is that of the ranges, times the prior's integral, and `log_height` is their
    likelihood at the peak. They are `suspicious` if they fit badly there, and `surprising` if more
    than one fault is needed to explain it.
    """

    peak: Floats
    fault_prob: Floats
    log_density: float
    log_height: float
    suspicious: bool
    surprising: bool


@cache
def _usual(count: int) -> float:
    return float(chdtri(count, _SEARCHED) / 2)
