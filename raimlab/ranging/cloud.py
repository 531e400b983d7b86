"""The nonlinear posterior as a cloud of weighted points, by adaptive importance sampling.

Points are drawn from Gaussian patches, and weighted by the exact density over the density of the
draws. A patch that fits badly therefore costs precision, and not correctness. Patches are added
wherever the posterior has weight that too few points would reach, which lets them follow a curved
ridge. The points come from a fixed low-discrepancy sequence, so results are repeatable.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from .._checks import Floats
from .._kernels import sampling
from .density import Density, Patches

#: A level is set where the sampled tail, plus this many standard errors, falls to the target.
STANDARD_ERRORS = 3.0
#: Points are added until that allowance raises no level by more than this share.
PRECISION = 0.025
#: A region that holds the target risk or more must get this many points in each patch's volume.
_POINTS_PER_PATCH = 6.0
#: A patch that holds less than this share of the target risk needs no points of its own.
_NEGLIGIBLE = 3e-4
_MAX_PATCHES, _MAX_POINTS, _MAX_WORK = 400, 2**18, 2**23


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points (d, N) with weights (N,) that sum to one, their mean (d,), and its levels."""

    points: Floats
    weights: Floats
    mean: Floats
    levels: Floats

    def levels_around(self, position: Floats, tir: float) -> Floats:
        """The protection level on each axis, and last the horizontal one."""
        spans = sampling.distances(self.points, position)
        return sampling.levels(spans, self.weights, tir, STANDARD_ERRORS)[0]


def sample(density: Density, scouts: Patches, tir: float) -> Cloud | None:
    """A cloud that resolves tails of size `tir`, or None if the posterior is too spread out."""
    top = scouts.logs[0]  # densities are measured against that of the highest peak
    proposal = _Proposal(density.unknowns, tir)
    total = float((np.exp(scouts.logs - top) * scouts.volumes).max())
    least_volume, refinements = scouts.volumes.min(), 0
    proposal.cover(scouts, top, total)
    while len(proposal.counts) <= _MAX_PATCHES:
        points = sampling.draw(*proposal.parts, _normals(density.unknowns))
        heights, crowding = (
            np.exp(density.log(points) - top),
            sampling.crowding(points, *proposal.parts),
        )
        weights = heights / crowding
        total = float(weights.sum())
        if not 0 < total < np.inf:
            return None
        weights /= total

        # A point's own volume is dear to find, so that of the patch that drew it picks suspects.
        # One that fell on a narrower feature shows up by its weight instead.
        volumes = np.repeat(proposal.volumes, proposal.counts)
        lonely = _points_wanted(heights * volumes / (total * tir)) / (crowding * volumes)
        heavy = weights * _POINTS_PER_PATCH / np.maximum(heights * least_volume / total, tir)
        suspects = np.concatenate([_worst(lonely), _worst(heavy)])
        if len(suspects) and proposal.cover(density.patches(points.T[suspects]), top, total):
            continue

        mean = np.einsum("dn,n->d", points, weights)
        spans = sampling.distances(points, mean[: density.axes])
        safe, plain = sampling.levels(spans, weights, tir, STANDARD_ERRORS)
        shortfall = (safe / plain - 1) / PRECISION
        room = min(_MAX_POINTS, _MAX_WORK / len(proposal.counts)) / len(weights)
        if shortfall.max() <= 1 or room < 1.5 or refinements == 4:
            return Cloud(points, weights, mean, safe)
        # The error falls with the root of the count. New points go where the variance comes from.
        beyond = spans > 0.95 * plain[:, None]
        variance = weights**2 * (np.einsum("k,kn->n", shortfall**2, beyond) + tir**2)
        proposal.enlarge(variance, min(1.2 * shortfall.max() ** 2, 8, room))
        refinements += 1
    return None


def _points_wanted(load: Floats) -> Floats:
    """For a patch that holds `load` times the target risk. Even a light one gets about a point,
    or the ridge that it lies on would never be followed to where it ends."""
    return _POINTS_PER_PATCH * np.sqrt(np.sqrt(np.minimum(load, 1))) * (load > _NEGLIGIBLE)


def _worst(scores: Floats) -> np.ndarray:
    """Where the highest of the scores above one are."""
    above = np.flatnonzero(scores > 1)
    return above[np.argsort(-scores[above])[:192]]


class _Proposal:
    """The patches that points are drawn from, and how many each gives."""

    def __init__(self, unknowns: int, tir: float) -> None:
        self.tir = tir
        self.centres, self.lowers = np.empty((0, unknowns)), np.empty((0, unknowns, unknowns))
        self.counts, self.volumes = np.empty(0, dtype=np.int64), np.empty(0)

    @property
    def parts(self) -> tuple[Floats, Floats, np.ndarray]:
        return self.centres, self.lowers, self.counts

    def cover(self, patches: Patches, top: float, total: float) -> bool:
        """Add patches, heaviest first, until none of them lacks points. Says if any was added."""
        volumes, d, before = patches.volumes, self.centres.shape[1], len(self.counts)
        load = np.minimum(np.exp(patches.logs - top) * volumes / total, 1) / self.tir
        wanted = _points_wanted(load) / volumes
        points = np.ascontiguousarray(patches.points.T)
        crowding = sampling.crowding(points, *self.parts)
        while (lacking := crowding < wanted).any() and len(self.counts) <= _MAX_PATCHES:
            k, first = np.where(lacking, load, 0).argmax(), len(self.counts)
            # Widen the patch until its points reach as far as its own tail still matters.
            scale = max(1.4, np.sqrt(2 * np.log(max(load[k], 1)) / d))
            count = 4 * wanted[k] * volumes[k] * (1.65 * scale) ** d
            self._add(patches.points[k], patches.lowers[k] / scale, volumes[k], count)
            if load[k] * self.tir > 0.1:  # a main peak also needs points for the mean
                self._add(patches.points[k], patches.lowers[k] / 1.1, volumes[k], 512)
            crowding += sampling.crowding(
                points, self.centres[first:], self.lowers[first:], self.counts[first:]
            )
            wanted[k] = 0
        return len(self.counts) > before

    def enlarge(self, variance: Floats, factor: float) -> None:
        """Draw about `factor` times as many points, given each point's share of variance."""
        shares = np.sqrt(
            np.add.reduceat(variance, self.counts.cumsum() - self.counts) * self.counts
        )
        extra = (factor - 1) * self.counts.sum() * shares / shares.sum()
        self.counts += np.minimum(extra.astype(np.int64), _MAX_POINTS - self.counts)

    def _add(self, centre: Floats, lower: Floats, volume: float, count: float) -> None:
        self.volumes = np.append(self.volumes, volume)
        self.centres = np.concatenate([self.centres, centre[None]])
        self.lowers = np.concatenate([self.lowers, lower[None]])
        self.counts = np.append(self.counts, min(max(int(count), 16), _MAX_POINTS))


@cache
def _normals(d: int) -> Floats:
    """Standard normal points, (d, N), of which every run is evenly spread: a Kronecker sequence."""
    ratio = np.roots([1, *[0] * (d - 1), -1, -1]).real.max()  # x^(d+1) = x + 1
    steps = ratio ** -np.arange(1.0, d + 1)
    return ndtri((0.5 + np.outer(steps, np.arange(1, _MAX_POINTS + 1))) % 1)
