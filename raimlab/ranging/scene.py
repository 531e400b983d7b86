"""Ranges, anchors and a model, checked once and put in the one form that this package works on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Bools, Floats
from ..core.model import Model, Prior, checked_model
from ..linear.patterns import prior_rows, refuse_too_many_to_prune
from ..linear.problem import vector_prior
from .quality import Dependence


@dataclass(frozen=True, eq=False)
class Scene:
    """Ranges (N, M), their anchors' positions (N, M, 3), and a model with (M,) or (N, M) fields.

    `axes` coordinates are solved, and with two the receiver is at z = 0. `prior` is None, or the
    rows [A | z] of a Gaussian over the position and the clock. `quality` is the log's, if any.
    """

    ranges: Floats
    sites: Floats
    axes: int
    clock: bool
    model: Model
    prior: Floats | None = None
    quality: Floats | None = None

    def __len__(self) -> int:
        return len(self.ranges)

    def __getitem__(self, epochs: Any) -> Scene:
        ranges, sites = self.ranges[epochs], self.sites[epochs]
        quality = None if self.quality is None else self.quality[epochs]
        model = self.model.at(epochs)
        return replace(self, ranges=ranges, sites=sites, model=model, quality=quality)

    @property
    def unknowns(self) -> int:
        return self.axes + self.clock

    @property
    def heard(self) -> Bools:
        return ~np.isnan(self.ranges)

    @property
    def spare(self) -> np.ndarray:
        """How many more ranges than unknowns each epoch has."""
        return self.heard.sum(axis=1) - self.unknowns

    def thinned(self, most: int) -> Scene:
        """At most so many epochs, spread evenly."""
        return self[evenly(len(self), most)]

    def under(self, model: Model) -> Scene:
        """The same ranges with another model."""
        return replace(self, model=model.for_measurements(self.ranges.shape[1], len(self)))

    def informed(self, dependence: Dependence | None) -> Scene:
        """The same ranges, each with the model of its own quality, if both are known."""
        if dependence is None or self.quality is None:
            return self
        return self.under(dependence.model(self.model, self.quality))

    def blurred(self, factor: float, dependence: Dependence | None = None) -> Scene:
        """The `informed` scene, with the added noise that would multiply this one's by a factor."""
        model, more = self.informed(dependence).model, np.sqrt(factor**2 - 1) * self.model.noise_std
        return self.under(replace(model, noise_std=np.hypot(model.noise_std, more)))

    def sight_lines(self, positions: Floats) -> tuple[Floats, Floats]:
        """The distances (N, M) to positions (N, axes), and the unit vectors (N, M, 3) to them."""
        lines = np.pad(positions, ((0, 0), (0, 3 - self.axes)))[:, None] - self.sites
        distances = np.linalg.norm(lines, axis=2)
        return distances, lines / np.maximum(distances, 1e-300)[..., None]

    def geometry(self, positions: Floats) -> Floats:
        """H at each position, (N, M, unknowns)."""
        directions = self.sight_lines(positions)[1][..., : self.axes]
        return np.pad(directions, ((0, 0), (0, 0), (0, int(self.clock))), constant_values=1.0)


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` of the numbers below `count`, spread evenly."""
    return np.arange(min(count, most)) * count // max(min(count, most), 1)


def checked_scene(
    ranges: ArrayLike,
    anchors: ArrayLike,
    model: Model,
    clock: bool,
    height: float | None,
    prior: Prior | None = None,
) -> Scene:
    """Check the arguments of `locate` that say what was measured."""
    measured = checks.measurements("ranges", ranges)
    measured, is_batch = np.atleast_2d(measured), measured.ndim == 2
    sites, axes = checked_anchors(anchors, measured.shape, height)
    model = checked_model(model, measured.shape[1], prior, len(measured) if is_batch else None)
    if clock not in (True, False):
        raise ValueError(f"clock must be True or False, got {clock!r}")
    refuse_too_many_to_prune(measured, "ranges")
    known = None if model.prior is None else _prior_rows(model.prior, axes, clock)
    return Scene(measured, sites, axes, bool(clock), replace(model, prior=None), known)


def checked_anchors(
    anchors: ArrayLike, shape: tuple[int, ...], height: float | None
) -> tuple[Floats, int]:
    """The anchors as (N, M, 3), and how many axes to solve."""
    sites, count = checks.finite("anchors", anchors), shape[1]
    if sites.shape[:-1] not in ((count,), shape) or sites.shape[-1] not in (2, 3):
        raise ValueError(
            f"anchors must have shape ({count}, 2) or ({count}, 3), or "
            f"({shape[0]}, {count}, 2 or 3) if they move, got {sites.shape}"
        )
    axes = sites.shape[-1]
    if height is not None:
        if (z := checks.finite("height", height)).ndim or axes == 2:
            raise ValueError("height must be one number, and needs anchors that have a z")
        sites, axes = sites - [0, 0, z], 2
    elif axes == 2:
        sites = np.insert(sites, 2, 0.0, axis=-1)
    return np.broadcast_to(sites, (*shape, 3)), axes


def _prior_rows(prior: Prior, axes: int, clock: bool) -> Floats:
    """The prior as rows [A | z] over the position and the clock."""
    if len(prior) > 1:
        raise ValueError(f"prior must be a single Gaussian, but has {len(prior)} components")
    size = axes + (clock and prior.means.shape[-1] > axes)
    rows = prior_rows(vector_prior(prior, size), size)[0][0]
    return np.insert(rows, [size] * (axes + clock - size), 0.0, axis=1)
