"""Telling ranges from other records, where a word at the start of each line gives its kind."""

from collections import Counter

from .layout import Start, is_value, split
from .numbers import is_missing
from .request import Request
from .text import MOST_NAMES, find_names, is_whole, tidy


class Kinds:
    """Which kinds of line hold ranges: those of which most lines have been like a range's."""

    def __init__(self, start: Start, request: Request) -> None:
        choice = request.choose(start.header)
        self._start, self._anchors = start, tuple(request.anchors)
        self._places = {name: own[0].place for name, own in (choice.roles | choice.anchors).items()}
        self.may_differ = 0 not in self._places.values()  # else the first cell is no kind
        self._votes: Counter[str] = Counter()
        self._widths: Counter[int] = Counter()

    @property
    def start(self) -> Start:
        """The table's start. With no headings, it is as wide as the lines of ranges are."""
        if any(self._start.header) or not self._widths:
            return self._start
        return self._start._replace(header=[""] * self._widths.most_common(1)[0][0])

    @property
    def has_ranges(self) -> bool:
        return any(votes > 0 for votes in self._votes.values())

    def learn(self, line: str) -> str | None:
        """Count the line for or against its kind, and give that kind if it has one."""
        if not (self.may_differ and line.lstrip(" $")[:1].isalpha()):
            return None
        cells = [tidy(cell) for cell in split(line, self._start.delimiter)]
        kind = cells[0]
        is_full = kind not in self._votes and len(self._votes) == MOST_NAMES
        if is_full or cells == self._start.header:
            return None
        is_range = self._is_range(cells)
        self._votes[kind] += 1 if is_range else -1
        if is_range:
            self._widths[len(cells)] += 1
        return kind

    def is_other(self, kind: str | None) -> bool:
        return kind is not None and self._votes[kind] < 0

    def _is_range(self, cells: list[str]) -> bool:
        """Whether the line has every column, a value for its time, and an anchor's name."""
        if len(cells) <= max(self._places.values()):
            return False
        wanted = {name: cells[place] for name, place in self._places.items()}
        if "time" in wanted and not is_value(wanted["time"]):
            return False
        if (anchor := wanted.get("anchor")) is None:
            return True
        if self._anchors:
            return bool(find_names([anchor], self._anchors))
        return not is_missing(anchor) and (is_whole(anchor) or not is_value(anchor))
