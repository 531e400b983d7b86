"""Bayesian RAIM on a batch with few enough measurements to list every fault pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.model import Model
from ...core.protection import q_inverse
from ..machine.runtime import in_threads, kernel
from ..machine.vectors import WIDTH, as_vectors, in_lane
from .block_level import block_levels, block_room
from .lanes import fold, posteriors
from .level import protection_level, workspace
from .tree import branch_tables, grow

#: A thread's least share of a batch has about so many means, and at most so many blocks.
_GRAIN_MEANS, _GRAIN_BLOCKS = 2**21, 384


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
        blocks = _GRAIN_MEANS // (WIDTH * self.sharpness.size)
        self.grain = WIDTH * min(max(1, blocks), _GRAIN_BLOCKS)

    def solve(self, y: Floats, tir: float, workers: int | None) -> tuple[Floats, Floats, Floats]:
        """Weighted means (N, d), the levels around them (N, d), and fault probabilities (N, M)."""
        y, d, z = np.require(y, float, ["C", "W"]), len(self.axis), float(q_inverse(tir / 2))
        results = np.empty((len(y), d)), np.empty((len(y), d)), np.empty(y.shape)
        narrowest = 1 / self.sharpness.max(axis=1)

        def work(rows: slice) -> None:
            parts = (result[rows] for result in results)
            _solve(y[rows], self.tables, self.sharpness, narrowest, tir, z, *parts)

        in_threads(work, len(y), self.grain, workers)
        return results

    def blocks(self, y: Floats) -> Iterator[tuple[Floats, Floats, Floats, Floats, Floats]]:
        """The posteriors themselves, a few epochs at a time, as the arrays of a `Block`."""
        (d, leaves), y = self.sharpness.shape, np.require(y, float, ["C", "W"])
        size = WIDTH * max(1, 2**16 // (WIDTH * self.sharpness.size))
        for some in np.split(y, range(size, len(y), size)):
            weights, means = np.empty((len(some), leaves)), np.empty((d, len(some), leaves))
            origins, fault_prob = np.empty(len(some)), np.empty(some.shape)
            _list(some, self.tables, weights, means, origins, fault_prob)
            yield weights, means, self.sharpness, np.outer(origins, self.axis), fault_prob


@kernel
def _solve(
    y: Floats,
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
        block = y[start : start + WIDTH]
        origin, norm = posteriors(block, tables, columns, means, weights, centres)
        for a in range(d):
            found = block_levels(
                weights, norm, means[a], sharpness[a], centres[a], narrowest[a], tir, z, room
            )
            for e in range(len(block)):
                centre, level = in_lane(centres[a], e), in_lane(found, e)
                if not level > 0:
                    for leaf in range(leaves):
                        alone[0, leaf] = in_lane(weights[leaf], e) * in_lane(norm, e)
                        alone[1, leaf] = in_lane(means[a, leaf], e)
                    level = protection_level(
                        alone[0], alone[1], sharpness[a], centre, tir, z, packed
                    )
                estimates[start + e, a] = centre + in_lane(origin, e) * axis[a]
                levels[start + e, a] = level
        fold(weights, columns, fault_prob[start : start + WIDTH])


@kernel
def _list(
    y: Floats, tables: Any, all_weights: Floats, all_means: Floats, origins: Floats, faults: Floats
) -> None:
    (d, _, leaves), columns = all_means.shape, np.empty((y.shape[1], WIDTH))
    means, weights = as_vectors(np.empty((d, leaves, WIDTH))), as_vectors(np.empty((leaves, WIDTH)))
    centres = as_vectors(np.empty((d, WIDTH)))
    for start in range(0, len(y), WIDTH):
        block = y[start : start + WIDTH]
        origin, norms = posteriors(block, tables, columns, means, weights, centres)
        for e in range(len(block)):
            epoch, norm = start + e, in_lane(norms, e)
            origins[epoch] = in_lane(origin, e)
            for leaf in range(leaves):
                all_weights[epoch, leaf] = in_lane(weights[leaf], e) * norm
            for a in range(d):
                for leaf in range(leaves):
                    all_means[a, epoch, leaf] = in_lane(means[a, leaf], e)
        fold(weights, columns, faults[start : start + WIDTH])
