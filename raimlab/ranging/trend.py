"""How a model follows the features of each range, such as its signal's strength, and their fit."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from ..core.checks import Bools, Floats
from ..core.model import WILD, Model

#: What the rows of a trend add to: ln noise_std, logit fault_prob, the log of the size of a fault,
#: which scales its mean and its spread, and the log of its spread alone.
NOISE, FAULT_PROB, SIZE, SPREAD = range(4)
_MOST_CHANGE = 12.0  # of any of them, so that a wild feature cannot overflow a model


def following(base: Model, trend: Floats, features: Floats) -> Model:
    """The model of ranges with these features, (..., F). The trend, (4, F), is linear in them."""
    changes = np.clip(np.moveaxis(features @ trend.T, -1, 0), -_MOST_CHANGE, _MOST_CHANGE)
    return Model(
        noise_std=base.noise_std * np.exp(changes[NOISE]),
        fault_prob=expit(logit(base.fault_prob) + changes[FAULT_PROB]),
        bias_mean=base.bias_mean * np.exp(changes[SIZE]),
        bias_std=base.bias_std * np.exp(changes[SIZE] + changes[SPREAD]),
    )


def fitted_trend(
    errors: Floats,
    features: Floats,
    base: Model,
    expected: Floats,
    free: Bools,
    start: Floats | None = None,
    steps: int = 50,
) -> Floats:
    """The likeliest trend for errors (K,) with features (K, F), by so many steps from `start`.

    Only its `free` entries move. They have a weak prior: a penalty of their squared distance from
    those of the `expected` trend.
    """
    trend = np.array(expected if start is None else start, dtype=float)

    def cost(values: Floats) -> tuple[float, Floats]:
        trend[free] = values
        log_likelihood, slopes = _log_likelihood(errors, following(base, trend, features))
        distance = values - expected[free]
        penalty = float(distance @ distance)
        return penalty - log_likelihood, 2 * distance - (slopes @ features)[free]

    trend[free] = minimize(
        cost, trend[free], jac=True, method="L-BFGS-B", options={"maxiter": steps}
    ).x
    return trend


def _log_likelihood(errors: Floats, model: Model) -> tuple[float, Floats]:
    """Its sum, and each error's derivatives by the four quantities that a trend adds to, (4, K)."""
    sound, faulty = model.log_terms(errors, WILD)
    blame, variance = expit(faulty - sound), model.faulty_std**2
    # A wild error's density is constant in the error, so it pulls on no mean and no width.
    offset = errors - model.bias_mean
    offset = np.where(offset**2 < WILD**2 * variance, offset, 0.0)
    by_variance = blame * (offset**2 / variance - 1) / variance
    by_spread = by_variance * model.bias_std**2
    by_noise = (1 - blame) * (np.minimum(np.abs(errors / model.noise_std), 1e3) ** 2 - 1)
    by_noise += by_variance * model.noise_std**2
    by_size = by_spread + blame * offset * model.bias_mean / variance
    slopes = np.array([by_noise, blame - model.fault_prob, by_size, by_spread])
    return float(np.logaddexp(sound, faulty).sum()), slopes
