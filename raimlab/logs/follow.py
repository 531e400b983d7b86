"""Tracking a whole log."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .._support.options import option
from ..core.checks import Floats
from ..core.fix import Fix
from ..ranging.batch import Method, no_fixes
from ..ranging.scene import Scene
from ..tables import Log
from ..tracking import times
from ..tracking.filter import Filter

_ROUNDS = 20  # of polling, beyond which a memory counts as long


def checked_seconds(log: Log, speed: float) -> Floats:
    """The log's times, unless they are plainly in another unit."""
    log.check_timed()
    size = np.ptp(log.anchors.positions, axis=0).max()
    remedy = f"give {option('time_unit', of='read_log')}"
    try:
        times.refuse_other_units(np.diff(log.seconds), speed, size, remedy)
    except ValueError as error:
        raise ValueError(f"{log.path}: {error}") from None
    return log.seconds


def follow(
    tracker: Filter, scene: Scene, seconds: Iterable[float], lags: Floats | None = None
) -> Fix:
    """Each epoch's fix, from its own ranges and the earlier ones.

    Ranges with `lags` are taken in at their own times. The fix follows the last of them, and its
    levels grow by what the receiver can do in that lag. Where they must share a clock, or errors
    last so long that nothing is averaged, they go in together, with their lags as more noise.
    """
    batch = no_fixes(scene, Method())
    for row, time in enumerate(seconds):
        measured, sites = scene.ranges[row], scene.sites[row]
        model = scene.model.at(row) if scene.model.varies else None
        offsets = np.zeros(len(measured)) if lags is None else np.nan_to_num(lags[row])
        offsets[np.isnan(measured)] = 0.0
        travel = 0.0
        if not scene.clock and tracker.settings.memory < _ROUNDS * np.ptp(offsets):
            for moment, part in _in_turn(measured, time + offsets):
                fix = tracker.update(moment, part, sites, model=model)
            travel = tracker.settings.speed * abs(tracker.time - time)
        else:
            fix = tracker.update(time, measured, sites, offsets, model)
        batch.estimate[row], batch.status[row] = fix.estimate, fix.status
        batch.protection_level[row] = fix.protection_level + travel
        batch.horizontal_level[row] = fix.horizontal_level + travel
        batch.fault_prob[row] = fix.fault_prob
    return batch


def _in_turn(measured: Floats, moments: Floats) -> Iterator[tuple[float, Floats]]:
    for moment in np.unique(moments[~np.isnan(measured)]):
        yield float(moment), np.where(moments == moment, measured, np.nan)
