"""Could these measurements have come from the model? A test for one epoch, and one for a batch.

Call the *misfit* of some errors the sum of their -log densities. At the true position its
distribution depends on the model alone, and at the posterior's highest peak it can only be
smaller. So the chance of so large a misfit bounds the false alarms, in any geometry.
"""

import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import bdtrc, gammaincc, ndtr

from ...core.checks import Bools, Floats
from ...core.model import WILD, Model
from ..problem import groups

#: An epoch fails if the model gives a misfit as large as its own less than this probability.
FALSE_ALARM = 1e-4
#: A batch fails if, for one of these probabilities, this share of its epochs falls below it.
_CLEARLY = {0.5: 0.8, 1e-2: 0.15}
_BATCH_FALSE_ALARM = 1e-6
#: Where most measurements are sound, an epoch must also fail if faults are at least this common,
#: and cost no more beyond this many standard deviations. Otherwise it would fail for one rare or
#: wild fault, which the posterior copes with.
_COMMON, _ORDINARY = 0.01, 1.5
_ROUGH = 0.02  # a chance above this may be approximate
_STEP = 0.05  # of the grid on which misfits are added


class ModelWarning(UserWarning):
    """The measurements do not fit the model, so their protection levels cannot be trusted."""


def chance(errors: Floats, model: Model) -> Floats:
    """For each row of errors at a peak, (N, M), a bound on the probability of so poor a fit.

    NaN marks a measurement that is absent.
    """
    theta = model.fault_prob
    lenient = replace(model, fault_prob=np.where(theta > 0, np.maximum(theta, _COMMON), 0))
    outnumbered = 2 * blamed(errors, lenient).sum(axis=1) < (~np.isnan(errors)).sum(axis=1)
    found, rows = _chance(errors, model, WILD), np.flatnonzero(outnumbered)
    found[rows] = np.maximum(found[rows], _chance(errors[rows], lenient.at(rows), _ORDINARY))
    return found


def blamed(errors: Floats, model: Model) -> Bools:
    """Which errors are likelier to be faults than noise."""
    with np.errstate(over="ignore", invalid="ignore"):
        sound, faulty = model.log_terms(errors, WILD)
    return faulty > sound


def misfits(errors: Floats, model: Model, level_from: float = WILD) -> Floats:
    """-log of each error's density."""
    with np.errstate(over="ignore", invalid="ignore"):
        return -np.logaddexp(*model.log_terms(errors, level_from))


def batch_fails(errors: Floats, model: Model) -> bool:
    """Whether far more epochs fit poorly than chance allows.

    A measurement that is faulty throughout is one mishap and not many, so the worst is left out.
    """
    shares = blamed(errors, model).sum(axis=0) / np.maximum((~np.isnan(errors)).sum(axis=0), 1)
    if (excess := shares - np.atleast_2d(model.fault_prob).mean(axis=0)).max() > 0.25:
        errors = np.where(np.arange(len(excess)) == excess.argmax(), np.nan, errors)
    return clearly_poor(chance(errors, model))


def clearly_poor(chances: Floats) -> bool:
    """Whether some epochs' values of `chance` are small far more often than they should be."""
    for probability, share in _CLEARLY.items():
        poor = int((chances < probability).sum())
        by_luck = bdtrc(poor - 1, len(chances), probability) if poor else 1.0
        if poor >= share * len(chances) and by_luck < _BATCH_FALSE_ALARM:
            return True
    return False


def warn(what: str) -> None:
    """Tell the caller of a public function that its batch does not fit."""
    warnings.warn(
        f"the {what} as a whole do not fit the model, so their protection levels cannot be "
        "trusted: check the units, the geometry, any clock or delay, and the noise",
        ModelWarning,
        stacklevel=3,
    )


def _chance(errors: Floats, model: Model, level_from: float) -> Floats:
    if model.varies:  # each epoch has its own distribution, which is worked out only if it matters
        found = _rough_chance(errors, model, level_from)
        for row in np.flatnonzero(found < _ROUGH):
            found[row] = _chance(errors[row : row + 1], model.at(row), level_from)[0]
        return found
    found, costs = np.ones(len(errors)), misfits(errors, model, level_from)
    fields = np.column_stack([model.noise_std, model.fault_prob, model.bias_mean, model.bias_std])
    for rows, present in groups(~np.isnan(errors)):
        if present.any():
            least, tail = _total(tuple(sorted(map(tuple, fields[present].tolist()))), level_from)
            steps = costs[rows][:, present].sum(axis=1) / _STEP - least
            found[rows] = tail[np.clip(steps, 0, len(tail) - 1).astype(int)]
    return found


def _rough_chance(errors: Floats, model: Model, level_from: float) -> Floats:
    """From the gamma distribution that has the mean and the variance of each epoch's misfit."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    nodes, weights = nodes[:, None, None], weights[:, None, None] / weights.sum()
    drawn = np.vstack([nodes * model.noise_std, model.bias_mean + nodes * model.faulty_std])
    masses = np.vstack([weights * (1 - model.fault_prob), weights * model.fault_prob])
    costs = misfits(drawn, model, level_from)
    means = (masses * costs).sum(axis=0)
    variances = (masses * (costs - means) ** 2).sum(axis=0)
    least, heard = costs.min(axis=0), ~np.isnan(errors)
    found = np.nan_to_num(misfits(errors, model, level_from), nan=0.0)
    excess, mean, variance = (
        each.sum(axis=1, where=heard) + 1e-9 for each in (found - least, means - least, variances)
    )
    return gammaincc(mean**2 / variance, np.maximum(excess, 0) * mean / variance)


@lru_cache(maxsize=512)
def _total(fields: tuple[tuple[float, ...], ...], level_from: float) -> tuple[int, Floats]:
    """The least total misfit in steps, and the probability of reaching each step from there on.

    The errors are independent, so their distributions are convolved.
    """
    parts = [_single(*row, level_from) for row in fields]
    size = 1 << sum(len(masses) for _, masses in parts).bit_length()
    spectrum = np.prod([np.fft.rfft(masses, size) for _, masses in parts], axis=0)
    tail = np.fft.irfft(spectrum, size)[::-1].cumsum()[::-1].clip(0, 1)
    return sum(least for least, _ in parts), tail[: int((tail > 1e-12).sum()) + 1].copy()


@lru_cache(maxsize=512)
def _single(
    noise_std: float, fault_prob: float, bias_mean: float, bias_std: float, level_from: float
) -> tuple[int, Floats]:
    """One error's least misfit in steps, and the probability of each step. All is rounded up."""
    model, edges = Model(noise_std, fault_prob, bias_mean, bias_std), np.linspace(-WILD, WILD, 1201)
    costs = misfits(
        np.array([noise_std * edges, bias_mean + model.faulty_std * edges]), model, level_from
    )
    masses = np.outer([1 - fault_prob, fault_prob], np.diff(ndtr(edges)))
    steps = np.ceil(np.maximum(costs[:, 1:], costs[:, :-1])[masses > 0] / _STEP).astype(int)
    return int(steps.min()), np.bincount(steps - steps.min(), masses[masses > 0]).astype(float)
