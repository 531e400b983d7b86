"""The batch functions that need each epoch's posterior in hand, listed in full or pruned."""

from collections.abc import Callable

import numpy as np

from .._checks import Floats
from ..model import Model
from ..patterns import prunes
from . import bayes
from .pruning import MAX_NODES, pruned_blocks
from .reading import Block
from .runtime import in_threads


def each_block(
    use: Callable[[slice, Block], None],
    y: Floats,
    model: Model,
    geometry: Floats,
    tir: float,
    max_nodes: int | None,
    workers: int | None,
) -> None:
    """Call `use` with the rows and the posteriors of every block of complete epochs."""
    tree = None if prunes(y.shape[1], model.prior, max_nodes) else bayes.Tree(model, geometry)

    def work(rows: slice) -> None:
        limit, start = max_nodes or MAX_NODES, rows.start
        for block in (
            tree.blocks(y[rows]) if tree else pruned_blocks(y[rows], model, geometry, tir, limit)
        ):
            use(slice(start, start := start + len(block.weights)), block)

    in_threads(work, len(y), tree.grain if tree else 1, workers)


def solve(
    y: Floats,
    model: Model,
    geometry: Floats,
    tir: float,
    estimator: str,
    max_nodes: int | None,
    workers: int | None,
) -> tuple[Floats, Floats, Floats]:
    """Estimates (N, d), levels (N, d) and fault probabilities (N, M) of complete epochs."""
    if estimator == "mean" and not prunes(y.shape[1], model.prior, max_nodes):
        return bayes.Tree(model, geometry).solve(y, tir, workers)
    estimates, levels = np.empty((2, len(y), geometry.shape[1]))
    fault_prob = np.empty(y.shape)

    def read(rows: slice, block: Block) -> None:
        centres = block.estimates(estimator, tir)
        estimates[rows], levels[rows] = block.origins + centres, block.levels(centres, tir)
        fault_prob[rows] = block.fault_prob

    each_block(read, y, model, geometry, tir, max_nodes, workers)
    return estimates, levels, fault_prob
