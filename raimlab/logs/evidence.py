"""How high the failure rate could be, given failures among epochs that are not independent."""

import numpy as np
from scipy.special import betaincinv

from ..core.checks import Bools, Floats
from ..ranging.residuals import independent_epochs

CONFIDENCE = 0.95


def stretches(chosen: Bools) -> list[np.ndarray]:
    """The epochs of each unbroken run of chosen ones."""
    epochs = np.flatnonzero(chosen)
    return np.split(epochs, np.flatnonzero(np.diff(epochs) > 1) + 1) if len(epochs) else []


def failure_bound(errors: Floats, levels: Floats, truth: Floats) -> tuple[float, float]:
    """An upper confidence bound on the failure rate, and the independent epochs behind it.

    `errors` and `truth` are horizontal vectors, (N, 2), in time order. The bound is Clopper and
    Pearson's, for the observed rate among as many trials as there are independent epochs. Epochs
    may be alike in four ways, and the one that leaves the fewest trials counts.
    """
    failed = np.linalg.norm(errors, axis=1) > levels
    scaled = errors / levels[:, None]
    place = _places(truth, float(np.median(levels)))
    visits = np.bincount(place)
    place_means = np.column_stack([np.bincount(place, axis) / visits for axis in scaled.T])
    bursts = np.array([len(run) for run in stretches(failed)] or [1])

    trials = min(
        independent_epochs(scaled),  # errors last
        len(failed) / _typical_size(bursts),  # failures come in bursts
        len(failed) / _typical_size(visits),  # a place repeats its error at every visit
        independent_epochs(place_means),  # and shares it with its neighbours
    )
    if failed.all():
        return 1.0, trials
    failures = failed.mean() * trials
    return float(betaincinv(failures + 1, trials - failures, CONFIDENCE)), trials


def _places(truth: Floats, radius: float) -> np.ndarray:
    """Number the places in order of arrival. Each takes the epochs within `radius` of its first."""
    from scipy.spatial import KDTree  # slow to load

    tree, place, count = KDTree(truth), np.full(len(truth), -1), 0
    for epoch, point in enumerate(truth):
        if place[epoch] < 0:
            near = np.array(tree.query_ball_point(point, radius))
            place[near[place[near] < 0]] = count
            count += 1
    return place


def _typical_size(groups: np.ndarray) -> float:
    """The mean size of the group that a member finds itself in."""
    return float(np.average(groups, weights=groups))
