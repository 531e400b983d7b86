"""How many points per unit volume some Gaussian patches put at each of many points, on average.

A patch is a centre and the Cholesky factor of its precision, and points are columns, (d, N). Both
are padded with zeros to four unknowns, so that one flat loop serves every d. A coordinate is held
as a single and what that rounds off, so that points far from the origin keep their differences.
"""

from math import log2, pi, sqrt

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part, short_loops
from ..machine.single import CHUNK, Singles, rough_exp2
from ..machine.special import LOG2_E

# Rows of the scratch, after the coordinates and their remainders.
_TOTALS, _POWERS, _PATCH = 8, 9, 10
_TALLEST = 100.0  # the power of two that the tallest patch is scaled to, to leave most room below
_TO_POWER = sqrt(0.5 * LOG2_E)  # exp(-x²/2) = 2^-(x times this)²
_LANES = 32  # a loop runs on to a multiple of this, since a ragged end is slow


@part
def add_crowding(
    points: Floats,
    first: int,
    last: int,
    centres: Floats,
    lowers: Floats,
    counts: Floats,
    crowding: Floats,
    scratch: Singles,
) -> None:
    """Add to `crowding[first:last]` that of the patches which give `counts` points."""
    short_loops()
    tallest, patch = 0.0, scratch[_PATCH]
    for k in range(len(counts)):
        tallest = max(tallest, counts[k] / volume_of(lowers, k))
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        padded = (count + _LANES - 1) // _LANES * _LANES
        _load_points(points, start, count, padded, scratch)
        for k in range(len(counts)):
            if counts[k]:
                _load_patch(centres, lowers, k, patch)
                power = _TALLEST + log2(counts[k] / (volume_of(lowers, k) * tallest))
                _add_patch(np.float32(power), padded, scratch)
        for n in range(count):
            crowding[start + n] += scratch[_TOTALS, n] * (tallest * 2.0**-_TALLEST)


@part
def volume_of(lowers: Floats, k: int) -> float:
    """The volume that a Gaussian of precision k fills, at its peak's height."""
    short_loops()
    root = 1.0
    for a in range(lowers.shape[1]):
        root *= lowers[k, a, a] * (2 * pi) ** -0.5
    return 1 / root


@part
def _load_points(points: Floats, start: int, count: int, padded: int, scratch: Singles) -> None:
    for row in range(_TOTALS + 1):
        for n in range(padded):
            scratch[row, n] = 0.0
    for a in range(len(points)):
        exact, rounded, rest = points[a][start:], scratch[a], scratch[4 + a]
        for n in range(count):
            single = np.float32(exact[n])
            rounded[n], rest[n] = single, exact[n] - single


@part
def _load_patch(centres: Floats, lowers: Floats, k: int, patch: Singles) -> None:
    """Write the centre, its remainders, and the factor's lower triangle row by row."""
    d, entry = centres.shape[1], 8
    for a in range(4):
        centre = centres[k, a] if a < d else 0.0
        patch[a], patch[4 + a] = centre, centre - np.float32(centre)
        for b in range(a + 1):
            patch[entry] = lowers[k, a, b] * _TO_POWER if a < d else 0.0
            entry += 1


@part
def _add_patch(power: np.float32, count: int, scratch: Singles) -> None:
    patch = scratch[_PATCH]
    x0, y0, z0, t0 = patch[0], patch[1], patch[2], patch[3]
    x1, y1, z1, t1 = patch[4], patch[5], patch[6], patch[7]
    xx, yx, yy, zx, zy, zz = patch[8], patch[9], patch[10], patch[11], patch[12], patch[13]
    tx, ty, tz, tt = patch[14], patch[15], patch[16], patch[17]
    for n in range(count):
        x = (scratch[0, n] - x0) + (scratch[4, n] - x1)
        y = (scratch[1, n] - y0) + (scratch[5, n] - y1)
        z = (scratch[2, n] - z0) + (scratch[6, n] - z1)
        t = (scratch[3, n] - t0) + (scratch[7, n] - t1)
        first, second = xx * x + yx * y + zx * z + tx * t, yy * y + zy * z + ty * t
        third, fourth = zz * z + tz * t, tt * t
        scratch[_POWERS, n] = (power - fourth * fourth - third * third) - (
            second * second + first * first
        )
    for n in range(count):  # two short loops overlap their steps better than a long one
        scratch[_TOTALS, n] += rough_exp2(scratch[_POWERS, n])
