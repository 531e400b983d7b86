"""The six messages of Bayesian RAIM, one function each (Ding et al., section IV-A).

The factor graph has one branch a measurement, and the branches meet at the position x::

    p(λ) ── λ ── f ── b ── g ── x ── p(x)        f = p(b | λ),  g = p(y | x, b)

Messages 1 to 3 run inwards to x, and messages 4 to 6 run back out to the fault indicator λ.
A flat message, which says nothing, is None.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats
from .mixture import GaussianMixture, log_prob, normalise
from .model import Model, checked_model
from .patterns import refuse_too_many

Message = GaussianMixture | None


def prior_to_fault(fault_prob: float) -> Floats:
    """Step 1: the prior of the fault indicator, [p(λ = 0), p(λ = 1)]."""
    return np.array([1 - fault_prob, fault_prob])


def fault_to_bias(fault_prior: Floats, bias_mean: float, bias_std: float) -> GaussianMixture:
    """Step 2: the prior of the bias, with the fault indicator summed out.

    Without a fault the bias is exactly zero, which is a component of zero variance.
    """
    return GaussianMixture(log_prob(fault_prior), [0.0, bias_mean], [0.0, bias_std])


def measurement_to_position(y: float, noise_std: float, bias: GaussianMixture) -> Message:
    """Step 3: what one measurement says about the position.

    Since x = y - b - n, each bias component is mirrored around y and widened by the noise.
    """
    if np.isnan(y):
        return None
    return GaussianMixture(bias.log_weights, y - bias.means, np.hypot(bias.stds, noise_std))


def position_to_measurement(prior: Message, inward: list[Message], branch: int) -> Message:
    """Step 4: what the prior and all the other branches say about the position."""
    return product([prior, *inward[:branch], *inward[branch + 1 :]])


def measurement_to_bias(y: float, noise_std: float, position: Message) -> Message:
    """Step 5: what the other branches and this measurement say about its bias.

    Since b = y - x - n, this is step 3 with the roles of x and b exchanged.
    """
    return None if position is None else measurement_to_position(y, noise_std, position)


def bias_to_fault(bias: Message, bias_mean: float, bias_std: float) -> Floats:
    """Step 6: the log likelihoods of λ = 0 and λ = 1.

    Without a fault the bias is zero, so message 5 is read off at zero. With one, it is averaged
    over N(bias_mean, bias_std²): widened by bias_std, and read off at bias_mean.
    """
    if bias is None:
        return np.zeros(2)
    widened = GaussianMixture(bias.log_weights, bias.means, np.hypot(bias.stds, bias_std))
    return np.array([bias.logpdf(0.0), widened.logpdf(bias_mean)])


def fault_posterior(fault_prior: Floats, log_likelihood: Floats) -> float:
    """Pr(λ = 1 | y): the normalised product of messages 1 and 6."""
    return float(np.exp(normalise(log_prob(fault_prior) + log_likelihood))[1])


def product(messages: Iterable[Message]) -> Message:
    """The normalised product of messages about one variable."""
    informative = [message for message in messages if message is not None]
    return reduce(mul, informative) if informative else None


@dataclass(frozen=True, eq=False)
class Messages:
    """Every message of one epoch. Each list has one entry a branch; None is a flat message.

    Attributes
    ----------
    prior_to_fault : (M, 2) array
        Step 1: the prior probabilities of no fault and of a fault.
    fault_to_bias : list of GaussianMixture
        Step 2, over the bias.
    measurement_to_position : list of GaussianMixture
        Step 3, over the position.
    position_to_measurement : list of GaussianMixture
        Step 4, over the position.
    measurement_to_bias : list of GaussianMixture
        Step 5, over the bias.
    bias_to_fault : (M, 2) array
        Step 6: the logarithms of the likelihoods of no fault and of a fault.
    posterior : GaussianMixture
        p(x | y), with its components in the order of `fault_patterns`.
    fault_prob : (M,) array
        Pr(λ = 1 | y) for each measurement.
    prior : GaussianMixture
        p(x), which enters at the position.
    """

    prior_to_fault: Floats
    fault_to_bias: list[GaussianMixture]
    measurement_to_position: list[Message]
    position_to_measurement: list[Message]
    measurement_to_bias: list[Message]
    bias_to_fault: Floats
    posterior: Message
    fault_prob: Floats
    prior: Message = None


def pass_messages(y: ArrayLike, model: Model, *, prior: GaussianMixture | None = None) -> Messages:
    """Run the six steps on every branch of one epoch, and keep all that was sent.

    Parameters
    ----------
    y : (M,) array_like
        The measurements in metres, at most 16. NaN means not measured.
    model : Model
    prior : GaussianMixture, optional
        Takes the place of the model's prior.

    Examples
    --------
    >>> messages = pass_messages([0.4, -0.9, 31.0], Model(noise_std=1, fault_prob=0.05))
    >>> messages.fault_prob.round(2)
    array([0., 0., 1.])
    """
    y = checks.one_epoch("y", y)
    model = checked_model(model, len(y), prior)
    refuse_too_many(len(y), model.prior)
    if not isinstance(model.prior, Message):
        raise ValueError("prior must be a GaussianMixture: messages are passed in one dimension")
    noise, mean, std = model.noise_std, model.bias_mean, model.bias_std
    branches = range(len(y))

    # Work near zero, where a double has digits to spare, and move positions back at the end.
    origin = min(y[~np.isnan(y)], key=abs, default=0.0)
    y = y - origin
    position_prior = _shifted(model.prior, -origin)

    first = np.array([prior_to_fault(theta) for theta in model.fault_prob])
    second = [fault_to_bias(first[i], mean[i], std[i]) for i in branches]
    third = [measurement_to_position(y[i], noise[i], second[i]) for i in branches]
    fourth = [position_to_measurement(position_prior, third, i) for i in branches]
    fifth = [measurement_to_bias(y[i], noise[i], fourth[i]) for i in branches]
    sixth = np.array([bias_to_fault(fifth[i], mean[i], std[i]) for i in branches])

    posterior = product([position_prior, *third])
    fault_prob = np.array([fault_posterior(first[i], sixth[i]) for i in branches])

    return Messages(
        prior_to_fault=first,
        fault_to_bias=second,
        measurement_to_position=[_shifted(message, origin) for message in third],
        position_to_measurement=[_shifted(message, origin) for message in fourth],
        measurement_to_bias=fifth,
        bias_to_fault=sixth,
        posterior=_shifted(posterior, origin),
        fault_prob=fault_prob,
        prior=model.prior,
    )


def _shifted(message: Message, by: float) -> Message:
    return None if message is None else message.shifted(by)
