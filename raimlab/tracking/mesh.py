"""How finely an update is worked out. Nothing here changes what is being computed."""

from math import ceil, dist, floor, log2, sqrt

import numpy as np

from .._kernels.ranging import ranges
from .._kernels.ranging.cells import Cells, Mesh
from ..core.checks import Floats
from ..core.model import WILD
from ..ranging.density import REACH
from .latest import Evidence

#: The most cells, in the plane and in space.
MOST_CELLS = {2: 2**14, 3: 2**15}
#: The finest cells are at most this many of the posterior's narrowest standard deviations wide.
_FINEST = {2: 0.7, 3: 1.2}
_ACROSS = 12  # or, where the ranges fix no position, at least so many of them span the level
_NEGLIGIBLE = 5e-3  # a cell that cannot hold this share of the target risk does not split


def mesh_to_fix(evidence: Evidence, near: Floats, epochs: float, tir: float) -> Mesh:
    """For ranges that fix a position `near` a place, with a peak that is worth so many epochs."""
    anchors = evidence.table[:, : evidence.axes]
    middle = anchors.sum(axis=0) / len(anchors)
    radius = sqrt(((anchors - middle) ** 2).sum(axis=1).max())
    bound = REACH * max(radius, dist(near, middle))  # with a clock, `locate` ends there too
    if not evidence.clock:
        bound += WILD / evidence.table[:, ranges.FAULTY_SCALE].min()
    finest = _FINEST[evidence.axes] * evidence.narrowest / sqrt(epochs)
    root, side = _root_around(middle, bound)
    return Mesh(
        root, side, *_splitting(evidence, finest, epochs, tir), middle, radius, float(bound)
    )


def mesh_to_cut(evidence: Evidence, past: Cells, near: Floats, extent: float, tir: float) -> Mesh:
    """For any other ranges, and a receiver within `extent` of a place."""
    root, side = past.centres[0].copy(), float(past.sides[0])
    if (needed := REACH * extent + np.abs(near - root).max()) > side / 2:
        root, side = _root_around(root, needed)
    return Mesh(root, side, *_splitting(evidence, extent / _ACROSS, 1.0, tir), near, np.inf, np.inf)


def _root_around(middle: Floats, distance: float) -> tuple[Floats, float]:
    """A cell that holds all within a distance. Its children lie on the lattice of all others."""
    half = 2.0 ** ceil(log2(2 * distance))
    return np.round(middle / half) * half, 2 * half


def _splitting(
    evidence: Evidence, finest: float, epochs: float, tir: float
) -> tuple[float, float, int, float]:
    # With this blur the peak of all the ranges together has a standard deviation of half a cell.
    blur = sqrt(max(len(evidence.table) * epochs / evidence.axes, 1)) / 2
    return 2.0 ** floor(log2(finest)), _NEGLIGIBLE * tir, MOST_CELLS[evidence.axes], blur
