"""When an epoch is complete, for ranges that arrive one by one.

The rules are a file's, in `epochs` and `rounds`. Only the latest ranges are there to show which
of them applies, where a file has all of its own.
"""

from bisect import insort
from collections import deque
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from .epochs import FOR_A_FIX, has_usable_times
from .readings import Reading
from .rounds import FIRST_SLACK, Rhythm, find_rhythm, find_slack, scan_starts
from .times import Time, seconds_since

#: The rhythm is found from so many of the latest ranges. It is found again at each of the first
#: `_REVIEW` ranges, and then once in that many.
_HISTORY, _REVIEW = 512, 64


class Gatherer:
    """One tag's open epoch.

    `length` is the user's own length of an epoch. An epoch with a range to each of the `expected`
    anchors need not wait for the next; if there are none, every epoch waits. `rhythm` is None
    while the ranges of an epoch share their time, as they do unless the log `is_stamped`.
    """

    def __init__(
        self, origin: Time, length: float | None, expected: Collection[str], is_stamped: bool
    ) -> None:
        self.origin, self.length, self.expected = origin, length, set(expected)
        self.rhythm: Rhythm | None = None
        self.open: list[Reading] = []
        self._closed: Time | None = None
        self._history: deque[tuple[float, str]] = deque(maxlen=_HISTORY)
        self._count, self._opener, self._shares_times = 0, "", not is_stamped and not length
        self._slack = FIRST_SLACK if is_stamped else 0.0

    @property
    def longest_epoch(self) -> float:
        """The seconds that an epoch may span, or zero if that is not known."""
        return self.rhythm.period if self.rhythm and self.rhythm.period < np.inf else 0.0

    def expect(self, readings: list[Reading]) -> None:
        """Wait for these anchors too from now on."""
        if self.expected:
            self.expected.update(reading.anchor for reading in readings if not reading.is_lost)

    def is_late(self, reading: Reading) -> bool:
        """Whether the epoch of this range has gone."""
        seconds = reading.time.seconds
        if self._closed is not None and seconds <= self._closed.seconds:
            return True
        if not self.open:
            return False
        is_new = all(other.link != reading.link for other in self.open)
        return float(self.open[0].time.seconds - seconds) > (self._slack if is_new else 0.0)

    def twin(self, reading: Reading) -> Reading | None:
        """The open epoch's range for the same anchor and time."""
        for other in reversed(self.open):
            if other.time.seconds == reading.time.seconds and other.link == reading.link:
                return other
        return None

    def add(self, readings: list[Reading], ends_epoch: bool) -> Iterator[list[Reading]]:
        """Take in one line's ranges, and give each epoch that they complete."""
        for reading in readings:
            insort(self.open, reading, key=lambda each: each.time.seconds)
        self._learn([reading for reading in readings if not reading.is_lost])
        if self.rhythm:
            self.open = [reading for reading in self.open if not reading.is_lost]
        if not self.open:
            return
        for first, following in pairwise(self._starts()):
            yield self._take(following - first)
        if (ends_epoch and not self.rhythm) or self._is_full():
            yield from self.close()

    def close(self) -> Iterator[list[Reading]]:
        """Give the open epoch as it stands, if there is one."""
        if self.open:
            yield self._take(len(self.open))

    def _take(self, count: int) -> list[Reading]:
        epoch, self.open = self.open[:count], self.open[count:]
        self._closed = epoch[-1].time
        return epoch

    def _learn(self, measured: list[Reading]) -> None:
        if not measured or self._shares_times:
            return
        self._opener = self._opener or measured[0].link
        seconds = seconds_since(self.origin, [reading.time for reading in measured])
        self._history.extend(zip(seconds, (reading.link for reading in measured), strict=True))
        before, self._count = self._count, self._count + len(measured)
        if before < _REVIEW or before // _REVIEW < self._count // _REVIEW:
            moments, links = map(np.array, zip(*sorted(self._history), strict=True))
            self.rhythm, self._slack = None, find_slack(moments, links)
            if self.length is not None or not has_usable_times(moments, links):
                self.rhythm = find_rhythm(moments, links, self.length, self._opener)[0]
            elif self._count >= _REVIEW and len(set(links)) >= FOR_A_FIX:
                self._shares_times = True  # for good, or a long dropout would seem to deny it

    def _starts(self) -> list[int]:
        """The places among the open ranges at which an epoch starts."""
        seconds = seconds_since(self.origin, [reading.time for reading in self.open])
        links = np.array([each.link for each in self.open])
        if self.rhythm:
            starts = self.rhythm.starts(seconds, links)
        else:
            starts = scan_starts(seconds, links, self._slack)
        return np.flatnonzero(starts).tolist()

    def _is_full(self) -> bool:
        """Whether no further range could join the open epoch."""
        if not self.expected or (self.rhythm and self.rhythm.repeating):
            return False
        heard = {name for each in self.open for name in (each.anchor, each.reference) if name}
        could_be_linked = len(self.open) >= len(heard) - 1
        return heard >= self.expected and could_be_linked
