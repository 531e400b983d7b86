"""Many epochs of ranges: find each one's highest peak, test its fit, and solve those that pass."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._kernels.machine.runtime import in_threads
from ..core import checks
from ..core.checks import Bools, Floats
from ..core.fix import CONTRADICTED, METHODS, Fix
from ..core.model import Model
from ..linear.problem import blank_batch
from ..linear.safeguards import fit
from ..linear.safeguards.wild import is_wild
from . import epoch
from .density import Density, range_table
from .scene import Scene


@dataclass(frozen=True)
class Method:
    """One of the three methods, with its settings."""

    name: str = "bayes"
    exclude_above: float = 0.5
    false_alarm: float = 0.05

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, got {self.name!r}")
        checks.probability("exclude_above", self.exclude_above)
        checks.risk("false_alarm", self.false_alarm)

    def __call__(self, scouted: epoch.Scouted, model: Model, tir: float) -> epoch.Solution:
        if self.name == "araim":
            return epoch.baseline(scouted, model, tir, self.false_alarm)
        if self.name == "bayes_fe":
            return epoch.bayes_fe(scouted, model, tir, self.exclude_above)
        return epoch.bayes(scouted, model, tir)


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each epoch's highest peak, or NaN: its position (N, axes), its clock (N,), zero if there is
    none, and the errors of the ranges there (N, M)."""

    positions: Floats
    clocks: Floats
    errors: Floats

    @classmethod
    def blank(cls, scene: Scene) -> Peaks:
        shapes = (len(scene), scene.axes), len(scene), scene.ranges.shape
        return cls(*(np.full(shape, np.nan) for shape in shapes))

    def __getitem__(self, epochs: Any) -> Peaks:
        return Peaks(self.positions[epochs], self.clocks[epochs], self.errors[epochs])

    @property
    def found(self) -> Bools:
        return ~np.isnan(self.clocks)


def no_fixes(scene: Scene, method: Method) -> Fix:
    """A batch for a method to fill in."""
    priors = np.broadcast_to(scene.model.fault_prob, scene.ranges.shape).copy()
    return replace(
        blank_batch(len(scene), scene.ranges.shape[1], scene.axes, CONTRADICTED),
        fault_prob=None if method.name == "araim" else priors,
        horizontal_level=np.full(len(scene), np.inf),
    )


def find_peaks(scene: Scene) -> Peaks:
    """The highest peak of every epoch, which costs a fraction of its levels."""
    run = _Run(scene, Method())
    run.over_epochs(run.scout, 1)
    return run.peaks


def solve(
    scene: Scene, tir: float, method: Method, workers: int | None = None
) -> tuple[Fix, Peaks]:
    """The fix and the highest peak of every epoch."""
    run = _Run(scene, method)

    def work(rows: range) -> None:
        scouts = run.scout(rows)
        for row in run.that_fit(list(scouts)):
            run.finish(row, *scouts[row], method, tir)

    run.over_epochs(work, workers)
    return run.fix, run.peaks


def chance_of_fit(errors: Floats, model: Model, strains: Floats | None = None) -> Floats:
    """A bound on the probability of so poor a fit, from each epoch's errors at its peak, (N, M).

    A peak answers to a prior too, so its `strains` count as errors of unit noise.
    """
    heard = ~np.isnan(errors)
    outvoted = 2 * (is_wild(errors, model) & heard).sum(axis=1) >= heard.sum(axis=1)
    if strains is not None and (extra := strains.shape[1]):
        errors = np.hstack([errors, strains])
        more = [(0, 0)] * model.varies + [(0, extra)]
        model = Model(
            np.pad(model.noise_std, more, constant_values=1.0),
            np.pad(model.fault_prob, more),
            np.pad(model.bias_mean, more),
            np.pad(model.bias_std, more),
        )
    return ~outvoted * fit.chance(errors, model)


class _Run:
    """The results of a batch, which its epochs fill in."""

    def __init__(self, scene: Scene, method: Method) -> None:
        self.scene, self.heard, table = scene, scene.heard, range_table(scene.model)
        self.tables = np.broadcast_to(table, (*scene.ranges.shape, table.shape[-1]))
        self.prior = np.zeros((0, scene.unknowns + 1)) if scene.prior is None else scene.prior
        self.peaks, self.strains = Peaks.blank(scene), np.zeros((len(scene), len(self.prior)))
        self.fix = no_fixes(scene, method)

    def over_epochs(self, work: Callable[[range], Any], workers: int | None) -> None:
        def quietly(some: slice) -> None:
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                work(range(len(self.scene))[some])

        in_threads(quietly, len(self.scene), 4, workers)

    def scout(self, rows: range) -> dict[int, tuple[epoch.Scouted, Floats]]:
        """The peaks and the frame's origin of each epoch that has any."""
        scene, axes, found = self.scene, self.scene.axes, {}
        for row in rows:
            heard = self.heard[row]
            measured = self.tables[row, heard], scene.sites[row, heard], scene.ranges[row, heard]
            density, origin = Density.around(*measured, axes, self.prior)
            try:
                scouted = epoch.scout(density)
            except epoch.NoFix as reason:
                self.fix.status[row] = str(reason)
                continue
            peak = scouted.peak
            self.peaks.positions[row] = origin + peak[:axes]
            self.peaks.clocks[row] = density.clock + peak[axes] if scene.clock else 0.0
            self.peaks.errors[row][heard] = scouted.errors
            if len(self.prior):
                self.strains[row] = density.prior @ np.append(peak, -1)
            found[row] = scouted, origin
        return found

    def that_fit(self, rows: list[int]) -> list[int]:
        """The epochs that the model could have produced."""
        chances = chance_of_fit(
            self.peaks.errors[rows], self.scene.model.at(rows), self.strains[rows]
        )
        return np.compress(chances >= fit.FALSE_ALARM, rows).tolist()

    def finish(
        self, row: int, scouted: epoch.Scouted, origin: Floats, method: Method, tir: float
    ) -> None:
        fix, heard = self.fix, self.heard[row]
        try:
            found = method(scouted, self.scene.model.at(row).select(heard), tir)
        except epoch.NoFix as reason:
            fix.status[row] = str(reason)
            return
        fix.estimate[row], fix.status[row] = origin + found.position, found.status
        fix.protection_level[row], fix.horizontal_level[row] = found.levels[:-1], found.levels[-1]
        fix.excluded[row][heard] = found.excluded
        if found.fault_prob is not None:
            fix.fault_prob[row][heard] = found.fault_prob
