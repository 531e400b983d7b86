"""Bayesian RAIM on a batch with few enough measurements to list every fault pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np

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
        self.block = max(1, min(_BLOCK, _BLOCK_VALUES // self.sharpness.size))
        self.grain = self.block * max(1, 2**19 // (self.block * self.sharpness.size))

    def solve(self, y: Floats, tir: float, workers: int | None) -> tuple[Floats, Floats, Floats]:
        """Weighted means (N, d), the levels around them (N, d), and fault probabilities (N, M)."""
        y, d, z = np.require(y, float, ["C", "W"]), len(self.axis), float(q_inverse(tir / 2))
        results = np.empty((len(y), d)), np.empty((len(y), d)), np.empty(y.shape)

        def work(rows: slice) -> None:
            parts, block = (result[rows] for result in results), min(self.block, len(y))
            _solve(y[rows], self.tables, self.sharpness, tir, z, block, *parts)

        in_threads(work, len(y), self.grain, workers)
        return results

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
def _solve(
    y: Floats,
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
        origin, centres, norms = posteriors(y[start : start + block], tables, means, weights)
        for a in range(d):
            block_levels(weights, norms, means[a], sharpness[a], centres[a], tir, z, singles, found)
            for e in range(min(block, len(y) - start)):
                estimates[start + e, a] = centres[a, e] + origin[e] * axis[a]
                levels[start + e, a] = found[e]
        fold(weights, fault_prob[start : start + block])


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
        origin, _, norms = posteriors(y[start : start + block], tables, means, weights)
        for e in range(min(block, len(y) - start)):
            origins[start + e] = origin[e]
            for leaf in range(leaves):
                all_weights[start + e, leaf] = weights[leaf, e] * norms[e]
            for a in range(d):
                for leaf in range(leaves):
                    all_means[a, start + e, leaf] = means[a, leaf, e]
        fold(weights, fault_prob[start : start + block])
