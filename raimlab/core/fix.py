"""What every method returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

METHODS = ("bayes", "bayes_fe", "araim")

OK = "ok"
EXCLUDED = "excluded"
TOO_FEW = "too few measurements"
ALL_EXCLUDED = "every measurement excluded"
EXCLUSION_FAILED = "exclusion failed"

# Safe to skip: only the rest of the library gives these statuses.
SINGULAR = "singular geometry"
UNMONITORED = "unmonitored faults exceed the target risk"
UNBOUNDED = "the ranges do not bound the position"
CONTRADICTED = "the ranges contradict the model"
UNDECIDED = "cannot tell which measurements are wild"
WITHHELD = "withheld: the log does not fit the model"
CHANGED = "withheld: the latest ranges do not fit the model"
WORK_LIMIT = "work limit reached"
OVERFLOW = "measurements too large to compute with"


@dataclass(frozen=True, eq=False)
class Fix:
    """A position with its protection level, for one epoch or for a batch of N.

    The shapes below are for one epoch. A batch puts an axis of length N before each.
    Batches, geometries and all that comes from `locate` are safe to skip: the core has none.

    Attributes
    ----------
    estimate : float, or (d,) with a geometry
        The position in metres. NaN where there is no fix.
    protection_level : float, or (d,) with a geometry
        In metres: the error exceeds it with at most the target probability. Infinite where
        there is no fix.
    excluded : (M,) of bool
        The measurements that were rejected as faulty. A missing one is not among them.
    fault_prob : (M,), or None from ARAIM
        Posterior probability that each measurement is faulty, before any exclusion. Where the
        data say nothing about a measurement, it is the prior.
    status : str
        ``"ok"``, ``"excluded"``, or why there is no fix. A batch has an array of them.
    horizontal_level : float, or None except from `locate`
        The radius in metres of the circle that the error leaves with at most the target risk.
    """

    estimate: Any
    protection_level: Any
    excluded: Any
    fault_prob: Any
    status: Any
    horizontal_level: Any = None

    @property
    def available(self) -> Any:
        """Whether there is a fix: a bool, or (N,) of them."""
        finite = np.isfinite(self.protection_level)
        if isinstance(self.status, str):
            return bool(finite.all())
        return finite if finite.ndim == 1 else finite.all(axis=1)

    @property
    def levels(self) -> Any:
        """From `locate`: the level on each axis, and last the horizontal one."""
        return np.concatenate(
            [self.protection_level, np.array(self.horizontal_level)[..., None]], -1
        )

    def errors(self, truth: Any) -> Any:
        """From `locate`: the size of the error in the order of `levels`, or NaN."""
        sizes = np.abs(self.estimate - np.asarray(truth)[..., : self.estimate.shape[-1]])
        return np.concatenate([sizes, np.hypot(sizes[..., :1], sizes[..., 1:2])], axis=-1)

    def __getitem__(self, epochs: Any) -> Fix:
        """One epoch of a batch, or several."""
        if isinstance(self.status, str):
            raise TypeError("this Fix holds a single epoch, so it cannot be indexed")
        values = (getattr(self, field.name) for field in fields(self))
        picked = (None if value is None else value[epochs] for value in values)
        return Fix(*(float(value) if isinstance(value, float) else value for value in picked))
