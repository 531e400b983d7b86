"""The paper's model with parameters that follow a signal's strength and elevation, and its fit."""

import numpy as np
from scipy.special import expit, logit

from ..core.checks import Floats
from ..core.model import WILD, Model
from ..ranging.trend import fitted_trend, following

_BASE = Model(noise_std=1, fault_prob=0.5, bias_mean=1, bias_std=1)
#: Where the fit starts, and the centre of its prior. The columns multiply the `features`, and the
#: zeros are not fitted.
START = np.array([[1.0, 0.5, 0.0], [-2.0, 2.0, 2.0], [3.0, 0.3, 0.0], [-0.1, 0.0, 0.0]])
_ROUNDS, _SWEEPS, _STEPS = 24, 10, 5
_AVERAGED = 8  # the last rounds, whose mean has less of the draws' noise than any one


def features(cn0: Floats, sin_elevation: Floats, strong: float) -> Floats:
    """One, how weak each signal is beside a `strong` one, and how low: (..., 3).

    Where the strength is unknown, a signal counts as weak in so far as it is low.
    """
    low = -np.log(sin_elevation) - 0.5
    weak = (strong - cn0) / 10 - 0.8
    return np.stack([np.ones_like(low), np.where(np.isfinite(weak), weak, low), low], axis=-1)


def model_of(trend: Floats, features: Floats) -> Model:
    """The model of each range."""
    return following(_BASE, trend, features)


def fitted(y: Floats, geometry: Floats, features: Floats, prior_std: Floats) -> Floats:
    """The trend that explains epochs (N, K) with no truth, by stochastic EM with a fixed seed."""
    rng, present = np.random.default_rng(0), ~np.isnan(y)
    if not present.any():
        return START
    errors, trends = np.nan_to_num(y), [START]
    for _ in range(_ROUNDS):
        model = model_of(trends[-1], features)
        for _ in range(_SWEEPS):
            errors = _sweep(y, errors, model, geometry, prior_std, rng)
        drawn = errors[present], features[present]
        trends.append(fitted_trend(*drawn, _BASE, START, START != 0, trends[-1], _STEPS))
    return np.mean(trends[-_AVERAGED:], axis=0)


def _sweep(
    y: Floats,
    errors: Floats,
    model: Model,
    geometry: Floats,
    prior_std: Floats,
    rng: np.random.Generator,
) -> Floats:
    """One Gibbs sweep: draw the faults given the errors, then the unknowns, and so new errors."""
    sound, faulty = model.log_terms(errors, WILD)
    blamed = rng.random(y.shape) < expit(faulty - sound)
    stds = np.where(blamed, model.faulty_std, model.noise_std)
    # A wild error's density is level, so it says nothing of the position.
    wild = blamed & (np.abs(errors - model.bias_mean) > WILD * stds)
    sharpness = (~np.isnan(y) & ~wild) / stds
    rows = geometry * sharpness[..., None]
    # The least-squares fit to data and a prior that both got fresh noise is a posterior draw.
    data = np.nan_to_num(y - blamed * model.bias_mean) * sharpness + rng.standard_normal(y.shape)
    prior = rng.standard_normal((len(y), len(prior_std), 1)) / prior_std[:, None]
    normal = rows.mT @ rows + np.diag(prior_std**-2.0)
    unknowns = np.linalg.solve(normal, rows.mT @ data[..., None] + prior)
    return np.nan_to_num(y - (geometry @ unknowns)[..., 0])


def tempered(model: Model, power: float) -> Model:
    """The model whose two terms are those of `model`, each with its weight, raised to `power`.

    A Gaussian to a power is a wider Gaussian, times its standard deviation to 1 - power.
    """
    widths = np.log(model.faulty_std / model.noise_std)
    return Model(
        noise_std=model.noise_std / np.sqrt(power),
        fault_prob=expit(power * logit(model.fault_prob) + (1 - power) * widths),
        bias_mean=model.bias_mean,
        bias_std=model.bias_std / np.sqrt(power),
    )


def description(trend: Floats, strong: float) -> str:
    """What a trend makes of a good signal and of a poor one."""
    signals = ("a strong signal at 60°", 0, 60), ("one 15 dB weaker at 20°", 15, 20)
    if np.isnan(strong):
        signals = ("a signal at 60°", 0, 60), ("one at 20°", 0, 20)
    sentences = []
    for name, loss, elevation in signals:
        sine = np.sin(np.radians(elevation))
        model = model_of(trend, features(np.array(strong - loss), sine, strong))
        sentences.append(
            f"{name} has noise of {model.noise_std:.1f} m and is faulty {model.fault_prob:.0%} "
            f"of the time, by {model.bias_mean:.1f} ± {model.bias_std:.1f} m"
        )
    return "; ".join(sentences)
