"""The filter: carry the past forward, weigh in the new ranges, and check that it is not lost."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from ..core.checks import Floats
from ..core.fix import OK, UNBOUNDED, Fix
from ..core.model import Model
from ..ranging.epoch import NoFix
from . import pace
from .evidence import Evidence, Verdict
from .grid import Grid, Lattice
from .latest import Latest
from .rival import Rival

#: This share of the target risk is set aside for what the grid leaves out.
RESERVE = 0.05
#: The past spreads this much faster than the receiver can move. One at full speed would otherwise
#: ride on the edge of its own density, where a level cuts it off.
HEADROOM = 1.25


class Filter:
    """The state behind `Tracker`, for arguments that have been checked.

    `level` is the last horizontal one. `doubt` is the log of the evidence that has gathered for
    some place outside the levels.
    """

    def __init__(
        self, model: Model, axes: int, clock: bool, tir: float, speed: float, memory: float
    ) -> None:
        self.axes, self.tir, self.speed, self.memory = axes, tir, speed, memory
        self.latest, self.time = Latest(model, axes, clock, speed), -np.inf
        self.grid: Grid | None = None
        self.peak, self.level, self.doubt, self.suspicious = np.zeros(axes), 0.0, 0.0, False
        self.fault_prob = self.prior_fault_prob = model.fault_prob

    def assume(self, model: Model) -> None:
        """Go on under another model."""
        self.latest.assume(model)
        self.prior_fault_prob = model.fault_prob

    def absorb(
        self, time: float, measured: Floats, sites: Floats, lags: Floats | None = None
    ) -> str:
        """Take in ranges (M,) to `sites` (M, 3), taken within `lags` of a time. Gives a status."""
        elapsed, self.time = time - self.time, time
        evidence, since = self.latest.hear(time, measured, sites, lags)
        self.fault_prob, grid = self.prior_fault_prob.copy(), None
        try:
            if self.grid is None or self._could_be_anywhere(elapsed, evidence):
                self.grid = None
            elif since.any() and len(since) > evidence.clock:
                grid = self._step(self.grid, elapsed, evidence, since)
            else:
                grid = self._coast(self.grid, elapsed)
            if grid is None or not self._held(grid := grid.aligned(self.tir)):
                self.grid = None
                grid = self._adopt(evidence, evidence.alone(*evidence.searched(), self.tir))
        except NoFix as reason:
            self.grid = self.grid and self._coast(self.grid, elapsed)
            return str(reason)
        self.grid = grid if self._held(grid) else None
        return OK if self.grid else UNBOUNDED

    def fix(self, status: str) -> Fix:
        """The fix after an update that gave this status."""
        estimate, levels = np.full(self.axes, np.nan), np.full(self.axes + 1, np.inf)
        if status == OK and self.grid:
            estimate = self.grid.mean
            levels = self.grid.levels((1 - RESERVE) * self.tir - self.grid.spill)
            self.level = levels[-1].item()
        excluded = np.zeros(len(self.fault_prob), dtype=bool)
        return Fix(estimate, levels[:-1], excluded, self.fault_prob, status, levels[-1].item())

    def _held(self, grid: Grid) -> bool:
        return grid.spill < self.tir / 2

    def _could_be_anywhere(self, elapsed: float, evidence: Evidence) -> bool:
        """Whether the past says nothing by now, and these ranges can do without it."""
        if evidence.spare < 0:
            return False
        furthest = np.abs(evidence.table[:, : self.axes] - self.peak).max()
        return bool(self.speed * elapsed > 2 * furthest)

    def _adopt(self, evidence: Evidence, alone: Grid) -> Grid:
        """Start afresh from what the evidence has just given alone."""
        self._note(evidence, evidence.judged(alone.lattice, np.zeros(len(alone.logs))))
        self.doubt = 0.0
        return alone

    def _coast(self, past: Grid, elapsed: float, keep: float = 1.0) -> Grid:
        reach = HEADROOM * self.speed * elapsed
        return Grid.fitted(past.lattice, past.carried(keep, reach), self.tir, reach)

    def _step(self, past: Grid, elapsed: float, evidence: Evidence, since: Floats) -> Grid:
        reach, keep = HEADROOM * self.speed * elapsed, 1.0
        if evidence.spare >= evidence.clock:  # only ranges that fix a position can replace the past
            interval = max(since[since > 0].min(), elapsed)
            spread = pace.spread(evidence.spread(self.peak), self.level, self.tir)
            keep = pace.keep(elapsed, pace.horizon(spread, self.speed, self.memory, interval))
        prior, powers = past.carried(keep, reach), pace.powers(keep, since, self.memory)
        priors: list[Floats] = []

        def posterior(on: Lattice) -> Floats:
            priors[:] = [prior(on)]
            return priors[0] + evidence.likelihood(on, powers, self.peak)

        far = reach > 4 * past.lattice.finest  # then the old cells may not reach the new peak
        grid = Grid.fitted(
            (self._coast(past, elapsed) if far else past).lattice, posterior, self.tir
        )
        verdict = evidence.judged(grid.lattice, priors[0])
        # One faulty range is ordinary. If it stays faulty, it may be the track that is wrong.
        search = verdict.surprising or (verdict.suspicious and self.suspicious)
        rival = Rival.to(grid, evidence, self.tir) if search and evidence.spare >= 0 else None
        left, doubt, self.doubt = self.peak, keep * self.doubt, 0.0
        self._note(evidence, verdict)
        if rival is None or (rival.covered and not verdict.surprising):
            return grid
        odds = rival.log_odds(left, verdict.log_density - self._coast(past, elapsed, keep).total)
        if rival.covered:
            return self._beside(grid, evidence, rival, odds, 0.1)
        self.doubt = max(doubt + powers.mean() * (rival.log_height - verdict.log_height), 0.0)
        return self._beside(grid, evidence, rival, odds + doubt, RESERVE * self.tir)

    def _beside(
        self, grid: Grid, evidence: Evidence, rival: Rival, odds: float, least: float
    ) -> Grid:
        """The track, and a fresh start at these log odds, unless its chance is below `least`."""
        if (lost := float(expit(odds))) < least:
            return grid
        try:
            alone = evidence.alone(rival.scouted, rival.origin, self.tir)
        except NoFix:
            self.grid = None
            raise
        self.doubt = 0.0
        if lost > 0.5:
            self._adopt(evidence, alone)
        return alone if 1 - lost < RESERVE * self.tir else grid.mixed(alone, lost, self.tir)

    def _note(self, evidence: Evidence, verdict: Verdict) -> None:
        self.peak, self.fault_prob[evidence.used] = verdict.peak, verdict.fault_prob
        self.suspicious = verdict.suspicious
