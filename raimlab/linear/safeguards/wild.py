"""The posterior when some measurements may be wild: far beyond any fault that the model allows.

A Gaussian makes a huge bias so unlikely that the exact posterior would rather blame every
measurement a little. So a fault's density is held level beyond `WILD` standard deviations. What
that adds to the density hardly depends on x, so the posterior becomes a sum of *explanations*.
Each calls a set of measurements wild, and is the exact posterior of the others.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Bools, Floats
from ...core.mixture import GaussianMixture, log_prob, normalise
from ...core.model import WILD, Model
from ..block import Block
from ..posteriors import block_type, one_block
from ..problem import Problem

#: Past this many subsets of the measurements, a search starts from a fixed random choice of them.
MAX_SUBSETS = 600
#: An epoch keeps its exact posterior unless wild measurements are more probable than this.
NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Explanation:
    """A posterior with L components, of weights (L,), means (L, d) and stds (L, d).

    The weights are as in `pattern_fits`, so that those of two explanations compare. `lost` is
    the share of the weight that is not in any component, and is charged to every risk.
    """

    log_weights: Floats
    means: Floats
    stds: Floats
    fault_prob: Floats
    lost: float

    @property
    def log_total(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights))

    def marginal(self, axis: int) -> GaussianMixture:
        return GaussianMixture(self.log_weights, self.means[:, axis], self.stds[:, axis])

    def block(self, epochs_in_call: int) -> Block:
        """The same posterior, ready for its estimates, levels and risks to be read."""
        kind = block_type(epochs_in_call, len(self.log_weights))
        return kind.of_one(self.log_weights, self.means, self.stds, self.fault_prob, self.lost)


@lru_cache(maxsize=256)
def subsets(count: int, size: int) -> NDArray[np.int64]:
    """Sets of `size` of the measurements as rows, or of all of them if there are fewer."""
    if comb(count, min(size, count)) <= MAX_SUBSETS:
        return np.array(list(combinations(range(count), min(size, count))), dtype=np.int64)
    return np.random.default_rng(0).random((MAX_SUBSETS, count)).argsort(axis=1)[:, :size].copy()


def trial_errors(y: Floats, model: Model, geometry: Floats) -> Floats:
    """The errors, (N, K, M), at K trial positions: where d measurements meet, or the prior peaks.

    If any d of the measurements are sound, one of these lies near the truth.
    """
    chosen, d = subsets(*geometry.shape), geometry.shape[1]
    certain = np.where(model.fault_prob == 1, model.bias_mean, 0.0)
    scales = np.abs(geometry).max(axis=0) + 1e-300
    meet = np.linalg.matrix_rank((geometry / scales)[chosen]) == chosen.shape[1]
    chosen = chosen[meet]
    gains = np.linalg.pinv((geometry / scales)[chosen]) / scales[:, None]
    positions = np.einsum("kds,nks->nkd", gains, (y - certain)[:, chosen])
    if model.prior is not None:
        peaks = np.broadcast_to(model.prior.means, (len(y), len(model.prior), d))
        positions = np.concatenate([positions, peaks], axis=1)
    errors = y[:, None] - positions @ geometry.T
    errors[:, np.arange(len(chosen))[:, None], chosen] = certain[chosen]  # but for rounding
    return errors


def is_wild(errors: Floats, model: Model) -> Bools:
    """Which errors neither the noise nor a fault explains."""
    sound = (np.abs(errors) <= WILD * model.noise_std) & (model.fault_prob < 1)
    return ~(sound | (np.abs(errors - model.bias_mean) <= WILD * model.faulty_std))


def log_plateau(model: Model) -> Floats:
    """The level at which each fault's density is held, in the units of `pattern_fits`.

    It stays above zero where the model allows no fault, so that the contradiction can be seen.
    """
    return np.log(np.maximum(model.fault_prob, 1e-300) / model.faulty_std) - WILD**2 / 2


def credible(wild: Bools, model: Model, unknowns: int) -> Bools:
    """Whether a fix may rest on the others: they must be a majority, and able to disagree."""
    count, others = wild.sum(axis=-1), (~wild).sum(axis=-1)
    checked = others > (unknowns if model.prior is None else 0)
    allowed = ~(wild & (model.fault_prob == 0)).any(axis=-1)
    return (count == 0) | ((others > count) & checked & allowed)


def explain(y: Floats, wild: Bools, model: Model, geometry: Floats, tir: float) -> Explanation:
    """The exact posterior of the other measurements, weighted by the chance of the wild ones."""
    rest = _exact(y[~wild], model.select(~wild), geometry[~wild], tir)
    outliers = model.select(wild)
    scores = (y[wild] - rest.means @ geometry[wild].T - outliers.bias_mean) / outliers.faulty_std
    # The plateau adds only what lies above the Gaussian: nothing at WILD, and soon all of it.
    added = -np.expm1(np.minimum(WILD**2 - scores**2, 0) / 2)
    share = np.exp(normalise(rest.log_weights)) @ added.prod(axis=1)
    fault_prob = np.ones(len(y))
    fault_prob[~wild] = rest.fault_prob
    log_weights = rest.log_weights + log_plateau(outliers).sum() + log_prob(share)
    return Explanation(log_weights, rest.means, rest.stds, fault_prob, rest.lost)


def blend(y: Floats, sets: Bools, model: Model, geometry: Floats, tir: float) -> Explanation | None:
    """The sum of the explanations that call each row of `sets` wild.

    One that is not `credible`, or that blames other measurements than the likeliest does, is lost
    weight. Gives None if the model's own explanation, with nothing wild, leaves no room for them.
    """
    found = [explain(y, wild, model, geometry, tir) for wild in sets]
    totals = np.nan_to_num([each.log_total for each in found], nan=-1e300, neginf=-1e300)
    weights = np.exp(normalise(totals))
    if weights[sets.any(axis=1)].sum() < NEGLIGIBLE:
        return None
    likeliest = sets[weights.argmax()]
    nested = (sets <= likeliest).all(axis=1) | (sets >= likeliest).all(axis=1)
    usable = nested & credible(sets, model, geometry.shape[1]) & (totals > -1e300)
    lost = weights @ np.where(usable, [each.lost for each in found], 1.0)
    kept = np.flatnonzero(usable & (weights > 0)) if lost < tir else [weights.argmax()]
    parts = [found[k] for k in kept]
    return Explanation(
        np.concatenate([part.log_weights for part in parts]),
        np.concatenate([part.means for part in parts]),
        np.concatenate([part.stds for part in parts]),
        np.average([part.fault_prob for part in parts], axis=0, weights=weights[kept]).clip(0, 1),
        float(lost),
    )


def _exact(y: Floats, model: Model, geometry: Floats, tir: float) -> Explanation:
    """The posterior of the model as it stands, pruned if it is too large to list."""
    block = one_block(Problem(y[None], model, geometry), tir)
    if np.isnan(block.weights[0, 0]):  # it overflowed, so it explains nothing
        nowhere = np.ones((1, geometry.shape[1]))
        return Explanation(np.array([-np.inf]), nowhere, nowhere, model.fault_prob, 1.0)
    log_weights = log_prob(block.weights[0]) + block.log_total
    means, stds = block.means[:, 0].T + block.origins, 1 / block.sharpness.T
    return Explanation(log_weights, means, stds, block.fault_prob[0], block.lost)
