"""Bayesian RAIM on a batch.

Epochs are taken a block at a time. The innermost loops run across a block's epochs, which all
do the same arithmetic, so they fill the processor's vector lanes whatever M and d are.
"""

import numpy as np

from .._checks import Floats
from ..mixture import log_prob
from ..model import Model
from ..patterns import prior_rows
from ..problem import common_axis
from ..protection import q_inverse
from .block_level import block_levels
from .runtime import in_threads, kernel
from .special import exp
from .tree import grow

_BLOCK = 96  # epochs: enough to pay for each loop's set-up, and few enough to stay in cache
_BLOCK_VALUES = 2**21  # but a block never holds more numbers than this


def solve(
    y: Floats, model: Model, geometry: Floats, tir: float, workers: int | None
) -> tuple[Floats, Floats, Floats]:
    """Estimates (N, d), levels (N, d) and fault probabilities (N, M) of complete epochs."""
    y, geometry, d = (
        np.require(y, float, ["C", "W"]),
        np.array(geometry, order="C"),
        geometry.shape[1],
    )
    scales = 1 / np.column_stack([model.noise_std, model.faulty_std])
    log_factors = log_prob(np.column_stack([1 - model.fault_prob, model.fault_prob]) * scales)
    roots, log_roots = prior_rows(model.prior, d)
    cosines, sines, inverses, sharpness, perfect = grow(
        geometry, scales, log_factors, roots, log_roots
    )
    inputs = (common_axis(geometry), np.array(model.bias_mean), scales, roots)
    tables = (cosines, sines, inverses, sharpness, perfect)
    results = np.empty((len(y), d)), np.empty((len(y), d)), np.empty(y.shape)
    block = max(1, min(_BLOCK, len(y), _BLOCK_VALUES // sharpness.size))
    z = float(q_inverse(tir / 2))

    def work(rows: slice) -> None:
        _solve(y[rows], *inputs, *tables, tir, z, block, *(result[rows] for result in results))

    in_threads(work, len(y), block * max(1, 2**19 // (block * sharpness.size)), workers)
    return results


@kernel
def _solve(
    y: Floats,
    axis: Floats,
    bias_mean: Floats,
    scales: Floats,
    roots: Floats,
    cosines: Floats,
    sines: Floats,
    inverses: Floats,
    sharpness: Floats,
    perfect: Floats,
    tir: float,
    z: float,
    block: int,
    estimates: Floats,
    levels: Floats,
    fault_prob: Floats,
) -> None:
    d, leaves = sharpness.shape
    values, origin = np.zeros((y.shape[1], block)), np.zeros(block)
    means, weights = np.empty((d, leaves, block)), np.empty((leaves, block))
    centres, found = np.empty((d, block)), np.empty(block)
    spare, totals = np.empty(block), np.empty(block)

    for start in range(0, len(y), block):
        used = min(block, len(y) - start)
        _load(y[start : start + used], axis, roots, values, origin, means, weights)
        _descend(values, bias_mean, scales, cosines, sines, len(roots), means, weights, spare)
        _weigh(perfect, inverses, means, weights, centres, totals, spare)
        for a in range(d):
            block_levels(weights, means[a], sharpness[a], centres[a], tir, z, found)
            for e in range(used):
                estimates[start + e, a] = centres[a, e] + origin[e] * axis[a]
                levels[start + e, a] = found[e]
        _fold(weights, spare, totals, fault_prob[start : start + used])


@kernel
def _load(
    y: Floats,
    axis: Floats,
    roots: Floats,
    values: Floats,
    origin: Floats,
    rhs: Floats,
    misfit: Floats,
) -> None:
    """Turn a block's epochs into lanes, centre them, and plant the prior at the roots."""
    movable = 0.0
    for a in range(len(axis)):
        movable += axis[a]
    for e in range(len(origin)):
        epoch = min(e, len(y) - 1)  # spare lanes repeat the last epoch
        origin[e] = np.inf if y.shape[1] else 0.0
        for i in range(y.shape[1]):
            values[i, e] = y[epoch, i]
    for i in range(y.shape[1]):
        for e in range(len(origin)):
            origin[e] = values[i, e] if abs(values[i, e]) < abs(origin[e]) else origin[e]
    for e in range(len(origin)):
        origin[e] *= movable
    for i in range(y.shape[1]):
        for e in range(len(origin)):
            values[i, e] -= origin[e]
    for root in range(len(roots)):
        for a in range(len(axis)):
            lever = 0.0
            for b in range(len(axis)):
                lever += roots[root, a, b] * axis[b]
            for e in range(len(origin)):
                rhs[a, root, e], misfit[root, e] = roots[root, a, -1] - lever * origin[e], 0.0


@kernel
def _descend(
    values: Floats,
    bias_mean: Floats,
    scales: Floats,
    cosines: Floats,
    sines: Floats,
    nodes: int,
    rhs: Floats,
    misfit: Floats,
    rest: Floats,
) -> None:
    """Double the patterns once a measurement, keeping each one's u and its squared misfit."""
    for i in range(len(values)):
        for parent in range(nodes):
            for faulty in range(1, -1, -1):  # the sound child takes its parent's place, so is last
                child = parent + faulty * nodes
                bias, scale = faulty * bias_mean[i], scales[i, faulty]
                for e in range(len(rest)):
                    rest[e] = (values[i, e] - bias) * scale
                for a in range(len(rhs)):
                    c, s = cosines[2 * nodes + child, a], sines[2 * nodes + child, a]
                    # Two loops, because one that may write where it reads is not vectorised.
                    if faulty:
                        for e in range(len(rest)):
                            u, r = rhs[a, parent, e], rest[e]
                            rhs[a, child, e], rest[e] = c * u + s * r, c * r - s * u
                    else:
                        for e in range(len(rest)):
                            u, r = rhs[a, parent, e], rest[e]
                            rhs[a, parent, e], rest[e] = c * u + s * r, c * r - s * u
                if faulty:
                    for e in range(len(rest)):
                        misfit[child, e] = misfit[parent, e] + rest[e] ** 2
                else:
                    for e in range(len(rest)):
                        misfit[parent, e] += rest[e] ** 2
        nodes *= 2


@kernel
def _weigh(
    perfect: Floats,
    inverses: Floats,
    means: Floats,
    weights: Floats,
    centres: Floats,
    totals: Floats,
    best: Floats,
) -> None:
    """In place: misfits become weights, and each u becomes the mean R⁻¹u. Also averages those."""
    d, leaves, block = means.shape
    for e in range(block):
        best[e], totals[e] = -np.inf, 0.0
        for a in range(d):
            centres[a, e] = 0.0
    for leaf in range(leaves):
        constant = perfect[leaf]
        for e in range(block):
            weights[leaf, e] = constant - 0.5 * weights[leaf, e]
            best[e] = weights[leaf, e] if weights[leaf, e] > best[e] else best[e]
    for leaf in range(leaves):
        for e in range(block):
            below = weights[leaf, e] - best[e]
            # A NaN, from an overflow, must stay one: it is how the caller hears of it.
            weights[leaf, e] = 0.0 if below < -500 else exp(below) + 0 * below
            totals[e] += weights[leaf, e]
    for e in range(block):
        totals[e] = 1 / totals[e]
    for leaf in range(leaves):
        for e in range(block):
            weights[leaf, e] *= totals[e]
        for a in range(d):
            factor = inverses[leaf, a, a]
            for e in range(block):
                means[a, leaf, e] *= factor
            for b in range(a + 1, d):
                factor = inverses[leaf, a, b]
                for e in range(block):
                    means[a, leaf, e] += factor * means[b, leaf, e]
            for e in range(block):
                centres[a, e] += weights[leaf, e] * means[a, leaf, e]


@kernel
def _fold(weights: Floats, faulty: Floats, sound: Floats, fault_prob: Floats) -> None:
    """The last measurement is faulty in the upper half of the leaves: sum it, fold, and repeat."""
    half = len(weights)
    for i in range(fault_prob.shape[1] - 1, -1, -1):
        half //= 2
        for e in range(len(faulty)):
            faulty[e], sound[e] = 0.0, 0.0
        for leaf in range(half):
            for e in range(len(faulty)):
                lower, upper = weights[leaf, e], weights[half + leaf, e]
                weights[leaf, e] = lower + upper
                sound[e] += lower
                faulty[e] += upper
        for e in range(len(fault_prob)):
            fault_prob[e, i] = faulty[e] / (faulty[e] + sound[e])
