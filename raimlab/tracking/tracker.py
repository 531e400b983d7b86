"""`Tracker`: a position and its protection levels, from all the ranges so far."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.fix import Fix
from ..core.model import Model
from ..linear.safeguards.fit import ModelWarning
from ..ranging.scene import checked_anchors, checked_scene
from . import times

NO_MEMORY = (
    "the memory of the errors is not known, so they are taken to last for ever and tracking "
    "averages none away"
)


class Tracker:
    """Follow a receiver through time, with levels that hold when errors last.

    It needs no initial position, and keeps a mirror solution until the ranges rule it out. It
    carries on through epochs with too few ranges, with a level that grows, and finds the receiver
    again if that is carried off. Its storage does not grow.

    Parameters
    ----------
    anchors : (M, 2 or 3) array_like
        Their positions in metres. `update` can move them.
    model : Model
        Of one range, as for `locate`, and with no prior.
    tir : float
        Target integrity risk at any one time, for each axis and for the horizontal circle.
    speed : float
        The most that the receiver does, in m/s. The default is that of a car on a motorway.
    memory : float, optional
        How long an error lasts, in seconds: the lag at which its correlation has fallen to 1/e.
        ``calibrate(log, track=True)`` finds it. Too long a memory costs only larger levels, and
        too short a one makes them fail. Without it errors are taken to last for ever, with a
        `ModelWarning` that ``memory=math.inf`` avoids.
    clock, height
        As in `locate`. Only ranges that have the same time share a clock.

    Examples
    --------
    >>> anchors = [[0, 0], [20, 0], [20, 20], [0, 20]]
    >>> tracker = Tracker(anchors, Model(0.5, 0.02, bias_std=10), tir=1e-2, speed=1.0, memory=0.2)
    >>> first = tracker.update(0.0, [10.0, 13.4, 18.4, 16.1])  # from (8, 6)
    >>> later = tracker.update(2.0, [np.nan] * 4)  # nothing is heard
    >>> later.estimate.round().tolist(), later.horizontal_level > first.horizontal_level + 1
    ([8.0, 6.0], True)
    """

    def __init__(
        self,
        anchors: ArrayLike,
        model: Model,
        tir: float = 1e-3,
        *,
        speed: float = 40.0,
        memory: float | None = None,
        clock: bool = False,
        height: float | None = None,
    ) -> None:
        from .filter import Filter  # loads Numba

        sites = checks.finite("anchors", anchors)
        if sites.ndim != 2 or not len(sites):
            raise ValueError(
                f"anchors must have shape (M, 2) or (M, 3), got {sites.shape}; if they move, give "
                "each update its own"
            )
        scene = checked_scene(np.zeros(len(sites)), sites, model, clock, height)
        if scene.prior is not None:
            raise ValueError("model must have no prior, as the track takes its place")
        tir, speed = checks.risk("tir", tir), checks.positive("speed", speed, or_zero=True)
        self._filter = Filter(scene.model, scene.axes, scene.clock, tir, speed, _lasting(memory))
        self._sites, self._height, self._shape = scene.sites[0], height, sites.shape
        self._first_steps: list[float] = []

    def update(self, time: float, ranges: ArrayLike, anchors: ArrayLike | None = None) -> Fix:
        """Take in the ranges of one moment, and give the fix at that moment.

        An update that is refused leaves the tracker as it was.

        Parameters
        ----------
        time : float
            In seconds, and no earlier than the last.
        ranges : (M,) array_like
            In metres, with NaN for each anchor that was not heard: all of them, or all but one.
        anchors : (M, 2 or 3) array_like, optional
            Where the anchors are from now on.

        Returns
        -------
        Fix
            As from `locate`. There is none until enough anchors have been heard, nor at a moment
            whose ranges contradict the model.
        """
        time = times.checked_time(time, self._filter.time)
        measured, sites = checks.measurements("ranges", ranges), self._sites
        if measured.shape != self._shape[:1]:
            raise ValueError(f"ranges must have shape {self._shape[:1]}, got {measured.shape}")
        if anchors is not None:
            if (moved := checks.finite("anchors", anchors)).shape != self._shape:
                raise ValueError(f"anchors must have shape {self._shape}, got {moved.shape}")
            sites = checked_anchors(moved, (1, len(moved)), self._height)[0][0]
        if len(self._first_steps) < times.STEPS and 0 < (step := time - self._filter.time) < np.inf:
            steps, size = np.array([*self._first_steps, step]), np.ptp(sites, axis=0).max()
            times.refuse_other_units(steps, self._filter.speed, size, "give them in seconds")
            self._first_steps.append(step)
        self._sites = sites
        return self._filter.fix(self._filter.absorb(time, measured, sites))


def _lasting(memory: Any) -> float:
    if memory is None:
        warnings.warn(f"{NO_MEMORY}: give memory, in seconds", ModelWarning, stacklevel=3)
        return np.inf
    return times.checked_memory(memory)
