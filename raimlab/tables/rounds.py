"""Which ranges make one epoch, where each has a time of its own.

Anchors answer in bursts with a pause between, or in a fixed turn, or each at its own pace. In
every case an epoch is one round: it ends when an anchor is heard again, or when a round's time
is up. A pause, or the start of the turn, says where a round begins.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import Bools, Floats
from .table import Ints

#: A silence this long, in rounds, is a pause.
_PAUSE = 0.4
#: The share of epochs that must follow a pause, for the ranges to come in bursts.
_MOSTLY = 0.8
#: A pattern is false if it makes this many times more epochs than are needed.
WASTE = 1.2
#: A wait this many times the usual one marks the start of the turn.
_LONGER_WAIT = 1.5
#: The stamps of one scan may differ by this share of the time between scans.
_SLACK = 0.2
#: Or by so many seconds, until an anchor has been heard twice.
FIRST_SLACK = 0.0025


class Rhythm(NamedTuple):
    """What starts a round, and `how` to say that.

    A round lasts less than `period`, and only the `repeating` anchors can be heard twice in it.
    Another starts after a silence of `pause`, or when an anchor's place in the `turn` is earlier
    than the last one's.
    """

    period: float
    repeating: set[Any]
    how: str
    pause: float = np.inf
    turn: Mapping[Any, int] = {}

    def starts(self, seconds: Floats, anchors: np.ndarray) -> Bools:
        """Which of these ranges, given in time order, start a round."""
        found = self.cues(seconds, anchors)
        longest = self.period * (1 - 1e-6)  # so that rounding cannot let in the next round's first
        deadline, repeating = -np.inf, self.repeating
        heard: set[Any] = set()
        ranges = zip(seconds.tolist(), anchors.tolist(), found.tolist(), strict=True)
        for place, (time, anchor, is_cue) in enumerate(ranges):
            if is_cue or time >= deadline or (anchor in heard and anchor not in repeating):
                found[place] = True
                deadline = time + longest
                heard.clear()
            heard.add(anchor)
        return found

    def cues(self, seconds: Floats, anchors: np.ndarray) -> Bools:
        """Which ranges follow a pause, or begin the turn again."""
        waits = np.diff(seconds, prepend=-np.inf)
        cues = waits >= self.pause
        if self.turn:
            places = np.array([self.turn.get(anchor, np.nan) for anchor in anchors.tolist()])
            cues |= (np.diff(places, prepend=np.inf) < 0) & (waits > 0)
        return cues


def find_slack(seconds: Floats, anchors: np.ndarray) -> float:
    """The seconds by which the stamps of one scan may differ, for ranges in time order."""
    order = np.argsort(anchors, kind="stable")
    is_return = anchors[order][1:] == anchors[order][:-1]
    waits = np.diff(seconds[order])[is_return]
    return _SLACK * float(np.median(waits)) if len(waits) else FIRST_SLACK


def scan_starts(seconds: Floats, anchors: np.ndarray, slack: float) -> Bools:
    """Which ranges start an epoch, where those of one epoch share their time or nearly do.

    A time joins the epoch before it if it is within the `slack`, and brings only new anchors.
    """
    waits = np.diff(seconds, prepend=-np.inf)
    starts = waits > 0
    edges = np.append(np.flatnonzero(starts), len(seconds))
    first = 0
    for instant in np.flatnonzero(waits[starts] < slack).tolist():
        before, here, after = edges[instant - 1 : instant + 2]
        if starts[before]:
            first = before
        is_new = set(anchors[first:here].tolist()).isdisjoint(anchors[here:after].tolist())
        starts[here] = not (is_new and seconds[here] - seconds[first] < slack)
    return starts


def find_rhythm(
    seconds: Floats, anchors: np.ndarray, length: float | None = None, opener: Any = None
) -> tuple[Rhythm, Bools]:
    """The rhythm of ranges that are given in time order, and which of them start its rounds.

    `length` is the user's own length of an epoch. `opener` is the anchor that was heard first of
    all, if these ranges are only the latest.
    """
    names, codes = np.unique(anchors, return_inverse=True)
    by_anchor = np.argsort(codes, kind="stable")
    visits = np.split(by_anchor, np.cumsum(np.bincount(codes))[:-1])
    period = length or _period(seconds, visits)
    repeats = [length is not None or _is_quick(seconds[own], period) for own in visits]
    how = f"{length:g} s at a time" if length else "each ending when an anchor repeats"
    plain = Rhythm(period, set(names[repeats].tolist()), how)
    best, starts = plain, plain.starts(seconds, anchors)
    if period == np.inf:  # no anchor has come round again
        return best, starts
    needed = starts.sum()
    most = WASTE * needed + 1

    in_bursts = plain._replace(pause=_PAUSE * period, how="at the pauses between bursts")
    pauses = in_bursts.cues(seconds, anchors).sum()
    if _MOSTLY * needed <= pauses <= most:
        bursts = in_bursts.starts(seconds, anchors)
        if _MOSTLY * bursts.sum() <= pauses and bursts.sum() <= most:
            best, starts = in_bursts, bursts
            most = bursts.sum() - 1  # a turn does better if lost ranges passed for pauses

    first = codes[0] if opener is None else np.argmax(names == opener)
    places = _turn(seconds, int(first), visits, period)
    turn = dict(zip(names.tolist(), places.tolist(), strict=True))
    in_turn = plain._replace(turn=turn, how="one for each round of polling")
    if (turns := in_turn.starts(seconds, anchors)).sum() <= most:
        best, starts = in_turn, turns
    return best, starts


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


def _turn(seconds: Floats, opener: int, visits: list[Ints], period: float) -> Ints:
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
        first = np.argmax(order == opener)
    return np.argsort(np.roll(order, -first))
