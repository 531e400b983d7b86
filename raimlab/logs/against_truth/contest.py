"""One score for every explanation, beside the one that blames nothing.

The likelihood allows for blocked paths, so "the log is sound" and "paths are blocked" are one
entry, and a mistake must do better than both.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import Floats
from ...ranging.batch import find_peaks
from ...ranging.blocked import fit_paths, scatter
from ...ranging.residuals import independent_epochs, places_of, split_offsets
from ...ranging.self_fit import rough_model
from .causes import Cause, Setup, causes, misplacements
from .trial import SMALL, USUAL_OFFSET, Trial

#: Scores are log odds. Within this, two explanations tie, and a tie with "sound" names nothing.
_TIE = 5.0
#: A cause is worth naming if it makes the ranges that it concerns this many times as likely each.
_WORTH = 1.25
#: One disagreement dwarfs another if it is so many times larger.
_DWARFS = 4.0


@dataclass(frozen=True)
class Verdict:
    """What to tell the user, whether the levels could fail, and whether anchors are misplaced."""

    advice: str
    gross: bool
    misplaced: bool = False


@dataclass(frozen=True, eq=False)
class _Entry:
    """A cause, and what it leaves: residuals, their noise and mean log likelihood, and offsets."""

    cause: Cause
    residuals: Floats
    noise: float
    likelihood: float
    offset_spread: float


def judge(trial: Trial, setup: Setup) -> Verdict | None:
    """The likeliest mistakes, or that the cause is not known, or None if nothing is wrong."""
    with np.errstate(all="ignore"):
        sound = _entered(Cause("", trial, 0))
        if sound is None:
            return None
        moves = list(misplacements(trial, setup))
        entries = list(filter(None, map(_entered, [*causes(trial, setup), *moves])))
        winners = _winners(entries, sound)
        best = winners[0] if winners else sound
        if alone := _agreement_without_truth(best):
            advice = (
                f"the ranges agree with each other to {alone:.2g} m, but with the truth only to "
                f"{sound.noise:.2g} m, and the cause is not known: check that the truth is of "
                "this recording, with the ranges' times and in the anchors' frame"
            )
            return Verdict(advice, gross=True)
    if not winners:
        return None
    # Anchors can be moved to imitate most causes, so that is named once, and last.
    named = [entry for entry in winners if entry.cause not in moves]
    named += [entry for entry in winners if entry.cause in moves][:1]
    advice = "; or else ".join(dict.fromkeys(entry.cause.advice for entry in named))
    changes = np.abs(best.cause.mended.errors - trial.errors)
    adds_clock = best.cause.mended.scene.clock and not trial.scene.clock
    large = adds_clock or np.nanquantile(changes, 0.95) > _DWARFS * best.noise
    return Verdict(advice, best.cause.gross and bool(large), best.cause in moves)


def _entered(cause: Cause) -> _Entry | None:
    errors = cause.mended.errors
    if np.isinf(errors).any():
        return None
    offsets, residuals = split_offsets(errors, cause.mended.scene.clock, rounds=3)
    if np.isnan(residuals).all():
        return None
    paths = fit_paths(residuals)
    spread = max(float(np.nanstd(offsets)), USUAL_OFFSET)
    likelihood = float(np.nanmean(paths.log_likelihood))
    return (
        _Entry(cause, residuals, paths.noise, likelihood, spread)
        if np.isfinite(likelihood)
        else None
    )


def _winners(entries: list[_Entry], sound: _Entry) -> list[_Entry]:
    """The best explanation and all that tie with it, if it is clearly better than none.

    Each place counts once, and so does each stretch in which the errors that no explanation
    removes stay alike. A number that is fitted uses up one range, and pays a penalty besides.
    """
    trial = sound.cause.mended
    closest = max([sound, *entries], key=lambda entry: entry.likelihood)
    places = min(places_of(trial.truth).max() + 1, independent_epochs(closest.residuals))
    anchors = trial.scene.heard.any(axis=0).sum()
    heard = trial.scene.heard.sum(axis=1).mean()

    def score(entry: _Entry) -> float:
        numbers = entry.cause.numbers
        ranges = places * (heard - entry.cause.mended.scene.clock)
        fit = max(ranges - anchors - numbers, 0) * (entry.likelihood - sound.likelihood)
        offsets = max(anchors - 1 - numbers, 0) * np.log(sound.offset_spread / entry.offset_spread)
        return float(fit + offsets - numbers * (1 + np.log(places * heard) / 2))

    ranked = sorted(entries, key=score, reverse=True)
    if not ranked:
        return []
    best = ranked[0]
    changed = (best.residuals != sound.residuals) & ~np.isnan(best.residuals)
    share = changed.sum() / trial.scene.heard.sum()
    if score(best) < max(_TIE, np.log(_WORTH) * places * heard * share):
        return []
    return [entry for entry in ranked if score(entry) >= score(best) - _TIE]


def _agreement_without_truth(entry: _Entry) -> float | None:
    """How well the mended ranges fit each other, if their misfit to the truth dwarfs that."""
    mended = entry.cause.mended
    noise = scatter(entry.residuals) * mended.unit
    scene = replace(mended.scene, ranges=mended.scene.ranges * mended.unit)
    scene = scene[scene.spare > 0].thinned(60)
    if not len(scene) or noise < SMALL * np.nanmedian(np.abs(scene.ranges)):
        return None
    errors = find_peaks(scene.under(rough_model(scene))).errors
    alone = float(np.median(np.sqrt(np.nansum(errors**2, axis=1) / scene.spare)))
    return alone if 0 < _DWARFS * alone < entry.noise * mended.unit else None
