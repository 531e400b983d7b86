"""The one choice between NumPy and the kernels. It rests on the size of a call, and on no more.

So the same call always gives the same digits, and takes about the same time.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.checks import Floats
from ..core.patterns import component_count
from .block import Block, listed_block
from .patterns import prunes
from .problem import Problem

#: NumPy takes a call whose posteriors have no more components than this between them: one epoch
#: of eight measurements, or eight epochs of five. It needs about 2 ms, and no compiler.
FEW_COMPONENTS = 256
#: NumPy takes the linear tests, ARAIM's and the sieve for wild measurements, of so many epochs.
FEW_EPOCHS = 4096


def components_need_kernels(epochs: int, components: int) -> bool:
    """Whether a call of so many epochs works out their posteriors in compiled code."""
    return epochs * components > FEW_COMPONENTS and _compiler_is_on()


def tests_need_kernels(epochs: int) -> bool:
    """Whether a call of so many epochs runs its linear tests in compiled code."""
    return epochs > FEW_EPOCHS and _compiler_is_on()


def _compiler_is_on() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")


@dataclass(frozen=True)
class Method:
    """How a posterior is found and read."""

    tir: float
    estimator: str = "mean"
    max_nodes: int | None = None

    def needs_kernels(self, part: Problem) -> bool:
        """Pruning always does, and listing if the whole call is large."""
        count, prior = part.y.shape[1], part.model.prior
        if prunes(count, prior, self.max_nodes):
            return True
        return components_need_kernels(part.epochs_in_call, component_count(count, prior))


def each_block(use: Callable[[slice, Block], None], part: Problem, method: Method) -> None:
    """Call `use` with the rows and the posteriors of every block of complete epochs."""
    if method.needs_kernels(part):
        from . import compiled  # loads Numba

        compiled.each_block(use, part, method.tir, method.max_nodes)
        return
    components = component_count(part.y.shape[1], part.model.prior)
    size = 1 if part.varies else max(1, FEW_COMPONENTS // components)  # a block shares its widths
    for start in range(0, len(part.y), size):
        rows = slice(start, start + size)
        some = part.epochs(rows)
        use(rows, listed_block(some.y, some.model, some.geometry))


def one_block(epoch: Problem, tir: float) -> Block:
    """The posterior of one complete epoch, with its `log_total`."""
    if not Method(tir).needs_kernels(epoch):
        return listed_block(epoch.y, epoch.model, epoch.geometry)
    from . import compiled  # loads Numba

    return next(compiled.one_by_one(epoch, tir, None))


def solve(part: Problem, method: Method) -> tuple[Floats, Floats, Floats]:
    """Estimates (N, d), levels (N, d) and fault probabilities (N, M) of complete epochs."""
    if method.estimator == "mean" and method.needs_kernels(part):
        from . import compiled  # loads Numba

        if tree := compiled.shared_tree(part, method.max_nodes):
            return tree.solve(part.y, method.tir, part.workers)  # all that follows, in one pass
    estimates, levels = np.empty((2, len(part.y), part.geometry.shape[-1]))
    fault_prob = np.empty(part.y.shape)

    def read(rows: slice, block: Block) -> None:
        estimates[rows], levels[rows] = estimates_and_levels(block, method)
        fault_prob[rows] = block.fault_prob

    each_block(read, part, method)
    return estimates, levels, fault_prob


def estimates_and_levels(block: Block, method: Method) -> tuple[Floats, Floats]:
    """(B, d) each, in metres."""
    centres = block.estimates(method.estimator, method.tir)
    return block.origins + centres, block.levels(centres, method.tir)


def block_type(epochs: int, components: int) -> type[Block]:
    """The kind of block that reads a posterior which is already in hand."""
    if not components_need_kernels(epochs, components):
        return Block
    from .compiled import CompiledBlock  # loads Numba

    return CompiledBlock
