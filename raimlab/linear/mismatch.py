"""Simulate one world and monitor it with the model of another, in one dimension.

A world with other parameters is just another `Model`. Each sampler here breaks one assumption that
no `Model` can break, and takes the rest from `model`, as `Model.sample` does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..core import checks
from ..core.checks import Floats
from ..core.fix import Fix
from ..core.model import Model, Sample
from .counting import risk_interval

Rng = np.random.Generator | int | None


class Assessment(NamedTuple):
    """How a monitor fared on independent epochs whose truth is known."""

    epochs: int
    """How many there were, with a fix or without."""
    failures: int
    """Those whose error exceeded their level. An epoch without a fix cannot fail."""
    risk: float
    """Failures over all epochs."""
    risk_low: float
    """The lower end of the risk's exact 95% interval."""
    risk_high: float
    """Its upper end."""
    availability: float
    """The share of epochs with a fix, and with a level within the alert limit if there is one."""
    median_level: float
    """In metres. An epoch without a fix counts as an infinite level."""


def assess(fix: Fix, position: ArrayLike, *, alert_limit: float | None = None) -> Assessment:
    """Count a monitor's risk, availability and median protection level.

    Parameters
    ----------
    fix : Fix
        A batch of N one-dimensional fixes.
    position : float or (N,) array_like
        The truth, in metres.
    alert_limit : float, optional
        The largest level that is of use, in metres. It affects only the availability.

    Examples
    --------
    >>> from raimlab import bayes_raim
    >>> world = Model(noise_std=1.4, fault_prob=0.05).sample(2000, 5, rng=0)
    >>> fix = bayes_raim(world.y, Model(noise_std=1, fault_prob=0.05), tir=1e-3)
    >>> assess(fix, world.position).risk_low > 1e-3
    True
    """
    if not isinstance(fix, Fix) or np.ndim(fix.status) != 1 or np.ndim(fix.estimate) != 1:
        raise ValueError("fix must be the Fix of a batch of epochs, made without a geometry")
    levels, truth = fix.protection_level, checks.finite("position", position)
    if not (epochs := len(levels)):
        raise ValueError("fix must hold at least one epoch")
    if truth.shape not in ((), (epochs,)):
        raise ValueError(f"position must be a number or have shape ({epochs},), got {truth.shape}")
    usable = fix.available
    if alert_limit is not None:
        usable = usable & (levels <= _above("alert_limit", alert_limit, 0))
    failures = int(np.sum(np.abs(fix.estimate - truth) > levels))
    low, high = risk_interval(failures, epochs)
    availability, median = float(usable.mean()), float(np.median(levels))
    return Assessment(epochs, failures, failures / epochs, low, high, availability, median)


def sample_nlos(
    model: Model,
    epochs: int,
    measurements: int | None = None,
    *,
    mean_excess: float,
    rng: Rng = None,
) -> Sample:
    """Epochs whose biases are never negative, as when a signal arrives by a detour.

    A fault's bias is exponential with the mean `mean_excess`, in metres. The model's `bias_mean`
    and `bias_std` are not used.
    """
    mean_excess, rng = _above("mean_excess", mean_excess, 0), np.random.default_rng(rng)
    y, faulty, position = _without_biases(model, epochs, measurements, rng)
    y[faulty] += rng.exponential(mean_excess, faulty.sum())
    return Sample(y, faulty, position)


def sample_heavy_tails(
    model: Model, epochs: int, measurements: int | None = None, *, dof: float, rng: Rng = None
) -> Sample:
    """Epochs whose noise is Student's t, scaled so that `noise_std` is its standard deviation.

    The fewer the degrees of freedom `dof`, the heavier the tails. A variance needs more than 2.
    """
    dof, rng = _above("dof", dof, 2), np.random.default_rng(rng)
    y, faulty, position = _without_biases(model, epochs, measurements, rng)
    # A Gaussian over the root of an independent chi-square is a t.
    noise = (y - position[:, None]) * np.sqrt((dof - 2) / rng.chisquare(dof, y.shape))
    biases = _biases(model, rng.standard_normal(y.shape))
    return Sample(position[:, None] + noise + faulty * biases, faulty, position)


def sample_joint_faults(
    model: Model,
    epochs: int,
    measurements: int | None = None,
    *,
    correlation: float,
    shared_bias: bool = False,
    rng: Rng = None,
) -> Sample:
    """Epochs whose faults come together, while each measurement alone still follows the model.

    Each measurement has a hidden standard Gaussian, and is faulty when that lies in its lowest
    `fault_prob`. Any two of these have the given `correlation`, from 0 (independent faults) to 1.
    With `shared_bias`, the biases of an epoch all lie the same number of `bias_std` from their
    `bias_mean`, so faulty measurements that are alike agree with each other.
    """
    correlation, rng = checks.probability("correlation", correlation), np.random.default_rng(rng)
    if not isinstance(shared_bias, bool | np.bool_):
        raise ValueError(f"shared_bias must be True or False, got {shared_bias!r}")
    y, _, position = _without_biases(model, epochs, measurements, rng)
    common, own = rng.standard_normal((epochs, 1)), rng.standard_normal(y.shape)
    hidden = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    faulty = hidden < ndtri(model.fault_prob)
    biases = _biases(model, rng.standard_normal((epochs, 1) if shared_bias else y.shape))
    return Sample(y + faulty * biases, faulty, position)


def _without_biases(
    model: Model, epochs: int, measurements: int | None, rng: np.random.Generator
) -> Sample:
    """The model's positions, noise and fault indicators, with every bias left at zero."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, got {model!r:.60}")
    zeros = np.zeros_like(model.bias_mean), np.zeros_like(model.bias_std)  # their shapes may give M
    quiet = Model(model.noise_std, model.fault_prob, *zeros, prior=model.prior)
    return quiet.sample(epochs, measurements, rng=rng)


def _biases(model: Model, scores: Floats) -> Floats:
    return model.bias_mean + model.bias_std * scores


def _above(name: str, value: Any, floor: float) -> float:
    number = checks.finite(name, value)
    if number.ndim or number <= floor:
        raise ValueError(f"{name} must be one number above {floor:g}, got {value!r:.60}")
    return float(number)
