"""A density over the position, on a small grid that follows it.

The cells are narrow where the probability is and wide elsewhere, so one grid can hold a sharp peak,
its mirror image and a ring. The grid is turned to lie along the density.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri

from .._kernels.ranging import cells
from ..core.checks import Floats

#: Cells along each axis, in the plane and in space.
SIDE = {2: 32, 3: 22}
#: The outermost slabs of cells may each hold this share of the target risk, and are charged to it.
SPILL = 0.01
_PASSES = 8
_OBLIQUE = 0.85  # a correlation beyond this calls for turning the grid


@dataclass(frozen=True, eq=False)
class Lattice:
    """Cells between `edges`, (axes, n + 1), along the axes that are the rows of `frame`."""

    frame: Floats
    edges: Floats
    centres: Floats
    sides: Floats
    volumes: Floats

    @classmethod
    def of(cls, frame: Floats, edges: Floats) -> Lattice:
        return cls(frame, edges, *cells.boxes(edges))

    @classmethod
    def around(cls, points: Floats, weights: Floats, tir: float) -> Lattice:
        """A first guess at cells for weighted points, (axes, N), along their principal axes."""
        covariance = cells.moments(np.ascontiguousarray(points), weights)[1]
        frame = np.ascontiguousarray(np.linalg.eigh(covariance)[1].T)
        furthest = -ndtri(max(SPILL * tir, 1e-12))
        quantiles = ndtr(np.linspace(-furthest, furthest, SIDE[len(points)] + 1))
        edges = []
        for along in frame @ points:
            order = along.argsort()
            found = np.interp(quantiles, weights[order].cumsum(), along[order])
            edges.append(found + np.ptp(found) * np.linspace(-0.1, 0.1, len(found)))
        return cls.of(frame, np.array(edges))

    @cached_property
    def points(self) -> Floats:
        """The centres in the world's frame, (axes, N)."""
        return self.frame.T @ self.centres

    @cached_property
    def finest(self) -> float:
        """The shortest side of a cell."""
        return float(self.sides.min())


@dataclass(frozen=True, eq=False)
class Grid:
    """The log density at each cell, and the cell's probability.

    `total` is the log of the integral of the function that was fitted, and `spill` the probability
    in the outermost slabs.
    """

    lattice: Lattice
    logs: Floats
    mass: Floats
    total: float
    spill: float

    @classmethod
    def fitted(
        cls, lattice: Lattice, function: Callable[[Lattice], Floats], tir: float, reach: float = 0.0
    ) -> Grid:
        """Evaluate a log density, and move the cells until they hold it and resolve it.

        `reach` is how far beyond the lattice it may be expected to go.
        """
        axes, spill = len(lattice.edges), SPILL * tir
        for left in reversed(range(_PASSES)):
            logs = function(lattice)
            mass, total = cells.masses(logs, lattice.volumes)
            slabs = cells.marginals(mass, axes, SIDE[axes])
            if not left or cells.resolves(lattice.edges, slabs, spill):
                break
            lattice = Lattice.of(lattice.frame, cells.adapted(lattice.edges, slabs, spill, reach))
        return cls(lattice, logs - total, mass, total, slabs[:, :: SIDE[axes] - 1].sum())

    def carried(self, power: float, reach: float) -> Callable[[Lattice], Floats]:
        """The log density raised to a power, then with every contour pushed out by `reach`."""
        logs, edges = power * self.logs, self.lattice.edges
        return lambda onto: cells.dilate(logs, edges, onto.edges, reach)

    def at(self, other: Lattice) -> Floats:
        """The log density on cells that may lie at any angle to its own."""
        edges, along = self.lattice.edges, self.lattice.frame @ other.points
        middles, n = (edges[:, 1:] + edges[:, :-1]) / 2, edges.shape[1] - 1
        indices = [np.interp(x, m, np.arange(n)) for x, m in zip(along, middles, strict=True)]
        inside = map_coordinates(self.logs.reshape((n,) * len(edges)), indices, order=1)
        first, last = edges[:, :1], edges[:, -1:]
        outside = np.maximum(first - along, along - last).clip(min=0) / (last - first)
        return inside - cells.WALL * outside.sum(axis=0)

    def mixed(self, other: Grid, weight: float, tir: float) -> Grid:
        """With the probability `weight`, the other density in its place."""
        points = np.hstack([self.lattice.points, other.lattice.points])
        lattice = Lattice.around(points, np.append(self.mass, other.mass) / 2, tir)
        ours, theirs = np.log1p(-weight), np.log(weight)
        return Grid.fitted(
            lattice, lambda on: np.logaddexp(ours + self.at(on), theirs + other.at(on)), tir
        )

    def aligned(self, tir: float) -> Grid:
        """The same density, on a grid that has been turned if a thin ridge ran across this one."""
        covariance = self._moments[1]
        variances = covariance.diagonal()
        if (covariance**2 > _OBLIQUE**2 * variances * variances[:, None]).sum() <= len(variances):
            return self
        return Grid.fitted(Lattice.around(self.lattice.points, self.mass, tir), self.at, tir)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return cells.moments(self.lattice.centres, self.mass)

    @property
    def mean(self) -> Floats:
        return self._moments[0] @ self.lattice.frame

    def levels(self, tir: float) -> Floats:
        """The level around the mean on each axis, and last the horizontal one."""
        on = self.lattice
        return cells.levels(on.centres, on.sides, self.mass, self._moments[0], on.frame, tir)
