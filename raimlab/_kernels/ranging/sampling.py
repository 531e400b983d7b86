"""Adaptive importance sampling of one epoch's posterior. The arguments are those of `ranges`.

A *cloud* has a column for each point: its d coordinates, and then the rows named below. It only
grows, so the density is evaluated once at each point however often the proposal changes.
"""

from math import exp as exact_exp
from math import log
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part, short_loops, summing_part
from ..machine.runtime import kernel
from ..machine.single import Singles, new_scratch
from .cloud_levels import distances, levels, weighted_sum
from .crowding import add_crowding, volume_of
from .heights import write_heights
from .peaks import climb
from .proposal import (
    MAX_PATCHES,
    MAX_POINTS,
    cover,
    draw,
    empty_proposal,
    enlarge,
    points_per_patch,
    points_wanted,
)

#: The patch that drew a point, the density there over the highest peak's, how many points per unit
#: volume the proposal puts there, and the point's share of the probability.
OWNER, HEIGHT, CROWDING, WEIGHT = range(-4, 0)
#: Points are added until the allowance for sampling raises no level by more than this share.
PRECISION = 0.025
_MAX_REFINEMENTS = 4
# Work is points times patches. Past the first limit no points are added for precision alone, and
# past the second, which takes some seconds, the posterior counts as too spread out to follow.
_AMPLE_WORK, _MAX_WORK = 2**23, 2**33
_SUSPECTS = 192  # of each kind, in a round


@kernel
def sample(
    table: Floats,
    axes: int,
    prior: Floats,
    reach: float,
    room: float,
    scouts: Floats,
    logs: Floats,
    lowers: Floats,
    tir: float,
    normals: Floats,
) -> tuple[bool, Floats, Floats, Floats]:
    """Whether the posterior could be followed down to `tir`, and its cloud, mean and levels.

    `scouts`, `logs` and `lowers` are the patches to start from, with the highest peak first.
    """
    short_loops()
    d, top, scratch = scouts.shape[1], logs[0], new_scratch()
    zero: Any = np.int64(0)  # a literal would have each kernel that takes it compiled once more
    proposal, refinements = empty_proposal(d), 0
    cloud, mean, safe = np.empty((d - OWNER, 0)), np.empty(d), np.empty(axes + 1)
    total, least_volume = 0.0, np.inf
    for k in range(len(logs)):
        if logs[k] > -np.inf:
            volume = volume_of(lowers, k)
            total = max(total, exact_exp(logs[k] - top) * volume)
            least_volume = min(least_volume, volume)
    size = cover(proposal, zero, scouts, logs, lowers, top + log(total), tir, scratch)

    while size <= MAX_PATCHES:
        known, count = cloud.shape[1], 0
        for k in range(size):
            count += int(proposal.counts[k])
        if count * size > _MAX_WORK:
            break
        smaller, cloud = cloud, np.empty((len(cloud), count))
        _carry_over(smaller, cloud)
        points, crowding, patches = cloud[:d], cloud[CROWDING], (proposal.centres, proposal.lowers)
        add_crowding(points, zero, known, *patches, proposal.pending[:size], crowding, scratch)
        draw(proposal, size, normals, known, points, cloud[OWNER])
        add_crowding(points, known, count, *patches, proposal.counts[:size], crowding, scratch)
        write_heights(points, known, table, axes, prior, reach, top, cloud[HEIGHT])
        total = _weigh(cloud)
        if not 0 < total < np.inf:
            break

        scores = np.empty((2, count), np.float32)
        _score(cloud, proposal.volumes, least_volume, total, tir, scores)
        suspects, before = _worst(points, scores), size
        logs, lowers = climb(suspects, table, axes, prior, reach, room, zero)
        size = cover(proposal, size, suspects, logs, lowers, top + log(total), tir, scratch)
        if size > before:
            continue

        for a in range(d):
            mean[a] = weighted_sum(points[a], cloud[WEIGHT])
        spans = distances(points, mean[:axes])
        found = levels(spans, cloud[WEIGHT], tir)
        safe, plain = found[0], found[1]
        shortfalls, worst = np.empty(len(safe)), 0.0
        for k in range(len(safe)):
            shortfalls[k] = (safe[k] / plain[k] - 1) / PRECISION
            worst = max(worst, shortfalls[k])
        most_growth = min(MAX_POINTS, _AMPLE_WORK / size) / count
        if worst <= 1 or most_growth < 1.5 or refinements == _MAX_REFINEMENTS:
            return True, cloud, mean, safe
        # The error falls with the root of the count. New points go where the variance comes from.
        growth = min(1.2 * worst * worst, 8.0, most_growth)
        variances = np.zeros(size)
        _add_variances(cloud, spans, plain, shortfalls, tir, variances)
        enlarge(proposal, variances, (growth - 1) * count)
        refinements += 1
    return False, cloud, mean, safe


@part
def _carry_over(smaller: Floats, cloud: Floats) -> None:
    """Copy the points that are known, and clear the crowding of the rest."""
    for row in range(len(cloud) + WEIGHT):
        for n in range(smaller.shape[1]):
            cloud[row, n] = smaller[row, n]
    crowding = cloud[CROWDING][smaller.shape[1] :]
    for n in range(len(crowding)):
        crowding[n] = 0.0


@summing_part
def _weigh(cloud: Floats) -> float:
    """Write weights that sum to one. Returns the integral of the heights."""
    heights, crowding, weights, total = cloud[HEIGHT], cloud[CROWDING], cloud[WEIGHT], 0.0
    for n in range(len(weights)):
        weights[n] = heights[n] / crowding[n]
        total += weights[n]
    scale = 1 / total
    for n in range(len(weights)):
        weights[n] *= scale
    return total


@part
def _score(
    cloud: Floats, volumes: Floats, least_volume: float, total: float, tir: float, scores: Singles
) -> None:
    """Two scores for each point, which pass one where the posterior has weight that too few reach.

    A point's own volume is dear to find, so that of the patch that drew it says if it is lonely.
    One that fell on a narrower feature shows up as heavy instead.
    """
    owners, heights, crowding = cloud[OWNER], cloud[HEIGHT], cloud[CROWDING]
    weights, lonely, heavy = cloud[WEIGHT], scores[0], scores[1]
    for n in range(len(weights)):
        lonely[n] = volumes[np.uint32(owners[n])] * (1 / least_volume)
    for n in range(len(weights)):
        volume, density = lonely[n] * least_volume, heights[n] * (1 / total)
        lonely[n] = points_wanted(density * volume * (1 / tir), tir) / (crowding[n] * volume)
        least = density * least_volume
        heavy[n] = weights[n] * points_per_patch(tir) / (least if least > tir else tir)


@kernel
def _worst(points: Floats, scores: Singles) -> Floats:
    """The points with the highest scores above one, as rows."""
    short_loops()
    found, size = np.empty((len(scores) * _SUSPECTS, len(points))), 0
    places, best = np.empty(_SUSPECTS + 1), np.empty(_SUSPECTS + 1)
    for kind in range(len(scores)):
        count, bar = 0, 1.0
        for n in range(scores.shape[1]):
            score = scores[kind, n]
            if score > bar:
                k = count
                while k > 0 and best[k - 1] < score:
                    places[k], best[k] = places[k - 1], best[k - 1]
                    k -= 1
                places[k], best[k] = n, score
                count = min(count + 1, _SUSPECTS)
                bar = best[_SUSPECTS - 1] if count == _SUSPECTS else 1.0
        for k in range(count):
            for a in range(len(points)):
                found[size + k, a] = points[a, int(places[k])]
        size += count
    return found[:size]


@part
def _add_variances(
    cloud: Floats, spans: Singles, plain: Floats, shortfalls: Floats, tir: float, variances: Floats
) -> None:
    """What each patch's points add to the variance of the levels, most of all the least precise."""
    short_loops()
    owners, weights = cloud[OWNER], cloud[WEIGHT]
    for n in range(len(weights)):
        stake = tir * tir
        for k in range(len(plain)):
            stake += shortfalls[k] * shortfalls[k] * (spans[k, n] > 0.95 * plain[k])
        variances[int(owners[n])] += stake * weights[n] * weights[n]
