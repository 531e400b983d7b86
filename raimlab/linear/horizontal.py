"""The horizontal level of a linear posterior: a circle around the first two unknowns.

Whiten a Gaussian, and the circle becomes an ellipse. The mass in a thin wedge from the mean to a
point z of that ellipse is (1 - exp(-|z|²/2)) dθ / 2π, where dθ is the angle of the wedge. Summed
once around, with signs, the wedges make up the inside, wherever the mean lies. The summand is
smooth and periodic, so evenly spaced nodes give the sum to rounding once they are closer together
than the Gaussian is wide.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ..core import checks
from ..core.checks import Floats
from ..core.fix import OK, OVERFLOW, Fix
from ..core.model import Model
from ..core.patterns import refuse_too_many
from ..core.protection import smallest_level
from .block import Block
from .posteriors import components_need_kernels, one_block
from .problem import blank_batch, checked_problem

_LIGHT = 0.02  # of the target risk: so much weight is left out, and charged as if it lay outside
_STEP = 1.002  # radii are rounded down to a power of this, so the search's last steps cost nothing
#: The nodes around a circle: a few, and more for each standard deviation in its radius.
_FEWEST_NODES, _NODES_PER_STD, _MOST_NODES = 8, 7, 2**14
_SUM_ERROR = 1e-9  # more than the sum over those nodes can be wrong by, so it is charged too


def horizontal_fix(
    y: ArrayLike, model: Model, geometry: ArrayLike, tir: float, shared_std: ArrayLike = (0, 0)
) -> Fix:
    """The posterior means of a batch (N, M), with their levels and a horizontal level.

    `shared_std` is an error of the first unknowns, two or more, that leaves no residual. It widens
    every component. The fix is of those unknowns alone. Every fault pattern is listed, and the
    model is taken at its word: set wild measurements aside first.
    """
    problem, tir = checked_problem(y, model, geometry), checks.risk("tir", tir)
    shared_std = checks.finite("shared_std", shared_std)
    epochs, count, _ = problem.blank_shape()
    fix = blank_batch(epochs, count, len(shared_std), OK)
    fault_prob = np.broadcast_to(problem.model.fault_prob, problem.y.shape).copy()
    radii = np.full(epochs, np.inf)
    for rows, kept, reason in problem.parts():
        if reason:
            fix.status[rows] = reason
            continue
        refuse_too_many(kept.sum(), problem.model.prior)
        for row in rows:
            block = one_block(problem.part([row], kept), tir)
            centre = block.estimates("mean", tir)[:, : len(shared_std)]
            if not np.isfinite(centre).all():
                fix.status[row] = OVERFLOW
                continue
            heavy = _widened(_heavy(block, _LIGHT * tir), shared_std)
            fix.estimate[row] = block.origins[0, : len(shared_std)] + centre[0]
            fix.protection_level[row] = heavy.levels(centre, tir)[0]
            fault_prob[row, kept] = block.fault_prob[0]
            radii[row] = horizontal_level(heavy, centre[0], tir)
    return replace(fix, fault_prob=fault_prob, horizontal_level=radii)


def _heavy(block: Block, spare: float) -> Block:
    """A listed block of one, without its lightest components, which weigh `spare` at most."""
    assert block.covariance is not None
    weights = block.weights[0]
    ascending = np.sort(weights)
    lightest_kept = ascending[np.searchsorted(ascending.cumsum(), spare)]
    kept = np.flatnonzero(weights >= lightest_kept)
    return replace(
        block,
        weights=weights[None, kept] / weights[kept].sum(),
        means=block.means.take(kept, axis=2),
        sharpness=block.sharpness.take(kept, axis=1),
        covariance=block.covariance[kept],
        lost=float(ascending[: -len(kept)].sum()),
    )


def _widened(block: Block, shared_std: Floats) -> Block:
    """The posterior of the first unknowns, with an independent error added to each."""
    axes = len(shared_std)
    variances = block.sharpness[:axes] ** -2 + shared_std[:, None] ** 2
    return replace(block, means=block.means[:axes], sharpness=1 / np.sqrt(variances))


def horizontal_level(block: Block, centre: Floats, tir: float) -> float:
    """The radius around `centre` that holds 1 - tir of a listed block of one, or a little more."""
    assert block.covariance is not None
    offsets = block.means[:2, 0] - centre[:2, None]
    variances = block.sharpness[:2] ** -2
    mass_outside = _mass_outside(block.weights[0], offsets, variances, block.covariance)
    risk_left = (tir - block.lost) / (1 - block.lost)

    @cache
    def risk_at(step: float) -> float:
        return mass_outside(_STEP**step)

    def risk(radius: Floats) -> float:
        return risk_at(np.floor(np.log(radius) / np.log(_STEP)))

    # A circle is safe if it holds the box whose sides each take half the risk.
    box = replace(block, lost=0.0).levels(centre[None], risk_left / 2)[0]
    return float(smallest_level(risk, risk_left, np.hypot(box[0], box[1])))


def _mass_outside(
    weights: Floats, offsets: Floats, variances: Floats, covariance: Floats
) -> Callable[[float], float]:
    """A function of the radius that is never below a mixture's mass outside that circle."""
    xx, yy = variances
    determinant = xx * yy - covariance**2
    widest = np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, covariance))
    narrowest = float((np.sqrt(determinant) / widest).min())
    distances = np.hypot(*offsets)
    # The whitening matrix is the inverse of the covariance's Cholesky factor.
    last = np.sqrt(xx / determinant)
    parts = np.array([weights, *offsets, 1 / np.sqrt(xx), -last * covariance / xx, last])
    summed = outside
    if components_need_kernels(1, len(weights)):
        from .._kernels.linear.circle import outside as summed  # loads Numba

    def as_if_round(radius: float) -> float:
        """A looser bound, for where the sum would be too long, or too small to be exact."""
        return float(weights @ np.exp(-((np.maximum(radius - distances, 0) / widest) ** 2) / 2))

    def mass_outside(radius: float) -> float:
        nodes = _FEWEST_NODES + int(_NODES_PER_STD * radius / narrowest)
        if nodes > _MOST_NODES:
            return as_if_round(radius)
        angles = np.arange(nodes) * (2 * np.pi / nodes)
        mass = summed(radius, parts, np.cos(angles), np.sin(angles))
        if mass < _SUM_ERROR:
            return min(mass + _SUM_ERROR, as_if_round(radius))
        return mass + _SUM_ERROR

    return mass_outside


def outside(radius: float, parts: Floats, cosines: Floats, sines: Floats) -> float:
    """The mass outside a circle, summed with a node at each of the angles.

    The rows of `parts`, (6, K), are the weights, the means' x and y, and the lower triangle of the
    matrix that whitens each component.
    """
    weights, xs, ys, xx, xy, yy = parts
    x, y = radius * cosines[:, None], radius * sines[:, None]
    dx, dy = x - xs, y - ys
    square = (xx * dx) ** 2 + (xy * dx + yy * dy) ** 2
    turn = xx * yy * (dx * x + dy * y)  # |z|² dθ, for each unit of the circle's own angle
    inside = (turn * exprel(-square / 2) / 2).mean(axis=0)
    return float(weights @ (1 - inside))
