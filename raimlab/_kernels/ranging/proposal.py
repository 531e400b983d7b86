"""The Gaussian patches that points are drawn from: where they go, and how many points each gives.

A patch is a centre and the Cholesky factor of its precision. Its *load* is the probability that it
holds, over the target risk. Points that are drawn are columns, (d, N).
"""

from math import exp as exact_exp
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part, short_loops
from ..machine.runtime import inlined, kernel
from ..machine.single import Singles
from .crowding import add_crowding, volume_of

#: Below this target risk the tail lies on many faint ridges, which are searched more closely.
SMALL_RISK = 1e-4
#: A patch with a smaller load needs no points of its own.
_NEGLIGIBLE = 3e-4
MAX_PATCHES, MAX_POINTS = 4000, 2**18


class Proposal(NamedTuple):
    """Room for `MAX_PATCHES`, of which the first `size` are in use wherever that is passed along.

    Each is to give `counts` points, and `pending` of those have yet to be drawn.
    """

    centres: Floats
    lowers: Floats
    volumes: Floats
    counts: Floats
    pending: Floats


@inlined
def empty_proposal(d: int) -> Proposal:
    room = MAX_PATCHES + 2
    centres, lowers = np.empty((room, d)), np.empty((room, d, d))
    return Proposal(centres, lowers, np.empty(room), np.empty(room), np.empty(room))


@part
def points_per_patch(tir: float) -> float:
    """How many points a region that holds the target risk or more needs in each patch's volume."""
    return 10.0 if tir < SMALL_RISK else 6.0


@part
def points_wanted(load: float, tir: float) -> float:
    """Even a light patch gets about a point, or its ridge would never be followed to its end."""
    return points_per_patch(tir) * sqrt(sqrt(load if load < 1 else 1.0)) * (load > _NEGLIGIBLE)


@kernel
def cover(
    proposal: Proposal,
    size: int,
    points: Floats,
    logs: Floats,
    lowers: Floats,
    log_total: float,
    tir: float,
    scratch: Singles,
) -> int:
    """Add patches at the rows of `points`, heaviest first, until none of them lacks points.

    `log_total` is the log of the density's integral. Returns the proposal's new size.
    """
    short_loops()
    count, d = points.shape
    columns, loads, wanted = np.empty((d, count)), np.empty(count), np.empty(count)
    for n in range(count):
        volume = volume_of(lowers, n)
        loads[n] = min(exact_exp(logs[n] - log_total) * volume, 1.0) / tir
        wanted[n] = points_wanted(loads[n], tir) / volume
        for a in range(d):
            columns[a, n] = points[n, a]
    crowding, counted = np.zeros(count), 0
    while size <= MAX_PATCHES:
        centres, shapes = proposal.centres[counted:size], proposal.lowers[counted:size]
        counts = proposal.counts[counted:size]
        add_crowding(columns, 0, count, centres, shapes, counts, crowding, scratch)
        counted, heaviest, load = size, 0, 0.0
        for n in range(count):
            if crowding[n] < wanted[n] and loads[n] > load:
                heaviest, load = n, loads[n]
        if not load:
            break
        # Widen the patch until its points reach as far as its own tail still matters.
        widening = max(1.4, sqrt(2 * log(max(load, 1.0)) / d))
        draws = 4 * points_wanted(load, tir) * (1.65 * widening) ** d
        for _ in range(2 if load * tir > 0.1 else 1):
            for a in range(d):
                proposal.centres[size, a] = points[heaviest, a]
                for b in range(d):
                    proposal.lowers[size, a, b] = lowers[heaviest, a, b] / widening
            proposal.volumes[size] = volume_of(lowers, heaviest)
            proposal.counts[size] = proposal.pending[size] = min(max(int(draws), 16), MAX_POINTS)
            size += 1
            widening, draws = 1.1, 512.0  # a main peak also needs points for the mean
        wanted[heaviest] = 0.0
    return size


@part
def enlarge(proposal: Proposal, variances: Floats, extra: float) -> None:
    """Ask for about `extra` more points, given the variance that each patch's points cause."""
    short_loops()
    counts, total = proposal.counts, 0.0
    for k in range(len(variances)):
        total += sqrt(variances[k] * counts[k])
    for k in range(len(variances)):
        share = sqrt(variances[k] * counts[k]) / total if total > 0 else 0.0
        proposal.pending[k] = min(np.floor(extra * share), MAX_POINTS - counts[k])
        counts[k] += proposal.pending[k]


@part
def draw(
    proposal: Proposal, size: int, normals: Floats, start: int, points: Floats, owners: Floats
) -> None:
    """Write the pending points from column `start` on, and the patch that gave each.

    Every patch works through a run of `normals` of its own.
    """
    d = len(points)
    for k in range(size):
        count = int(proposal.pending[k])
        first = k * 7919 % MAX_POINTS + int(proposal.counts[k]) - count
        for a in range(d - 1, -1, -1):
            row, source = points[a][start : start + count], normals[a][first:]
            for n in range(count):
                row[n] = source[n]
            for b in range(a + 1, d):
                done, factor = points[b][start:], proposal.lowers[k, b, a]
                centre = proposal.centres[k, b]
                for n in range(count):
                    row[n] -= factor * (done[n] - centre)
            centre, width = proposal.centres[k, a], 1 / proposal.lowers[k, a, a]
            for n in range(count):
                row[n] = centre + row[n] * width
        owned = owners[start:]
        for n in range(count):
            owned[n] = k
        proposal.pending[k] = 0.0
        start += count
