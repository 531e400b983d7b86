"""The receiver's motion within an epoch whose ranges were taken one after another.

A range that is taken a time t from its epoch's is off by up to the speed times t. That is allowed
for as more noise, which needs to know neither the direction nor the order of the polling.
"""

import numpy as np

from ..core.checks import Floats
from ..core.fix import Fix
from .scene import Scene

_STEP = 1.05  # factors are rounded up to powers of this, so that epochs can share a model


def apparent_speed(scene: Scene, seconds: Floats) -> float:
    """A speed that nine in ten stretches of about a second keep within, in m/s.

    It is read from how fast the ranges change, as fixes can be far noisier than they are.
    """
    # The typical line of sight is at 45° to the motion.
    return float(np.sqrt(2) * _range_rate(scene, seconds, 1.0, 0.0))


def least_speed(scene: Scene, seconds: Floats) -> float:
    """A speed that the receiver exceeds in one stretch of ten, beyond what noise can feign."""
    if np.ptp(scene.sites, axis=0).any():  # then the ranges change without it
        return 0.0
    return max(
        _range_rate(scene, seconds, span, 2 * scene.model.noise_std.max()) for span in (1, 5)
    )


def _range_rate(scene: Scene, seconds: Floats, span: float, allowance: float) -> float:
    """The ninth decile of the typical range's change over `span` seconds, less an allowance."""
    later = np.searchsorted(seconds, seconds + span).clip(max=len(seconds) - 1)
    changes = scene.ranges[later] - scene.ranges
    paired = (seconds[later] > seconds) & ~np.isnan(changes).all(axis=1)
    if not paired.any():
        return 0.0
    changes = changes[paired] - scene.clock * np.nanmedian(changes[paired], axis=1, keepdims=True)
    typical = (np.nanmedian(np.abs(changes), axis=1) - allowance).clip(min=0)
    return float(np.percentile(typical / (seconds[later] - seconds)[paired], 90))


def noise_factors(scene: Scene, lags: Floats, speed: float) -> Floats:
    """By how much motion multiplies each epoch's noise, (N,). Under 1% counts as nothing."""
    lags = np.where(scene.heard, np.nan_to_num(lags), 0.0)
    mean_square = (lags**2).sum(axis=1) / np.maximum(scene.heard.sum(axis=1), 1)
    factors = np.sqrt(1 + speed**2 * mean_square / scene.model.noise_std.min() ** 2)
    return _STEP ** np.ceil(np.log(factors / 1.01) / np.log(_STEP)).clip(min=0)


def recentre(allowing: Fix, plain: Fix) -> None:
    """Move fixes that allow for motion onto those that do not, and grow their levels by the move.

    The allowance is a bound on the motion, and no measurement of it, so it should change the
    levels and not the track. Only where the plain fix is far off does the motion really show.
    """
    moves = allowing.errors(plain.estimate)
    near = (moves <= allowing.levels / 2).all(axis=1)
    allowing.estimate[near] = plain.estimate[near]
    allowing.protection_level[near] += moves[near, :-1]
    allowing.horizontal_level[near] += moves[near, -1]
