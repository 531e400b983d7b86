"""The posteriors of a block of epochs, with every fault pattern listed.

The innermost loops run across the block's epochs, which all do the same arithmetic, so they fill
the processor's vector lanes whatever M and d are.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .runtime import kernel
from .special import LOG2_E, exp2


@kernel
def posteriors(
    y: Floats, rows: NDArray[np.int64], tables: Any, means: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fill in a block's components. Gives each epoch's origin, its weighted mean from there, and
    the factor that makes its weights sum to one."""
    axis, bias_mean, scales, roots, cosines, sines, inverses, perfect = tables
    d, _, block = means.shape
    values, centres = np.empty((y.shape[1], block)), np.empty((d, block))
    origin, norms = np.empty(block), np.empty(block)
    _load(y, rows, axis, roots, values, origin, means, weights)
    _descend(values, bias_mean, scales, cosines, sines, len(roots), means, weights)
    _weigh(perfect, inverses, means, weights, centres, norms)
    return origin, centres, norms


@kernel
def _load(
    y: Floats,
    rows: NDArray[np.int64],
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
        epoch = rows[min(e, len(rows) - 1)]  # spare lanes repeat the last epoch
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
) -> None:
    """Double the patterns once a measurement, keeping each one's u and its squared misfit."""
    rest = np.empty((2, values.shape[1]))
    for i in range(len(values)):
        for parent in range(nodes):
            child, angle = parent + nodes, 2 * nodes + parent
            sound, faulty, bias = scales[i, 0], scales[i, 1], bias_mean[i]
            if len(rhs) > 1:
                for e in range(rest.shape[1]):
                    rest[0, e], rest[1, e] = values[i, e] * sound, (values[i, e] - bias) * faulty
            # The sound child takes its parent's place, and the faulty one goes in the upper half.
            for a in range(len(rhs)):
                c0, s0 = cosines[angle, a], sines[angle, a]
                c1, s1 = cosines[angle + nodes, a], sines[angle + nodes, a]
                if len(rhs) == 1:  # with one axis, what is left of a row need not be stored
                    for e in range(rest.shape[1]):
                        u, before = rhs[0, parent, e], misfit[parent, e]
                        r0, r1 = values[i, e] * sound, (values[i, e] - bias) * faulty
                        rhs[0, parent, e], rhs[0, child, e] = c0 * u + s0 * r0, c1 * u + s1 * r1
                        misfit[parent, e] = before + (c0 * r0 - s0 * u) ** 2
                        misfit[child, e] = before + (c1 * r1 - s1 * u) ** 2
                    continue
                for e in range(rest.shape[1]):
                    u, r0, r1 = rhs[a, parent, e], rest[0, e], rest[1, e]
                    rhs[a, parent, e], rhs[a, child, e] = c0 * u + s0 * r0, c1 * u + s1 * r1
                    rest[0, e], rest[1, e] = c0 * r0 - s0 * u, c1 * r1 - s1 * u
            if len(rhs) > 1:
                for e in range(rest.shape[1]):
                    misfit[child, e] = misfit[parent, e] + rest[1, e] ** 2
                    misfit[parent, e] += rest[0, e] ** 2
        nodes *= 2


@kernel
def _weigh(
    perfect: Floats,
    inverses: Floats,
    means: Floats,
    weights: Floats,
    centres: Floats,
    scales: Floats,
) -> None:
    """In place: misfits become weights, and each u becomes the mean R⁻¹u. Also averages those."""
    d, leaves, block = means.shape
    best = np.empty(block)
    for e in range(block):
        best[e], scales[e] = -np.inf, 0.0
        for a in range(d):
            centres[a, e] = 0.0
    for leaf in range(leaves):
        constant = LOG2_E * perfect[leaf]
        for e in range(block):
            log_weight = constant - 0.5 * LOG2_E * weights[leaf, e]
            best[e] = log_weight if log_weight > best[e] else best[e]
    for leaf in range(leaves):
        constant = LOG2_E * perfect[leaf]
        for e in range(block):
            below = constant - 0.5 * LOG2_E * weights[leaf, e] - best[e]
            # After an overflow every weight is zero, which the caller sees as a NaN mean.
            weights[leaf, e] = exp2(below) if below > -720 else 0.0
            scales[e] += weights[leaf, e]
        for a in range(d):
            for b in range(a + 1, d):
                factor = inverses[leaf, a, b] / inverses[leaf, a, a]
                for e in range(block):
                    means[a, leaf, e] += factor * means[b, leaf, e]
            factor = inverses[leaf, a, a]
            for e in range(block):
                means[a, leaf, e] *= factor
                centres[a, e] += weights[leaf, e] * means[a, leaf, e]
    for e in range(block):
        scales[e] = 1 / scales[e]
        for a in range(d):
            centres[a, e] *= scales[e]


@kernel
def fold(weights: Floats, rows: NDArray[np.int64], fault_prob: Floats) -> None:
    """The last measurement is faulty in the upper half of the leaves: sum it, fold, and repeat."""
    half, faulty, sound = len(weights), np.empty(weights.shape[1]), np.empty(weights.shape[1])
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
        for e in range(len(rows)):
            fault_prob[rows[e], i] = faulty[e] / (faulty[e] + sound[e])
