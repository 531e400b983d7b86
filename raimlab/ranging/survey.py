"""Where the anchors stand, by ranges from known positions."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Bools, Floats
from .blocked import cauchy_weights, fit_paths
from .held_out import BLOCKS, blocks_of
from .residuals import independent_places, places_of, split_offsets
from .scene import Scene

#: As shares of an anchor's distance: how far it may be from its stated position, and the
#: uncertainty above which the path has not placed it.
_PRIOR, _PLACED = 0.25, 0.03
#: A refit is kept if it makes an anchor's held-out ranges e to this power times as likely.
_EVIDENCE = 3.0
_STEPS = 10


@dataclass(frozen=True, eq=False)
class Refit:
    """Each anchor's shift and its standard deviation, (M, 3), and what that gains.

    `placed` are the coordinates that the path can place, and `free` those of them that gained.
    `leak` (N, M) is how much closer each range is fitted than it is predicted when held out.
    `before` and `after` are the noise on held-out blocks.
    """

    shifts: Floats
    stds: Floats
    placed: Bools
    free: Bools
    leak: Floats
    before: float
    after: float


def shifted(scene: Scene, shifts: Floats) -> Scene:
    return replace(scene, sites=scene.sites + shifts)


def errors_of(scene: Scene, truth: Floats) -> Floats:
    return scene.ranges - scene.sight_lines(truth)[0]


def refit(scene: Scene, truth: Floats) -> Refit:
    """Refit what the path can place, and keep it for the anchors whose held-out ranges gain."""
    everything = np.ones((scene.ranges.shape[1], 3), dtype=bool)
    placed, stds = _placed(scene, truth, fit_shifts(scene, truth, everything)[0])
    stated = _levelled(_held_out(scene, truth, ~everything), scene.clock)
    trial = _levelled(_held_out(scene, truth, placed), scene.clock)
    paths = fit_paths(trial)
    gains = paths.log_likelihood - fit_paths(stated, paths.noise).log_likelihood
    evidence = np.nansum(gains, axis=0) * independent_places(trial, truth) / len(scene)
    free = placed & (evidence > _EVIDENCE)[:, None]

    shifts, offsets = fit_shifts(scene, truth, free)
    unseen = _held_out(scene, truth, free)
    leak = np.nan_to_num(unseen - (errors_of(shifted(scene, shifts), truth) - offsets))
    before, after = fit_paths(stated).noise, fit_paths(_levelled(unseen, scene.clock)).noise
    return Refit(shifts, stds, placed, free, leak * free.any(axis=1), before, after)


def fit_shifts(scene: Scene, truth: Floats, free: Bools) -> tuple[Floats, Floats]:
    """The shifts (M, 3) of the `free` coordinates, and the offsets (M,), by Gauss-Newton."""
    shifts = np.zeros(free.shape)
    offsets = np.nan_to_num(split_offsets(errors_of(scene, truth), scene.clock)[0])
    for step in range(_STEPS if free.any() else 0):
        moved = shifted(scene, shifts)
        errors = errors_of(moved, truth) - offsets
        residuals = _levelled(errors, scene.clock)
        weights = cauchy_weights(residuals) if step < _STEPS / 2 else fit_paths(residuals).weights
        normal, gradient = _normal_equations(moved, truth, errors, weights, free)
        change = np.linalg.solve(normal, gradient).reshape(-1, 4)
        shifts, offsets = shifts + change[:, :3], offsets + change[:, 3]
    return shifts, split_offsets(errors_of(shifted(scene, shifts), truth), scene.clock)[0]


def _levelled(errors: Floats, clock: bool) -> Floats:
    return split_offsets(errors, clock, rounds=1)[1] if clock else errors


def _normal_equations(
    scene: Scene, truth: Floats, errors: Floats, weights: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """For each anchor's x, y, z and offset, with every epoch's clock eliminated."""
    distances, directions = scene.sight_lines(truth)
    errors, count = np.nan_to_num(errors), len(free)
    slopes = np.dstack([-directions * free, np.ones_like(distances)])
    weighted = weights[..., None] * slopes
    normal = np.zeros((count, 4, count, 4))
    normal[range(count), :, range(count)] = np.einsum("nma,nmb->mab", weighted, slopes)
    matrix = normal.reshape(4 * count, -1)
    if scene.clock:
        totals, flat = weights.sum(axis=1, keepdims=True) + 1e-12, weighted.reshape(len(scene), -1)
        matrix = matrix - flat.T @ (flat / totals)
        errors = errors - (weights * errors).sum(axis=1, keepdims=True) / totals
    # A little damping holds still whatever the path leaves open.
    variance = np.average(errors**2, weights=weights + 1e-300) + 1e-6
    damping = np.repeat(variance / (_PRIOR * np.median(distances, axis=0) + 1e-3) ** 2, 4)
    return matrix + np.diag(damping), np.einsum("nma,nm->ma", weighted, errors).ravel()


def _placed(scene: Scene, truth: Floats, shifts: Floats) -> tuple[Bools, Floats]:
    """Which coordinates the path can place, and their standard deviations with all left free."""
    moved = shifted(scene, shifts)
    residuals = split_offsets(errors_of(moved, truth), scene.clock)[1]
    paths, places = fit_paths(residuals), places_of(truth)
    # Errors that belong to one place count once, and the fit has hidden part of them.
    weights = paths.weights * independent_places(residuals, truth) / len(scene)
    visited = np.array([len(np.unique(places[heard])) for heard in ~np.isnan(residuals.T)])
    spare = np.maximum(visited - scene.axes - 1, 1e-9) / np.maximum(visited, 1)
    normal, _ = _normal_equations(moved, truth, residuals, weights, np.ones_like(shifts, bool))
    variances = np.diag(np.linalg.inv(normal)).reshape(-1, 4)[:, :3] / spare[:, None]
    stds = paths.noise * np.sqrt(1.4 * variances)  # t's scale, as the spread of its estimate

    limits = _PLACED * np.median(scene.sight_lines(truth)[0], axis=0)
    # An anchor fits as well as its mirror image in a straight path, or in a flat one.
    points = np.pad(truth, ((0, 0), (0, 3 - scene.axes)))
    widths = [[_width(points[heard, :axes]) for axes in (2, 2, 3)] for heard in scene.heard.T]
    placed = (stds < limits[:, None]) & (np.array(widths) > limits[:, None])
    return placed & placed[:, :2].all(axis=1, keepdims=True), stds


def _width(points: Floats) -> float:
    """Twice the standard deviation of points, across their thinnest direction."""
    return (
        2 * float(np.sqrt(abs(np.linalg.eigvalsh(np.cov(points.T))[0]))) if points[1:].size else 0
    )


def _held_out(scene: Scene, truth: Floats, free: Bools) -> Floats:
    """Each block's errors, with positions and offsets that were fitted to the other blocks."""
    block, errors = blocks_of(len(scene)), np.empty_like(scene.ranges)
    for b in range(BLOCKS):
        shifts, offsets = fit_shifts(scene[block != b], truth[block != b], free)
        rows = block == b
        errors[rows] = errors_of(shifted(scene[rows], shifts), truth[rows]) - offsets
    return errors
