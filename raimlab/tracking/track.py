"""One step of the filter: predict by reach, update with the ranges, and read the levels.

These are the steps of `tracking.reach`, on cells that split where the probability is. A cell that
is too light to split holds the most that any place in it could, so no far mode is ever dropped.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import exp, log
from typing import NamedTuple

import numpy as np

from .._kernels.ranging import cloud_levels, heights, ranges
from .._kernels.ranging.cells import Cells, Indices, Mesh, Step, refined, weigh, with_logs
from ..core.checks import Floats
from ..ranging import epoch
from ..ranging.cloud import even_points
from . import pace
from .latest import Evidence
from .mesh import MOST_CELLS, mesh_to_cut, mesh_to_fix
from .reach import FLAT, FLOOR, HEADROOM

#: The track starts afresh if some other place fits this many times better, over the target risk.
_CARRIED_OFF = 1e3
#: This share of the target risk is set aside for wrong cuts, fresh starts and the cells' grain.
_RESERVE = 0.1


class Settings(NamedTuple):
    """What a filter is told: the target risk, the top speed, and how long errors last."""

    tir: float
    speed: float
    memory: float


@dataclass(frozen=True, eq=False)
class Track:
    """All that the ranges so far say at a time.

    `travel` is how far the receiver could have gone since the track began. The average last took
    in ranges at `renewed`, and is worth `epochs` independent ones. `peak` is the likeliest place,
    and `misfits` say how far each range of this update is from a perfect fit there.
    """

    cells: Cells
    time: float
    travel: float
    renewed: float
    epochs: float
    peak: Floats
    misfits: Floats
    estimate: Floats
    levels: Floats
    fault_prob: Floats


def start(time: float, evidence: Evidence, tir: float) -> Track:
    """A track with no past. Its fix is that of `locate`, and raises NoFix where that has none."""
    scouted, origin = evidence.peaks()
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        alone = epoch.bayes(scouted, evidence.model, tir)
    axes, shares = evidence.axes, np.ones(len(evidence.table))
    anywhere = Cells(origin[None], np.array([2.0**60]), np.zeros(1, np.int64), np.zeros((1, 2)))
    step = Step((0.0, 0.0), log(FLOOR**evidence.axes * tir), 1.0, 0.0, evidence.clock)
    mesh = mesh_to_fix(evidence, origin + scouted.peak[:axes], 1.0, tir)
    predicted = _predict(anywhere, evidence, shares, step, mesh)
    cells, _ = _update(predicted, shares, step)
    fix = origin + alone.position, alone.levels, np.asarray(alone.fault_prob)
    return Track(cells, time, 0.0, time, 1.0, *_at_peak(predicted, evidence), *fix)


def advance(track: Track, time: float, evidence: Evidence, settings: Settings) -> Track:
    """The track at a later time."""
    tir, speed, memory = settings
    reach = HEADROOM * speed * (time - track.time)
    shares = pace.new_shares(evidence.since, memory)
    # Only ranges that fix a position can replace the past. Any others just cut what is reachable.
    keep, lasting, epochs, renewed = 1.0, 1.0, track.epochs, track.renewed
    if evidence.fixes:
        keep = _keep(track, time, evidence, settings)
        lasting = 1 - shares.max() / pace.LONGEST
        # The past makes the peak narrower only until the receiver could have crossed it.
        sharp = keep * exp(-reach / evidence.narrowest)
        epochs, renewed = sharp * (epochs + shares.mean()) + 1 - sharp, time
    travel = track.travel, track.travel + reach
    step = Step(
        travel, log(FLOOR**evidence.axes * tir), 1 - keep, keep * evidence.fixes, evidence.clock
    )
    if evidence.fixes:
        mesh = mesh_to_fix(evidence, track.estimate, epochs, tir)
    else:
        mesh = mesh_to_cut(evidence, track.cells, track.estimate, track.levels.max() + reach, tir)

    faded = track.cells._replace(logs=track.cells.logs * [keep, lasting])
    predicted = _predict(faded, evidence, shares, step, mesh)
    peak, misfits = _at_peak(predicted, evidence)
    if evidence.fixes and _carried_off(
        misfits.sum() - predicted.prior[predicted.best], evidence, tir
    ):
        return start(time, evidence, tir)
    cells, posterior = _update(predicted, shares, step)
    fix = _level(predicted, posterior, evidence, shares, step, mesh, tir)
    return Track(cells, time, travel[1], renewed, epochs, peak, misfits, *fix)


def _keep(track: Track, time: float, evidence: Evidence, settings: Settings) -> float:
    tir, speed, memory = settings
    std = ranges.horizontal_std(track.peak, evidence.table, evidence.axes + evidence.clock)
    spread, elapsed = pace.spread(std, track.levels[-1], tir), time - track.renewed
    interval = max(evidence.since[evidence.since > 0].min(), elapsed)
    return pace.keep(elapsed, pace.horizon(spread, speed, memory, interval))


class _Predicted(NamedTuple):
    """The new cells. The arrays are for their leaves, and `best` is the likeliest of those."""

    cells: Cells
    leaves: Indices
    average: Floats
    reachable: Floats
    prior: Floats
    likelihood: Floats
    news: Floats
    clocks: Floats
    best: int


def _predict(past: Cells, evidence: Evidence, shares: Floats, step: Step, mesh: Mesh) -> _Predicted:
    """Give each place the highest logs of the past within reach, and weigh the ranges there."""
    cells, seen = refined(past, evidence.table, shares, step, mesh)
    leaves = np.flatnonzero(cells.children == 0)
    average, reachable = cells.logs.take(leaves, axis=0).T
    likelihood, news, clocks = seen.take(leaves, axis=1)
    prior, sides = np.minimum(average, reachable), cells.sides[leaves]
    best = np.where(sides == sides.min(), prior + likelihood, -np.inf).argmax()
    return _Predicted(cells, leaves, average, reachable, prior, likelihood, news, clocks, int(best))


def _update(predicted: _Predicted, shares: Floats, step: Step) -> tuple[Cells, Floats]:
    """The cells after the ranges, and the log posterior of their leaves."""
    news, best = predicted.news, predicted.best
    average = predicted.average + step.power * predicted.likelihood + step.news * news
    cut = np.minimum(news - news[best] + FLAT * shares.max(initial=0.0), 0.0)
    reachable = predicted.reachable + cut
    reachable -= reachable.max()
    # Out of reach the cells stay coarse, so their averages are overrated and would grow for ever.
    average = np.minimum(average - np.minimum(average, reachable).max(), 0.0)
    cells = with_logs(predicted.cells, predicted.leaves, average, reachable)
    return cells, np.minimum(average, reachable)


def _level(
    predicted: _Predicted,
    posterior: Floats,
    evidence: Evidence,
    shares: Floats,
    step: Step,
    mesh: Mesh,
    tir: float,
) -> tuple[Floats, Floats, Floats]:
    """The mean, the levels around it, and each range's probability of a fault."""
    cells, leaves, axes = predicted.cells, predicted.leaves, evidence.axes
    centres, sides = cells.centres.take(leaves, axis=0).T.copy(), cells.sides[leaves]
    volumes = sides**axes
    at_most = np.exp(posterior) * volumes
    # A coarse cell holds its best place's density. Its probability needs the mean over the cell.
    overrated = np.zeros(len(leaves))
    if evidence.fixes:
        mean_likelihood = weigh(cells, leaves, evidence.table, shares, step, mesh, False)[0]
        overrated = predicted.likelihood - mean_likelihood
    masses = at_most * np.exp(-overrated)
    # That mean could miss a peak in a few cells, so the most that those could hold is charged.
    charge = 2**axes * (at_most - masses).max() / masses.sum()
    if charge > tir / 2:
        masses, charge = at_most, 0.0
    weights = masses / masses.sum()

    mean = centres @ weights
    points = centres + sides * _places_in_cells(axes)[:, : len(leaves)]
    _, levels = cloud_levels.levels(
        cloud_levels.distances(points, mean), weights, (1 - _RESERVE) * tir - charge
    )

    at_full_weight = predicted.prior + predicted.likelihood - overrated
    weights = np.exp(at_full_weight - at_full_weight.max()) * volumes
    states = np.vstack([centres, predicted.clocks]) if evidence.clock else centres
    return mean, levels, heights.fault_prob(states, weights / weights.sum(), evidence.table, axes)


@cache
def _places_in_cells(axes: int) -> Floats:
    """Offsets that spread the cells' points evenly, so that a level falls between their rows."""
    return even_points(axes, 2 * MOST_CELLS[axes]) - 0.5


def _at_peak(predicted: _Predicted, evidence: Evidence) -> tuple[Floats, Floats]:
    """The likeliest place, and the ranges' misfits there."""
    peak = predicted.cells.centres[predicted.leaves[predicted.best]].copy()
    state = np.append(peak, predicted.clocks[predicted.best]) if evidence.clock else peak
    return peak, ranges.misfits(state, evidence.table, evidence.axes)


def _carried_off(misfit: float, evidence: Evidence, tir: float) -> bool:
    """Whether some place fits far better than the best that was within reach, with this misfit."""
    enough = log(_CARRIED_OFF / tir)
    return bool(misfit > enough and misfit - evidence.least_misfit() > enough)
