"""The tree of fault patterns: each measurement splits every pattern into a sound and a faulty one.

A node holds its least-squares problem as a triangular system R x = u. Taking in one more
measurement is d plane rotations. The angles and R depend on the model alone, so they are worked
out once; an epoch only has to rotate u.
"""

from math import log, sqrt

import numpy as np

from ...core.checks import Floats
from ...core.mixture import log_prob
from ...core.model import Model
from ..machine.runtime import inlined, kernel

#: One epoch's tree: each measurement's whitened [H | y] and log(prior/std), as sound and as faulty,
#: (M, 2, d + 1) and (M, 2), and the prior's K systems and log weights, (K, d, d + 1) and (K,).
Planted = tuple[Floats, Floats, Floats, Floats]


def branch_tables(model: Model) -> tuple[Floats, Floats]:
    """Each measurement's 1/std and log(prior/std), as sound and as faulty: (..., M, 2) each."""
    scales = 1 / np.stack([model.noise_std, model.faulty_std], axis=-1)
    return scales, log_prob(np.stack([1 - model.fault_prob, model.fault_prob], axis=-1) * scales)


def planted(
    y: Floats, model: Model, geometry: Floats, origins: Floats, roots: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first three arrays of `Planted` for N epochs that are measured from their origins."""
    scales, log_factors = branch_tables(model)
    rows = np.empty((*y.shape, 2, geometry.shape[-1] + 1))
    with np.errstate(over="ignore", invalid="ignore"):
        rows[..., :-1] = geometry[..., None, :] * scales[..., None]
        rows[..., -1] = np.stack([y, y - model.bias_mean], axis=-1) * scales
    shifted = np.tile(roots, (len(y), 1, 1, 1))
    shifted[..., -1] -= np.einsum("kab,nb->nka", roots[..., :-1], origins)
    return rows, np.broadcast_to(log_factors, rows.shape[:-1]).copy(), shifted


@inlined
def rotate_in(upper: Floats, row: Floats, cosines: Floats, sines: Floats) -> None:
    """Rotate `row` into the triangular system `upper`, both in place, and record the angles."""
    for axis in range(len(upper)):
        length = sqrt(upper[axis, axis] ** 2 + row[axis] ** 2)
        c, s = (upper[axis, axis] / length, row[axis] / length) if length > 0 else (1.0, 0.0)
        cosines[axis], sines[axis] = c, s
        for k in range(axis, len(row)):
            above, below = upper[axis, k], row[k]
            upper[axis, k], row[k] = c * above + s * below, c * below - s * above


@inlined
def copy_system(source: Floats, target: Floats) -> None:
    """A plain loop, since Numba takes seconds to compile an assignment to a slice."""
    for a in range(target.shape[0]):
        for b in range(target.shape[1]):
            target[a, b] = source[a, b]


@kernel
def invert(upper: Floats, inverse: Floats) -> float:
    """Write R⁻¹, and return log |det R|."""
    log_det = 0.0
    for row in range(len(upper) - 1, -1, -1):
        log_det += log(abs(upper[row, row]))
        for column in range(len(upper)):
            total = 1.0 if row == column else 0.0
            for k in range(row + 1, len(upper)):
                total -= upper[row, k] * inverse[k, column]
            inverse[row, column] = total / upper[row, row]
    return log_det


@kernel
def grow(
    geometry: Floats, scales: Floats, log_factors: Floats, roots: Floats, log_roots: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """All that does not depend on y.

    `scales` (1/std) and `log_factors` are (M, 2), sound and faulty. The K roots are the prior's
    components. With n nodes on a level, node p has the children p and p + n on the next, whose
    angles are in rows 2n + p and 3n + p. Returns the cosines and sines, (2L, d), and for the L
    leaves R⁻¹, (L, d, d), 1/std on each axis, (d, L), and the log weight of a perfect fit, (L,).
    """
    count, d = geometry.shape
    nodes, leaves = len(roots), len(roots) << count
    cosines, sines = np.zeros((2 * leaves, d)), np.zeros((2 * leaves, d))
    uppers, log_weights, row = np.zeros((leaves, d, d)), np.zeros(leaves), np.zeros(d)
    for root in range(nodes):
        copy_system(roots[root], uppers[root])
        log_weights[root] = log_roots[root]
    for i in range(count):
        for child in range(2 * nodes - 1, -1, -1):
            faulty, parent = divmod(child, nodes)
            copy_system(uppers[parent], uppers[child])
            for a in range(d):
                row[a] = geometry[i, a] * scales[i, faulty]
            rotate_in(uppers[child], row, cosines[2 * nodes + child], sines[2 * nodes + child])
            log_weights[child] = log_weights[parent] + log_factors[i, faulty]
        nodes *= 2

    inverses, sharpness = np.zeros((leaves, d, d)), np.zeros((d, leaves))
    for leaf in range(leaves):
        log_weights[leaf] -= invert(uppers[leaf], inverses[leaf])
        for a in range(d):
            variance = 0.0
            for b in range(d):
                variance += inverses[leaf, a, b] ** 2
            sharpness[a, leaf] = variance**-0.5
    return cosines, sines, inverses, sharpness, log_weights
