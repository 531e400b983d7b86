"""The posterior of one epoch with many fault patterns, every one of them listed.

Here the vector lanes run across patterns, where those of `lanes` run across epochs. The lanes
differ in the first few measurements. The others are taken depth first, by all the lanes at once,
so that only one path down the tree is held at a time, and it stays in cache.
"""

from functools import lru_cache
from math import ceil, log, sqrt

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part
from ..machine.runtime import kernel, summing_kernel
from ..machine.special import exp, ln
from ..machine.vectors import WIDTH, Vectors, as_vectors, everywhere, where

_ACROSS = 7  # measurements in which the lanes differ: several vectors hide each other's latency


def list_leaves(
    rows: Floats, log_factors: Floats, roots: Floats, log_roots: Floats
) -> tuple[Floats, Floats, Floats, Floats, float, Floats]:
    """The weights, means, 1/std, fault probabilities, log total and covariances of a tree.

    The tree is `Planted`. They are shaped as in a `Block` of one, with the components in the order
    of `pattern_fits`.
    """
    count, d = len(rows), rows.shape[2] - 1
    across = min(count, _ACROSS)
    used, paths = len(roots) << across, 1 << (count - across)  # lanes in use, and their paths
    faults, root_of = _lanes(count, len(roots))
    uppers = np.empty((count + 1, d, d + 1, *root_of.shape))
    fits = np.empty((count + 1, *root_of.shape))
    uppers[0], fits[0] = roots.transpose(1, 2, 0)[..., root_of], log_roots[root_of]

    leaves = np.empty((2 * d + 2, paths, *root_of.shape))
    _walk(rows, log_factors, faults, across, uppers, fits, leaves)
    leaves = np.ascontiguousarray(leaves.reshape(len(leaves), -1)[:, : used * paths])
    weights, means, sharpness = leaves[:1], leaves[1 : d + 1, None], leaves[d + 1 : -1]
    fault_prob = np.empty((1, count))
    log_total = _weigh(weights[0], np.empty(weights.size), fault_prob[0])
    return weights, means, sharpness, fault_prob, log_total, leaves[-1]


@lru_cache(maxsize=64)
def _lanes(count: int, roots: int) -> tuple[Floats, np.ndarray]:
    """Which measurements each lane blames, and the root that it starts from."""
    used = roots << min(count, _ACROSS)
    lanes = np.arange(ceil(used / WIDTH) * WIDTH).reshape(-1, WIDTH)  # spare only with one path
    patterns, root_of = np.divmod(lanes % used, roots)
    return 1.0 * (patterns >> np.arange(count)[:, None, None] & 1), root_of


@kernel
def _walk(
    rows: Floats,
    log_factors: Floats,
    lane_faults: Floats,
    across: int,
    lane_uppers: Floats,
    lane_fits: Floats,
    leaves: Floats,
) -> None:
    """Follow every path, from where it parts from the one before, and fill in its leaves.

    `faults[i]` is 1 in the lanes that blame measurement i, of the first `across`, and a path's bits
    blame the others. `uppers[i]` and `fits[i]` are the lanes' systems [R | u] and log weights after
    i measurements.
    """
    faults, uppers, fits = as_vectors(lane_faults), as_vectors(lane_uppers), as_vectors(lane_fits)
    count, d, vectors = len(rows), rows.shape[2] - 1, fits.shape[1]
    rest = as_vectors(np.empty((d + 1, vectors, WIDTH)))
    path, fork = 0, 0
    for _ in range(leaves.shape[1]):
        for i in range(fork, count):
            for n in range(vectors):
                faulty = faults[i, n] + (path >> i & 1) > 0
                fits[i + 1, n] = fits[i, n] + where(faulty, log_factors[i, 1], log_factors[i, 0])
                for b in range(d + 1):
                    rest[b, n] = where(faulty, rows[i, 1, b], rows[i, 0, b])
            _rotate_in(uppers[i], rest, uppers[i + 1])
            for n in range(vectors):
                fits[i + 1, n] -= 0.5 * rest[d, n] * rest[d, n]
        _solve(uppers[count], fits[count], rest, path >> across, as_vectors(leaves))
        # The next path blames the last measurement that this one trusts, and none after it.
        fork = count - 1
        while fork > across and path >> fork & 1:
            path, fork = path - (1 << fork), fork - 1
        path += 1 << max(fork, 0)


@part
def _rotate_in(parent: Vectors, row: Vectors, child: Vectors) -> None:
    """`tree.rotate_in` in every lane, with the new systems written to `child`."""
    d, _, vectors = parent.shape
    for a in range(d):
        for n in range(vectors):
            pivot, entry = parent[a, a, n], row[a, n]
            child[a, a, n] = length = sqrt(pivot * pivot + entry * entry)
            inverse, turns = 1 / length, length > 0
            cosine, sine = where(turns, pivot * inverse, 1.0), where(turns, entry * inverse, 0.0)
            for b in range(a + 1, d + 1):
                above, below = parent[a, b, n], row[b, n]
                child[a, b, n] = cosine * above + sine * below
                row[b, n] = cosine * below - sine * above


@part
def _solve(upper: Vectors, fits: Vectors, inverse_row: Vectors, path: int, leaves: Vectors) -> None:
    """Write a path's log weights, d means and d values of 1/std, from each row of R⁻¹ in turn.

    Last comes the covariance of the first two unknowns. The diagonal of R is inverted in place.
    """
    d, _, vectors = upper.shape
    for n in range(vectors):
        log_weight = fits[n]
        for a in range(d):
            log_weight -= ln(upper[a, a, n])
            upper[a, a, n] = 1 / upper[a, a, n]
        leaves[0, path, n] = log_weight
    for a in range(d):
        for n in range(vectors):
            mean = variance = covariance = everywhere(0.0)
            for b in range(a, d):
                entry = everywhere(1.0 if a == b else 0.0)
                for k in range(a, b):
                    entry -= inverse_row[k, n] * upper[k, b, n]
                entry = entry * upper[b, b, n]
                if a == 1:  # the first row of R⁻¹ is about to be overwritten
                    covariance += entry * inverse_row[b, n]
                inverse_row[b, n] = entry
                mean, variance = mean + entry * upper[b, d, n], variance + entry * entry
            leaves[1 + a, path, n], leaves[1 + d + a, path, n] = mean, 1 / sqrt(variance)
            if a <= 1:
                leaves[2 * d + 1, path, n] = covariance


@summing_kernel
def _weigh(weights: Floats, folded: Floats, fault_prob: Floats) -> float:
    """Turn log weights into weights that sum to one, and give the log of the sum that they had.

    The fault probabilities are found as in `lanes.fold`.
    """
    best, total = -np.inf, 0.0
    for leaf in range(len(weights)):
        best = weights[leaf] if weights[leaf] > best else best
    for leaf in range(len(weights)):
        # After an overflow every weight is zero, which the caller sees as a NaN mean.
        below = weights[leaf] - best
        folded[leaf] = exp(below) if below > -500 else 0.0
        total += folded[leaf]
    norm, half = 1 / total, len(weights)
    for leaf in range(len(weights)):
        weights[leaf] = folded[leaf] * norm
    for i in range(len(fault_prob) - 1, -1, -1):
        half //= 2
        upper, sound, faulty = folded[half:], 0.0, 0.0
        for leaf in range(half):
            sound, faulty = sound + folded[leaf], faulty + upper[leaf]
            folded[leaf] += upper[leaf]
        fault_prob[i] = faulty / (faulty + sound)
    return best + log(total)
