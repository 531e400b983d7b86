"""One epoch's exact posterior density, and the search for its peaks.

Given the position, the ranges are independent. So the density at a point is a product of M
two-term sums, and needs neither a list of fault patterns nor a linearisation. `likelihood`
states it in NumPy, and this module lays it out for the kernels.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from math import hypot

import numpy as np
from numpy.typing import NDArray

from .._kernels.ranging import peaks, ranges, scouting
from .._kernels.ranging.scouting import REACH
from ..core.checks import Bools, Floats
from ..core.mixture import log_prob
from ..core.model import Model
from ..linear.safeguards.wild import subsets

_RIDGE_SEEDS = 1000


def range_table(model: Model) -> Floats:
    """The kernels' table, with the columns of anchors and ranges left to fill."""
    sound, faulty = 1 / model.noise_std, 1 / model.faulty_std
    log_sound, log_faulty = log_prob([(1 - model.fault_prob) * sound, model.fault_prob * faulty])
    blank = [np.zeros(sound.shape)] * ranges.LOG_SOUND
    return np.stack([*blank, log_sound, sound, log_faulty, model.bias_mean, faulty], axis=-1)


@dataclass(frozen=True, eq=False)
class Patches:
    """Points (N, d), each with its log density and the Cholesky factor of its precision."""

    points: Floats
    logs: Floats
    lowers: Floats


@dataclass(frozen=True, eq=False)
class Density:
    """p(position, clock | ranges), in a frame whose origin is the centre of the anchors.

    `axes` counts the position's coordinates, and `prior` is as in the kernels, with no rows if
    it is flat. `radius` is the distance to the furthest anchor, no patch is wider than `room`, and
    `clock` has been taken from every range.
    """

    table: Floats
    axes: int
    prior: Floats
    radius: float
    room: float
    clock: float

    @classmethod
    def around(
        cls, table: Floats, sites: Floats, measured: Floats, axes: int, prior: Floats
    ) -> tuple[Density, Floats]:
        """The density for some ranges, and the position of its frame's origin, (axes,)."""
        table, prior = table.copy(), prior.copy()
        table[:, : ranges.RANGE], table[:, ranges.RANGE] = sites, measured
        origin, radius, room = scouting.centre(table, axes, prior)
        clock = origin[axes] if len(origin) > axes else 0.0
        return cls(table, axes, prior, radius, room, clock), origin[:axes]

    @property
    def unknowns(self) -> int:
        return self.prior.shape[1] - 1

    def keeping(self, kept: Bools) -> Density:
        """The density of some of the ranges, in the same frame."""
        table = self.table[kept]
        radius = np.linalg.norm(table[:, : self.axes], axis=1).max(initial=0.0)
        return replace(self, table=table, radius=float(radius))

    def scouted(self) -> Scouted:
        """Find the peaks, and with them the reach of a flat prior.

        Wherever d ranges can all be sound, they meet, so a climb from every meeting point visits
        each peak, mirror images included. Fewer than d sound ranges make a ridge, such as a ring
        around one anchor. Meeting points of ranges with simulated faults are strewn along those.
        """
        meetings = _meetings(len(self.table), self.unknowns)
        points, logs, lowers, reach, errors = scouting.scout(
            self.table, self.axes, self.prior, self.radius, self.room, self._guesses(), *meetings
        )
        return Scouted(self, Patches(points, logs, lowers), reach, errors)

    def _guesses(self) -> Floats:
        """More points to climb from, as rows: the origin, and the prior's mean.

        Fewer than d ranges meet all along a ridge, which draws from the prior then seed.
        """
        origin = np.zeros((1, self.unknowns))
        if not len(self.prior):
            return origin
        seeds = _RIDGE_SEEDS if len(self.table) < self.unknowns else 0
        noise = np.random.default_rng(0).standard_normal((seeds, len(self.prior)))
        targets = self.prior[:, -1] + np.vstack([np.zeros(len(self.prior)), noise])
        drawn = np.linalg.lstsq(self.prior[:, :-1], targets.T, rcond=None)[0].T
        if self.unknowns == self.axes:  # onto the first range, or it may look wild and not pull
            anchor, radius = self.table[0, : self.axes], self.table[0, ranges.RANGE]
            lines = drawn[1:] - anchor
            drawn[1:] = anchor + radius * lines / np.linalg.norm(lines, axis=1, keepdims=True)
        return np.vstack([origin, drawn])

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """The residuals (M,) and the geometry H (M, d) at a point."""
        offsets = np.append(point[: self.axes], [0.0] * (3 - self.axes)) - self.table[:, :3]
        distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
        clocks = np.ones((len(offsets), self.unknowns - self.axes))
        geometry = np.hstack([offsets[:, : self.axes] / distances[:, None], clocks])
        return self.table[:, ranges.RANGE] - distances - point[self.axes :].sum(), geometry


@dataclass(frozen=True, eq=False)
class Scouted:
    """A density with patches on its peaks and ridges, and the `errors` at the first and highest.

    The density is zero further than `reach` from the origin.
    """

    density: Density
    peaks: Patches
    reach: float
    errors: Floats

    @property
    def peak(self) -> Floats:
        return self.peaks.points[0]

    @property
    def room(self) -> float:
        return min(self.reach, self.density.room)

    def with_faint_peaks(self) -> Scouted:
        """Climb again from every patch, those on the ridges too, and this time within reach.

        A ridge that leads to a peak beyond `reach` is highest where it leaves, so the points out
        there are first drawn straight in, with a clock that makes up for the shorter distances.
        """
        density, known, points = self.density, self.peaks, self.peaks.points.copy()
        if self.reach < np.inf:
            distances = np.linalg.norm(points[:, :-1], axis=1)
            far = distances > self.reach
            points[far, :-1] *= 0.9 * self.reach / distances[far, None]
            points[far, -1] += distances[far] - 0.9 * self.reach
        posterior = density.table, density.axes, density.prior
        logs, lowers = peaks.climb(points, *posterior, self.reach, self.room, len(points))
        pairs = (known.points, points), (known.logs, logs), (known.lowers, lowers)
        return replace(self, peaks=Patches(*map(np.concatenate, pairs)))

    def escapes(self, points: Floats, weights: Floats, tir: float) -> bool:
        """Whether the ranges point far outside the anchors, and only `reach` holds them back."""
        axes = self.density.axes
        if self.reach == np.inf or hypot(*self.peak[:axes]) < REACH * self.density.radius:
            return False
        return bool(weights[np.linalg.norm(points[:axes], axis=0) > 0.8 * self.reach].sum() > tir)


@lru_cache(maxsize=256)
def _meetings(count: int, d: int) -> tuple[NDArray[np.int64], Floats, int]:
    """Sets of up to d ranges, the faults to give them, and how many at the start have none.

    Each of the rest has one or more, whose sizes span several scales.
    """
    sound, rng = subsets(count, d), np.random.default_rng(0)
    faulty = rng.random((80 * d, count)).argsort(axis=1)[:, :d]
    faults = rng.standard_normal(faulty.shape) * rng.choice([0.1, 0.3, 1, 2], (len(faulty), 1))
    faults[:, 1:][rng.random(faults[:, 1:].shape) < 0.7] = np.nan
    return np.vstack([sound, faulty]), np.vstack([np.full(sound.shape, np.nan), faults]), len(sound)
