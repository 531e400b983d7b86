"""The order in which faults are given tests.

The E events are the faults of the M satellites and of the C constellations, and are independent.
A fault is a set of one or more events. Those too likely to leave unmonitored come first, with any
that their tests cover as well. The rest follow by how few satellites they leave out, as a solution
from few satellites is weak, and the weakest sets the level. Among equals the likeliest is first.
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

#: Faults are given tests until less than this share of the target risk is unmonitored.
UNMONITORED_SHARE = 0.8
#: The rarest combinations, together worth less than this share, are never given one.
NEGLIGIBLE_SHARE = 1e-3
#: Nor are any after this many, which bounds the time and memory of a sky.
MOST_COMBINATIONS = 8192
#: More than the relative error of adding up that many probabilities.
_ROUNDING = 2e-12


class Queue(NamedTuple):
    """The head of each sky's order: the E events, and its first `depth` combinations."""

    combinations: Bools  # (N, depth, E), likeliest first, and spare rows are empty
    places: Floats  # (N, E + depth), each one's place in the order, or infinity if beyond the head
    whole: Bools  # (N,), true where the head is the whole order


def head_of_order(spoils: Bools, priors: Floats, tir: float, depth: int) -> Queue:
    """The queues of N skies, whose events spoil the satellites in `spoils`, (N, E, M)."""
    count, events = priors.shape
    if not depth:  # Most skies need only their likely events, whose order does not matter.
        places = np.where(priors >= UNMONITORED_SHARE * tir, 0, np.inf)
        return Queue(np.zeros((count, 0, events), dtype=bool), places, np.zeros(count, dtype=bool))
    heads = [
        _head(spoilt.tobytes(), tuple(prior), tir, depth)
        for spoilt, prior in zip(spoils, priors.tolist(), strict=True)
    ]
    return Queue(*map(np.array, zip(*heads, strict=True)))


@lru_cache(maxsize=16)  # the skies of a batch often differ only in their directions
def _head(
    spoils: bytes, priors: tuple[float, ...], tir: float, depth: int
) -> tuple[Bools, Floats, bool]:
    """One sky's row of a `Queue`."""
    events = len(priors)
    faults = np.vstack([np.eye(events, dtype=bool), _worth_a_test(priors, tir)])
    left_out = faults @ np.frombuffer(spoils, dtype=bool).reshape(events, -1).astype(float) > 0
    prior = np.where(faults, priors, 1).prod(axis=1)
    tests = labels(left_out)
    needed = np.isin(tests, tests[prior >= UNMONITORED_SHARE * tir])
    cost = np.where(needed, 0, left_out.sum(axis=1))
    order = np.lexsort([-prior, cost])

    head = order[np.cumsum(order >= events) <= depth]
    places = np.full(len(faults) + depth, np.inf)
    places[head] = range(len(head))
    spare = np.arange(len(faults), len(places))
    rows = np.append(np.sort(head[head >= events]), spare)[:depth]
    combinations = np.pad(faults, ((0, depth), (0, 0)))[rows]
    return combinations, np.append(places[:events], places[rows]), len(head) == len(order)


@lru_cache(maxsize=16)
def _worth_a_test(priors: tuple[float, ...], tir: float) -> Bools:
    """The events of the likeliest combinations, (K, E), up to where the rest are negligible."""
    no_fault = prod(1 - p for p in priors)
    odds = [p / (1 - p) for p in priors]
    rest, sets = two_or_more(np.array(priors)).item(), []
    for events in islice(combinations_by_prior(priors), MOST_COMBINATIONS):
        if rest < NEGLIGIBLE_SHARE * tir:
            break
        sets.append(events)
        rest -= no_fault * prod([odds[event] for event in events])
    rows = [row for row, events in enumerate(sets) for _ in events]
    faulty = np.zeros((len(sets), len(priors)), dtype=bool)
    faulty[rows, [event for events in sets for event in events]] = True
    return faulty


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


def two_or_more(priors: Floats) -> Floats:
    """The chance of two or more independent events, summed over which comes second, rounded up.

    Subtracting the chances of none and of one from 1 would lose half the digits.
    """
    just_one = np.cumprod(1 - priors, axis=-1) * np.cumsum(priors / (1 - priors), axis=-1)
    return (just_one[..., :-1] * priors[..., 1:]).sum(axis=-1) * (1 + _ROUNDING)


def labels(left_out: Bools) -> np.ndarray:
    """A number for each row of satellites, (K, M), which is the same for rows that are alike."""
    packed = np.packbits(left_out, axis=-1)
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
