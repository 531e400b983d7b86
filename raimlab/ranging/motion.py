"""How fast the receiver moves, and its motion within an epoch whose ranges were taken in turn.

A range that is taken a time t from its epoch's is off by up to the speed times t. That is allowed
for as more noise, which needs to know neither the direction nor the order of the polling.
"""

from collections.abc import Iterator
from itertools import combinations
from math import ceil

import numpy as np

from .._support.options import named
from ..core.checks import Floats
from ..core.fix import Fix
from .batch import find_peaks
from .scene import Scene

_STEP = 1.05  # factors are rounded up to powers of this, so that epochs can share a model
_HOP_TIMES = (0.4, 0.6, 1, 2, 4, 8, 16)  # seconds: short hops show a dash, long ones outrun noise
_SHORTEST_STRETCH = 2.0  # seconds: a glitch in a truth of 1 Hz is spread over less than this
_NOISE_HOP = 1.5  # standard deviations: noise does not go so far in each of five hops running
_RANGE_HOPS = 5  # faults are common enough to line up in three hops, within an hour


def fastest_stretch(seconds: Floats, track: Floats, noise: Floats, hops: int) -> float:
    """The highest speed that a track, (N, d), keeps up for `hops` or more hops running, in m/s.

    A stretch is as fast as its slowest hop, less what the points' `noise`, (N,), could add. It may
    not turn back. So a jump, which fills one hop, and a wild point, which goes out and comes back,
    count for nothing. How much of the track is slower does not matter.
    """
    fastest = 0.0
    for hop_time in _HOP_TIMES:
        # Hop i goes from point i to point ends[i]. One that runs off the end has no length.
        starts = np.arange(len(seconds))
        ends = np.searchsorted(seconds, seconds + 0.999 * hop_time)
        ends = np.where(ends < len(seconds), ends, starts)
        moves = track[ends] - track
        lengths = np.linalg.norm(moves, axis=1) - _NOISE_HOP * np.maximum(noise, noise[ends])
        speeds = lengths / np.maximum(seconds[ends] - seconds, hop_time)
        onward = (moves * moves[ends]).sum(axis=1) > 0
        kept_up = speeds
        for _ in range(1, max(hops, ceil(_SHORTEST_STRETCH / hop_time))):
            kept_up = np.minimum(speeds, kept_up[ends] * onward)
        fastest = max(fastest, kept_up.max(initial=0))
    return float(fastest)


def least_speed(scene: Scene, seconds: Floats) -> float:
    """A speed that the ranges show the receiver to have reached, in m/s."""
    speeds = [
        fastest_stretch(seconds[known], track[known], noise[known], _RANGE_HOPS)
        for track, noise in _tracks(scene)
        if (known := np.isfinite(track).all(axis=1)).any()
    ]
    return max(speeds, default=0.0)


def apparent_speed(scene: Scene, seconds: Floats) -> float:
    """The top speed to assume: half as much again as the ranges show and noise could hide."""
    hidden = float(np.median(scene.model.noise_std))  # one standard deviation a second
    return 1.5 * (least_speed(scene, seconds) + hidden)


def belies(seen: float, speed: float) -> bool:
    """Whether a speed that was seen is too far above a top speed to be an error of measurement."""
    return seen > 1.2 * speed + 0.1


def speed_warnings(scene: Scene, seconds: Floats, speed: float) -> list[str]:
    """A warning, if the ranges belie a speed that was stated."""
    seen = least_speed(scene, seconds)
    if not belies(seen, speed):
        return []
    return [
        f"the ranges show the receiver moving at {seen:.2g} m/s, but it was taken to do at most "
        f"{speed:.2g} m/s, so its levels may fail: raise {named('speed')}."
    ]


def _tracks(scene: Scene) -> Iterator[tuple[Floats, Floats]]:
    """Tracks that move no faster than the receiver, each with its points' standard deviations.

    The fixes show motion across the lines of sight. Single ranges are less noisy, and show motion
    where too few are heard for a fix.
    """
    yield _fixes(scene)
    noise = np.broadcast_to(scene.model.noise_std, scene.ranges.shape)
    still = np.flatnonzero(~np.ptp(scene.sites, axis=0).any(axis=1))
    if scene.clock:  # a difference is free of the clock, and changes at up to twice the speed
        for i, j in combinations(still, 2):
            difference = scene.ranges[:, [i]] - scene.ranges[:, [j]]
            yield difference / 2, np.hypot(noise[:, i], noise[:, j]) / 2
    else:
        for i in still:
            yield scene.ranges[:, [i]], noise[:, i]


def _fixes(scene: Scene) -> tuple[Floats, Floats]:
    """Each epoch's likeliest position, or NaN, and the spread that its geometry gives it."""
    peaks = find_peaks(scene)
    rows = scene.geometry(np.nan_to_num(peaks.positions))
    rows = rows * (scene.heard / scene.model.noise_std)[..., None]
    information = rows.swapaxes(1, 2) @ rows
    # The ridge gives a direction that the ranges leave open a vast spread, and not an error.
    ridge = 1e-12 * np.eye(scene.unknowns) / scene.model.noise_std.min() ** 2
    variances = np.linalg.inv(information + ridge).diagonal(axis1=1, axis2=2)
    return peaks.positions, np.sqrt(variances[:, : scene.axes].sum(axis=1))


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
