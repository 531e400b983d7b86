"""Tracking by reach on a fixed grid, in plain NumPy. `tracking.track` is held to this.

A top speed says where the receiver can be, and nothing of where it is likely to go. So the past
is carried forward by a maximum, where a random walk would have a blur. There are two log
densities. The *average* is sharp, and forgets quickly. What is *reachable* is blunt, and remembers.
"""

import numpy as np
from scipy.ndimage import maximum_filter

from ..core.checks import Floats

#: The past spreads this much faster than the receiver can move. One at full speed would otherwise
#: ride on the edge of its own density, where a level cuts it off.
HEADROOM = 1.3
#: No place is cut while its log likelihood is within this of the best: three standard deviations.
FLAT = 4.5
#: No place is ruled out by more than the target risk times this for each axis, so wrong cuts heal.
FLOOR = 1e-3


def predict(logs: Floats, reach: float, cell: float) -> Floats:
    """At each point of a grid of this cell size, the highest log within `reach`, in metres."""
    count = round(reach / cell)
    offsets = np.indices([2 * count + 1] * logs.ndim) - count
    within = np.linalg.norm(offsets, axis=0) <= reach / cell + 0.5
    return maximum_filter(logs, footprint=within, mode="nearest")


def update(
    average: Floats, reachable: Floats, likelihood: Floats, keep: float, new: float, fixes: bool
) -> tuple[Floats, Floats]:
    """Take in a log likelihood of which the share `new` is news.

    Ranges that fix a position replace the share 1 - `keep` of the average. Any ranges cut.
    """
    likelihood = likelihood - likelihood.max()
    if fixes:
        average = keep * average
    best = np.argmax(np.minimum(average, reachable) + likelihood)
    if fixes:
        average = average + (1 - keep + keep * new) * likelihood
    reachable = reachable + new * np.minimum(likelihood - likelihood.flat[best] + FLAT, 0.0)
    reachable = reachable - reachable.max()
    peak = np.minimum(average, reachable).max()
    return np.minimum(average - peak, 0.0), reachable  # what is out of reach cannot lead


def level(points: Floats, average: Floats, reachable: Floats, tir: float) -> tuple[Floats, float]:
    """The mean of the grid's points, (..., d), and the distance from it that `tir` lies beyond.

    The log posterior is the lower of the two: a place must pass both.
    """
    weights = np.exp(np.minimum(average, reachable)).ravel()
    points = points.reshape(len(weights), -1)
    mean = np.average(points, axis=0, weights=weights)
    distances = np.linalg.norm(points - mean, axis=1)
    return mean, float(np.quantile(distances, 1 - tir, weights=weights, method="inverted_cdf"))
