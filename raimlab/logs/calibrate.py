"""`calibrate`: a model that overbounds, from ranges with ground truth."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support.options import option
from ..core import checks
from ..core.checks import Bools, Floats
from ..core.model import Model
from ..linear.safeguards.fit import ModelWarning
from ..ranging.calibration import Calibration
from ..ranging.scene import Scene, checked_scene
from ..tables import Log
from .prepare import scene_of

LEAST_EPOCHS = 24
_NO_MODEL = Model(1.0, 0.0)


def calibrate(
    ranges: Log | ArrayLike,
    anchors: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    *,
    clock: bool = False,
    height: float | None = None,
    tir: float = 1e-2,
    names: Sequence[str] | None = None,
    progress: bool = False,
    force: bool = False,
    track: bool = False,
    speed: float | None = None,
) -> Calibration:
    """Find each anchor's offset, and a fault model whose levels hold on data that it did not fit.

    The log is cut into eight blocks in time. Each in turn is solved with offsets and a model
    fitted to the other seven, and the noise is widened step by step until the failure rate, plus
    one standard error, is within `tir`: in the horizontal over all blocks, and on each axis over
    all but its worst block. The coverage that is reported counts every block, and judges each at
    the widening that the other seven ask for.

    Parameters
    ----------
    ranges : Log, or (N, M) array_like
        A log from `read_log`, with truth at 24 epochs or more. Or else ranges in metres and in
        time order, with NaN where an anchor was not heard.
    anchors : (M, 2 or 3) or (N, M, 2 or 3) array_like
        Their positions, unless `ranges` is a log.
    truth : (N, 2) or (N, 3) array_like
        The true positions, unless the log has them. An epoch with NaN is left out. With `height`,
        z is not used, so that the error of assuming a height counts as part of the noise.
    clock, height
        As in `locate`.
    tir : float
        The target risk at which the levels are tried.
    names : sequence of str, optional
        The anchors' names, for ``model.json``. The default is the log's, or their numbers from 1.
    progress : bool
        Whether to show a progress bar on standard error.
    force : bool
        Calibrate a log even if its set-up is grossly wrong, as with ranges in another unit.
        Otherwise that is a ValueError. Arrays are never refused for it.
    track : bool
        Also find how long the errors last, for tracking. That needs a log, for its times. The
        residuals' correlation time is lengthened until the tracked levels hold on the same blocks,
        and then by a quarter more.
    speed : float, optional
        With `track`: the most that the receiver does, in m/s. The default comes from the truth.

    Warns
    -----
    ModelWarning
        If the ranges disagree with the truth for a cause that can be mended, which it names.
    """
    from ..ranging.held_out import fitted, try_levels
    from . import memory  # these load Numba
    from .diagnosis.markers import without_markers
    from .diagnosis.repairs import Setup
    from .diagnosis.survey import check_survey

    tir, log = checks.risk("tir", tir), ranges if isinstance(ranges, Log) else None
    speed = None if speed is None else checks.positive("speed", speed, or_zero=True)
    if log is None:
        if track:
            raise ValueError("track needs the times of the ranges: give a log from read_log")
        if anchors is None or truth is None:
            raise ValueError(
                "anchors and truth must be given, unless ranges is a log from read_log"
            )
        scene = checked_scene(ranges, anchors, _NO_MODEL, clock, height)  # type: ignore[arg-type]
    else:
        if anchors is not None:
            raise ValueError("anchors must be left out, as the log has its own")
        scene, names = scene_of(log, _NO_MODEL, clock, height), names or log.anchors.names
        if (truth := log.truth if truth is None else truth) is None:
            raise ValueError(f"{log.path}: calibration needs truth; give it to read_log")
    names = _checked_names(names, scene.ranges.shape[1])
    whole, doubts = without_markers(scene, scene.ranges, log.range_unit if log else 1.0, names)
    surveyed, positions = _surveyed(whole, truth)
    scene = whole[surveyed]
    if log and track:
        speed = memory.settled_speed(log, surveyed, positions, speed, doubts)
    if mistake := check_survey(scene, positions, Setup(names, np.zeros(len(names)), height)):
        if mistake.gross and log and not force:
            raise ValueError(f"{mistake.cause} ({option('force', True)} calibrates it as it is)")
        doubts.append(f"{mistake.cause}.")
    fit = fitted(scene, positions)
    if log and (unfitted := np.array(names)[np.isnan(fit.offsets)].tolist()):
        doubts.append(f"too few ranges to find an offset for {', '.join(unfitted)}.")
    for doubt in doubts:
        warnings.warn(doubt, ModelWarning, stacklevel=2)

    coverage = try_levels(scene, positions, tir, progress)
    level = None if height is None else float(height)
    model, tracking = fit.model(coverage.widening), None
    if log and track and speed is not None:
        tracking = memory.try_tracking(log, whole, positions, surveyed, speed, coverage, progress)
    return Calibration(model, names, fit.offsets, scene.clock, level, coverage, tracking)


def _checked_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, count + 1) if names is None else names))
    if not count == len(set(names)) == len(names):
        raise ValueError(f"names must hold a different name for each of the {count} anchors")
    return names


def _surveyed(scene: Scene, truth: ArrayLike) -> tuple[Bools, Floats]:
    """Which epochs have both ranges and a true position, and those positions."""
    positions, axes = checks.measurements("truth", truth), scene.axes
    if positions.shape == (len(scene), 2) and axes == 3:
        raise ValueError(
            f"truth has no z, but z is solved; add it, or calibrate with {option('height')}"
        )
    if positions.shape not in ((len(scene), axes), (len(scene), 3)):
        raise ValueError(f"truth must have shape ({len(scene)}, {axes}), got {positions.shape}")
    known = ~np.isnan(positions[:, :axes]).any(axis=1) & scene.heard.any(axis=1)
    if known.sum() < LEAST_EPOCHS:
        raise ValueError(
            f"truth covers {known.sum()} epochs of ranges, and calibration needs {LEAST_EPOCHS}"
        )
    return np.asarray(known), positions[known, :axes]
