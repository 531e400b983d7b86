"""The times of several tables on one axis, across midnight if they are times of day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .table import Ints, Table
from .times import Time, read_times
from .units import DAY

_DAY = float(DAY)
#: Times of day that come this near to each other across midnight are taken to cross it.
_NEAR = 6 * 3600.0
_JITTER = 60.0


class Timeline(NamedTuple):
    """The distinct times in order and, for each table, the place of each row's: -1 for none."""

    times: list[Time]
    places: list[Ints]


def read_timeline(
    tables: Sequence[Table], beside: tuple[str, list[Time]] | None = None
) -> Timeline:
    """Put the rows in order. `beside` is the name and the times of a log that they must match."""
    times: list[Time] = []
    places = []
    name, known = beside or (str(tables[0].path), times)
    for table in tables:
        distinct = read_times(table)
        own = [time for time in distinct if time]
        is_time = np.array([time is not None for time in distinct])
        codes = np.where(is_time, np.cumsum(is_time) - 1, -1)[table.columns["time"].codes]
        if own and known and own[0].kind != known[0].kind:
            cause = f"its times are {own[0].kind}, but those of {name} are {known[0].kind}"
            cause += "; write both in the same way"
            raise table.fault(int(np.argmax(codes >= 0)), cause)
        if own and own[0].kind.startswith("times of day"):
            own, codes = _with_days(own, codes, known)
        places.append(np.where(codes < 0, -1, codes + len(times)))
        times += own
    ordered, ranks = in_order(times)
    return Timeline(ordered, [ranks[codes] for codes in places])


def in_order(times: list[Time]) -> tuple[list[Time], Ints]:
    """The distinct times, sorted, and the rank of each given one. A last rank of -1 is for none."""
    ordered: list[Time] = []
    ranks = [-1] * (len(times) + 1)
    seconds = [time.seconds for time in times]
    for place in sorted(range(len(times)), key=seconds.__getitem__):
        time = times[place]
        if not ordered or time.seconds != ordered[-1].seconds:
            ordered.append(time)
        else:
            # Of two spellings the longer is kept, whichever comes first in the file.
            ordered[-1] = max(ordered[-1], time, key=lambda each: (len(each.text), each.text))
        ranks[place] = len(ordered) - 1
    return ordered, np.array(ranks)


def _with_days(times: list[Time], codes: Ints, known: list[Time]) -> tuple[list[Time], Ints]:
    """Times of day, each moved to its own day, and the rows' new codes."""
    timed = codes >= 0
    clock = np.array([float(time.seconds) for time in times])[codes[timed]]
    days = _days(clock)
    if known:
        days += _shift(clock + _DAY * days, np.array([float(time.seconds) for time in known]))
    pairs, inverse = np.unique(np.column_stack([codes[timed], days]), axis=0, return_inverse=True)
    moved = [times[k]._replace(seconds=times[k].seconds + day * DAY) for k, day in pairs.tolist()]
    codes = codes.copy()
    codes[timed] = inverse.ravel()
    return moved, codes


def _days(clock: np.ndarray) -> Ints:
    """The day of each row, counted from 0."""
    steps = np.diff(clock, prepend=clock[0])
    midnights = steps < _NEAR - _DAY
    jumps_back = (steps[~midnights] < -_JITTER).any() or steps.max() > _DAY - _NEAR
    if not jumps_back:
        return np.cumsum(midnights)  # the rows are in order, so they show every midnight
    ordered = np.sort(clock)
    gaps = np.diff(ordered)
    over_midnight = _DAY - (ordered[-1] - ordered[0])
    crosses = over_midnight < _NEAR and gaps.max() > _DAY / 2
    return (crosses & (clock <= ordered[gaps.argmax()])).astype(np.int64)


def _shift(seconds: np.ndarray, known: np.ndarray) -> int:
    """The whole days by which to move one table, so that it lies next to the others."""

    def apart(days: int) -> float:
        moved = seconds + _DAY * days
        return max(moved.min() - known.max(), known.min() - moved.max(), 0.0)

    nearest = min((0, 1, -1), key=apart)
    return nearest if apart(nearest) < _NEAR else 0
