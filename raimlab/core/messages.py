"""The six messages of Bayesian RAIM, one function each (Ding et al., section IV-A).

The factor graph has one branch per measurement, and the branches meet at the position x::

    p(λ) ── λ ── f ── b ── g ── x ── p(x)        f = p(b | λ),  g = p(y | x, b)

Messages 1 to 3 run inwards to x, and messages 4 to 6 run back out to the fault indicator λ.
A function `a_to_b` gives the message that a sends to b. In those names `prior` is p(λ), `fault` is
λ, `bias` is b, `measurement` is the factor g, and `position` is x. A flat message, which says
nothing, is None.

The paper has one kind of fault, so λ is 0 or 1, and a bias has two components. The steps also take
K kinds, λ = 0, 1, ..., K: see `more_faults` in `pass_messages`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
#: Kinds of fault, each as (fault_prob, bias_mean, bias_std).
Faults = Sequence[tuple[ArrayLike, ArrayLike, ArrayLike]]


def prior_to_fault(fault_prob: ArrayLike) -> Floats:
    """Step 1: the prior of the fault indicator, [p(λ = 0), p(λ = 1), ...]."""
    any_fault = checks.probability("the sum of fault_prob", float(np.sum(fault_prob)))
    return np.append(1 - any_fault, fault_prob)


def fault_to_bias(
    fault_prior: Floats, bias_mean: ArrayLike, bias_std: ArrayLike
) -> GaussianMixture:
    """Step 2: the prior of the bias, with one component for each value of λ.

    Without a fault the bias is exactly zero, which is a component of zero variance.
    """
    means = np.append(0.0, bias_mean)
    stds = np.append(0.0, bias_std)
    return GaussianMixture(weights=fault_prior, means=means, stds=stds)


def measurement_to_position(y: float, noise_std: float, bias: GaussianMixture) -> Message:
    """Step 3: what one measurement says about the position.

    `bias` is message 2. Since x = y - b - n, each of its components is mirrored around y and
    widened by the noise.
    """
    if np.isnan(y):
        return None
    mirrored = GaussianMixture(bias.log_weights, y - bias.means, bias.stds)
    return mirrored.widened(noise_std)


def position_to_measurement(prior: Message, inward: list[Message], branch: int) -> Message:
    """Step 4: what the prior and all the other branches say about the position."""
    others = [*inward[:branch], *inward[branch + 1 :]]
    return product([prior, *others])


def measurement_to_bias(y: float, noise_std: float, position: Message) -> Message:
    """Step 5: what the other branches and this measurement say about its bias.

    `position` is message 4. Since b = y - x - n, this is step 3 with x and b exchanged.
    """
    if position is None:
        return None
    return measurement_to_position(y, noise_std, position)


def bias_to_fault(bias: Message, bias_mean: ArrayLike, bias_std: ArrayLike) -> Floats:
    """Step 6: the log likelihood of each value of λ, [log Λ₀, log Λ₁, ...].

    `bias` is message 5. Without a fault the bias is zero, so it is read off at zero. With one, it
    is averaged over N(bias_mean, bias_std²): widened by bias_std, and read off at bias_mean.
    The book's equations have the point and the mean the other way round: N(a; b, V) = N(b; a, V).
    """
    kinds = list(zip(np.atleast_1d(bias_mean), np.atleast_1d(bias_std), strict=True))
    if bias is None:
        return np.zeros(1 + len(kinds))
    log_if_sound = bias.logpdf(0.0)
    log_if_faulty = [bias.widened(std).logpdf(mean) for mean, std in kinds]
    return np.array([log_if_sound, *log_if_faulty])


def fault_posterior(fault_prior: Floats, log_likelihood: Floats) -> float:
    """Pr(λ ≠ 0 | y), from the normalised product of messages 1 and 6."""
    log_joint = log_prob(fault_prior) + log_likelihood
    posterior = np.exp(normalise(log_joint))
    return float(posterior[1:].sum())  # every kind of fault


def product(messages: Iterable[Message]) -> Message:
    """The normalised product of messages about one variable."""
    informative = [message for message in messages if message is not None]
    if not informative:
        return None
    return reduce(mul, informative)  # first * second * third * ...


@dataclass(frozen=True, eq=False)
class Messages:
    """Every message of one epoch. Each list has one entry per branch; None is a flat message.

    The shapes are for one kind of fault. Each further kind adds a column to steps 1 and 6.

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
        p(x | y). With one kind of fault, no NaN in y and a prior of at most one component, its
        components are in the order of `fault_patterns`.
    fault_prob : (M,) array
        Pr(λ ≠ 0 | y), the posterior probability of a fault. The model's `fault_prob` is the prior.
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


def six_steps(
    y: ArrayLike,
    noise_std: ArrayLike,
    fault_prob: ArrayLike,
    bias_mean: ArrayLike,
    bias_std: ArrayLike,
    prior: Message = None,
) -> Messages:
    """Send the six messages along each of the M branches.

    `noise_std` is one number, or one per branch. The three arrays that describe the faults are
    (M,) for one kind of fault, or (M, K) for K kinds, which make (K + 1)^M components.
    """
    y = checks.one_epoch("y", y)
    noise_std = checks.per_measurement("noise_std", noise_std, len(y))
    fault_prob, bias_mean, bias_std = checks.fault_kinds(len(y), fault_prob, bias_mean, bias_std)
    branches = range(len(y))

    # Inwards, to the position.
    first = np.array([prior_to_fault(fault_prob[i]) for i in branches])
    second = [fault_to_bias(first[i], bias_mean[i], bias_std[i]) for i in branches]
    third = [measurement_to_position(y[i], noise_std[i], second[i]) for i in branches]
    posterior = product([prior, *third])

    # Outwards, to each fault indicator.
    fourth = [position_to_measurement(prior, third, i) for i in branches]
    fifth = [measurement_to_bias(y[i], noise_std[i], fourth[i]) for i in branches]
    sixth = np.array([bias_to_fault(fifth[i], bias_mean[i], bias_std[i]) for i in branches])
    fault_prob_given_y = np.array([fault_posterior(first[i], sixth[i]) for i in branches])

    return Messages(
        first, second, third, fourth, fifth, sixth, posterior, fault_prob_given_y, prior
    )


def pass_messages(
    y: ArrayLike, model: Model, *, prior: GaussianMixture | None = None, more_faults: Faults = ()
) -> Messages:
    """Run the six steps on every branch of one epoch, and keep all that was sent.

    Parameters
    ----------
    y : (M,) array_like
        The measurements in metres, at most 16. NaN means not measured.
    model : Model
    prior : GaussianMixture, optional
        Takes the place of the model's prior.
    more_faults : list of (fault_prob, bias_mean, bias_std), optional
        Further kinds of fault, each of which adds a component to the bias. ``[(0.1, 4, 1)]`` adds
        a bias of about 4 m in one epoch out of ten. Each value is as in `Model`.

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
    kinds = [model]
    for fault in more_faults:
        if not isinstance(fault, tuple | list) or len(fault) != 3:
            raise ValueError("more_faults must be a list of (fault_prob, bias_mean, bias_std)")
        kinds.append(Model(model.noise_std, *fault).for_measurements(len(y)))

    # Work near zero, where a double has digits to spare, and move positions back at the end.
    heard = y[~np.isnan(y)]
    origin = min(heard, key=abs, default=0.0)
    sent = six_steps(
        y - origin,
        model.noise_std,
        np.column_stack([kind.fault_prob for kind in kinds]),
        np.column_stack([kind.bias_mean for kind in kinds]),
        np.column_stack([kind.bias_std for kind in kinds]),
        _shifted(model.prior, -origin),
    )
    return replace(
        sent,
        measurement_to_position=[_shifted(m, origin) for m in sent.measurement_to_position],
        position_to_measurement=[_shifted(m, origin) for m in sent.position_to_measurement],
        posterior=_shifted(sent.posterior, origin),
        prior=model.prior,
    )


def _shifted(message: Message, by: float) -> Message:
    return None if message is None else message.shifted(by)
