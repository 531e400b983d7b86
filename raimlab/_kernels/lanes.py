"""The posteriors of a block of epochs, with every fault pattern listed.

The innermost loops run across the block's epochs, which all do the same arithmetic, so they fill
the processor's vector lanes whatever M and d are.
"""

from typing import Any

import numpy as np

from .._checks import Floats
from .runtime import kernel
from .special import exp


@kernel
def posteriors(y: Floats, tables: Any, means: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fill in a block's components. Gives each epoch's origin, and its weighted mean from there."""
    axis, bias_mean, scales, roots, cosines, sines, inverses, perfect = tables
    d, _, block = means.shape
    values, centres = np.empty((y.shape[1], block)), np.empty((d, block))
    origin, spare, totals = np.empty(block), np.empty(block), np.empty(block)
    _load(y, axis, roots, values, origin, means, weights)
    _descend(values, bias_mean, scales, cosines, sines, len(roots), means, weights, spare)
    _weigh(perfect, inverses, means, weights, centres, totals, spare)
    return origin, centres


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
def fold(weights: Floats, fault_prob: Floats) -> None:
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
        for e in range(len(fault_prob)):
            fault_prob[e, i] = faulty[e] / (faulty[e] + sound[e])
