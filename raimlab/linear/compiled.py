"""Blocks from the kernels: listed for many epochs at once, listed for one, or pruned."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._kernels.linear import listing, pruning, reading
from .._kernels.linear.bayes import Tree
from .._kernels.linear.tree import Planted, planted
from .._kernels.machine.runtime import in_threads, kernel
from ..core.checks import Floats
from ..core.patterns import component_count
from ..core.protection import q_inverse
from . import estimators
from .block import Block
from .patterns import prior_rows, prunes
from .problem import Problem, centred, common_axis
from .pruning import MAX_NODES, Leaves, deepened, search_order

#: Epochs share one tree, a lane each, if they are so many or it has so few leaves. They never
#: share one with so many means that a block of epochs does not fit in cache.
_MANY_EPOCHS, _FEW_LEAVES, _TOO_MANY_MEANS = 16, 256, 2**16
_SHARED_LEAVES = 2**12

# The kernels compile the searches as they stand. Only the sum over components has its own form.
reading.compile_with_fast_sums(estimators.evaluate, estimators.STEPS)
_SEARCHES = {name: kernel(search) for name, search in estimators.SEARCHES.items()}


class CompiledBlock(Block):
    """A `Block` that is read by kernels."""

    def _search(self, estimator: str, tir: float) -> Floats:
        return np.array([_SEARCHES[estimator](*axis, tir) for axis in self._axes()])

    def _tail_mass(self, centres: Floats, levels: Floats) -> Floats:
        axes = zip(self._axes(), centres - levels, centres + levels, strict=True)
        return np.array([reading.risks(*axis, lows, highs) for axis, lows, highs in axes])

    def _levels(self, centres: Floats, tir: float) -> Floats:
        z, axes = float(q_inverse(tir / 2)), zip(self._axes(), centres, strict=True)
        return np.array([reading.levels(*axis, around, tir, z) for axis, around in axes])


def shared_tree(part: Problem, max_nodes: int | None) -> Tree | None:
    """A tree of all the fault patterns, if the epochs are solved sooner by sharing it."""
    (epochs, count, unknowns), prior = part.blank_shape(), part.model.prior
    if part.varies or prunes(count, prior, max_nodes):
        return None
    leaves = component_count(count, prior)
    if leaves <= _FEW_LEAVES or (epochs >= _MANY_EPOCHS and leaves * unknowns <= _TOO_MANY_MEANS):
        roots = prior_rows(prior, unknowns)
        return Tree(part.model, part.geometry, common_axis(part.geometry), *roots)
    return None


def each_block(
    use: Callable[[slice, Block], None], part: Problem, tir: float, max_nodes: int | None
) -> None:
    """Call `use` with the rows and the posteriors of every block, from several threads."""
    tree = shared_tree(part, max_nodes)

    def work(rows: slice) -> None:
        if tree:
            blocks: Iterator[Block] = (CompiledBlock(*each) for each in tree.blocks(part.y[rows]))
        else:
            blocks = one_by_one(part.epochs(rows), tir, max_nodes)
        start = rows.start
        for block in blocks:
            stop = start + len(block.weights)
            use(slice(start, stop), block)
            start = stop

    # Most of a small epoch's time is Python's, for which threads would only queue.
    leaves = component_count(part.y.shape[1], part.model.prior)
    workers = part.workers if tree or leaves > _SHARED_LEAVES else 1
    grain = tree.grain if tree else max(1, _SHARED_LEAVES // leaves)
    in_threads(work, len(part.y), grain, workers)


def one_by_one(part: Problem, tir: float, max_nodes: int | None) -> Iterator[Block]:
    """The posterior of each complete epoch, as a block of its own."""
    (epochs, count, unknowns), model = part.blank_shape(), part.model
    roots, log_roots = prior_rows(model.prior, unknowns)
    y, origins = centred(part.y, part.geometry)
    rows, log_factors, shifted = planted(y, model, part.geometry, origins, roots)
    for n in range(epochs):
        origin = origins[n : n + 1]
        if prunes(count, model.prior, max_nodes):
            epoch = part.epochs(slice(n, n + 1))
            order = search_order(y[n], epoch.model, epoch.geometry)
            tree = rows[n, order], log_factors[n, order], shifted[n], log_roots
            block = _pruned(tree, tir, max_nodes or MAX_NODES)
            yield replace(block, origins=origin, fault_prob=block.fault_prob[:, order.argsort()])
        else:
            leaves = listing.list_leaves(rows[n], log_factors[n], shifted[n], log_roots)
            weights, means, sharpness, fault_prob, log_total, covariance = leaves
            yield CompiledBlock(
                weights, means, sharpness, origin, fault_prob, 0.0, log_total, covariance
            )


def _pruned(tree: Planted, tir: float, max_nodes: int) -> Block:
    """The heavy components of one epoch. With none to show, all of its weight is lost."""
    rows, _, roots, _ = tree
    count, unknowns = len(rows), rows.shape[2] - 1
    origin = np.zeros((1, unknowns))

    def search(cut: float, unit: float, nodes: int, leaves: int) -> Leaves:
        return Leaves(*pruning.search(*tree, cut, unit, nodes, leaves))

    def as_block(found: Leaves, weights: Floats, lost: float, log_total: float) -> Block:
        fault_prob = pruning.fault_prob(weights, found.patterns, count)[None]
        means, sharpness = found.means.T[:, None].copy(), found.sharpness.T.copy()
        return CompiledBlock(weights[None], means, sharpness, origin, fault_prob, lost, log_total)

    if block := deepened(search, as_block, tir, max_nodes, dive=2 * (count + len(roots))):
        return block
    ones = np.ones((unknowns, 1))
    return Block(ones[:1], ones[:, None], ones, origin, np.full((1, count), np.nan), lost=1.0)
