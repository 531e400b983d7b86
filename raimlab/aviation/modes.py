"""Which faults to monitor: every single one, and then the likeliest combinations.

The E events are the faults of the M satellites and of the C constellations, and are independent.
A mode is a set of satellites that a test leaves out. Arrays have N skies on their first axis.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np

from ..core.checks import Bools, Floats
from .geometry import mode_gains

#: Combinations are added until less than this share of the target risk is unmonitored.
UNMONITORED_SHARE = 0.8
#: Where faults that leave no position put that out of reach, the search ends once all the
#: combinations still to come are worth less than this share.
NEGLIGIBLE_SHARE = 1e-3
#: How many combinations each attempt looks at. The last bounds the time and memory of a sky.
DEPTHS = (0, 8, 32, 128, 512, 2048, 8192)
#: More than the relative error of adding up that many probabilities.
_ROUNDING = 2e-12


class Modes(NamedTuple):
    """K candidate modes of each sky: no fault, the E events, and combinations, likeliest first."""

    left_out: Bools  # (N, K, M)
    gains: Floats  # (K, N, 3, M)
    tested: Bools  # (N, K)
    prior: Floats  # (N, K), zero for a mode with no test
    shares: Floats  # (N,), the number of modes that share the false alarms
    has_position: Bools  # (N,), with all the satellites
    unmonitored: Floats  # (N,)
    settled: Bools  # (N,), false where a deeper search is needed


def select_modes(
    geometry: Floats, variances: Floats, priors: Floats, tir: float, depth: int
) -> Modes:
    """Choose the tests for a total target `tir`, from the `depth` likeliest combinations."""
    events = _satellites_of_events(geometry)
    faulty = _likeliest(priors, depth)
    no_fault = np.zeros_like(events[:, :1])
    left_out = np.concatenate([no_fault, events, faulty @ events.astype(float) > 0], axis=1)
    gains, solvable = mode_gains(geometry, variances, left_out)
    has_position, single_solvable, combined_solvable = np.split(
        solvable, [1, 1 + priors.shape[1]], axis=1
    )

    # Column j of each total is the state of the search after j combinations.
    chance = _chance_of_exactly(faulty, priors)
    unexamined = _two_or_more(priors)[:, None] * (1 + _ROUNDING) - _running_total(chance)
    undetermined = (priors * ~single_solvable).sum(axis=1, keepdims=True)
    undetermined = undetermined + _running_total(chance * ~combined_solvable)
    unmonitored = unexamined + undetermined

    enough = unmonitored < UNMONITORED_SHARE * tir
    futile = (undetermined >= tir) | (unexamined < NEGLIGIBLE_SHARE * tir) | ~has_position
    stop = enough | futile
    stop[:, -1] |= depth == DEPTHS[-1]
    examined = stop.argmax(axis=1)
    charged = unmonitored[np.arange(len(priors)), examined]

    # A sky with no level has no use for more tests.
    chosen = (np.arange(depth) < examined[:, None]) & combined_solvable & (charged < tir)[:, None]
    combined_prior = np.where(faulty, priors[:, None], 1).prod(axis=-1) * chosen
    prior = np.hstack([np.zeros((len(priors), 1)), priors * single_solvable, combined_prior])
    if depth:
        prior = _merge_repeats(left_out, prior, depth)

    in_view, added = events.any(axis=-1), prior[:, 1 + priors.shape[1] :] > 0
    return Modes(
        left_out=left_out,
        gains=gains,
        tested=np.hstack([np.zeros_like(has_position), in_view & single_solvable, added]),
        prior=prior,
        shares=np.maximum(in_view.sum(axis=1) + added.sum(axis=1), 1),
        has_position=has_position[:, 0],
        unmonitored=charged,
        settled=stop.any(axis=1),
    )


def combinations_by_prior(priors: Sequence[float]) -> Iterator[list[int]]:
    """Every possible set of two or more events, in falling order of the product of their priors.

    Rank the events, likeliest first. A set leads to two others that are no likelier: one adds the
    event after its last, and one takes that event in place of its last. Each set is reached just
    once in this way, so a heap yields them in order without listing all 2^E.
    """
    ranked = sorted((i for i, p in enumerate(priors) if p > 0), key=lambda i: -priors[i])
    ranked_prior = [priors[i] for i in ranked]
    heap: list[tuple[float, tuple[int, ...]]] = [(-ranked_prior[0], (0,))] if ranked else []
    while heap:
        _, ranks = heapq.heappop(heap)
        if len(ranks) > 1:
            yield [ranked[rank] for rank in ranks]
        following = ranks[-1] + 1
        if following < len(ranked):
            for successor in (*ranks, following), (*ranks[:-1], following):
                heapq.heappush(heap, (-prod([ranked_prior[r] for r in successor]), successor))


def _satellites_of_events(geometry: Floats) -> Bools:
    """The satellites in view that each event spoils, (N, E, M)."""
    members = geometry[..., 3:].swapaxes(1, 2) == 1
    singles = np.eye(geometry.shape[1], dtype=bool) & members.any(axis=1, keepdims=True)
    return np.concatenate([singles, members], axis=1)


def _likeliest(priors: Floats, depth: int) -> Bools:
    """The events of each sky's likeliest combinations, (N, depth, E). Spare rows are empty."""
    if not depth:
        return np.zeros((len(priors), 0, priors.shape[1]), dtype=bool)
    return np.array([_likeliest_of_one(tuple(sky), depth) for sky in priors.tolist()])


@lru_cache(maxsize=16)  # the skies of a batch often have the same priors
def _likeliest_of_one(priors: tuple[float, ...], depth: int) -> Bools:
    sets = list(islice(combinations_by_prior(priors), depth))
    rows = [row for row, events in enumerate(sets) for _ in events]
    faulty = np.zeros((depth, len(priors)), dtype=bool)
    faulty[rows, [event for events in sets for event in events]] = True
    return faulty


def _chance_of_exactly(faulty: Bools, priors: Floats) -> Floats:
    """The chance that a combination's events occur and no others, (N, depth). Zero if empty."""
    each = np.where(faulty, priors[:, None], 1 - priors[:, None])
    return each.prod(axis=-1) * faulty.any(axis=-1)


def _two_or_more(priors: Floats) -> Floats:
    """The chance of two or more independent faults, summed over which fault comes second.

    Subtracting the chances of none and of one from 1 would lose half the digits.
    """
    just_one = np.cumprod(1 - priors, axis=-1) * np.cumsum(priors / (1 - priors), axis=-1)
    return (just_one[..., :-1] * priors[..., 1:]).sum(axis=-1)


def _running_total(terms: Floats) -> Floats:
    """The sums of the first 0, 1, 2, ... terms of each row."""
    return np.hstack([np.zeros((len(terms), 1)), terms.cumsum(axis=1)])


def _merge_repeats(left_out: Bools, prior: Floats, depth: int) -> Floats:
    """Move the prior of each of the last `depth` modes to the first with the same satellites.

    A constellation with one of its own satellites is the usual case: it needs no second test.
    """
    skies, modes = prior.shape
    packed = np.packbits(left_out, axis=-1).reshape(skies * modes, -1)
    _, label = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
    label_in_sky = label * skies + np.repeat(np.arange(skies), modes)
    _, first, which = np.unique(label_in_sky, return_index=True, return_inverse=True)
    own = np.arange(skies * modes)
    owner = np.where(own % modes < modes - depth, own, first[which])
    return np.bincount(owner, prior.ravel(), skies * modes).astype(float).reshape(skies, modes)
