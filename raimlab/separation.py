"""Solution separation: the fault modes, tests and PL equation of ARAIM (Ding et al., section III).

Nothing here but the tests themselves depends on the measurements.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Bools, Floats
from .protection import TOLERANCE, q, q_inverse, smallest_level


def mode_count(measurements: int, max_faults: int) -> int:
    """N_FM: how many sets of 1 to `max_faults` measurements there are."""
    return sum(comb(measurements, size) for size in range(1, max_faults + 1))


def chance_of_more(fault_prob: Floats, faults: int) -> float:
    """The prior probability of more than so many faults at once."""
    return float(
        reduce(np.convolve, np.column_stack([1 - fault_prob, fault_prob]))[faults + 1 :].sum()
    )


def depth_and_factor(
    measurements: int, unknowns: int, false_alarm: float, max_faults: int | None
) -> tuple[int, float]:
    """The most faults in a monitored mode, and the thresholds in standard deviations."""
    deepest = min(measurements - unknowns - 1, measurements if max_faults is None else max_faults)
    tests = unknowns * max(mode_count(measurements, deepest), 1)
    return deepest, float(q_inverse(false_alarm / (2 * tests)))


def fault_modes(fault_prob: Floats, max_faults: int) -> tuple[Bools, Floats]:
    """Every set of 1 to `max_faults` measurements, (K, M), and its prior probability, (K,).

    The most probable come first, and ties are in lexicographic order of their indices.
    """
    indices = range(len(fault_prob))
    sets = sorted(s for size in range(1, max_faults + 1) for s in combinations(indices, size))
    modes = np.zeros((len(sets), len(fault_prob)), dtype=bool)
    modes[[k for k, s in enumerate(sets) for _ in s], [i for s in sets for i in s]] = True
    # Multiplying in sorted order makes equal probabilities equal to the last bit.
    probabilities = np.sort(np.where(modes, fault_prob, 1 - fault_prob), axis=1).prod(axis=1)
    order = np.argsort(-probabilities, kind="stable")
    return modes[order], probabilities[order]


def subset_gains(geometry: Floats, variances: Floats, kept: Bools) -> tuple[Floats, Bools]:
    """Weighted least squares on K subsets: S = (HᵀWH)⁻¹HᵀW, with no weight outside the subset.

    Takes H (..., M, d), its variances (..., M) and the subsets (..., K, M). Returns the gains,
    (..., K, d, M), and whether each subset determines x. One that does not has a gain of zero.
    """
    count, unknowns = geometry.shape[-2:]
    if count < unknowns:
        return np.zeros((*kept.shape[:-1], unknowns, count)), np.zeros(kept.shape[:-1], dtype=bool)
    # An orthonormal basis of H keeps the normal equations well conditioned in any units.
    basis, back = np.linalg.qr(geometry)
    identity = np.eye(unknowns)
    pivots = np.abs(np.diagonal(back, axis1=-2, axis2=-1))
    full_rank = (pivots > 1e-10 * np.linalg.norm(geometry, axis=-2)).all(axis=-1, keepdims=True)
    forth = np.linalg.inv(np.where(full_rank[..., None], back, identity))[..., None, :, :]

    # A subset's normal matrix is the sum of its rows' outer products.
    outer = (basis[..., :, None] * basis[..., None, :]).reshape(*basis.shape[:-1], unknowns**2)
    square = (*kept.shape[:-1], unknowns, unknowns)
    solvable = full_rank & (np.linalg.det((kept @ outer).reshape(square)) > 1e-13)
    weights = (kept & solvable[..., None]) / variances[..., None, :]
    normal = (weights @ outer).reshape(square)
    normal[~solvable] = identity
    gains = forth @ np.linalg.inv(normal) @ np.swapaxes(basis, -1, -2)[..., None, :, :].copy()
    gains *= weights[..., None, :]
    return gains, solvable


def spread(gains: Floats, variances: Floats) -> Floats:
    """The standard deviation of gains @ noise."""
    return np.sqrt(np.einsum("...i,...i,...i->...", gains, gains, variances))


def separation_risk(level: Any, weights: Floats, offsets: Floats, stds: Floats) -> Floats:
    """The left side of the PL equation, Σ weight Q((level - offset) / std), over the first axis."""
    return (weights * q((level - offsets) / stds)).sum(axis=0)


def separation_level(weights: Floats, offsets: Floats, stds: Floats, tir: ArrayLike) -> Floats:
    """The level, in metres, at which `separation_risk` is `tir`, rounded up.

    The terms run along the first axis, and the equations along the others are solved side by side.
    """
    tir = np.asarray(tir, dtype=float)
    terms = weights, offsets, stds = np.broadcast_arrays(weights, offsets, stds)
    # One term usually dominates, so start where the largest alone is `tir`. The log of the risk is
    # nearly straight, which suits Newton's method. A step that goes astray is caught below.
    with np.errstate(all="ignore"):
        level = np.fmax.reduce(offsets + stds * q_inverse(tir / weights))
        for _ in range(4):
            risk = separation_risk(level, *terms)
            slope = (weights / stds * np.exp(-0.5 * ((level - offsets) / stds) ** 2)).sum(axis=0)
            level = level + np.log(risk / tir) * risk / slope * np.sqrt(2 * np.pi)
        low, level = level * (1 - TOLERANCE / 2), np.asarray(level * (1 + TOLERANCE / 2))
        found = (separation_risk(level, *terms) <= tir) & (separation_risk(low, *terms) > tir)
    if not found.all():
        rest = weights, offsets, stds = [term[:, ~found] for term in terms]
        tir = np.broadcast_to(tir, found.shape)[~found]
        high = (offsets + stds * q_inverse(tir / (2 * weights.sum(axis=0)))).max(axis=0)
        level[~found] = smallest_level(lambda level: separation_risk(level, *rest), tir, high)
    return level


@dataclass(frozen=True, eq=False)
class Monitor:
    """The all-in-view solution of M measurements, with a test for each of K fault modes.

    Build one with `Monitor.design`.

    Attributes
    ----------
    gain : (d, M)
        The all-in-view estimate is ``gain @ y``.
    std : (d,)
        Its standard deviation without faults, in metres.
    modes : (K, M) of bool
        The measurements that each mode takes to be faulty, most probable mode first.
    mode_prob : (K,)
        The prior probability of each mode.
    mode_stds : (K, d)
        Standard deviation of the estimate that leaves the mode's measurements out.
    separation_gains : (K, d, M)
        The all-in-view estimate less that one is ``separation_gains @ y``.
    thresholds : (K, d)
        A separation larger than this, in metres, raises the alarm.
    unmonitored : float
        The probability of modes that are charged to the target risk, since no test covers them.
    """

    gain: Floats
    std: Floats
    modes: Bools
    mode_prob: Floats
    mode_stds: Floats
    separation_gains: Floats
    thresholds: Floats
    unmonitored: float

    @classmethod
    def design(
        cls,
        geometry: Floats,
        noise_std: Floats,
        fault_prob: Floats,
        false_alarm: float,
        max_faults: int | None = None,
    ) -> Monitor:
        """Work out the tests for a geometry (M, d) and its measurements' parameters, (M,) each.

        The modes are all those that leave d + 1 measurements, and `false_alarm` is split evenly
        over modes and axes. With `max_faults`, no mode has more faults than that, and the
        probability of all the larger ones is charged.
        """
        (count, unknowns), variances = geometry.shape, noise_std**2
        deepest, factor = depth_and_factor(count, unknowns, false_alarm, max_faults)
        modes, mode_prob = fault_modes(fault_prob, deepest)
        beyond = 0.0 if max_faults is None else chance_of_more(fault_prob, deepest)

        gains, solvable = subset_gains(geometry, variances, np.vstack([[True] * count, ~modes]))
        gain, gains, solvable = gains[0], gains[1:][solvable[1:]], solvable[1:]
        mode_stds, separation_gains = spread(gains, variances), gain - gains
        # Leaving out a measurement that an axis does not use separates it by rounding alone.
        separation_gains[spread(separation_gains, variances) < 1e-9 * mode_stds] = 0.0
        return cls(
            gain=gain,
            std=spread(gain, variances),
            modes=modes[solvable],
            mode_prob=mode_prob[solvable],
            mode_stds=mode_stds,
            separation_gains=separation_gains,
            thresholds=factor * spread(separation_gains, variances),
            unmonitored=beyond + float(mode_prob[~solvable].sum()),
        )

    def separations(self, y: Floats) -> Floats:
        """The test statistics of one epoch in metres, (K, d)."""
        return self.separation_gains @ y

    def passes(self, y: Floats) -> bool:
        """Whether every separation of one epoch is within its threshold."""
        return bool((np.abs(self.separations(y)) <= self.thresholds).all())

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """Weights, offsets and stds of 2 Q(PL/σ₀) + Σ p Q((PL - T)/σ), fault-free term first."""
        return (
            np.append(2.0, self.mode_prob)[:, None],
            np.vstack([np.zeros_like(self.std), self.thresholds]),
            np.vstack([self.std, self.mode_stds]),
        )

    def protection_level(self, tir: float) -> Floats:
        """The level on each axis in metres, (d,). Infinite if unmonitored modes use up `tir`."""
        if self.unmonitored >= tir:
            return np.full_like(self.std, np.inf)
        return separation_level(*self.terms, tir - self.unmonitored)
