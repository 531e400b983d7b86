"""A call's arguments, checked once and put in the one form that the methods work on.

That form is always a batch y of shape (N, M) with a geometry H of shape (M, d). One epoch is
N = 1, and the 1-D model is H = ones. Results get the caller's shapes back on the way out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Bools, Floats
from ..core.fix import SINGULAR, TOO_FEW, Fix
from ..core.model import Model, Prior, checked_geometry, checked_model
from .vector_mixture import VectorMixture

#: A geometry is singular when, with its columns scaled alike, its condition number is larger.
MAX_CONDITION = 1e8

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Problem:
    """Measurements (N, M), a model with (M,) fields, a geometry (M, d), and how they were given.

    A part of a problem keeps `epochs_in_call`, so that it is solved in the same way as the whole.
    """

    y: Floats
    model: Model
    geometry: Floats
    single: bool = True
    scalar: bool = False
    workers: int | None = None
    epochs_in_call: int = 1

    @cached_property
    def present(self) -> Bools:
        """Which measurements each epoch has, (N, M)."""
        return ~np.isnan(self.y)

    def blank_shape(self) -> tuple[int, int, int]:
        """(N, M, d)."""
        return len(self.y), len(self.geometry), self.geometry.shape[1]

    def part(self, rows: Any, kept: Bools) -> "Problem":
        """Some epochs, with some of the measurements."""
        y, model = cells(self.y, rows, kept), self.model.select(kept)
        return replace(self, y=y, model=model, geometry=self.geometry[kept])

    def as_given(self, fix: Fix) -> Fix:
        """Drop the axes that the caller's arguments did not have."""
        if self.scalar:
            level = fix.protection_level[:, 0]
            fix = replace(fix, estimate=fix.estimate[:, 0], protection_level=level)
        return fix[0] if self.single else fix


def blank_batch(epochs: int, measurements: int, unknowns: int, status: str) -> Fix:
    """A batch without a single fix, for a method to fill in."""
    statuses = np.empty(epochs, dtype=object)
    statuses.fill(status)
    return Fix(
        estimate=np.full((epochs, unknowns), np.nan),
        protection_level=np.full((epochs, unknowns), np.inf),
        excluded=np.zeros((epochs, measurements), dtype=bool),
        fault_prob=None,
        status=statuses,
    )


def checked_problem(
    y: ArrayLike,
    model: Model,
    geometry: ArrayLike | None,
    prior: Prior | None = None,
    workers: int | None = None,
) -> Problem:
    """Check the arguments that all methods share. The prior comes back as a VectorMixture."""
    y = checks.measurements("y", y)
    model = checked_model(model, y.shape[-1], prior)
    rows = checked_geometry(geometry, y.shape[-1])
    if model.prior is not None:
        model = replace(model, prior=vector_prior(model.prior, rows.shape[1]))
    workers = checks.workers(workers)
    batch = np.atleast_2d(y)
    return Problem(batch, model, rows, y.ndim == 1, geometry is None, workers, len(batch))


def vector_prior(prior: Prior, unknowns: int) -> VectorMixture:
    """Either kind of prior as a mixture over `unknowns` axes, with proper covariances."""
    if not isinstance(prior, VectorMixture):
        variances = prior.stds[:, None, None] ** 2
        prior = VectorMixture(prior.log_weights, prior.means[:, None], variances)
    if prior.means.shape[1] != unknowns:
        raise ValueError(
            f"prior covers {prior.means.shape[1]} unknown(s), but there are {unknowns}: "
            "give a VectorMixture of that size"
        )
    correlations = prior.covariances / (prior.stds[:, :, None] * prior.stds[:, None, :])
    if not np.allclose(correlations, correlations.swapaxes(1, 2)) or (
        np.linalg.eigvalsh(correlations).min() < 1e-14
    ):
        raise ValueError("prior must have symmetric, positive definite covariances")
    return prior


def remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """Keep the latest results of a function of small arrays. Callers must not change them.

    The groups of a batch often share a geometry, and a decomposition can cost more than a group.
    """

    @lru_cache(maxsize=128)
    def from_bytes(*arrays: tuple[bytes, tuple[int, ...]]) -> Result:
        return function(*(np.frombuffer(data).reshape(shape) for data, shape in arrays))

    @wraps(function)
    def from_arrays(*arrays: Floats) -> Result:
        return from_bytes(*((np.asarray(array, float).tobytes(), array.shape) for array in arrays))

    return from_arrays


@remembered
def why_unsolvable(geometry: Floats) -> str | None:
    """The status to report if these rows of H do not determine x, or else None."""
    if len(geometry) < geometry.shape[1]:
        return TOO_FEW
    scales = np.abs(geometry).max(axis=0)
    if not scales.all():
        return SINGULAR
    singular_values = np.linalg.svd(geometry / scales, compute_uv=False)
    return SINGULAR if singular_values[0] > MAX_CONDITION * singular_values[-1] else None


def common_axis(geometry: Floats) -> Floats:
    """The step in x, (d,), that adds one metre to every measurement; zeros if there is none.

    It runs along a column of ones: the position in 1-D, or the clock.
    """
    ones = (geometry == 1).all(axis=0)
    return 1.0 * (ones & (ones.cumsum() == 1))


def centred(y: Floats, geometry: Floats) -> tuple[Floats, Floats]:
    """Move the origin of x so that ranges near 2e7 m become small: (y - H origin, origin).

    The measurement nearest to zero is subtracted. Unlike the mean, no outlier can drag it away.
    """
    axis = common_axis(geometry)
    if not (axis.any() and len(geometry)):
        return y, np.zeros((*y.shape[:-1], len(axis)))
    nearest = np.take_along_axis(y, np.abs(y).argmin(axis=-1, keepdims=True), axis=-1)
    return y - nearest, nearest * axis


def cells(y: Floats, rows: Any, kept: Bools) -> Floats:
    """Some epochs' values of some measurements. Several times faster than one fancy index."""
    return y.take(rows, axis=0) if kept.all() else y.take(rows, axis=0).compress(kept, axis=1)


def groups(present: Bools) -> Iterator[tuple[Any, Bools]]:
    """Gather the epochs that have the same measurements: (rows, mask of those measurements)."""
    if not len(present):
        return
    if present.all():
        yield np.arange(len(present)), present[0]
        return
    keys = np.packbits(present, axis=1)
    order = np.lexsort(keys.T)
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    for rows in np.split(order, changes):
        yield rows, present[rows[0]]
