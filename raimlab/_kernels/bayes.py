"""Bayesian RAIM on a batch with few enough measurements to list every fault pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ..model import Model
from ..patterns import prior_rows
from ..problem import common_axis
from ..protection import q_inverse
from .block_level import block_levels
from .lanes import fold, posteriors
from .reading import Block
from .runtime import in_threads, kernel
from .tree import branch_tables, grow

_BLOCK = 96  # epochs: enough to pay for each loop's set-up, and few enough to stay in cache
_BLOCK_VALUES = 2**21  # but a block never holds more numbers than this


class Tree:
    """All of a model's fault patterns, ready to take complete epochs."""

    def __init__(self, model: Model, geometry: Floats) -> None:
        geometry, (scales, log_factors) = np.array(geometry, order="C"), branch_tables(model)
        roots, log_roots = prior_rows(model.prior, geometry.shape[1])
        *angles, inverses, self.sharpness, perfect = grow(
            geometry, scales, log_factors, roots, log_roots
        )
        self.axis, bias_mean = common_axis(geometry), np.array(model.bias_mean)
        self.tables = (self.axis, bias_mean, scales, roots, *angles, inverses, perfect)
        self.whitened, self.scales = geometry * scales[:, :1], scales[:, 0]
        self.block = max(1, min(_BLOCK, _BLOCK_VALUES // self.sharpness.size))
        self.grain = self.block * min(max(1, 2**21 // (self.block * self.sharpness.size)), 64)

    def solve(self, y: Floats, tir: float, workers: int | None) -> tuple[Floats, Floats, Floats]:
        """Weighted means (N, d), the levels around them (N, d), and fault probabilities (N, M)."""
        y, d, z = np.require(y, float, ["C", "W"]), len(self.axis), float(q_inverse(tir / 2))
        results = np.empty((len(y), d)), np.empty((len(y), d)), np.empty(y.shape)

        # Sorting pays only when there are blocks to sort into, and many components to skip.
        sort = len(y) > 8 * self.block and self.sharpness.size >= 128
        checks = self._residual_matrix() if sort else np.empty((0, y.shape[1]))

        def work(rows: slice) -> None:
            order = _alike_together(y[rows], checks, self.grain)
            parts, block = (result[rows] for result in results), min(self.block, len(y))
            _solve(y[rows], order, self.tables, self.sharpness, tir, z, block, *parts)

        in_threads(work, len(y), self.grain, workers)
        return results

    def _residual_matrix(self) -> Floats:
        """From y to its least-squares residuals, in units of the noise."""
        basis = np.linalg.qr(self.whitened)[0]
        return (np.eye(len(basis)) - basis @ basis.T) * self.scales

    def blocks(self, y: Floats) -> Iterator[Block]:
        """The posteriors themselves, a block of epochs at a time."""
        (d, leaves), y = self.sharpness.shape, np.require(y, float, ["C", "W"])
        size = self.block * max(1, 2**16 // (self.block * self.sharpness.size))
        for some in np.split(y, range(size, len(y), size)):
            weights, means = np.empty((len(some), leaves)), np.empty((d, len(some), leaves))
            origins, fault_prob = np.empty(len(some)), np.empty(some.shape)
            _list(
                some, self.tables, min(self.block, len(some)), weights, means, origins, fault_prob
            )
            yield Block(weights, means, self.sharpness, np.outer(origins, self.axis), fault_prob)


@kernel
def _alike_together(y: Floats, checks: Floats, span: int) -> NDArray[np.int64]:
    """An order for the epochs, within each span, by which measurement looks faulty, if any does.

    A block pays in full for every component that is heavy in any of its epochs, so it is
    cheapest when they have the same ones.
    """
    order, suspects = np.empty(len(y), np.int64), np.empty(len(y), np.int64)
    for e in range(len(y)):
        suspect, worst = len(checks), 2.2
        for i in range(len(checks)):
            residual = 0.0
            for k in range(y.shape[1]):
                residual += checks[i, k] * y[e, k]
            suspect, worst = (i if abs(residual) > worst else suspect), max(worst, abs(residual))
        suspects[e] = suspect
    for start in range(0, len(y), span):
        places = np.zeros(len(checks) + 2, np.int64)
        for e in range(start, min(start + span, len(y))):
            places[suspects[e] + 1] += 1
        for suspect in range(len(checks)):
            places[suspect + 1] += places[suspect]
        for e in range(start, min(start + span, len(y))):
            order[start + places[suspects[e]]] = e
            places[suspects[e]] += 1
    return order


@kernel
def _solve(
    y: Floats,
    order: NDArray[np.int64],
    tables: Any,
    sharpness: Floats,
    tir: float,
    z: float,
    block: int,
    estimates: Floats,
    levels: Floats,
    fault_prob: Floats,
) -> None:
    (d, leaves), axis = sharpness.shape, tables[0]
    means, weights, found = np.empty((d, leaves, block)), np.empty((leaves, block)), np.empty(block)
    singles = np.empty((2, leaves, block), np.float32)
    for start in range(0, len(y), block):
        rows = order[start : start + block]
        origin, centres, norms = posteriors(y, rows, tables, means, weights)
        for a in range(d):
            block_levels(weights, norms, means[a], sharpness[a], centres[a], tir, z, singles, found)
            for e in range(len(rows)):
                estimates[rows[e], a] = centres[a, e] + origin[e] * axis[a]
                levels[rows[e], a] = found[e]
        fold(weights, rows, fault_prob)


@kernel
def _list(
    y: Floats,
    tables: Any,
    block: int,
    all_weights: Floats,
    all_means: Floats,
    origins: Floats,
    fault_prob: Floats,
) -> None:
    d, _, leaves = all_means.shape
    means, weights = np.empty((d, leaves, block)), np.empty((leaves, block))
    for start in range(0, len(y), block):
        rows = np.arange(start, min(start + block, len(y)))
        origin, _, norms = posteriors(y, rows, tables, means, weights)
        for e in range(len(rows)):
            origins[start + e] = origin[e]
            for leaf in range(leaves):
                all_weights[start + e, leaf] = weights[leaf, e] * norms[e]
            for a in range(d):
                for leaf in range(leaves):
                    all_means[a, start + e, leaf] = means[a, leaf, e]
        fold(weights, rows, fault_prob)
