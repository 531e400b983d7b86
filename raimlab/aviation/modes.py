"""Which faults to monitor: as many, in the order of `order.py`, as leave little unmonitored.

A mode is a set of satellites that a test leaves out. Arrays have N skies on their first axis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.checks import Bools, Floats
from .geometry import mode_gains
from .order import MOST_COMBINATIONS, UNMONITORED_SHARE, Queue, head_of_order, labels, two_or_more

#: How many combinations each attempt looks at.
DEPTHS = (0, 8, 32, 128, 512, 2048, MOST_COMBINATIONS)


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
    geometry: Floats, variances: Floats, priors: Floats, exposed: Floats, tir: float, depth: int
) -> Modes:
    """Choose the tests for a total target `tir`, among the events and `depth` combinations.

    `priors` are the events' chances at one instant, and `exposed` at any time in the exposure.
    """
    spoils, events = _satellites_of_events(geometry), priors.shape[1]
    queue = head_of_order(spoils, exposed, tir, depth)
    no_fault = np.zeros_like(spoils[:, :1])
    combined = queue.combinations @ spoils.astype(float) > 0
    left_out = np.concatenate([no_fault, spoils, combined], axis=1)
    gains, solvable = mode_gains(geometry, variances, left_out)
    has_position, solvable = solvable[:, 0], solvable[:, 1:]
    chosen, unmonitored, settled = _follow(queue, exposed, solvable, tir)

    # A combination's events need not overlap in time, so its weight is that over the exposure.
    combined_prior = np.where(queue.combinations, exposed[:, None], 1).prod(axis=-1)
    combined_prior[unmonitored >= tir] = 0  # a sky with no level has no use for more tests
    prior = np.hstack([np.zeros((len(priors), 1)), priors, combined_prior])
    prior[:, 1:] *= chosen
    if depth:
        prior = _merge_repeats(left_out, prior, depth)

    tested = prior > 0
    untestable = spoils.any(axis=-1) & ~solvable[:, :events]
    return Modes(
        left_out=left_out,
        gains=gains,
        tested=tested,
        prior=prior,
        shares=np.maximum(tested.sum(axis=1) + untestable.sum(axis=1), 1),
        has_position=has_position,
        unmonitored=unmonitored,
        settled=settled | ~has_position,
    )


def _follow(
    queue: Queue, priors: Floats, solvable: Bools, tir: float
) -> tuple[Bools, Floats, Bools]:
    """Which faults get a test, what is left unmonitored, and whether the queue was long enough."""
    skies, events = np.arange(len(priors)), priors.shape[1]
    chance = np.hstack([priors, _chance_of_exactly(queue.combinations, priors)])
    queued = np.isfinite(queue.places)
    order = np.argsort(queue.places, axis=1, kind="stable")

    # Column j of each total is the state after j faults. A tested event leaves the sum, and is
    # not subtracted from it: its prior is so large that rounding could swallow the target.
    def in_order(terms: Floats) -> Floats:
        return np.take_along_axis(terms, order, axis=1)

    covered, single = chance * (queued & solvable), np.arange(chance.shape[1]) < events
    never = (chance - covered)[:, :events].sum(axis=1) + two_or_more(priors)
    waiting = _running_total(in_order(covered * single)[:, ::-1])[:, ::-1]
    unmonitored = never[:, None] + waiting - _running_total(in_order(covered * ~single))

    enough = unmonitored < UNMONITORED_SHARE * tir
    hopeless = (chance * (queued & ~solvable)).sum(axis=1) >= tir
    taken = np.where(enough.any(axis=1), enough.argmax(axis=1), chance.shape[1])
    chosen = (order.argsort(axis=1) < taken[:, None]) & (covered > 0)
    return chosen, unmonitored[skies, taken], enough.any(axis=1) | hopeless | queue.whole


def _satellites_of_events(geometry: Floats) -> Bools:
    """The satellites in view that each event spoils, (N, E, M)."""
    members = geometry[..., 3:].swapaxes(1, 2) == 1
    singles = np.eye(geometry.shape[1], dtype=bool) & members.any(axis=1, keepdims=True)
    return np.concatenate([singles, members], axis=1)


def _chance_of_exactly(faulty: Bools, priors: Floats) -> Floats:
    """The chance that a combination's events occur and no others, (N, depth). Zero if empty."""
    each = np.where(faulty, priors[:, None], 1 - priors[:, None])
    return each.prod(axis=-1) * faulty.any(axis=-1)


def _running_total(terms: Floats) -> Floats:
    """The sums of the first 0, 1, 2, ... terms of each row."""
    return np.hstack([np.zeros((len(terms), 1)), terms.cumsum(axis=1)])


def _merge_repeats(left_out: Bools, prior: Floats, depth: int) -> Floats:
    """Move the prior of each of the last `depth` modes to the first with the same satellites.

    A constellation with one of its own satellites is the usual case: it needs no second test.
    """
    skies, modes = prior.shape
    label = labels(left_out.reshape(skies * modes, -1))
    label_in_sky = label * skies + np.repeat(np.arange(skies), modes)
    _, first, which = np.unique(label_in_sky, return_index=True, return_inverse=True)
    own = np.arange(skies * modes)
    owner = np.where(own % modes < modes - depth, own, first[which])
    return np.bincount(owner, prior.ravel(), skies * modes).astype(float).reshape(skies, modes)
