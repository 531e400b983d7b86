"""Bayesian RAIM on a batch with few enough measurements to list every fault pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ...core.model import Model
from ...core.protection import q_inverse
from ..machine.runtime import in_threads, kernel
from ..machine.vectors import WIDTH, as_vectors, everywhere, in_lane, where
from .block_level import block_levels, block_room
from .lanes import fold, load, posteriors
from .level import protection_level, workspace
from .tree import branch_tables, grow

_SPAN = 6144  # the most epochs that are sorted together
_GRADES = (1.6, 2.2, 2.8, 4.0)  # of a residual in units of the noise, by which epochs are sorted


class Tree:
    """All of a model's fault patterns, ready to take complete epochs.

    `axis` is the geometry's `common_axis`, and the roots are the `prior_rows`.
    """

    def __init__(
        self, model: Model, geometry: Floats, axis: Floats, roots: Floats, log_roots: Floats
    ) -> None:
        geometry, (scales, log_factors) = np.array(geometry, order="C"), branch_tables(model)
        *angles, inverses, self.sharpness, perfect = grow(
            geometry, scales, log_factors, roots, log_roots
        )
        self.axis, bias_mean = axis, np.array(model.bias_mean)
        self.tables = (self.axis, bias_mean, scales, roots, *angles, inverses, perfect)
        self.whitened, self.scales = geometry * scales[:, :1], scales[:, 0]
        self.grain = WIDTH * min(max(1, 2**21 // (WIDTH * self.sharpness.size)), _SPAN // WIDTH)

    def solve(self, y: Floats, tir: float, workers: int | None) -> tuple[Floats, Floats, Floats]:
        """Weighted means (N, d), the levels around them (N, d), and fault probabilities (N, M)."""
        y, d, z = np.require(y, float, ["C", "W"]), len(self.axis), float(q_inverse(tir / 2))
        results = np.empty((len(y), d)), np.empty((len(y), d)), np.empty(y.shape)
        narrowest = 1 / self.sharpness.max(axis=1)

        # Sorting pays only when there are blocks to sort into, and many components to skip.
        sort = len(y) > 8 * WIDTH and self.sharpness.size >= 128
        checks = self._residual_matrix() if sort else None

        def work(rows: slice) -> None:
            order = np.arange(len(y[rows]), dtype=np.int64)
            if checks is not None:  # within each grain, so that the threads make no difference
                spans = (order // self.grain).astype(np.uint16)
                order = np.lexsort((_kinds(y[rows], checks), spans))
            parts = (result[rows] for result in results)
            _solve(y[rows], order, self.tables, self.sharpness, narrowest, tir, z, *parts)

        in_threads(work, len(y), self.grain, workers)
        return results

    def _residual_matrix(self) -> Floats:
        """From y to its least-squares residuals, in units of the noise."""
        basis = np.linalg.qr(self.whitened)[0]
        return (np.eye(len(basis)) - basis @ basis.T) * self.scales

    def blocks(self, y: Floats) -> Iterator[tuple[Floats, Floats, Floats, Floats, Floats]]:
        """The posteriors themselves, a few epochs at a time, as the arrays of a `Block`."""
        (d, leaves), y = self.sharpness.shape, np.require(y, float, ["C", "W"])
        size = WIDTH * max(1, 2**16 // (WIDTH * self.sharpness.size))
        for some in np.split(y, range(size, len(y), size)):
            weights, means = np.empty((len(some), leaves)), np.empty((d, len(some), leaves))
            origins, fault_prob = np.empty(len(some)), np.empty(some.shape)
            _list(some, np.arange(len(some)), self.tables, weights, means, origins, fault_prob)
            yield weights, means, self.sharpness, np.outer(origins, self.axis), fault_prob


@kernel
def _kinds(y: Floats, checks: Floats) -> NDArray[np.uint8]:
    """For each epoch, a number for which measurement fits worst and how badly, or else zero.

    A block pays in full for every component that is heavy in any of its epochs, so it is
    cheapest when they are of one kind, and have the same ones.
    """
    kinds, columns = np.empty(len(y), np.uint8), np.empty((y.shape[1], WIDTH))
    for start in range(0, len(y), WIDTH):
        load(y, start, columns)
        values, kind = as_vectors(columns), everywhere(0.0)
        suspect = worst = everywhere(0.0)
        for i in range(len(checks)):
            residual = everywhere(0.0)
            for k in range(len(values)):
                residual += checks[i, k] * values[k]
            worse = abs(residual) > worst
            suspect, worst = where(worse, i, suspect), where(worse, abs(residual), worst)
        for grade in range(len(_GRADES)):
            kind = where(worst > _GRADES[grade], 1 + len(_GRADES) * suspect + grade, kind)
        for e in range(min(WIDTH, len(y) - start)):
            kinds[start + e] = in_lane(kind, e)
    return kinds


@kernel
def _solve(
    y: Floats,
    order: NDArray[np.int64],
    tables: Any,
    sharpness: Floats,
    narrowest: Floats,
    tir: float,
    z: float,
    estimates: Floats,
    levels: Floats,
    fault_prob: Floats,
) -> None:
    (d, leaves), axis, columns = sharpness.shape, tables[0], np.empty((y.shape[1], WIDTH))
    means, weights = as_vectors(np.empty((d, leaves, WIDTH))), as_vectors(np.empty((leaves, WIDTH)))
    centres = as_vectors(np.empty((d, WIDTH)))
    room, alone, packed = block_room(leaves), np.empty((2, leaves)), workspace(leaves)
    for start in range(0, len(y), WIDTH):
        rows = order[start : start + WIDTH]
        origin, norm = posteriors(y, rows, tables, columns, means, weights, centres)
        for a in range(d):
            found = block_levels(
                weights, norm, means[a], sharpness[a], centres[a], narrowest[a], tir, z, room
            )
            for e in range(len(rows)):
                centre, level = in_lane(centres[a], e), in_lane(found, e)
                if not level > 0:
                    for leaf in range(leaves):
                        alone[0, leaf] = in_lane(weights[leaf], e) * in_lane(norm, e)
                        alone[1, leaf] = in_lane(means[a, leaf], e)
                    level = protection_level(
                        alone[0], alone[1], sharpness[a], centre, tir, z, packed
                    )
                estimates[rows[e], a] = centre + in_lane(origin, e) * axis[a]
                levels[rows[e], a] = level
        fold(weights, rows, columns, fault_prob)


@kernel
def _list(
    y: Floats,
    order: NDArray[np.int64],
    tables: Any,
    all_weights: Floats,
    all_means: Floats,
    origins: Floats,
    fault_prob: Floats,
) -> None:
    (d, _, leaves), columns = all_means.shape, np.empty((y.shape[1], WIDTH))
    means, weights = as_vectors(np.empty((d, leaves, WIDTH))), as_vectors(np.empty((leaves, WIDTH)))
    centres = as_vectors(np.empty((d, WIDTH)))
    for start in range(0, len(y), WIDTH):
        rows = order[start : start + WIDTH]
        origin, norms = posteriors(y, rows, tables, columns, means, weights, centres)
        for e in range(len(rows)):
            epoch, norm = rows[e], in_lane(norms, e)
            origins[epoch] = in_lane(origin, e)
            for leaf in range(leaves):
                all_weights[epoch, leaf] = in_lane(weights[leaf], e) * norm
            for a in range(d):
                for leaf in range(leaves):
                    all_means[a, epoch, leaf] = in_lane(means[a, leaf], e)
        fold(weights, rows, columns, fault_prob)
