"""Which ranges make one epoch, where each has a time of its own.

Anchors answer in bursts with a pause between, or in a fixed turn, or each at its own pace. In
every case an epoch is one round: it ends when an anchor is heard again, or when a round's time
is up. A pause, or the start of the turn, says where a round begins.
"""

from typing import NamedTuple

import numpy as np

from ..core.checks import Bools, Floats
from .table import Ints

#: A silence this long, in rounds, is a pause.
_PAUSE = 0.4
#: The share of epochs that must follow a pause, for the ranges to come in bursts.
_MOSTLY = 0.8
#: A pattern is false if it makes this many times more epochs than are needed.
_WASTE = 1.2
#: A wait this many times the usual one marks the start of the turn.
_LONGER_WAIT = 1.5


class Rounds(NamedTuple):
    """The epoch of each range, and how they were told apart."""

    epochs: Ints
    how: str


def find_rounds(seconds: Floats, anchors: Ints, length: float | None = None) -> Rounds:
    """Group ranges, given in time order. `length` is the user's own length of an epoch."""
    anchors = np.unique(anchors, return_inverse=True)[1]
    by_anchor = np.argsort(anchors, kind="stable")
    visits = np.split(by_anchor, np.cumsum(np.bincount(anchors))[:-1])
    period = length or _period(seconds, visits)
    # An anchor that is heard several times a round does not end one.
    ends_round = [length is None and not _is_quick(seconds[own], period) for own in visits]

    def split(starts: Bools) -> Bools:
        return _split(seconds, anchors, starts, period, ends_round)

    waits = np.diff(seconds, prepend=-np.inf)
    plain = split(np.zeros(len(seconds), bool))
    most = _WASTE * plain.sum() + 1
    best, how = (
        plain,
        f"{length:g} s at a time" if length else "each until an anchor is heard again",
    )

    pauses = waits >= _PAUSE * period
    if _MOSTLY * plain.sum() <= pauses.sum() <= most:
        bursts = split(pauses)
        if _MOSTLY * bursts.sum() <= pauses.sum() and bursts.sum() <= most:
            best, how = bursts, "at the pauses between bursts"
            most = bursts.sum() - 1  # a turn does better if lost ranges passed for pauses
    turn = _turn(seconds, anchors, visits, period)
    wraps = (np.diff(turn[anchors], prepend=len(turn)) < 0) & (waits > 0)
    if wraps.sum() <= most and (turns := split(wraps)).sum() <= most:
        best, how = turns, "by the turn in which the anchors are polled"
    return Rounds(np.cumsum(best) - 1, how)


def _period(seconds: Floats, visits: list[Ints]) -> float:
    """How long a round takes: the usual time until an anchor is heard again, after others."""
    periods = []
    for own in visits:
        returns = own[np.diff(own, prepend=-2) > 1]
        if len(intervals := np.diff(seconds[returns])):
            # A range that was lost doubles an interval, so the longer ones are left out.
            periods.append(np.median(intervals[intervals <= 1.5 * np.quantile(intervals, 0.25)]))
    return float(np.median(periods)) if periods else np.inf


def _is_quick(seconds: Floats, period: float) -> bool:
    """Whether one anchor is often heard twice within half a round."""
    return len(seconds) > 1 and float(np.quantile(np.diff(seconds), 0.25)) < period / 2 < np.inf


def _split(
    seconds: Floats, anchors: Ints, starts: Bools, period: float, ends_round: list[bool]
) -> Bools:
    """Where each epoch starts: at `starts`, when time is up, or when an anchor is heard again."""
    found = starts.copy()
    longest = period * (1 - 1e-6)  # so that rounding cannot let in the next round's first range
    deadline = -np.inf
    heard: set[int] = set()
    ranges = zip(seconds.tolist(), anchors.tolist(), starts.tolist(), strict=True)
    for place, (time, anchor, is_start) in enumerate(ranges):
        if is_start or time >= deadline or (anchor in heard and ends_round[anchor]):
            found[place] = True
            deadline = time + longest
            heard.clear()
        heard.add(anchor)
    return found


def _turn(seconds: Floats, anchors: Ints, visits: list[Ints], period: float) -> Ints:
    """Each anchor's place in the turn, which starts after the longest wait or as the log does."""
    beats = seconds[max(visits, key=len)]
    phases = np.zeros(len(visits))
    for anchor, own in enumerate(visits):
        last_beat = np.searchsorted(beats, seconds[own], side="right") - 1
        delays = seconds[own] - beats[last_beat.clip(min=0)]
        within = delays[(delays >= 0) & (delays < period)]
        phases[anchor] = np.median(within if len(within) else delays % period)
    order = np.argsort(phases, kind="stable")
    waits = np.diff(phases[order], prepend=phases.max() - period)
    if waits.max() > _LONGER_WAIT * np.median(waits):
        first = waits.argmax()
    else:
        first = np.argmax(order == anchors[0])
    return np.argsort(np.roll(order, -first))
