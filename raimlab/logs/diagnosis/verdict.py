"""From the stretches that do not fit, to their causes and the levels that must be withheld."""

from dataclasses import dataclass

import numpy as np

from ..._support.options import named
from ...core.checks import Bools, Floats
from ...core.fix import Fix
from ...linear.safeguards import fit
from ...ranging.batch import Peaks, find_peaks
from ...ranging.scene import Scene, evenly
from .judges import Judge, epoch_scatter
from .repairs import Repair, Setup, likeliest
from .stretches import WINDOW, find_stretches, runs

SAMPLE = 48  # epochs on which the repairs are tried
_MOST_CAUSES = 3
_IMPROVED = 0.7  # a repair applies to a run only if it leaves no more of its scatter than this
_REFUTED = 2.0  # a repair that leaves a window with so many times more scatter does not apply there
_OUTSIDE = 0.05  # levels are withheld if a repair moves more than this share of the fixes past them


@dataclass(frozen=True, eq=False)
class Doubt:
    """A cause with its remedy, the epochs that it concerns, and whether their levels fall."""

    cause: str
    epochs: Bools
    fatal: bool


def diagnose(scene: Scene, fix: Fix, peaks: Peaks, setup: Setup, fitted: bool) -> list[Doubt]:
    """What is wrong with a log that has been solved.

    A model that was `fitted` to the log fits it whatever is wrong, so then all of it is examined.
    """
    found, doubts = find_stretches(scene, peaks.errors), []
    left = found.unfit | found.strained
    if fitted and (repair := _repair_for(scene, np.ones(len(scene), dtype=bool), setup)):
        everywhere = np.ones(len(scene), dtype=bool)
        fatal = _spoils(repair, scene, fix, everywhere)
        # Every uncalibrated kit has delays, which look like a little of everything.
        if fatal or (repair.layout and not repair.sweeping):
            doubts.append(Doubt(repair.cause, everywhere, fatal))
            left = found.unfit & (not fatal)
    while left.any() and len(doubts) < _MOST_CAUSES:
        longest = max(runs(left), key=lambda run: run.stop - run.start)
        one_run = np.isin(np.arange(len(scene)), np.arange(longest.start, longest.stop))
        repair = _repair_for(scene, left, setup)
        if repair is None and (left != one_run).any():  # the runs may each have their own cause
            repair = _repair_for(scene, one_run, setup)
        # Where all ranges but one fit with some to spare, no more than one anchor can be wrong.
        vouched = not found.unfit[left].any() and np.median(scene.spare[left]) >= 3
        if repair is None or (repair.sweeping and vouched):
            break
        if not (epochs := _extent(repair, scene, peaks, left)).any():
            break
        fatal = bool(found.unfit[epochs].any()) or _spoils(repair, scene, fix, epochs)
        if fatal or 4 * epochs.sum() > len(scene):
            doubts.append(Doubt(repair.cause, epochs, fatal))
        left = left & ~epochs
    if (unfit := left & found.unfit).any():
        # With no cause known, a strained stretch that adjoins an unfit one has no excuse either.
        for run in runs(left):
            unfit[run] = unfit[run].any()
        doubts.append(Doubt(_noise(scene[unfit], peaks.errors[unfit]), unfit, True))
    elif not doubts and fit.batch_fails(peaks.errors[peaks.found], scene.model):
        everywhere = np.ones(len(scene), dtype=bool)
        doubts.append(Doubt(_noise(scene, peaks.errors), everywhere, True))
    return doubts


def _sample(scene: Scene, among: Bools) -> np.ndarray:
    """Some of the epochs with a range to spare: those with two, if they are common."""
    rich = among & (scene.spare > 1)
    rows = np.flatnonzero(rich if 2 * rich.sum() > among.sum() else among & (scene.spare > 0))
    return rows[evenly(len(rows), SAMPLE)]


def _repair_for(scene: Scene, among: Bools, setup: Setup) -> Repair | None:
    rows = _sample(scene, among)
    return likeliest(scene[rows], setup, Judge()) if len(rows) >= 5 else None


def _extent(repair: Repair, scene: Scene, peaks: Peaks, doubtful: Bools) -> Bools:
    """The epochs that a repair concerns.

    Those are the doubtful runs that it improves. Misplaced anchors can fit well from some places
    and still mislead, so their runs grow until they meet a window that refutes the repair.
    """
    before, epochs = epoch_scatter(scene, peaks.errors), np.zeros(len(scene), dtype=bool)

    def worsening(start: int, stop: int) -> float:
        rows = start + np.flatnonzero(scene.spare[start:stop] > 0)
        if not len(rows := rows[evenly(len(rows), 12)]):
            return 1.0
        repaired = repair.apply(scene[rows])
        after = epoch_scatter(repaired, find_peaks(repaired).errors)
        floor = 0.25 * scene.model.noise_std.mean()
        return float((np.median(after) + floor) / min(np.median(before[rows]) + floor, 1e300))

    for run in runs(doubtful):
        start, stop = run.start, run.stop
        if epochs[start:stop].all() or worsening(start, stop) >= _IMPROVED:
            continue
        while repair.layout and start > 0 and not epochs[start - 1]:
            if worsening(max(start - WINDOW, 0), start) > _REFUTED:
                break
            start = max(start - WINDOW, 0)
        while repair.layout and stop < len(scene) and worsening(stop, stop + WINDOW) <= _REFUTED:
            stop += WINDOW
        epochs[start:stop] = True
    return epochs


def _spoils(repair: Repair, scene: Scene, fix: Fix, among: Bools) -> bool:
    """Whether the levels are wrong if the repair is right: it moves positions outside them."""
    if repair.gross:
        return True
    rows = _sample(scene, among)
    positions = find_peaks(repair.apply(scene[rows])).positions
    return bool((fix[rows].errors(positions) > fix[rows].levels).any(axis=1).mean() > _OUTSIDE)


def _noise(scene: Scene, errors: Floats) -> str:
    """The cause that is left when no repair helps."""
    scatter = float(np.median(epoch_scatter(scene, errors)[scene.spare > 0]))
    noise = float(scene.model.noise_std.mean())
    faults = errors[fit.blamed(errors, scene.model)]
    if (
        len(faults) > len(errors) / 2
        and np.median(np.abs(faults)) > 10 * noise
        and (faults > 0).mean() > 0.8
    ):
        return "ranges are too long far more often than the model allows, as if paths were blocked"
    if not np.isfinite(scatter) or scatter > 0.1 * np.ptp(scene.sites, axis=1).max():
        return "no position fits the ranges: check their unit, and the anchors' names and positions"
    return (
        f"the ranges scatter by about {scatter:.2g} m, where the model's noise is {noise:.2g} m: "
        f"calibrate again or raise {named('noise')}, unless the anchors' positions or the height "
        "are wrong"
    )
