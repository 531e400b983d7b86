"""The posteriors of a block of epochs, with every fault pattern listed.

The block's epochs all do the same arithmetic, so each has one lane of a vector, and the lanes are
full whatever M and d are.
"""

from typing import Any

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part
from ..machine.runtime import inlined
from ..machine.special import LOG2_E, exp2
from ..machine.vectors import Vector, Vectors, as_vectors, everywhere, where


@part
def load(block: Floats, columns: Floats) -> None:
    """Turn a block of up to WIDTH epochs into `columns`, (M, WIDTH)."""
    for e in range(columns.shape[1]):  # a constant here would unroll, and take long to compile
        epoch = min(e, len(block) - 1)  # spare lanes repeat an epoch
        for i in range(len(columns)):
            columns[i, e] = block[epoch, i]


@part
def posteriors(
    block: Floats, tables: Any, columns: Floats, means: Vectors, weights: Vectors, centres: Vectors
) -> tuple[Vector, Vector]:
    """Fill in the components of a block's epochs, and their weighted means, `centres`.

    Gives each epoch's origin, and the factor that makes its weights sum to one. `columns` is room
    for (M, WIDTH) numbers.
    """
    axis, bias_mean, scales, roots, cosines, sines, inverses, perfect = tables
    load(block, columns)
    values = as_vectors(columns)
    origin = _plant(values, axis, roots, means, weights)
    branches = bias_mean, scales, cosines, sines
    if len(axis) == 1:  # spelled out, so that this case is compiled with no loop over the axes
        _descend(values, branches, 1, len(roots), means, weights)
    else:
        _descend(values, branches, len(axis), len(roots), means, weights)
    norm = 1 / _weigh(perfect, weights)
    _solve_leaves(inverses, weights, norm, means, centres)
    return origin, norm


@part
def _plant(values: Vectors, axis: Floats, roots: Floats, rhs: Vectors, misfit: Vectors) -> Vector:
    """Centre the measurements, and plant the prior at the roots. Gives the origin."""
    movable, nearest = 0.0, everywhere(np.inf if len(values) else 0.0)
    for a in range(len(axis)):
        movable += axis[a]
    for i in range(len(values)):
        nearest = where(abs(values[i]) < abs(nearest), values[i], nearest)
    origin = nearest * movable
    for i in range(len(values)):
        values[i] -= origin
    for root in range(len(roots)):
        misfit[root] = everywhere(0.0)
        for a in range(len(axis)):
            lever = 0.0
            for b in range(len(axis)):
                lever += roots[root, a, b] * axis[b]
            rhs[a, root] = roots[root, a, -1] - lever * origin
    return origin


@inlined
def _descend(
    values: Vectors, branches: Any, d: int, nodes: int, rhs: Vectors, misfit: Vectors
) -> None:
    """Double the patterns once a measurement, keeping each one's u and its squared misfit."""
    bias_mean, scales, cosines, sines = branches
    for i in range(len(values)):
        sound, faulty = values[i] * scales[i, 0], (values[i] - bias_mean[i]) * scales[i, 1]
        for parent in range(nodes):
            # The sound child takes its parent's place, and the faulty one goes in the upper half.
            child, angle, r0, r1 = parent + nodes, 2 * nodes + parent, sound, faulty
            for a in range(d):
                c0, s0 = cosines[angle, a], sines[angle, a]
                c1, s1 = cosines[angle + nodes, a], sines[angle + nodes, a]
                u = rhs[a, parent]
                rhs[a, parent], rhs[a, child] = c0 * u + s0 * r0, c1 * u + s1 * r1
                r0, r1 = c0 * r0 - s0 * u, c1 * r1 - s1 * u
            before = misfit[parent]
            misfit[parent], misfit[child] = before + r0 * r0, before + r1 * r1
        nodes *= 2


@part
def _weigh(perfect: Floats, weights: Vectors) -> Vector:
    """In place, misfits become weights. Gives their sum."""
    best, total = everywhere(-np.inf), everywhere(0.0)
    for leaf in range(len(weights)):
        weights[leaf] = log_weight = LOG2_E * perfect[leaf] - 0.5 * LOG2_E * weights[leaf]
        best = where(log_weight > best, log_weight, best)
    for leaf in range(len(weights)):
        # After an overflow every weight is zero, which the caller sees as a NaN mean.
        below = weights[leaf] - best
        weights[leaf] = weight = where(below > -720, exp2(below), 0.0)
        total += weight
    return total


@part
def _solve_leaves(
    inverses: Floats, weights: Vectors, norm: Vector, means: Vectors, centres: Vectors
) -> None:
    """In place, each u becomes the mean R⁻¹u. Also averages those."""
    d, leaves = means.shape
    for a in range(d):
        total = everywhere(0.0)
        for leaf in range(leaves):
            mean = inverses[leaf, a, a] * means[a, leaf]
            for b in range(a + 1, d):
                mean += inverses[leaf, a, b] * means[b, leaf]
            means[a, leaf], total = mean, total + weights[leaf] * mean
        centres[a] = total * norm


@part
def fold(weights: Vectors, columns: Floats, fault_prob: Floats) -> None:
    """The last measurement is faulty in the upper half of the leaves: sum it, fold, and repeat."""
    half, shares = len(weights), as_vectors(columns)
    for i in range(fault_prob.shape[1] - 1, -1, -1):
        half >>= 1
        sound = faulty = everywhere(0.0)
        for leaf in range(half):
            lower, upper = weights[leaf], weights[half + leaf]
            weights[leaf], sound, faulty = lower + upper, sound + lower, faulty + upper
        shares[i] = faulty / (faulty + sound)
    for e in range(len(fault_prob)):
        for i in range(len(columns)):
            fault_prob[e, i] = columns[i, e]
