"""Baseline ARAIM from start to end (Ding et al., section III, after Blanch et al., 2015).

A *fault mode* is a set of measurements that might be faulty together. Leaving a mode's
measurements out moves the estimate, and that *separation* is small unless some of them are faulty.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Bools, Floats
from .fix import EXCLUDED, EXCLUSION_FAILED, OK, TOO_FEW, Fix
from .model import Model, checked_model
from .patterns import refuse_too_many
from .protection import q, q_inverse, smallest_level


def araim(y: ArrayLike, model: Model, tir: float = 1e-3, false_alarm: float = 0.05) -> Fix:
    """The position and its protection level, from one epoch of measurements `y`, in metres.

    An epoch without faults fails some test with a probability of at most `false_alarm`.
    This is the version to read. `raimlab.araim` is the one to use: it takes batches and geometries.

    >>> from raimlab.core.examples import EPOCHS, MODEL
    >>> round(araim(EPOCHS["one fault"], MODEL).protection_level, 3)
    2.53
    """
    y = checks.one_epoch("y", y)
    tir = checks.risk("tir", tir)
    model = checked_model(model, len(y))
    false_alarm = checks.risk("false_alarm", false_alarm)
    refuse_too_many(len(y))
    heard = np.flatnonzero(~np.isnan(y))
    excluded = np.zeros(len(y), dtype=bool)
    if len(heard) < 3:  # a test leaves one out, and the others must still be able to disagree
        return Fix(np.nan, np.inf, excluded, None, TOO_FEW)

    # Try all the measurements, and then all but each fault mode, the most probable first.
    modes, _ = fault_modes(model.fault_prob[heard], max_faults=len(heard) - 3)
    no_fault = np.zeros(len(heard), dtype=bool)
    for mode in [no_fault, *modes]:
        kept = heard[~mode]
        tests = separation_tests(y[kept], model.select(kept), false_alarm)
        passed = np.abs(tests.separations) <= tests.thresholds
        if passed.all():
            excluded[heard] = mode
            status = EXCLUDED if mode.any() else OK
            return Fix(tests.estimate, araim_level(tests, tir), excluded, None, status)
    return Fix(np.nan, np.inf, excluded, None, EXCLUSION_FAILED)


def fault_modes(fault_prob: Floats, max_faults: int) -> tuple[Bools, Floats]:
    """Every set of 1 to `max_faults` measurements, (K, M), and its prior probability, (K,).

    The most probable come first, and ties are in lexicographic order of their indices.
    """
    indices = range(len(fault_prob))
    sets = sorted(s for size in range(1, max_faults + 1) for s in combinations(indices, size))
    modes = np.zeros((len(sets), len(fault_prob)), dtype=bool)
    for mode, members in zip(modes, sets, strict=True):
        mode[list(members)] = True
    factors = np.where(modes, fault_prob, 1 - fault_prob)
    # Multiplying in sorted order makes equal probabilities equal to the last bit.
    probabilities = np.sort(factors, axis=1).prod(axis=1)
    order = np.argsort(-probabilities, kind="stable")
    return modes[order], probabilities[order]


def least_squares_gains(noise_std: Floats, kept: Bools) -> Floats:
    """For each row of `kept`, the gains g that make g @ y the weighted mean of those it keeps."""
    precisions = kept / noise_std**2
    return precisions / precisions.sum(axis=-1, keepdims=True)


def spread(gains: Floats, variances: Floats) -> Floats:
    """The standard deviation of gains @ noise: √(Σ g² σ²)."""
    return np.sqrt(np.einsum("...i,...i,...i->...", gains, gains, variances))


class SeparationTests(NamedTuple):
    """The all-in-view estimate and its std, then one value for each fault mode. In metres."""

    estimate: float
    std: float
    mode_prob: Floats
    mode_stds: Floats
    separations: Floats
    thresholds: Floats


def separation_tests(y: Floats, model: Model, false_alarm: float) -> SeparationTests:
    """Compare the estimate from all the measurements with that which leaves out each mode."""
    modes, mode_prob = fault_modes(model.fault_prob, max_faults=len(y) - 2)
    variances = model.noise_std**2
    all_in_view = least_squares_gains(model.noise_std, np.ones(len(y), dtype=bool))
    without_mode = least_squares_gains(model.noise_std, ~modes)
    separation_gains = all_in_view - without_mode
    separation_stds = spread(separation_gains, variances)
    # Each mode gets an equal share of the false alarms, half on either side.
    factor = q_inverse(false_alarm / (2 * len(modes)))
    return SeparationTests(
        estimate=float(all_in_view @ y),
        std=float(spread(all_in_view, variances)),
        mode_prob=mode_prob,
        mode_stds=spread(without_mode, variances),
        separations=separation_gains @ y,
        thresholds=factor * separation_stds,
    )


def araim_level(tests: SeparationTests, tir: float) -> float:
    """Solve 2 Q(PL / σ₀) + Σ p Q((PL - T) / σ) = `tir`. The sum is over the fault modes."""
    # The fault-free term has the form of the others, with a weight of 2 and no threshold.
    weights = np.append(2.0, tests.mode_prob)
    offsets = np.append(0.0, tests.thresholds)
    stds = np.append(tests.std, tests.mode_stds)
    return float(separation_level(weights, offsets, stds, tir))


def separation_level(weights: Floats, offsets: Floats, stds: Floats, tir: ArrayLike) -> Floats:
    """The level at which Σ weight Q((level - offset) / std) is `tir`. Σ is over the first axis."""

    def risk(level: Floats) -> Floats:
        return (weights * q((level - offsets) / stds)).sum(axis=0)

    # At this level every Q is so small that the sum is under `tir`.
    safe = (offsets + stds * q_inverse(tir / (2 * weights.sum(axis=0)))).max(axis=0)
    return smallest_level(risk, tir, safe)
