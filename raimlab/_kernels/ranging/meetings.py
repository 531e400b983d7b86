"""Where sets of ranges meet. The arguments are those of `ranges`."""

from math import isnan, sqrt

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ..machine.parts import part, short_loops
from ..machine.runtime import kernel
from .ranges import BIAS, FAULTY_SCALE, RANGE, Z


@kernel
def intersections(
    table: Floats, axes: int, d: int, subsets: NDArray[np.int64], faults: Floats
) -> Floats:
    """The two points that fit each subset of up to d ranges exactly, as rows.

    `faults` is NaN for a sound range, or else its bias in standard units. Subtracting the first
    squared range equation from the others leaves a line of solutions, and along that line the first
    is a quadratic. Its roots are mirror images. If it has none, the nearest miss is returned.
    """
    short_loops()
    points, rows = np.zeros((2 * len(subsets), d)), np.zeros((2 * d, d + 1))
    for s in range(len(subsets)):
        first = subsets[s, 0]
        radius = _unbiased(table, first, faults[s, 0])
        below, rank = table[first, Z] * (3 - axes), 0
        # Orthonormalise the equations, then the unit vectors: the first of those to add to the
        # rank gives the direction of the line.
        for k in range(1, subsets.shape[1] + d):
            row, is_equation = rows[rank], k < subsets.shape[1]
            for a in range(d + 1):
                row[a] = 1.0 if a == subsets.shape[1] + d - 1 - k else 0.0
            if is_equation:
                i = subsets[s, k]
                other = _unbiased(table, i, faults[s, k])
                row[d] = 0.5 * (radius**2 - other**2 + (table[i, Z] * (3 - axes)) ** 2 - below**2)
                for a in range(d):
                    row[a] = table[i, a] - table[first, a] if a < axes else radius - other
                    row[d] += 0.5 * row[a] ** 2 if a < axes else 0.0
            if _orthonormalise(rows, rank, 1e-9 if is_equation else 0.3):
                if not is_equation:
                    break
                rank += 1
        square, linear, constant = 0.0, 0.0, below**2
        for a in range(d):
            for k in range(rank):
                points[2 * s, a] += rows[k, a] * rows[k, d]
            sign, base = (1.0, points[2 * s, a]) if a < axes else (-1.0, points[2 * s, a] - radius)
            square += sign * rows[rank, a] ** 2
            linear += sign * rows[rank, a] * base
            constant += sign * base**2
        constant -= radius**2 if d == axes else 0.0
        root = sqrt(max(linear**2 - square * constant, 0.0))
        for a in range(d):
            base = points[2 * s, a] + (table[first, a] if a < axes else 0.0)
            points[2 * s, a] = base + rows[rank, a] * (root - linear) / square
            points[2 * s + 1, a] = base - rows[rank, a] * (root + linear) / square
    return points


@part
def _unbiased(table: Floats, i: int, fault: float) -> float:
    return table[i, RANGE] - (
        0 if isnan(fault) else table[i, BIAS] + fault / table[i, FAULTY_SCALE]
    )


@part
def _orthonormalise(rows: Floats, rank: int, least: float) -> bool:
    """Clear row `rank` of the rows above it. False if less than the share `least` of it is left."""
    short_loops()
    d, before, after = rows.shape[1] - 1, 0.0, 0.0
    for a in range(d):
        before += rows[rank, a] ** 2
    for k in range(rank):
        overlap = 0.0
        for a in range(d):
            overlap += rows[rank, a] * rows[k, a]
        for a in range(d + 1):
            rows[rank, a] -= overlap * rows[k, a]
    for a in range(d):
        after += rows[rank, a] ** 2
    for a in range(d + 1):
        rows[rank, a] /= sqrt(after)
    return after > least**2 * before
