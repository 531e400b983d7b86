"""Bayesian RAIM from start to end (Ding et al., section IV)."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .fix import ALL_EXCLUDED, EXCLUDED, OK, TOO_FEW, Fix
from .messages import Faults, pass_messages, product
from .model import Model
from .protection import protection_level


def bayes_raim(
    y: ArrayLike,
    model: Model,
    tir: float = 1e-3,
    exclude_above: float | None = None,
    *,
    more_faults: Faults = (),
) -> Fix:
    """The position and its protection level, from one epoch of measurements `y`, in metres.

    The error exceeds the level with probability `tir`, unless `exclude_above` is given: then each
    measurement whose fault probability is above it is dropped, and the level can be too small.
    `more_faults` adds kinds of fault to the model's one, as in `pass_messages`.
    This is the version to read. `raimlab.bayes_raim` is the one to use: it adds the safeguards.

    >>> from raimlab.core.examples import EPOCHS, MODEL
    >>> round(bayes_raim(EPOCHS["one fault"], MODEL).protection_level, 3)
    1.654
    """
    y = checks.one_epoch("y", y)

    # Pass the messages, in to the position and back out to each fault indicator.
    messages = pass_messages(y, model, more_faults=more_faults)
    posterior = messages.posterior
    fault_prob = messages.fault_prob  # θ', given y. The model's fault_prob is the prior, θ

    # Exclude: multiply the inward messages again, without those that are probably faulty.
    excluded = np.zeros(len(y), dtype=bool)
    if exclude_above is not None:
        threshold = checks.probability("exclude_above", exclude_above)
        heard = ~np.isnan(y)
        excluded = heard & (fault_prob > threshold)
        kept = [messages.measurement_to_position[i] for i in np.flatnonzero(~excluded)]
        posterior = product([messages.prior, *kept])
    if posterior is None:  # no measurement is left, and the prior is flat
        status = ALL_EXCLUDED if excluded.any() else TOO_FEW
        return Fix(np.nan, np.inf, excluded, fault_prob, status)

    # Estimate, and search for the smallest level that leaves no more than `tir` outside.
    estimate = posterior.mean()
    level = protection_level(posterior, estimate, tir)
    status = EXCLUDED if excluded.any() else OK
    return Fix(estimate, level, excluded, fault_prob, status)
