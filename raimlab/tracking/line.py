"""The exact filter on the line, with a state for each station's noise and for its bias.

The state is (x, n₁ … n_M, b₁ … b_M), and a reading is y_i = x + n_i + b_i. Given a history of
faults it is Gaussian, so the posterior is a mixture with one Kalman filter a history.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ..core import checks
from ..core.checks import Bools, Floats
from ..core.fix import OK, TOO_FEW, WORK_LIMIT, Fix
from ..core.mixture import GaussianMixture, log_prob, normal_logpdf
from ..core.model import Model
from ..core.protection import protection_level


@dataclass(frozen=True, eq=False)
class Histories:
    """K histories: log weights, the state's means and covariances, and who is faulty now."""

    logs: Floats
    means: Floats
    covariances: Floats
    faulty: Bools

    def __getitem__(self, chosen: Any) -> Histories:
        return Histories(*(part[chosen] for part in vars(self).values()))


class LineFilter:
    """Bayesian RAIM through time, for a few stations on the line and a few epochs.

    Like `posterior`, it is the plain mathematics, with no safeguard against a wrong model.

    Parameters
    ----------
    model : Model
        Of one epoch, with a flat prior.
    stations : int
    step_std : float
        The receiver's random step between epochs, in metres.
    fault_stays : float
        The probability that a station's state, sound or faulty with its bias, lasts to the next
        epoch. Otherwise it is drawn afresh from the model.
    noise_stays : float
        The correlation of a station's noise with that of the epoch before. Below one.
    most : int
        How many histories to keep. The weight of the rest is added to `charge`, which is taken
        from the target risk. Once it has used that up, there is no fix.

    Examples
    --------
    >>> lasting = LineFilter(Model(1.0, 0.05), 5, fault_stays=1.0)
    >>> _ = lasting.update([0.4, -0.9, 3.3, 1.1, -0.3])
    >>> fix = lasting.update([-0.4, 0.5, 3.3, -0.6, 0.2])
    >>> round(fix.estimate, 2), round(fix.protection_level, 2)
    (0.11, 1.37)
    """

    def __init__(
        self,
        model: Model,
        stations: int,
        *,
        step_std: float = 0.0,
        fault_stays: float = 0.0,
        noise_stays: float = 0.0,
        most: int = 4096,
    ) -> None:
        self.count, self.most = checks.count("stations", stations), checks.count("most", most)
        if not isinstance(model, Model) or model.prior is not None:
            raise ValueError("model must be a Model with no prior")
        self.model = model.for_measurements(stations)
        self.step_std = checks.positive("step_std", step_std, or_zero=True)
        self.fault_stays = checks.probability("fault_stays", fault_stays)
        if (rho := checks.probability("noise_stays", noise_stays)) == 1:
            raise ValueError("noise_stays must be below 1, or no two readings could differ")
        self.noise_stays, self.charge, self._epochs, self._placed = rho, 0.0, 0, False
        size, sound = 1 + 2 * stations, np.zeros((1, stations), dtype=bool)
        self.histories = Histories(
            np.zeros(1), np.zeros((1, size)), np.zeros((1, size, size)), sound
        )

    def update(self, y: ArrayLike, tir: float = 1e-3) -> Fix:
        """Take in the next epoch's readings, with NaN for a missing one, and give its fix."""
        readings, tir = checks.measurements("y", y), checks.risk("tir", tir)
        if readings.shape != (self.count,):
            raise ValueError(f"y must have shape ({self.count},), got {readings.shape}")
        later = self._epochs > 0  # in the first epoch, nothing has lasted
        self._predict(later * self.noise_stays)
        for i, reading in enumerate(readings):
            self._branch(i, later * self.fault_stays)
            if not np.isnan(reading):
                self._measure(i, reading)
            self._cut()
        self._epochs += 1
        none, fault_prob = (
            np.zeros(self.count, bool),
            np.exp(self.histories.logs) @ self.histories.faulty,
        )
        if not self._placed or self.charge >= tir:
            return Fix(np.nan, np.inf, none, fault_prob, WORK_LIMIT if self._placed else TOO_FEW)
        posterior = self.posterior
        level = protection_level(posterior, posterior.mean(), tir - self.charge)
        return Fix(float(posterior.mean()), float(level), none, fault_prob, OK)

    @property
    def posterior(self) -> GaussianMixture:
        """Of the position now."""
        kept = self.histories
        stds = np.sqrt(kept.covariances[:, 0, 0])
        return GaussianMixture(kept.logs, kept.means[:, 0], stds)

    def _predict(self, rho: float) -> None:
        """x takes a random step, and each noise becomes ρ n + √(1 - ρ²) fresh noise."""
        ones, kept = np.ones(self.count), self.histories
        scale = np.concatenate([[1.0], rho * ones, ones])
        fresh = np.concatenate(
            [[self.step_std**2], (1 - rho**2) * self.model.noise_std**2, 0 * ones]
        )
        kept.means[:] *= scale
        kept.covariances[:] = kept.covariances * np.outer(scale, scale) + np.diag(fresh)

    def _branch(self, i: int, stays: float) -> None:
        """Each history goes on with station i sound, with a new fault, and with its old one."""
        old, theta, slot = self.histories, self.model.fault_prob[i], 1 + self.count + i
        was, size = old.faulty[:, i], len(old.logs)
        chances = [
            (1 - stays) * (1 - theta) + stays * ~was,
            np.full(size, (1 - stays) * theta),
            stays * was,
        ]
        new = old[np.tile(np.arange(size), 3)]
        new.logs[:] += log_prob(np.concatenate(chances))
        drawn, struck = slice(0, 2 * size), slice(size, 2 * size)
        new.means[drawn, slot] = new.covariances[drawn, slot] = new.covariances[drawn, :, slot] = 0
        new.means[struck, slot] = self.model.bias_mean[i]
        new.covariances[struck, slot, slot] = self.model.bias_std[i] ** 2
        new.faulty[:, i] = np.arange(3 * size) >= size
        self.histories = new[np.isfinite(new.logs)]

    def _measure(self, i: int, reading: float) -> None:
        """The Kalman update of every history, which also weighs it by how well it predicted."""
        kept, row = self.histories, np.zeros(1 + 2 * self.count)
        row[[0, 1 + i, 1 + self.count + i]] = 1
        surprise, shared = reading - kept.means @ row, kept.covariances @ row
        if self._placed:
            variance = shared @ row
            kept.logs[:] += normal_logpdf(surprise, 0.0, np.sqrt(variance))
            kept.means[:] += shared * (surprise / variance)[:, None]
            kept.covariances[:] -= shared[:, :, None] * shared[:, None] / variance[:, None, None]
        else:  # under a flat prior, the first reading says only that x = y - n - b
            swap = np.eye(len(row)) - np.outer(np.eye(len(row))[0], row)
            kept.means[:, 0] += surprise
            kept.covariances[:] = swap @ kept.covariances @ swap.T
            self._placed = True

    def _cut(self) -> None:
        """Keep the heaviest histories, and charge the weight of the others."""
        logs = self.histories.logs - logsumexp(self.histories.logs)
        order = np.argsort(-logs)
        self.charge += float(np.exp(logs[order[self.most :]]).sum())
        self.histories = self.histories[order[: self.most]]
        self.histories.logs[:] -= logsumexp(self.histories.logs)
