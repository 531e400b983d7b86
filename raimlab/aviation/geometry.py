"""The geometry of a sky, and the position that it gives with some satellites left out."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Bools, Floats
from ..linear.separation import subset_gains


def sky_geometry(azimuth: ArrayLike, elevation: ArrayLike, constellation: ArrayLike) -> Floats:
    """The geometry, (..., M, 3 + constellations), of satellites seen in the given directions.

    Angles are in degrees, with azimuth clockwise from north. A NaN angle marks a satellite that
    is out of view. `constellation`, (M,), numbers the constellations from 0.
    """
    azimuth, elevation = (
        checks.numbers("azimuth", azimuth),
        checks.numbers("elevation", elevation),
    )
    index = checks.finite("constellation", constellation)
    checks.require("azimuth", azimuth, ~np.isinf(azimuth), "finite or NaN")
    checks.require("elevation", elevation, ~(np.abs(elevation) > 90), "from -90 to 90")
    checks.require("constellation", index, np.isin(index, range(32)), "a whole number, 0 to 31")
    if azimuth.shape != elevation.shape or azimuth.shape[-1:] != index.shape or not index.ndim:
        raise ValueError(
            "azimuth and elevation must have one shape, (..., M), and constellation (M,), "
            f"got {azimuth.shape}, {elevation.shape} and {index.shape}"
        )
    a, e = np.radians(azimuth), np.radians(elevation)
    towards = np.stack([np.cos(e) * np.sin(a), np.cos(e) * np.cos(a), np.sin(e)], axis=-1)
    clocks = index[:, None] == np.arange(index.max(initial=0) + 1)
    return np.concatenate([-towards, np.broadcast_to(clocks, (*a.shape, clocks.shape[1]))], axis=-1)


def checked_geometry(geometry: ArrayLike) -> tuple[Floats, Bools]:
    """The geometry with zeros for the satellites out of view, and which are in view."""
    rows = checks.numbers("geometry", geometry)
    if rows.ndim not in (2, 3) or rows.shape[-1] < 4 or rows.shape[-2] == 0:
        raise ValueError(
            "geometry must have shape (M, 3 + constellations) or (N, M, 3 + constellations), "
            f"with at least one satellite and one constellation, got {rows.shape}"
        )
    checks.require("geometry", rows, ~(np.abs(rows) > 1.01), "made of unit vectors and marks")
    rows = np.where(np.isnan(rows).any(axis=-1, keepdims=True), 0.0, rows)
    in_view, marks = np.asarray(rows.any(axis=-1)), rows[..., 3:]
    if not (np.isin(marks, (0, 1)).all() and (marks.sum(axis=-1) == in_view).all()):
        raise ValueError("geometry must mark each row's constellation with one 1 among zeros")
    return rows, in_view


def mode_gains(geometry: Floats, variances: Floats, modes: Bools) -> tuple[Floats, Bools]:
    """The position rows of each mode's gain, (K, N, 3, M), and whether it has a position, (N, K).

    `modes`, (N, K, M), marks the satellites that are left out.
    """
    count, unknowns = geometry.shape[1:]
    # Scaling the rows first makes "singular" a matter of information, whatever the variances.
    scale = variances**-0.5
    rows = geometry * scale[..., None]
    # A clock with no satellite left would be undetermined. A spare row that measures only that
    # clock pins it and cannot move the position, which is the same as deleting its column.
    lengths = np.linalg.norm(rows[..., 3:], axis=1)
    spares = np.eye(unknowns)[3:] * np.where(lengths > 0, lengths, 1)[..., None]
    emptied = (~modes @ geometry[..., 3:]) == 0
    gains, solvable = subset_gains(
        np.concatenate([rows, spares], axis=1),
        np.ones(count + unknowns - 3),
        np.concatenate([~modes, emptied], axis=2),
    )
    return np.multiply(gains[..., :3, :count].swapaxes(0, 1), scale[:, None], order="C"), solvable
