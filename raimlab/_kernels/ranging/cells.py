"""The prediction that `tracking.reach` states for a fixed grid, on cells that split where needed.

The cells are squares or cubes whose sides are powers of two. The first is the root, and the
2^axes children of a cell follow one another. Each cell holds two log densities, the `AVERAGE` and
the `REACHABLE`. Those of a cell that has split are the highest of its children's.
"""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ..machine.parts import part
from ..machine.runtime import kernel, summing_kernel
from ..machine.special import exp
from .likelihood import of_pseudoranges, of_ranges

Indices = NDArray[np.int64]

AVERAGE, REACHABLE = 0, 1
#: The log density of a place that no cell covered, or that is out of bounds.
NOWHERE = -300.0
_HEAVY = 1e-3  # a round splits only cells with this share of the heaviest that could be split


class Cells(NamedTuple):
    """Centres (N, axes), sides (N,), each cell's first child or else 0, and the logs (N, 2)."""

    centres: Floats
    sides: Floats
    children: Indices
    logs: Floats


class Step(NamedTuple):
    """What an update will do to the densities."""

    travel: tuple[float, float]  # how far the receiver could have gone by the last one, and by now
    floor: float  # the least log of what is reachable
    power: float  # the average gains this times the log likelihood,
    news: float  # and this times its new share
    clock: bool


class Mesh(NamedTuple):
    """Where the cells lie, and how far they split."""

    root: Floats
    side: float
    finest: float  # no cell of this side splits,
    negligible: float  # nor one with under this share of the probability,
    most: int  # nor any once there are so many
    blur: float  # the narrowest that an error counts as in a cell, over the cell's side
    middle: Floats  # of the anchors,
    radius: float  # which stand within this of it,
    bound: float  # as the receiver does within this


@kernel
def refined(
    past: Cells, table: Floats, shares: Floats, step: Step, mesh: Mesh
) -> tuple[Cells, Floats]:
    """Cells that resolve the coming posterior, with the predicted logs, and `weigh` at its best."""
    axes = len(mesh.root)
    brood, room = 1 << axes, mesh.most + (1 << axes)
    centres, sides, logs = np.empty((room, axes)), np.empty(room), np.empty((room, 2))
    children, holders = np.empty(room, np.int64), np.empty(room, np.int64)
    cells, stack = Cells(centres, sides, children, logs), np.empty(1024, np.int64)
    seen, masses, can_split = np.empty((3, room)), np.empty(room), np.empty(room)
    for a in range(axes):
        centres[0, a] = mesh.root[a]
    sides[0], children[0], holders[0] = mesh.side, 0, 0
    shortest = _strides(step.travel, mesh.finest, axes)[0] * mesh.finest
    start, stop, at_best = 0, 1, mesh.side > 0  # a literal True would compile `weigh` once more

    while start < stop:
        found = weigh(cells, np.arange(start, stop), table, shares, step, mesh, at_best)
        for cell in range(start, stop):
            # A cell that may split must not be passed over for what only its children would reach.
            most = ceil(shortest / sides[cell])
            strides = most, axes * most
            if sides[cell] <= mesh.finest:
                strides = _strides(step.travel, sides[cell], axes)
            holders[cell] = _holder(past, holders[cell], cells, cell, most * sides[cell])
            _predict(past, holders[cell], cells, cell, strides, step.floor, stack)
            for row in range(3):
                seen[row, cell] = found[row, cell - start]
            gain = step.power * seen[0, cell] + step.news * seen[1, cell]
            height = min(logs[cell, AVERAGE] + gain, logs[cell, REACHABLE])
            masses[cell] = exp(height) * sides[cell] ** 2 * (sides[cell] if axes == 3 else 1.0)
            can_split[cell] = sides[cell] > mesh.finest
        total, heaviest = _survey(masses[:stop], can_split[:stop])
        least, start = max(mesh.negligible * total, _HEAVY * heaviest), stop
        for cell in range(start):
            if masses[cell] * can_split[cell] > least and stop < mesh.most:
                _split(cells, holders, cell, stop)
                masses[cell], stop = 0.0, stop + brood

    for cell in range(stop):
        if shortest > 0 and children[cell] == 0 and sides[cell] > mesh.finest:
            strides = _strides(step.travel, sides[cell], axes)
            _predict(past, holders[cell], cells, cell, strides, step.floor, stack)
    return Cells(centres[:stop], sides[:stop], children[:stop], logs[:stop]), seen[:, :stop]


@part
def _strides(travel: tuple[float, float], side: float, axes: int) -> tuple[int, int]:
    """How many cells of this side a step reaches along one axis, and along all of them together.

    A reach of a fraction of a cell is saved up until it makes a whole one. Over many steps the
    two limits make an octagon that holds the true circle.
    """
    before, now = ceil(travel[0] / side), ceil(travel[1] / side)
    return now - before, ceil(sqrt(axes) * now) - ceil(sqrt(axes) * before)


@part
def _holder(past: Cells, holder: int, cells: Cells, cell: int, reach: float) -> int:
    """The smallest cell of the past, from `holder` down, that holds all within reach of a cell."""
    extent = cells.sides[cell] / 2 + reach
    while past.children[holder]:
        child = past.children[holder]
        for a in range(cells.centres.shape[1]):
            offset = cells.centres[cell, a] - past.centres[holder, a]
            if not extent <= abs(offset) <= past.sides[holder] / 2 - extent:
                return holder
            child += (offset > 0) << a
        holder = child
    return holder


@part
def _predict(
    past: Cells,
    holder: int,
    cells: Cells,
    cell: int,
    strides: tuple[int, int],
    floor: float,
    stack: Indices,
) -> None:
    """Give a cell the highest logs of the past that are within so many strides of it."""
    centres, sides, children, logs = past
    axes, side = centres.shape[1], cells.sides[cell]
    average, reachable, per_metre = NOWHERE, floor, 1 / side
    first, count, waiting = holder, 1, 0
    while True:
        for other in range(first, first + count):
            if logs[other, AVERAGE] <= average and logs[other, REACHABLE] <= reachable:
                continue
            longest = total = 0.0
            for a in range(axes):
                gap = abs(centres[other, a] - cells.centres[cell, a]) - (sides[other] + side) / 2
                needed = max(np.floor(gap * per_metre) + 1, 0.0)
                longest, total = max(longest, needed), total + needed
            if longest > strides[0] or total > strides[1]:
                continue
            if children[other] and sides[other] > side:
                stack[waiting], waiting = children[other], waiting + 1
            else:
                average = max(average, logs[other, AVERAGE])
                reachable = max(reachable, logs[other, REACHABLE])
        if not waiting:
            break
        first, count, waiting = stack[waiting - 1], 1 << axes, waiting - 1
    cells.logs[cell, AVERAGE], cells.logs[cell, REACHABLE] = average, reachable


@kernel
def weigh(
    cells: Cells,
    which: Indices,
    table: Floats,
    shares: Floats,
    step: Step,
    mesh: Mesh,
    at_best: bool,
) -> Floats:
    """The log likelihood of some cells, its new share, and the clock, as three rows."""
    axes, count = cells.centres.shape[1], len(which)
    centres, blurs, distances = np.empty((axes, count)), np.empty(count), np.empty(count)
    for n in range(count):
        side, square = cells.sides[which[n]], 1e-30
        for a in range(axes):
            centres[a, n] = cells.centres[which[n], a]
            square += max(abs(centres[a, n] - mesh.middle[a]) - side / 2, 0.0) ** 2
        distances[n] = sqrt(square)
        # Far off, a clock absorbs most of a move, so a larger cell will do.
        slope = min(1.0, mesh.radius / distances[n]) if step.clock else 1.0
        blurs[n] = mesh.blur * side * slope
    if step.clock:
        found = of_pseudoranges(centres, blurs, table, shares, at_best)
    else:
        found = of_ranges(centres, blurs, table, shares, at_best)
    for n in range(count):
        if distances[n] > mesh.bound:
            found[0, n] = found[1, n] = NOWHERE
    return found


@part
def _split(cells: Cells, holders: Indices, cell: int, first: int) -> None:
    centres, sides, children, _ = cells
    children[cell] = first
    for k in range(1 << centres.shape[1]):
        sides[first + k], children[first + k] = sides[cell] / 2, 0
        holders[first + k] = holders[cell]
        for a in range(centres.shape[1]):
            centres[first + k, a] = centres[cell, a] + ((k >> a & 1) - 0.5) * sides[cell] / 2


@summing_kernel
def _survey(masses: Floats, can_split: Floats) -> tuple[float, float]:
    """The sum of the masses, and the largest of those that can split."""
    total = heaviest = 0.0
    for cell in range(len(masses)):
        total += masses[cell]
    for cell in range(len(masses)):
        heaviest = max(heaviest, masses[cell] * can_split[cell])
    return total, heaviest


@kernel
def with_logs(cells: Cells, leaves: Indices, average: Floats, reachable: Floats) -> Cells:
    """A copy of the cells with new logs in the leaves, and their highest in the cells above."""
    logs, brood = np.full((len(cells.sides), 2), -np.inf), 1 << cells.centres.shape[1]
    for n in range(len(leaves)):
        logs[leaves[n], AVERAGE], logs[leaves[n], REACHABLE] = average[n], reachable[n]
    for cell in range(len(logs) - 1, -1, -1):
        first = cells.children[cell]
        for child in range(first, first + brood if first else 0):
            for layer in range(2):
                logs[cell, layer] = max(logs[cell, layer], logs[child, layer])
    return Cells(cells.centres.copy(), cells.sides.copy(), cells.children.copy(), logs)
