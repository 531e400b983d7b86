"""A call's arguments, checked once and put in the one form that the methods work on.

That form is always a batch y of shape (N, M) with a geometry H of shape (M, d). One epoch is
N = 1, and the 1-D model is H = ones. Results get the caller's shapes back on the way out.
If the model or the geometry varies from epoch to epoch, both get a first axis of length N.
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
from ..core.model import FIELDS, Model, Prior, checked_geometry, checked_model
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

    @property
    def varies(self) -> bool:
        """Whether each epoch has its own model and geometry."""
        return self.geometry.ndim == 3

    def blank_shape(self) -> tuple[int, int, int]:
        """(N, M, d)."""
        return len(self.y), self.y.shape[1], self.geometry.shape[-1]

    def epochs(self, rows: Any) -> "Problem":
        """Some of the epochs. One alone does not vary."""
        y = self.y[rows] if isinstance(rows, slice) else self.y.take(rows, axis=0)
        if not self.varies:
            return replace(self, y=y)
        if len(y) == 1:
            rows = np.arange(len(self.y))[rows][0]
        return replace(self, y=y, model=self.model.at(rows), geometry=self.geometry[rows])

    def part(self, rows: Any, kept: Bools) -> "Problem":
        """Some epochs, in their order, with some of the measurements."""
        part = self if len(rows) == len(self.y) and not self.varies else self.epochs(rows)
        if kept.all():
            return part
        y, model = part.y.compress(kept, axis=1), part.model.select(kept)
        return replace(part, y=y, model=model, geometry=part.geometry[..., kept, :])

    def parts(self) -> Iterator[tuple[Any, Bools, str | None]]:
        """The `groups` of epochs, each with the reason why it has no posterior, or None."""
        for rows, kept in groups(self.present):
            if self.model.prior is not None:
                yield rows, kept, None
            elif not self.varies:
                yield rows, kept, why_unsolvable(self.geometry[kept])
            elif kept.sum() < self.geometry.shape[-1]:
                yield rows, kept, TOO_FEW
            else:
                singular = _is_singular(self.geometry[rows][:, kept])
                both = (rows[singular], kept, SINGULAR), (rows[~singular], kept, None)
                yield from (each for each in both if len(each[0]))

    def alike(self) -> Iterator[tuple[Any, Bools, "Problem"]]:
        """The epochs that have the same measurements, model and geometry: (rows, mask, part)."""
        for rows, kept in groups(self.present):
            if not self.varies:
                yield rows, kept, self.part(rows, kept)
                continue
            fields = [getattr(self.model, name)[rows] for name in FIELDS]
            keys = np.dstack([*fields, self.geometry[rows]]).reshape(len(rows), -1)
            _, kinds = np.unique(keys, axis=0, return_inverse=True)
            for some in _runs(rows, kinds.ravel()):
                yield some, kept, replace(self.part(some[:1], kept), y=cells(self.y, some, kept))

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
    count, epochs = y.shape[-1], len(y) if y.ndim == 2 else None
    model = checked_model(model, count, prior, epochs)
    if geometry is not None and (given := checks.numbers("geometry", geometry)).shape[:-1] == (
        epochs,
        count,
    ):
        # A measurement that is missing needs no row of H.
        geometry = np.where(np.isnan(y)[..., None], 0.0, given)
    rows = checked_geometry(geometry, count, epochs)
    if model.prior is not None:
        model = replace(model, prior=vector_prior(model.prior, rows.shape[-1]))
    if model.varies or rows.ndim == 3:
        model = replace(model, noise_std=np.broadcast_to(model.noise_std, y.shape))
        model, rows = (
            model.for_measurements(count, epochs),
            np.broadcast_to(rows, (*y.shape, rows.shape[-1])),
        )
    workers, batch = checks.workers(workers), np.atleast_2d(y)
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
    return SINGULAR if _is_singular(geometry) else None


def _is_singular(geometry: Floats) -> Any:
    """For each H, (..., M, d), with at least d rows."""
    scales = np.abs(geometry).max(axis=-2, keepdims=True)
    singular_values = np.linalg.svd(geometry / np.where(scales, scales, 1.0), compute_uv=False)
    return singular_values[..., 0] >= MAX_CONDITION * singular_values[..., -1]


def common_axis(geometry: Floats) -> Floats:
    """The step in x, (d,), that adds one metre to every measurement; zeros if there is none.

    It runs along a column of ones: the position in 1-D, or the clock.
    """
    ones = (geometry == 1).reshape(-1, geometry.shape[-1]).all(axis=0)
    return 1.0 * (ones & (ones.cumsum() == 1))


def centred(y: Floats, geometry: Floats) -> tuple[Floats, Floats]:
    """Move the origin of x so that ranges near 2e7 m become small: (y - H origin, origin).

    The measurement nearest to zero is subtracted. Unlike the mean, no outlier can drag it away.
    """
    axis = common_axis(geometry)
    if not (axis.any() and y.shape[-1]):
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


def _runs(rows: np.ndarray, kinds: np.ndarray) -> list[np.ndarray]:
    """The rows of each kind."""
    order = kinds.argsort(kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1)
