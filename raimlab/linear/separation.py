"""The separation tests of `core.baseline`, for any geometry.

Nothing here but the tests themselves depends on the measurements.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from math import comb

import numpy as np

from ..core.baseline import fault_modes, separation_level, spread
from ..core.checks import Bools, Floats
from ..core.protection import q_inverse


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
    solvable = full_rank & (_inverted((kept @ outer).reshape(square))[1] > 1e-13)
    weights = (kept & solvable[..., None]) / variances[..., None, :]
    normal = (weights @ outer).reshape(square)
    normal[~solvable] = identity
    gains = forth @ _inverted(normal)[0] @ np.swapaxes(basis, -1, -2)[..., None, :, :].copy()
    gains *= weights[..., None, :]
    return gains, solvable


def _inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and determinants of symmetric matrices, by elimination on all of them at once.

    LAPACK takes them one by one, and needs five times as long for matrices so small.
    """
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    determinants = np.ones(matrices.shape[:-2])
    with np.errstate(all="ignore"):  # a singular one gets a determinant near zero, or NaN
        for k in range(len(work)):
            pivot, column = work[k, k].copy(), work[:, k].copy()
            work[:, k], work[k, k], column[k] = 0.0, 1.0, 0.0
            work[k] /= pivot
            work -= column[:, None] * work[k]
            determinants *= pivot
    return np.ascontiguousarray(np.moveaxis(work, (0, 1), (-2, -1))), determinants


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
