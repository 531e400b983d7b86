"""Plain least squares, which trusts every range: the yardstick in a report."""

import numpy as np

from ..core.checks import Floats
from ..core.fix import OK, TOO_FEW, Fix
from ..core.protection import q_inverse
from .scene import Scene

_STEPS = 30


def least_squares(scene: Scene, start: Floats, tir: float) -> Fix:
    """The fit nearest to each `start`, with the levels that would hold if no range were faulty.

    An epoch has no fix if its start is NaN, or if it has too few ranges.
    """
    solved = ~np.isnan(start[:, 0]) & (scene.spare >= 0)
    position, damping = np.nan_to_num(start), np.full(len(scene), 1e-3)
    for _ in range(_STEPS):  # Levenberg's: Gauss-Newton, damped where a step does harm
        residuals = _residuals(scene, position)
        trial = position + np.einsum("nam,nm->na", _gains(scene, position, damping), residuals)
        better = (_residuals(scene, trial) ** 2).sum(axis=1) < (residuals**2).sum(axis=1)
        position[better] = trial[better]
        damping = np.maximum(damping * np.where(better, 0.3, 10), 1e-9)

    spread = _gains(scene, position, np.full(len(scene), 1e-9))
    spread *= np.atleast_2d(scene.model.noise_std)[:, None]
    levels = q_inverse(tir / 2) * np.linalg.norm(spread, axis=2)
    major_std = np.linalg.norm(spread[:, :2], ord=2, axis=(1, 2))
    radius = np.sqrt(-2 * np.log(tir)) * major_std
    position[~solved], levels[~solved], radius[~solved] = np.nan, np.inf, np.inf
    status = np.where(solved, OK, TOO_FEW)
    return Fix(position, levels, np.zeros_like(scene.heard), None, status, radius)


def _residuals(scene: Scene, position: Floats) -> Floats:
    """Less the clock that fits them best, and zero for a gap."""
    residuals = np.nan_to_num(scene.ranges - scene.sight_lines(position)[0])
    if scene.clock:
        clock = residuals.sum(axis=1) / np.maximum(scene.heard.sum(axis=1), 1)
        residuals -= clock[:, None] * scene.heard
    return residuals


def _gains(scene: Scene, position: Floats, damping: Floats) -> Floats:
    """The position's rows of (HᵀH + damping I)⁻¹Hᵀ, (N, axes, M)."""
    geometry = np.where(scene.heard[..., None], scene.geometry(position), 0.0)
    transposed = geometry.swapaxes(1, 2)
    normal = transposed @ geometry + damping[:, None, None] * np.eye(scene.unknowns)
    return np.linalg.solve(normal, transposed)[:, : scene.axes]
