"""Ranges beside their truth, and the fitting of the few numbers that would mend them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.checks import Floats
from ...ranging.blocked import cauchy_weights, scatter
from ...ranging.scene import Scene

#: The delays of anchors commonly differ by this much, in metres.
USUAL_OFFSET = 0.3
#: An error below this share of a range can pass for noise.
SMALL = 0.05


@dataclass(frozen=True, eq=False)
class Trial:
    """A scene, its truth (N, 2 or 3), and the metres in one unit of its ranges."""

    scene: Scene
    truth: Floats
    unit: float = 1.0

    @property
    def distances(self) -> Floats:
        return self.scene.sight_lines(self.truth[:, : self.scene.axes])[0]

    @property
    def errors(self) -> Floats:
        """In the ranges' own unit, so that shrinking them gains nothing."""
        return self.scene.ranges - self.distances / self.unit

    @property
    def scatter(self) -> float:
        """A quick measure of the misfit, for choosing where to start."""
        errors = self.errors
        return scatter(_centred(errors, 1.0 * ~np.isnan(errors), self.scene.clock)[0])


def fit(mend: Callable[[Floats], Trial], start: Sequence[float], steps: int = 12) -> Floats:
    """The numbers with which `mend` fits best, by reweighted Gauss-Newton from `start`."""
    numbers, trial = np.array(start, dtype=float), mend(np.array(start, dtype=float))
    weights, clock = 1.0 * trial.scene.heard, trial.scene.clock
    for _ in range(steps):
        errors = mend(numbers).errors
        weights = weights * ~np.isnan(errors)
        if not weights.any():
            break
        residuals, offsets = _centred(errors, weights, clock)
        weights = cauchy_weights(residuals)
        # Offsets are free, but small ones are likelier: that decides where the receiver is still.
        pull = scatter(residuals) / max(scatter(offsets), USUAL_OFFSET)
        nudged = [mend(numbers + nudge).errors for nudge in 1e-5 * np.eye(len(numbers))]
        columns = []
        for values in errors, *((errors - other) / 1e-5 for other in nudged):
            within, between = _centred(values, weights, clock)
            columns.append(np.append(np.sqrt(weights) * within, pull * between))
        target, *slopes = np.nan_to_num(columns, posinf=0, neginf=0)
        change = np.linalg.lstsq(np.transpose(slopes), target, rcond=1e-7)[0]
        numbers += change / max(1, np.abs(change).max() / _reach(trial))
    return numbers


def _reach(trial: Trial) -> float:
    return 1 + float(np.ptp(trial.scene.sites[0], axis=0).max())


def _centred(values: Floats, weights: Floats, clock: bool) -> tuple[Floats, Floats]:
    """Values (N, M) less each anchor's mean and any clock, and those means less their own."""

    def mean(of: Floats, axis: int) -> Floats:
        total = np.where(weights > 0, weights * of, 0).sum(axis=axis, keepdims=True)
        return np.asarray(total / (weights.sum(axis=axis, keepdims=True) + 1e-300))

    offsets = mean(values, 0)
    for _ in range(2 * clock):
        values = values - mean(values - offsets, 1)
        offsets = mean(values, 0)
    return values - offsets, offsets[0] - offsets.mean()
