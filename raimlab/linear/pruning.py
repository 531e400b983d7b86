"""The posterior of many measurements, from a tree of fault patterns with most branches cut off.

Taking in a measurement multiplies a pattern's weight by its prior and by a predictive density,
which is at most 1/(std √2π). Summed over sound and faulty, that is (1 - θ)/σₙ + θ/σ_f, but for
the constant. So all the leaves below a node weigh at most the node's weight times the product of
those factors over the measurements still to come. Each cut adds that bound to what is lost.
"""

from collections.abc import Callable
from math import exp, inf, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Bools, Floats
from ..core.model import Model
from ..core.patterns import fault_patterns
from .block import Block
from .patterns import pattern_fits

#: The search goes deeper until the charge for what is lost raises no level by more than this.
SLACK = 0.005
#: The nodes that one epoch may cost unless the caller says otherwise: well under a second.
MAX_NODES = 2**22
_MAX_LEAVES = 2**19


def prune(y: Floats, model: Model, geometry: Floats, cut: float) -> tuple[Bools, float]:
    """The patterns that survive a cut at this log weight, and the log of a bound on the rest.

    This states the search, for a flat prior and first d measurements that determine x. The kernel
    finds the same patterns and the same bound, depth first.
    """
    count, unknowns = geometry.shape
    theta = model.fault_prob
    log_ceilings = np.log((1 - theta) / model.noise_std + theta / model.faulty_std)
    patterns, log_lost = fault_patterns(unknowns - 1), -inf
    for depth in range(unknowns, count + 1):
        # Branch: the next measurement is sound in one child, and faulty in the other.
        patterns = np.vstack([np.insert(patterns, depth - 1, fault, axis=1) for fault in (0, 1)])
        # Bound: each node's own weight, times the most that the others can multiply it by.
        seen = slice(depth)
        log_weights, _, _ = pattern_fits(y[seen], patterns, model.select(seen), geometry[seen])
        log_bounds = log_weights + log_ceilings[depth:].sum()
        # Cut, and charge what was cut.
        kept = log_bounds > cut
        log_lost = np.logaddexp.reduce(log_bounds[~kept], initial=log_lost)
        patterns = patterns[kept]
    return patterns, float(log_lost)


def search_order(y: Floats, model: Model, geometry: Floats) -> NDArray[np.intp]:
    """A few sound measurements that fix x, and then the rest, worst fit first.

    The bound takes every measurement still to come to fit perfectly, so it is tightest when the
    suspects come early. The order affects only the work: the bound holds for any.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        misfits = np.nan_to_num(np.abs(_robust_residuals(y, model, geometry)) / model.noise_std)
        # Take the longest row, remove its direction from the others, and repeat.
        rows = geometry / (model.noise_std * (1 + misfits))[:, None]
        for _ in range(min(geometry.shape)):
            lengths = np.vecdot(rows, rows)
            longest = lengths.argmax()
            along = rows @ rows[longest] / (lengths[longest] + 1e-300)
            rows = rows - np.outer(along, rows[longest])
            misfits[longest] = inf
    return np.argsort(-misfits, kind="stable")


def _robust_residuals(y: Floats, model: Model, geometry: Floats) -> Floats:
    """Reweighted least squares, with a scale that shrinks from a fault's to the noise's."""
    sound, faulty = 1 / model.noise_std, 1 / model.faulty_std
    trust = np.ones(len(y))
    for blur in np.geomspace((sound / faulty).max(), 1, 10):
        sharpness = np.maximum(sound / blur, faulty)
        weighted = geometry.T * (trust * sharpness**2 + 1e-3 * faulty**2)
        normal = weighted @ geometry
        normal += np.diag(1e-12 * normal.diagonal() + 1e-300)
        residuals = y - geometry @ np.linalg.solve(normal, weighted @ y)
        trust = 1 / (1 + (residuals * sharpness / 2) ** 2) ** 2
    return residuals


class Leaves(NamedTuple):
    """What one search found. A pattern is a word with a bit for each measurement."""

    means: Floats
    sharpness: Floats
    log_weights: Floats
    patterns: NDArray[np.uint64]
    lost: float
    """The bound on the weight that was cut, in the unit that the search was given."""
    complete: bool
    """Whether the work sufficed to reach the cut everywhere."""
    nodes: int


def deepened(
    search: Callable[[float, float, int, int], Leaves],
    as_block: Callable[[Leaves, Floats, float, float], Block],
    tir: float,
    max_nodes: int,
    dive: int,
) -> Block | None:
    """Search with ever lower cuts, until the levels are tight or the work runs out.

    `search` takes the cut, the log of a unit of weight, and the most nodes and leaves.
    """
    # One dive along the likelier branches finds a heavy leaf, to measure the cuts against.
    found, best = search(-inf, 0.0, dive, 1), None
    heaviest = found.log_weights.max(initial=-inf)
    depth, budget = log(3e-5 * tir), max_nodes - found.nodes
    while budget > 0 and len(found.log_weights):
        unit = heaviest
        found = search(unit + depth, unit, budget, min(budget, _MAX_LEAVES))
        budget -= found.nodes
        heaviest = found.log_weights.max(initial=-inf)
        misled = not found.complete and heaviest > unit + 1
        if misled or not len(found.log_weights):
            continue
        weights = np.exp(found.log_weights - heaviest)
        odds = found.lost * exp(min(unit - heaviest, 700)) / weights.sum()
        lost = odds / (1 + odds) if odds < inf else 1.0
        if lost < (best.lost if best else 1.0):
            best = as_block(found, weights / weights.sum(), lost, heaviest + log(weights.sum()))
        if not found.complete or (best and _is_tight(best, tir)):
            break
        # What is lost falls a little more slowly than the cut does.
        depth -= np.clip(1.3 * log(lost / (0.01 * tir) + 1e-9), 1.5, 7)
    return best


def _is_tight(block: Block, tir: float) -> bool:
    """Whether the levels would be within SLACK even if all that is lost lay inside them."""
    if block.lost >= tir:
        return False
    centre = block.estimates("mean", tir)
    smaller = block.levels(centre, tir) / (1 + SLACK)
    return bool((block.risks(centre, smaller) - block.lost >= tir).all())
