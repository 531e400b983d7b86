"""The search that `linear.pruning.prune` states, depth first and within a limit of work."""

from math import exp, inf, log

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ..machine.runtime import kernel
from .tree import copy_system, invert, rotate_in


@kernel
def search(
    rows: Floats,
    log_factors: Floats,
    roots: Floats,
    log_roots: Floats,
    cut: float,
    top: float,
    max_nodes: int,
    max_leaves: int,
) -> tuple[Floats, Floats, Floats, NDArray[np.uint64], float, bool, int]:
    """Depth first, cutting each node whose bound is below exp(cut), or that no work is left for.

    `rows` is (M, 2, d + 1): each measurement's whitened [H | y], sound and faulty. Returns the
    leaves' means, 1/std, log weights and patterns, the bound on what was cut in units of exp(top),
    whether the work sufficed, and the nodes visited.
    """
    count, d = len(rows), rows.shape[2] - 1
    to_come = np.zeros(count + 1)
    for i in range(count - 1, -1, -1):
        to_come[i] = to_come[i + 1] + log(exp(log_factors[i, 0]) + exp(log_factors[i, 1]))
    size = count + len(roots) + 2
    uppers, fits, bounds = np.zeros((size, d, d + 1)), np.zeros(size), np.full(size, inf)
    depths, patterns = np.zeros(size, np.int64), np.zeros(size, np.uint64)
    means, sharpness = np.empty((max_leaves, d)), np.empty((max_leaves, d))
    logs, masks = np.empty(max_leaves), np.empty(max_leaves, np.uint64)
    row, angles, inverse = np.empty(d + 1), np.empty(d), np.empty((d, d))
    for n in range(len(roots)):
        fits[n] = log_roots[n]
        copy_system(roots[n], uppers[n])

    n, leaves, nodes, lost, complete = len(roots) - 1, 0, 0, 0.0, True
    while n >= 0:
        i, heavy = depths[n], bounds[n] > cut
        out_of_work = leaves == max_leaves or (nodes >= max_nodes and i < count)
        if out_of_work or not heavy:
            complete = complete and not heavy
            lost += exp(bounds[n] - top) if fits[n] > -inf else 0.0
            n -= 1
        elif i == count:
            logs[leaves], masks[leaves] = fits[n] - invert(uppers[n], inverse), patterns[n]
            for a in range(d):
                mean = variance = 0.0
                for b in range(a, d):
                    mean += inverse[a, b] * uppers[n, b, d]
                    variance += inverse[a, b] ** 2
                means[leaves, a], sharpness[leaves, a] = mean, variance**-0.5
            leaves, n = leaves + 1, n - 1
        else:
            # The two children take their parent's place, with the likelier on top.
            for a in range(d):
                for b in range(a, d + 1):
                    uppers[n + 1, a, b] = uppers[n, a, b]
            fit, pattern, faulty = fits[n], patterns[n], 0
            for slot in range(n + 1, n - 1, -1):
                for b in range(d + 1):
                    row[b] = rows[i, faulty, b]
                rotate_in(uppers[slot], row, angles, angles)
                determinant = 1.0
                for a in range(d):
                    determinant *= uppers[slot, a, a]
                fits[slot] = fit + log_factors[i, faulty] - 0.5 * row[d] ** 2
                bound = fits[slot] - log(abs(determinant)) + to_come[i + 1]
                bounds[slot] = bound if fits[slot] > -inf else -inf
                depths[slot], patterns[slot] = i + 1, pattern | np.uint64(faulty) << np.uint64(i)
                faulty = 1
            if fits[n] > fits[n + 1] and bounds[n] >= bounds[n + 1]:
                _swap(uppers, fits, bounds, patterns, n)
            nodes, n = nodes + 2, n + 1
    return means[:leaves], sharpness[:leaves], logs[:leaves], masks[:leaves], lost, complete, nodes


@kernel
def _swap(
    uppers: Floats, fits: Floats, bounds: Floats, patterns: NDArray[np.uint64], n: int
) -> None:
    fits[n], fits[n + 1] = fits[n + 1], fits[n]
    bounds[n], bounds[n + 1] = bounds[n + 1], bounds[n]
    patterns[n], patterns[n + 1] = patterns[n + 1], patterns[n]
    for a in range(uppers.shape[1]):
        for b in range(uppers.shape[2]):
            uppers[n, a, b], uppers[n + 1, a, b] = uppers[n + 1, a, b], uppers[n, a, b]


@kernel
def fault_prob(weights: Floats, masks: NDArray[np.uint64], count: int) -> Floats:
    """For each measurement, the weight of the leaves whose patterns blame it."""
    shares = np.zeros(count)
    for leaf in range(len(weights)):
        for i in range(count):
            shares[i] += weights[leaf] * (masks[leaf] >> np.uint64(i) & np.uint64(1))
    return np.minimum(shares, 1.0)
