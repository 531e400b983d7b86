"""The terms of the density that `raimlab.ranging.likelihood` states, at many points at once.

A point holds `axes` coordinates, 2 or 3, and then the clock if there is one. With 2 it lies at
height zero. `table` has a row for each range, with the columns named below, and `prior` is the
rows [A | z] of z = Au + unit noise.
"""

from math import sqrt

import numpy as np

from ...core.checks import Floats
from ...core.model import WILD
from ..machine.parts import part
from ..machine.runtime import inlined, kernel

X, Y, Z, RANGE, LOG_SOUND, SOUND_SCALE, LOG_FAULTY, BIAS, FAULTY_SCALE = range(9)


@inlined
def log_terms(table: Floats, i: int, residual: float) -> tuple[float, float]:
    """The logs of a residual's density, as a sound range and as a faulty one, with their priors."""
    sound = residual * table[i, SOUND_SCALE]
    faulty = (residual - table[i, BIAS]) * table[i, FAULTY_SCALE]
    square = faulty * faulty if abs(faulty) < WILD else WILD * WILD
    return table[i, LOG_SOUND] - 0.5 * sound * sound, table[i, LOG_FAULTY] - 0.5 * square


@part
def distance_to(point: Floats, table: Floats, i: int, axes: int) -> float:
    """From anchor i to one point."""
    dx, dy = point[0] - table[i, X], point[1] - table[i, Y]
    dz = (point[2] if axes == 3 else 0.0) - table[i, Z]
    return sqrt(dx * dx + dy * dy + dz * dz)


@part
def residuals(
    points: Floats, table: Floats, i: int, axes: int, out: Floats, start: int = 0
) -> None:
    """Write range i less what each column of `points`, from `start` on, predicts for it."""
    x, y, z, measured = table[i, X], table[i, Y], table[i, Z], table[i, RANGE]
    has_height, has_clock = axes - 2.0, 1.0 * (len(points) - axes)
    xs, ys = points[0][start:], points[1][start:]
    zs, clocks = points[axes - 1][start:], points[len(points) - 1][start:]
    for n in range(len(out)):
        dx, dy, dz = xs[n] - x, ys[n] - y, has_height * zs[n] - z
        out[n] = measured - sqrt(dx * dx + dy * dy + dz * dz) - has_clock * clocks[n]


@kernel
def bending(point: Floats, table: Floats, axes: int) -> float:
    """The most that a circle leaves its tangent, in units of its noise, one metre from a point."""
    most = 0.0
    for i in range(len(table)):
        most = max(most, table[i, SOUND_SCALE] / (2 * distance_to(point, table, i, axes)))
    return most


@kernel
def misfits(point: Floats, table: Floats, axes: int) -> Floats:
    """How far each range's log density at a point is below its best."""
    found = np.empty(len(table))
    for i in range(len(table)):
        residuals(point.reshape(-1, 1), table, i, axes, found[i : i + 1])
        sound, faulty = log_terms(table, i, found[i])
        found[i] = max(table[i, LOG_SOUND], table[i, LOG_FAULTY]) - max(sound, faulty)
    return found


@kernel
def horizontal_std(position: Floats, table: Floats, d: int) -> float:
    """√(σx² + σy²) of the least-squares solution for d unknowns, if no range is faulty."""
    axes, normal, row = len(position), np.zeros((d, d)), np.ones(d)
    for i in range(len(table)):
        square = table[i, Z] ** 2 * (3 - axes) + 1e-30
        for a in range(axes):
            row[a] = position[a] - table[i, a]
            square += row[a] ** 2
        for a in range(axes):
            row[a] /= sqrt(square)
        for a in range(d):
            for b in range(d):
                normal[a, b] += row[a] * row[b] * table[i, SOUND_SCALE] ** 2
    for k in range(d - 1, 1, -1):  # eliminate the clock and the height
        for a in range(k):
            for b in range(k):
                normal[a, b] -= normal[a, k] * normal[k, b] / (normal[k, k] + 1e-30)
    trace = abs(normal[0, 0] + normal[1, 1]) + 1e-30
    return sqrt(trace / max(normal[0, 0] * normal[1, 1] - normal[0, 1] ** 2, 1e-4 * trace**2))
