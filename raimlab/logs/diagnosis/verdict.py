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
from .score import PENALTY, Evidence, Fitted, log_density
from .signs import OFTEN
from .stretches import WINDOW, find_stretches, runs

SAMPLE = 48  # epochs on which the explanations compete
_SUSPECTS, _FINALISTS, _MOST_CAUSES = 10, 5, 3
#: Advice must shrink the noise this many times, and to within as many times the model's.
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
    found, doubts = find_stretches(scene, peaks.errors), list[Doubt]()
    left, everywhere = found.unfit | found.strained, np.ones(len(scene), dtype=bool)
    tries = [everywhere] * fitted + [left] * (not (fitted and left.all()))
    for run in sorted(runs(left), key=lambda run: run.start - run.stop)[:_MOST_CAUSES]:
        alone = np.isin(np.arange(len(scene)), np.r_[run])
        if found.unfit[run].any() and (alone != left).any():  # it may have a cause of its own
            tries.append(alone)
    explained, poor = ~everywhere, fit.blamed(peaks.errors, scene.model).any(axis=1)
    for among in tries:
        # A stretch overshoots its cause, so the epochs in it that fit well have no say.
        rows = among & ~explained & (scene.spare > 0) & (poor | (among is everywhere))
        if not (ties := likeliest(scene[rows].thinned(SAMPLE), setup)):
            continue
        repaired = find_peaks(ties[0].apply(scene))
        if not (epochs := _extent(ties[0], peaks, repaired, among & ~explained)).any():
            continue
        outside = (fix[epochs].errors(repaired.positions[epochs]) > fix[epochs].levels).any(axis=1)
        spoilt = any(tie.cause.gross for tie in ties) or outside.mean() > _OUTSIDE
        fatal = bool(spoilt or (among is not everywhere and found.unfit[epochs].any()))
        if fatal or epochs.mean() > OFTEN:
            doubts.append(Doubt(advice(ties), epochs, fatal))
        explained = explained | (epochs & (fatal | ~found.unfit))
    left = left & ~explained
    if (unfit := left & found.unfit).any():
        # With no cause known, a strained stretch that adjoins an unfit one has no excuse either.
        for run in runs(left):
            unfit[run] = unfit[run].any()
        doubts.append(Doubt(_unknown(scene[unfit], peaks.errors[unfit]), unfit, True))
    elif not doubts and fit.batch_fails(peaks.errors[peaks.found], scene.model):
        doubts.append(Doubt(_unknown(scene, peaks.errors), everywhere, True))
    return doubts


@np.errstate(all="ignore")
def likeliest(scene: Scene, setup: Setup) -> list[Fitted]:
    """The best explanation and those that tie with it, or none unless following them helps."""
    if not len(scene):
        return []
    evidence = Evidence(scene)
    before = evidence.fit(AS_IT_IS)
    misfits = np.nansum(np.log1p(np.abs(before.errors) / before.noise), axis=0)
    suspects = [i for i in np.argsort(-misfits)[:_SUSPECTS].tolist() if scene.heard[:, i].any()]
    entrants = list(causes(scene, setup, suspects))

    # Those that fit no numbers are many, and most are absurd, so a few epochs sort them first.
    heat = Evidence(scene.thinned(SAMPLE // 4))
    plain = sorted((c for c in entrants if not c.start), key=lambda c: heat.fit(c, 1).cost)
    free = [c for c in entrants if 0 < len(c.start) < evidence.votes @ scene.spare]
    field = sorted([before, *map(evidence.fit, plain[:_FINALISTS] + free)], key=lambda f: f.cost)
    ties = [fitted for fitted in field if fitted.cost < field[0].cost + PENALTY]
    if any(tie.cause.advice is None for tie in ties):
        return []

    def helps(after: Fitted) -> bool:
        noise = scene.model.noise_std.mean()
        quieter = GAIN * max(after.noise, min(noise, _SLIGHT * evidence.size)) < before.noise
        mended = quieter or after.faulty.sum() < before.faulty.sum()
        if len(after.cause.anchors) > 2:  # moving them all mimics any other cause, so must beat it
            others = [f.noise for f in field if f.cause.advice and len(f.cause.anchors) <= 2]
            mended = quieter and GAIN * after.noise < min(others)
        fits = after.noise < GAIN * noise
        checked = np.median(after.apply(scene).spare - scene.heard @ (1 * after.faulty)) > 0
        sound = not after.faulty[list(after.cause.anchors)].any()
        return bool(mended and fits and sound and checked)

    # One that fits more numbers to do no better than the winner is the same answer over again.
    ties = [tie for tie in ties if len(tie.numbers) <= len(ties[0].numbers)]
    return ties if ties and helps(ties[0]) else []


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
