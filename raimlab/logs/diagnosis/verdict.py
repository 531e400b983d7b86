"""From the stretches that do not fit, to their causes and the levels that must be withheld."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._support.options import named
from ...core.checks import Bools, Floats
from ...core.fix import Fix
from ...linear.safeguards import fit
from ...ranging.batch import Peaks, find_peaks
from ...ranging.scene import Scene
from .causes import AS_IT_IS, Setup, causes
from .score import PENALTY, Evidence, Fitted, by_cost, log_density
from .signs import OFTEN
from .stretches import WINDOW, find_stretches, runs

SAMPLE = 48  # epochs on which the explanations compete
_SUSPECTS, _FINALISTS, _MOST_CAUSES = 10, 7, 3
#: Advice must shrink the noise this many times. A log fits within as many times the model's noise.
GAIN = 2.0
_SLIGHT = 0.005  # of a range: any kit errs by this much, so a repair gains nothing below it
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
    unfit, left = find_stretches(scene, peaks.errors)
    doubts, everywhere = list[Doubt](), np.ones(len(scene), dtype=bool)
    tries = [everywhere] * fitted + [left] * (not (fitted and left.all()))
    for run in sorted(runs(left), key=lambda run: run.start - run.stop)[:_MOST_CAUSES]:
        alone = np.isin(np.arange(len(scene)), np.r_[run])
        if unfit[run].any() and (alone != left).any():  # it may have a cause of its own
            tries.append(alone)
    explained, poor = ~everywhere, fit.blamed(peaks.errors, scene.model).any(axis=1)
    for among in tries:
        # A stretch overshoots its cause, so the epochs in it that fit well have no say.
        rows = among & ~explained & (scene.spare > 0) & (poor | (among is everywhere))
        if not rows.any():
            continue
        ties, sure = likeliest(scene[rows].thinned(SAMPLE), setup)
        if not sure or ties[0].noise > GAIN * scene.model.noise_std.mean():  # no advice helps
            continue
        repaired = find_peaks(ties[0].apply(scene))
        if not (epochs := _extent(ties[0], peaks, repaired, among & ~explained)).any():
            continue
        outside = (fix[epochs].errors(repaired.positions[epochs]) > fix[epochs].levels).any(axis=1)
        spoilt = any(tie.cause.gross for tie in ties) or outside.mean() > _OUTSIDE
        fatal = bool(spoilt or (among is not everywhere and unfit[epochs].any()))
        if fatal or epochs.mean() > OFTEN:
            doubts.append(Doubt(advice(ties), epochs, fatal))
        explained = explained | (epochs & (fatal | ~unfit))
    left = left & ~explained
    if (unfit := unfit & left).any():
        # With no cause known, a strained stretch that adjoins an unfit one has no excuse either.
        for run in runs(left):
            unfit[run] = unfit[run].any()
        doubts.append(Doubt(_unknown(scene[unfit], peaks.errors[unfit]), unfit, True))
    elif not doubts and fit.batch_fails(peaks.errors[peaks.found], scene.model):
        doubts.append(Doubt(_unknown(scene, peaks.errors), everywhere, True))
    return doubts


@np.errstate(all="ignore")
def likeliest(scene: Scene, setup: Setup) -> tuple[list[Fitted], bool]:
    """The best explanation and those that tie with it, and whether to give their advice."""
    evidence = Evidence(scene)
    before = evidence.refine(evidence.fit(AS_IT_IS))
    worst = np.argsort(-before.misfits)[:_SUSPECTS].tolist()
    suspects = [i for i in worst if scene.heard[:, i].any()]
    entrants = list(causes(scene, setup, suspects))

    # Those that fit no numbers are many, and most are absurd, so a few epochs sort them first.
    heat = Evidence(scene.thinned(SAMPLE // 4))
    plain = sorted((c for c in entrants if not c.start), key=lambda c: heat.fit(c).cost)
    free = [c for c in entrants if 0 < len(c.start) < evidence.votes @ scene.spare]
    loose = sorted(map(evidence.fit, plain[:_FINALISTS] + free), key=by_cost)
    field = sorted([before, *map(evidence.refine, loose[:_FINALISTS])], key=by_cost)
    ties = [fitted for fitted in field if fitted.cost <= field[0].cost + PENALTY]

    best, noise = field[0], scene.model.noise_std.mean()
    quieter = GAIN * max(best.noise, min(noise, _SLIGHT * evidence.size)) < before.noise
    mended = quieter or best.faulty.sum() < before.faulty.sum()
    if len(best.cause.anchors) > 2:  # moving them all mimics any other cause, so must far outdo it
        mended = quieter and all(GAIN * best.noise < other.noise for other in field[1:])
    checked = np.median(best.apply(scene).spare - scene.heard @ (1 * best.faulty)) > 0
    in_vain = best.cause.anchors and best.faulty[list(best.cause.anchors)].all()
    sure = all(tie.cause.advice for tie in ties) and mended and checked and not in_vain

    # One that fits more numbers to do no better than the winner is the same answer over again.
    return [tie for tie in ties if len(tie.numbers) <= len(best.numbers)], bool(sure)


def advice(ties: list[Fitted]) -> str:
    """What to do about the best explanations."""
    lines = list(dict.fromkeys(tie.cause.advice(tie.numbers) for tie in ties if tie.cause.advice))
    if len(lines) == 1:
        return lines[0]
    return f"the log cannot tell {len(lines)} causes apart. Either " + ". Or ".join(lines)


def _extent(repair: Fitted, before: Peaks, after: Peaks, doubtful: Bools) -> Bools:
    """The epochs that a repair concerns, which are the doubtful runs that it improves.

    Misplaced anchors can fit well from some places and still mislead, so their runs grow until
    they meet a window that refutes the repair.
    """
    with np.errstate(all="ignore"):
        old, new = (log_density(peaks.errors, repair.noise) for peaks in (before, after))
    gains = np.where(before.found, np.nansum(new - old, axis=1), PENALTY).clip(-PENALTY, PENALTY)
    epochs = np.zeros(len(doubtful), dtype=bool)
    for run in runs(doubtful):
        epochs[run] = gains[run].sum() > 0
    if repair.cause.anchors:
        for run in runs(epochs | (uniform_filter1d(gains, WINDOW) > -PENALTY / 4)):
            epochs[run] = epochs[run].any()
    return epochs


def _unknown(scene: Scene, errors: Floats) -> str:
    """What can be said when no advice helps."""
    squares = np.nansum(errors.clip(-1e9, 1e9) ** 2, axis=1) / np.maximum(scene.spare, 1)
    scatter = np.sqrt(np.median(squares[scene.spare > 0]))
    return (
        "the log does not fit, and the cause is not known. The ranges disagree with each other by "
        f"about {scatter:.2g} m, where the model's noise is {scene.model.noise_std.mean():.2g} m. "
        "Look for blocked paths, and check the anchors' names and positions. If all is in order, "
        f"calibrate again or raise {named('noise')}"
    )
