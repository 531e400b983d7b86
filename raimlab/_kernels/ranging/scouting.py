"""The search for one epoch's peaks. The arguments are those of `ranges` and `peaks`."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ..machine.parts import part, short_loops
from ..machine.runtime import kernel
from .meetings import intersections
from .peaks import climb
from .ranges import BIAS, FAULTY_SCALE, RANGE, distance_to

#: With a clock, far points all fit about alike, and a flat prior has to end somewhere. It ends
#: this many times further from the anchors' centre than the furthest anchor or the highest peak.
REACH = 2.0


@kernel
def centre(table: Floats, axes: int, prior: Floats) -> tuple[Floats, float, float]:
    """Move the origin of `table` and `prior` to the anchors' centre, and the median range.

    Returns that origin, (d,), the distance from it to the furthest anchor, and the `room`.
    """
    short_loops()
    count, d = len(table), prior.shape[1] - 1
    origin = np.zeros(d)
    for i in range(count):
        shorter = 0
        for j in range(count):
            shorter += table[j, RANGE] < table[i, RANGE] or (
                table[j, RANGE] == table[i, RANGE] and j < i
            )
        if d > axes and shorter == count // 2:  # a clock may be light-seconds out
            origin[axes] = table[i, RANGE]
        for a in range(axes):
            origin[a] += table[i, a]
    for a in range(axes):
        origin[a] /= max(count, 1)
    radius = longest = 0.0
    for i in range(count):
        for a in range(d):
            table[i, a if a < axes else RANGE] -= origin[a]
        radius = max(radius, _from_origin(table, i, axes))
        longest = max(longest, 1 / table[i, FAULTY_SCALE])
        for a in range(RANGE + 1):
            longest = max(longest, abs(table[i, a]))
    for k in range(len(prior)):
        for a in range(d):
            prior[k, d] -= prior[k, a] * origin[a]
    return origin, radius, 100 * longest


@kernel
def scout(
    table: Floats,
    axes: int,
    prior: Floats,
    radius: float,
    room: float,
    guesses: Floats,
    subsets: NDArray[np.int64],
    faults: Floats,
    sound: int,
) -> tuple[Floats, Floats, Floats, float, Floats]:
    """Patches on the peaks and ridges, with the highest first, the reach of a flat prior, and the
    errors of the ranges at the highest peak.

    The first `sound` of the `subsets` have no faults. The climbs start from their meeting points
    and from the rows of `guesses`, and those of the other subsets are strewn along the ridges.
    A patch that is out of reach, or where no density can be computed, has a log of -inf.
    """
    short_loops()
    d = guesses.shape[1]
    meetings, climbers = intersections(table, axes, d, subsets, faults), 2 * sound
    for i in range(len(table)):
        # Where a bias is known better than to its own size, a faulty range can raise a peak too.
        if abs(table[i, BIAS]) * table[i, FAULTY_SCALE] > 1:
            climbers = len(meetings)
    clocks = len(table) * (d - axes)
    guessed = len(guesses) * (clocks + 1)
    moving = guessed + climbers

    # Every start is listed twice: once to climb, and once to stay where it is.
    points = np.empty((moving + guessed + len(meetings), d))
    for n in range(len(points)):
        start = n if n < moving else n - moving
        guess, i = divmod(start, clocks + 1)
        for a in range(d):
            points[n, a] = guesses[guess, a] if start < guessed else meetings[start - guessed, a]
        if start < guessed and i < clocks:  # the clock that makes range i fit
            points[n, axes] = table[i, RANGE] - distance_to(points[n], table, i, axes)
    logs, lowers = climb(points, table, axes, prior, np.inf, room, moving)

    best = 0
    for n in range(len(logs)):
        best = n if logs[n] > logs[best] else best
    reach = np.inf
    if d > axes and not len(prior):
        reach = REACH * max(radius, _from_origin(points, best, axes))
    errors = np.empty(len(table))
    for i in range(len(table)):
        clock = points[best, axes] if d > axes else 0.0
        errors[i] = table[i, RANGE] - distance_to(points[best], table, i, axes) - clock

    for n in range(len(logs)):
        if _from_origin(points, n, axes) > reach:
            logs[n] = -np.inf
    logs[0], logs[best] = logs[best], logs[0]
    for a in range(d):
        points[0, a], points[best, a] = points[best, a], points[0, a]
        for b in range(a + 1):
            lowers[0, a, b], lowers[best, a, b] = lowers[best, a, b], lowers[0, a, b]
    return points, logs, lowers, reach, errors


@part
def _from_origin(rows: Floats, n: int, axes: int) -> float:
    short_loops()
    square = 0.0
    for a in range(axes):
        square += rows[n, a] * rows[n, a]
    return sqrt(square)
