"""A track and its guard, fed with ranges in the order in which they arrive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.checks import Floats
from ..core.fix import CHANGED, OK, Fix
from ..core.model import Model
from ..ranging.epoch import NoFix
from .guard import Guard, plainly_fit
from .latest import Evidence, Latest
from .track import Settings, Track, advance, start


@dataclass(frozen=True, eq=False)
class State:
    """What one moment leaves to the next."""

    track: Track | None
    guard: Guard


class Filter:
    """The state behind `Tracker`, for arguments that have been checked.

    Ranges for the latest time, or for an earlier one, join those that it has already. So the state
    from `before` that time is kept, and its update is worked out again. A late range that cannot
    be used is counted as `dropped`. A filter that is not `guarded` withholds nothing.
    """

    def __init__(
        self, model: Model, axes: int, clock: bool, tir: float, speed: float, memory: float
    ) -> None:
        self.model, self.axes, self.clock = model, axes, clock
        self.settings = Settings(tir, speed, memory)
        self.time, self.latest = -np.inf, Latest.nothing(model)
        self.before = self.now = State(None, Guard())
        self.dropped, self.guarded = 0, True

    def update(
        self,
        time: float,
        measured: Floats,
        sites: Floats,
        lags: Floats | float = 0.0,
        model: Model | None = None,
    ) -> Fix:
        """Take in ranges (M,) to `sites` (M, 3), each taken its lag after the time."""
        model = model or self.model
        if time > self.time:
            self.time, self.before, self.latest = time, self.now, self.latest.next_moment()
        elif time < self.time:
            # With a clock, it could join only ranges of its own time.
            useless = self.clock | (time + lags <= self.latest.times)
            self.dropped += int(np.sum(useless & ~np.isnan(measured)))
            measured = np.where(useless, np.nan, measured)
        self.latest = self.latest.with_ranges(measured, sites, time + lags, model)
        evidence = self._evidence(self.latest)
        self.now, status = self._after(self.before, evidence)

        estimate, levels = np.full(self.axes, np.nan), np.full(self.axes + 1, np.inf)
        fault_prob, track = model.fault_prob.copy(), self.now.track
        if track and status == OK:
            estimate = track.estimate.copy()
            levels = track.levels + self.settings.speed * (self.time - time)  # to hold at both
            fault_prob[evidence.used] = track.fault_prob
        excluded = np.zeros(len(fault_prob), dtype=bool)
        return Fix(estimate, levels[:-1], excluded, fault_prob, status, levels[-1].item())

    def _evidence(self, latest: Latest) -> Evidence:
        return latest.evidence(self.time, self.axes, self.clock, self.settings.speed)

    def _after(self, state: State, evidence: Evidence) -> tuple[State, str]:
        """The state after some evidence, and the status of its fix."""
        track, status, sound = None, CHANGED, False
        if not state.guard.alarm:
            try:
                track, sound = self._moved(state.track, evidence)
                status = OK
            except NoFix as reason:
                nothing = self._evidence(self.latest.next_moment())
                track = state.track and advance(state.track, self.time, nothing, self.settings)
                status = str(reason)
        guard = state.guard
        if self.guarded and evidence.fixes and evidence.spare > 0:
            new = np.count_nonzero(evidence.since) / len(evidence.since)
            guard = guard.after(-np.inf if sound else evidence.surprise(), new)
        # An alarm ends the track, which may be astray already. None starts while suspicion grows.
        if guard.alarm or (state.track is None and guard.score > state.guard.score > 0):
            return State(None, guard), CHANGED
        return State(track, guard), status

    def _moved(self, track: Track | None, evidence: Evidence) -> tuple[Track, bool]:
        """The next track, and whether the ranges plainly fit it. Raises NoFix as `locate` would."""
        if track is None:
            return start(self.time, evidence, self.settings.tir), False
        track = advance(track, self.time, evidence, self.settings)
        sound = not evidence.fixes or plainly_fit(track.misfits, evidence.spare)
        if not sound:
            evidence.peaks()  # they may contradict the model wherever the receiver is
        return track, sound
