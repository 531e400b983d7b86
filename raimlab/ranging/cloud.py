"""The nonlinear posterior as a cloud of weighted points, by adaptive importance sampling.

Points are drawn from Gaussian patches, and weighted by the exact density over the density of the
draws. A patch that fits badly therefore costs precision, and not correctness. Patches are added
wherever the posterior has weight that too few points would reach, which lets them follow a curved
ridge. The points come from a fixed low-discrepancy sequence, so results are repeatable.
`importance` states the weights and the levels in NumPy.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from .._kernels.ranging import cloud_levels, sampling
from .._kernels.ranging.proposal import MAX_POINTS, SMALL_RISK
from ..core.checks import Floats
from .density import Scouted


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points (d, N) with weights (N,) that sum to one, their mean (d,), and its levels."""

    points: Floats
    weights: Floats
    mean: Floats
    levels: Floats

    def levels_around(self, position: Floats, tir: float) -> Floats:
        """The protection level on each axis, and last the horizontal one."""
        spans = cloud_levels.distances(self.points, position)
        return cloud_levels.levels(spans, self.weights, tir)[0]


def sample(scouted: Scouted, tir: float) -> Cloud | None:
    """A cloud that resolves tails of size `tir`, or None if the posterior is too spread out."""
    if tir < SMALL_RISK:
        scouted = scouted.with_faint_peaks()
    density, peaks, d = scouted.density, scouted.peaks, scouted.density.unknowns
    posterior = density.table, density.axes, density.prior
    bounds = scouted.reach, scouted.room
    followed, cloud, mean, levels = sampling.sample(
        *posterior, *bounds, peaks.points, peaks.logs, peaks.lowers, tir, _normals(d)
    )
    return Cloud(cloud[:d], cloud[sampling.WEIGHT], mean, levels) if followed else None


def even_points(d: int, count: int) -> Floats:
    """A Kronecker sequence in the unit cube, (d, N). Every run of its points is evenly spread."""
    ratio = np.roots([1, *[0] * (d - 1), -1, -1]).real.max()  # x^(d+1) = x + 1
    steps = ratio ** -np.arange(1.0, d + 1)
    return (0.5 + np.outer(steps, np.arange(1, count + 1))) % 1


@cache
def _normals(d: int) -> Floats:
    return ndtri(even_points(d, 2 * MAX_POINTS))
