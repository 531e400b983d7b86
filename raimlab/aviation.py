"""ARAIM as aviation uses it: protection levels for satellites of several constellations.

This is the solution separation of `raimlab.separation`, with nominal biases, one variance for
accuracy and one for integrity, and faults of whole constellations. The axes are east, north and
up. Nothing here depends on the measurements: the levels hold for an epoch that passes its tests.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Bools, Floats
from .fix import OK, SINGULAR, UNMONITORED
from .protection import q_inverse
from .separation import separation_level, spread, subset_gains

_BLOCK = 128  # geometries solved together: few enough for their gains to stay in the cache


@dataclass(frozen=True, eq=False)
class Levels:
    """What ARAIM promises for one geometry, in metres. A batch adds a first axis to each field.

    The K fault modes are the M satellites and then the constellations, in the order given.

    Attributes
    ----------
    vpl, hpl : float
        The vertical and horizontal protection levels. Infinite unless `status` is "ok".
    emt : float
        Effective monitor threshold: the largest vertical threshold among the modes of probability
        `emt_prob` or more. Zero if there are none, and infinite unless `status` is "ok".
    vertical_accuracy_std : float
        Standard deviation of the all-in-view height under `accuracy_var`.
    unmonitored : float
        The probability charged to the target: two or more faults, or one that has no test.
    status : str
        "ok", "singular geometry" or "unmonitored faults exceed the target risk".
    thresholds : (K, 3)
        The largest separation that passes, on each axis. Infinite for a mode with no test.
    """

    vpl: Any
    hpl: Any
    emt: Any
    vertical_accuracy_std: Any
    unmonitored: Any
    status: Any
    thresholds: Floats

    @property
    def available(self) -> Any:
        """Whether there are finite levels. They may still exceed an alert limit."""
        return self.status == OK


def sky_geometry(azimuth: ArrayLike, elevation: ArrayLike, constellation: ArrayLike) -> Floats:
    """The geometry, (..., M, 3 + constellations), of satellites seen in the given directions.

    Angles are in degrees, with azimuth clockwise from north. A NaN angle marks a satellite that
    is out of view. `constellation`, (M,), numbers the constellations from 0.
    """
    azimuth, elevation = (
        _checks.numbers("azimuth", azimuth),
        _checks.numbers("elevation", elevation),
    )
    index = _checks.finite("constellation", constellation)
    _checks.require("azimuth", azimuth, ~np.isinf(azimuth), "finite or NaN")
    _checks.require("elevation", elevation, ~(np.abs(elevation) > 90), "from -90 to 90")
    _checks.require("constellation", index, np.isin(index, range(32)), "a whole number, 0 to 31")
    if azimuth.shape != elevation.shape or azimuth.shape[-1:] != index.shape or not index.ndim:
        raise ValueError(
            "azimuth and elevation must have one shape, (..., M), and constellation (M,), "
            f"got {azimuth.shape}, {elevation.shape} and {index.shape}"
        )
    a, e = np.radians(azimuth), np.radians(elevation)
    towards = np.stack([np.cos(e) * np.sin(a), np.cos(e) * np.cos(a), np.sin(e)], axis=-1)
    clocks = index[:, None] == np.arange(index.max(initial=0) + 1)
    return np.concatenate([-towards, np.broadcast_to(clocks, (*a.shape, clocks.shape[1]))], axis=-1)


def protection_levels(
    geometry: ArrayLike,
    *,
    integrity_var: ArrayLike,
    accuracy_var: ArrayLike,
    nominal_bias: ArrayLike,
    satellite_prob: ArrayLike,
    constellation_prob: ArrayLike,
    tir_vertical: float = 9.8e-8,
    tir_horizontal: float = 2e-9,
    false_alarm_vertical: float = 3.9e-6,
    false_alarm_horizontal: float = 9e-8,
    emt_prob: float = 1e-5,
) -> Levels:
    """The levels of ARAIM with a test for each satellite and each constellation.

    Two faults at once are not monitored, and nor is a fault that leaves no position. Their
    probability is taken from the target risk. No satellite is excluded. The defaults are those
    of the example in Working Group C's Algorithm Description Document, version 3.1.

    Parameters
    ----------
    geometry : (M, 3 + C) or (N, M, 3 + C)
        One row a satellite: its unit line of sight in east, north and up, then a 1 in the column
        of its constellation and 0 in the rest. A row with NaN, or all zeros, is out of view.
    integrity_var, accuracy_var : float, (M,) or (N, M)
        Variances of the ranges in m²: a cautious one for the levels and the weights, and a
        realistic one for the thresholds.
    nominal_bias : float, (M,) or (N, M)
        The largest bias of a sound range, in metres.
    satellite_prob : float, (M,) or (N, M)
        Prior probability of a fault in one satellite, below 1.
    constellation_prob : float, (C,) or (N, C)
        Prior probability of a fault common to a constellation, below 1.
    tir_vertical, tir_horizontal : float
        The shares of the target integrity risk. The promise is for their sum: the chance that
        the tests pass and either level is exceeded.
    false_alarm_vertical, false_alarm_horizontal : float
        The false-alarm budgets, shared evenly among the satellites and constellations in view.
    emt_prob : float
        The least probability of a mode that counts towards the effective monitor threshold.
    """
    rows, in_view = _checked_geometry(geometry)
    members = np.swapaxes(rows[..., 3:], -1, -2) == 1
    per_satellite = [
        _each("integrity_var", integrity_var, in_view, 1e-12, 1e12, unused=1),
        _each("accuracy_var", accuracy_var, in_view, 1e-12, 1e12, unused=1),
        _each("nominal_bias", nominal_bias, in_view, 0, 1e6),
    ]
    priors = [
        _each("satellite_prob", satellite_prob, in_view, 0, 1),
        _each("constellation_prob", constellation_prob, members.any(axis=-1), 0, 1),
    ]
    # Each horizontal budget is split between east and north.
    tir = np.array(
        [_checks.risk("tir_horizontal", tir_horizontal) / 2] * 2
        + [_checks.risk("tir_vertical", tir_vertical)]
    )
    false_alarm = np.array(
        [_checks.risk("false_alarm_horizontal", false_alarm_horizontal) / 2] * 2
        + [_checks.risk("false_alarm_vertical", false_alarm_vertical)]
    )
    emt_prob = _checks.probability("emt_prob", emt_prob)

    arrays = [rows, *per_satellite, np.concatenate(priors, axis=-1)]
    if rows.ndim == 2:
        fields = _solve([array[None] for array in arrays], tir, false_alarm, emt_prob)
        return Levels(*(field[0] if field.ndim > 1 else field.item() for field in fields))
    blocks = [
        _solve([array[start : start + _BLOCK] for array in arrays], tir, false_alarm, emt_prob)
        for start in range(0, max(len(rows), 1), _BLOCK)
    ]
    return Levels(*map(np.concatenate, zip(*blocks, strict=True)))


def _solve(block: list[Floats], tir: Floats, false_alarm: Floats, emt_prob: float) -> list[Any]:
    """The fields of `Levels` for N geometries. Arrays over modes are (1 + K, N, ...)."""
    geometry, integrity_var, accuracy_var, nominal_bias, priors = block
    modes = _fault_modes(geometry)
    gains, solvable = _mode_gains(geometry, integrity_var, modes)
    present = modes.any(axis=-1).T
    tested = present & solvable

    stds = spread(gains, integrity_var[:, None])
    biases = np.einsum("knqi,ni->knq", np.abs(gains), nominal_bias)
    factor = q_inverse(false_alarm / (2 * np.maximum(present.sum(axis=0), 1)[:, None]))
    thresholds = factor * spread(gains - gains[0], accuracy_var[:, None])

    unmonitored = _two_or_more(priors) + np.where(tested[1:], 0, priors.T).sum(axis=0)
    share = 1 - unmonitored / tir.sum()
    ok = solvable[0] & (share > 0)

    weights = np.vstack([np.full(len(priors), 2.0), priors.T]) * solvable
    stds[~solvable] = 1.0  # any length will do for a term of no weight
    offsets, target = thresholds + biases, tir * share[ok, None]
    levels = np.full((len(priors), 3), np.inf)
    levels[ok] = separation_level(weights[:, ok, None], offsets[:, ok], stds[:, ok], target)

    likely = tested[1:] & (emt_prob <= priors.T)
    return [
        levels[:, 2],
        np.hypot(levels[:, 0], levels[:, 1]),
        np.where(ok, thresholds[1:, :, 2].max(axis=0, where=likely, initial=0), np.inf),
        np.where(solvable[0], spread(gains[0, :, 2], accuracy_var), np.inf),
        np.minimum(unmonitored, 1),
        np.select([ok, solvable[0]], [OK, UNMONITORED], SINGULAR),
        np.where(tested[..., None], thresholds, np.inf)[1:].swapaxes(0, 1),
    ]


def _fault_modes(geometry: Floats) -> Bools:
    """The satellites that each mode leaves out, (N, 1 + K, M): none, each, each constellation."""
    members = geometry[..., 3:].swapaxes(1, 2) == 1
    count = geometry.shape[1]
    singles = np.eye(count + 1, count, -1, dtype=bool) & members.any(axis=1, keepdims=True)
    return np.concatenate([singles, members], axis=1)


def _mode_gains(geometry: Floats, variances: Floats, modes: Bools) -> tuple[Floats, Bools]:
    """The position rows of each mode's gain, (1 + K, N, 3, M), and whether it has a position."""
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
    return np.multiply(gains[..., :3, :count].swapaxes(0, 1), scale[:, None], order="C"), solvable.T


def _two_or_more(priors: Floats) -> Floats:
    """The chance of two or more independent faults, summed over which fault comes second.

    Subtracting the chances of none and of one from 1 would lose half the digits.
    """
    just_one = np.cumprod(1 - priors, axis=-1) * np.cumsum(priors / (1 - priors), axis=-1)
    return (just_one[..., :-1] * priors[..., 1:]).sum(axis=-1)


def _checked_geometry(geometry: ArrayLike) -> tuple[Floats, Bools]:
    """The geometry with zeros for the satellites out of view, and which are in view."""
    rows = _checks.numbers("geometry", geometry)
    if rows.ndim not in (2, 3) or rows.shape[-1] < 4 or rows.shape[-2] == 0:
        raise ValueError(
            "geometry must have shape (M, 3 + constellations) or (N, M, 3 + constellations), "
            f"with at least one satellite and one constellation, got {rows.shape}"
        )
    _checks.require("geometry", rows, ~(np.abs(rows) > 1.01), "made of unit vectors and marks")
    rows = np.where(np.isnan(rows).any(axis=-1, keepdims=True), 0.0, rows)
    in_view, marks = np.asarray(rows.any(axis=-1)), rows[..., 3:]
    if not (np.isin(marks, (0, 1)).all() and (marks.sum(axis=-1) == in_view).all()):
        raise ValueError("geometry must mark each row's constellation with one 1 among zeros")
    return rows, in_view


def _each(
    name: str, value: ArrayLike, used: Any, least: float, below: float, unused: float = 0
) -> Floats:
    """One value for each satellite or constellation. Those out of view are not checked."""
    array = _checks.numbers(name, value)
    if array.shape not in ((), used.shape[-1:], used.shape):
        shapes = " or ".join(map(str, dict.fromkeys([used.shape[-1:], used.shape])))
        raise ValueError(f"{name} must be a number or have shape {shapes}, got {array.shape}")
    array = np.where(used, array, unused)
    within = (least <= array) & (array < below)
    _checks.require(name, array, within, f"at least {least:g} and below {below:g}")
    return array
