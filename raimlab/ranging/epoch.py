"""Solving one epoch of ranges by each of the three methods."""

from dataclasses import dataclass, replace

import numpy as np

from .._kernels.ranging import heights, ranges
from ..core.checks import Bools, Floats
from ..core.fix import CONTRADICTED, EXCLUDED, OK, SINGULAR, TOO_FEW, UNBOUNDED
from ..core.model import Model
from ..linear.baseline import araim
from ..linear.bayes import bayes_raim
from .cloud import Cloud, sample
from .density import Density, Scouted

#: The linear solver takes over where no circle departs from its tangent by more than this share of
#: the noise, over all but a thousandth of the target risk.
_STRAIGHT = 5e-3


class NoFix(Exception):
    """An epoch has no fix. The argument is its status."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A position (axes,), its levels for each axis and the horizontal, and each range's fate."""

    position: Floats
    levels: Floats
    excluded: Bools
    fault_prob: Floats | None

    @property
    def status(self) -> str:
        return EXCLUDED if np.count_nonzero(self.excluded) else OK


def scout(density: Density) -> Scouted:
    """Find the peaks. Raises NoFix if the anchors could not fix a position, whatever the ranges."""
    anchors, flat = density.table[:, : density.axes], not len(density.prior)
    if len(anchors) < (density.unknowns if flat else 1):
        raise NoFix(TOO_FEW)
    if flat and on_an_axis(anchors):
        raise NoFix(SINGULAR)
    scouted = density.scouted()
    if scouted.peaks.logs[0] == -np.inf:
        raise NoFix(CONTRADICTED)
    return scouted


def on_an_axis(anchors: Floats) -> bool:
    """Whether a whole circle of points would fit: the anchors are one point, or in 3-D a line."""
    offsets = anchors - anchors[0]
    if anchors.shape[1] == 2:
        return not np.count_nonzero(offsets)
    spans = np.linalg.svd(offsets, compute_uv=False)
    return bool(spans[1] <= 1e-9 * spans[0])


def bayes(scouted: Scouted, model: Model, tir: float) -> Solution:
    """The mean of the exact posterior, and the levels around it."""
    density, cloud = scouted.density, posterior(scouted, tir)
    position, levels = cloud.mean[: density.axes], cloud.levels
    fault_prob = heights.fault_prob(cloud.points, cloud.weights, density.table, density.axes)
    if linear := _if_linear(density, model, cloud, tir):
        position, exact = linear
        levels = np.append(exact, cloud.levels_around(position, tir)[-1])
    return Solution(position, levels, np.zeros(len(fault_prob), dtype=bool), fault_prob)


def bayes_fe(scouted: Scouted, model: Model, tir: float, exclude_above: float) -> Solution:
    """`bayes` again, without the ranges that it found to be probably faulty."""
    first = bayes(scouted, model, tir)
    kept = np.less_equal(first.fault_prob, exclude_above)  # type: ignore[arg-type]
    if kept.all():
        return first
    second = bayes(scout(scouted.density.keeping(kept)), model.select(kept), tir)
    return replace(second, excluded=~kept, fault_prob=first.fault_prob)


def baseline(scouted: Scouted, model: Model, tir: float, false_alarm: float) -> Solution:
    """ARAIM, linearised at the posterior's highest peak.

    Linear ARAIM cannot see a mirror image, a curved ridge or its own unmonitored modes. So each
    level is raised, if need be, to the one that the exact posterior gives around ARAIM's estimate.
    """
    density, peak, cloud = scouted.density, scouted.peak, posterior(scouted, tir)
    residuals, geometry = density.linearised(peak)
    fix, halved = (
        araim(residuals, model, risk, false_alarm=false_alarm, geometry=geometry)
        for risk in (tir, tir / 2)
    )
    if not (fix.available and halved.available):
        raise NoFix(halved.status if fix.available else fix.status)
    position = (peak + fix.estimate)[: density.axes]
    # An error outside the circle is outside the box within it, in x or in y: half the risk each.
    levels = [*fix.protection_level[: density.axes], np.hypot(*halved.protection_level[:2])]
    return Solution(
        position, np.maximum(levels, cloud.levels_around(position, tir)), fix.excluded, None
    )


def posterior(scouted: Scouted, tir: float) -> Cloud:
    """The posterior as a cloud. Raises NoFix if it bounds no position."""
    cloud = sample(scouted, tir)
    if cloud is None or scouted.escapes(cloud.points, cloud.weights, tir):
        raise NoFix(UNBOUNDED)
    return cloud


def _if_linear(
    density: Density, model: Model, cloud: Cloud, tir: float
) -> tuple[Floats, Floats] | None:
    """The exact position and axis levels of the linear model, where the anchors are far enough."""
    centre, axes = cloud.mean, density.axes
    bending = ranges.bending(centre, density.table, axes)
    if len(density.prior) or bending * cloud.levels[-1] ** 2 > _STRAIGHT:
        return None
    departures = bending * ((cloud.points[:axes] - centre[:axes, None]) ** 2).sum(axis=0)
    if (stray := cloud.weights[departures > _STRAIGHT].sum()) > 1e-3 * tir:
        return None
    residuals, geometry = density.linearised(centre)
    fix = bayes_raim(residuals[None], model, tir - stray, geometry=geometry, workers=1)[0]
    if not fix.available:
        return None
    margin = 1 + min(bending * (fix.protection_level[:axes] ** 2).sum(), _STRAIGHT)
    return (centre + fix.estimate)[:axes], margin * fix.protection_level[:axes]
