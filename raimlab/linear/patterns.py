"""The exact posterior of y = Hx + b + n, as one Gaussian for each pattern of faults.

Multiplying out the messages gives 2^M terms, and each term assumes one pattern: these
measurements are faulty, and those are not. Given its pattern the model is linear and Gaussian,
so a term is a weighted least-squares fit, and its weight says how well that fit went.
"""

from dataclasses import replace

import numpy as np

from ..core.checks import Bools, Floats
from ..core.mixture import log_prob
from ..core.model import Model, Prior
from ..core.patterns import fault_patterns, too_many_to_list
from .problem import centred
from .vector_mixture import VectorMixture

#: The most measurements whose tree of patterns can be pruned: a pattern is a 64-bit word.
MAX_PRUNED = 64


def prunes(measurements: int, prior: Prior | None, max_nodes: int | None) -> bool:
    """Whether to search the tree of patterns in place of listing it."""
    return max_nodes is not None or too_many_to_list(measurements, prior)


def refuse_too_many_to_prune(y: Floats, name: str = "y") -> None:
    """Raise before any work is done if an epoch of the batch has too many measurements present."""
    if y.shape[1] > MAX_PRUNED and (most := (~np.isnan(y)).sum(axis=1).max(initial=0)) > MAX_PRUNED:
        raise ValueError(
            f"{name} has {most} measurements in one epoch, which make 2^{most} fault patterns; "
            f"even a pruned search is limited to {MAX_PRUNED} measurements"
        )


def prior_rows(prior: Prior | None, unknowns: int) -> tuple[Floats, Floats]:
    """Each prior component as d extra measurements [A | z], with z = Ax + unit noise.

    Returns them as (K, d, d + 1), and the log of each one's weight times its normalising
    constant, (K,). The flat prior is one component with A = 0.
    """
    if not isinstance(prior, VectorMixture):
        return np.zeros((1, unknowns, unknowns + 1)), np.zeros(1)
    # Factoring the reversed matrix makes A upper triangular, like the R of a QR decomposition.
    whiten = np.linalg.inv(np.linalg.cholesky(prior.covariances[:, ::-1, ::-1])[:, ::-1, ::-1])
    rows = np.concatenate([whiten, whiten @ prior.means[..., None]], axis=2)
    return rows, prior.log_weights + np.linalg.slogdet(whiten)[1]


def least_squares(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Solve stacks of z = Ax + unit noise, given as [A | z]: (mean, covariance, log evidence).

    With [A | z] = Q [[R, u], [0, e]], the mean is R⁻¹u and the covariance is R⁻¹R⁻ᵀ. Up to a
    constant, the likelihood integrated over x is exp(-e²/2) / |det R|. Forming AᵀA instead
    would square an outlier, and lose the digits that tell two patterns apart.
    """
    d = rows.shape[-1] - 1
    upper = np.asarray(np.linalg.qr(rows, mode="r"))
    inverse = np.linalg.inv(upper[..., :d, :d])
    misfit = (upper[..., d:, d] ** 2).sum(axis=-1)
    log_evidence = -0.5 * misfit + np.linalg.slogdet(inverse)[1]
    return (inverse @ upper[..., :d, d:])[..., 0], inverse @ inverse.swapaxes(-1, -2), log_evidence


def pattern_fits(
    y: Floats, faulty: Bools, model: Model, geometry: Floats
) -> tuple[Floats, Floats, Floats]:
    """The component of each row of `faulty`: (log weight, mean, covariance), not normalised.

    Each pattern has one for each component of the prior, and those vary fastest.
    """
    stds = np.where(faulty, model.faulty_std, model.noise_std)
    unbiased = np.where(faulty, y - model.bias_mean, y)
    log_chances = log_prob(np.where(faulty, model.fault_prob, 1 - model.fault_prob))

    measured = np.dstack([geometry / stds[..., None], unbiased / stds])
    known, log_prior = prior_rows(model.prior, geometry.shape[1])
    rows = np.hstack([measured.repeat(len(known), axis=0), np.tile(known, (len(faulty), 1, 1))])
    means, covariances, log_evidence = least_squares(rows)

    log_weights = ((log_chances - np.log(stds)).sum(axis=1)[:, None] + log_prior).ravel()
    return log_weights + log_evidence, means, covariances


def all_pattern_fits(
    y: Floats, model: Model, geometry: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """One epoch's `pattern_fits` for all of `fault_patterns`, and the origin of their means."""
    y, origin = centred(y, geometry)
    if isinstance(model.prior, VectorMixture) and origin.any():
        model = replace(model, prior=model.prior.shifted(-origin))
    with np.errstate(over="ignore", invalid="ignore"):
        return *pattern_fits(y, fault_patterns(len(y)), model, geometry), origin
