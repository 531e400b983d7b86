"""The three tables: anchors, ranges and truth."""

import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from .._checks import Floats
from .numbers import read_lengths
from .table import Table, quoted, read_table
from .times import Time, read_times

#: The most epochs × anchors. A small file can ask for many, if no two rows share either.
MAX_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Anchors:
    """Names in alphabetical order, and their positions in metres: (M, 2) or (M, 3).

    `code_page` is set where the spelling of a name rests on a guess at the file's encoding.
    """

    path: Path
    names: tuple[str, ...]
    positions: Floats
    code_page: str | None

    def select(self, kept: Iterable[int]) -> "Anchors":
        """Some of the anchors, by their places."""
        kept = list(kept)
        names = tuple(self.names[place] for place in kept)
        return replace(self, names=names, positions=self.positions[kept])


@dataclass(frozen=True, eq=False)
class Log:
    """Ranges (N, M) in metres and in time order, to the anchors that were heard. NaN is a gap."""

    path: Path
    times: list[Time]
    anchors: Anchors
    ranges: Floats


def find_names(wanted: Iterable[str], names: Sequence[str]) -> dict[str, int]:
    """The place in `names` of each wanted name that is there. Case counts only to break a tie."""
    exact = {name: place for place, name in enumerate(names)}
    folded: dict[str, list[int]] = {}
    for name, place in exact.items():
        folded.setdefault(name.casefold(), []).append(place)
    found = {n: [exact[n]] if n in exact else folded.get(n.casefold(), []) for n in set(wanted)}
    return {name: places[0] for name, places in found.items() if len(places) == 1}


def read_anchors(path: str | Path, expected: Collection[str] = ()) -> Anchors:
    """Read ``anchor,x,y`` and perhaps ``z``. `expected` names help to settle a code page."""
    table = read_table(Path(path), ["anchor", "x", "y"], ["z"], expected)
    names, positions = table.cells["anchor"], _positions(table)
    rows = [row for row, name in enumerate(names) if name or not np.isnan(positions[row]).all()]
    for row in rows:
        if not names[row]:
            raise table.fault(row, "the anchor has no name")
        if any(unicodedata.category(letter) == "Cc" for letter in names[row]):
            raise table.fault(row, f"anchor {quoted(names[row])} has a control character")
        if (gaps := np.isnan(positions[row])).any():
            raise table.fault(row, f"anchor {quoted(names[row])} has no {'xyz'[gaps.argmax()]}")
    if not rows:
        raise ValueError(f"{path}: it holds no anchor")
    first = _once_each(table, {row: names[row] for row in rows}, positions, "anchor")
    rows = sorted(first.values(), key=names.__getitem__)
    guessed = any(not name.isascii() and name not in expected for name in names)
    code_page = table.code_page if guessed else None
    return Anchors(Path(path), tuple(names[row] for row in rows), positions[rows], code_page)


def read_ranges(path: str | Path, anchors: Anchors) -> Log:
    """Read ``time,anchor,range``. Rows with the same time make one epoch."""
    table = read_table(Path(path), ["time", "anchor", "range"], names=anchors.names)
    times, names, values = read_times(table), table.cells["anchor"], read_lengths(table, "range")
    places, rows = find_names(names, anchors.names), np.flatnonzero(~np.isnan(values))
    if not len(rows):
        raise ValueError(f"{path}: it holds no range")

    # Of two spellings of one time, the longer is kept, whichever comes first in the file.
    spellings = sorted(filter(None, set(times)), key=lambda t: (t.seconds, len(t.text), t.text))
    epochs = {time.seconds: time for time in spellings}
    numbers = {seconds: number for number, seconds in enumerate(epochs)}
    epoch, anchor = np.empty((2, len(rows)), dtype=np.int64)
    for k, row in enumerate(rows.tolist()):
        if (time := times[row]) is None:
            raise table.fault(row, "the range has no time")
        if names[row] not in places:
            raise table.fault(row, f"anchor {quoted(names[row])} is not in {anchors.path}")
        epoch[k], anchor[k] = numbers[time.seconds], places[names[row]]

    heard, column = np.unique(anchor, return_inverse=True)
    if len(epochs) * len(heard) > MAX_CELLS:
        raise ValueError(
            f"{path}: {len(epochs):,} epochs of {len(heard):,} anchors are over the limit of "
            f"{MAX_CELLS:,} for their product; split the log"
        )
    ranges = np.full((len(epochs), len(heard)), np.nan)
    ranges[epoch, column] = values[rows]
    if (clashes := np.flatnonzero(ranges[epoch, column] != values[rows])).size:
        rivals = rows[(epoch == epoch[clashes[0]]) & (column == column[clashes[0]])]
        other = rivals[values[rivals] != values[rivals[0]]][0]
        raise _clash(table, other, rivals[0], "range", ["anchor", "time"])
    return Log(Path(path), list(epochs.values()), anchors.select(heard), ranges)


def read_truth(path: str | Path, log: Log, axes: int) -> Floats:
    """The true position at each epoch of `log`, (N, axes), or NaN if no row has that very time."""
    table = read_table(Path(path), ["time", "x", "y"], ["z"] if axes == 3 else [])
    times, positions = read_times(table), _positions(table)
    if positions.shape[1] < axes:
        raise ValueError(
            f"{path}: it has no z, but z is solved; add it, or calibrate with --height"
        )
    keys: dict[int, Decimal] = {}
    for row in np.flatnonzero(~np.isnan(positions).any(axis=1)).tolist():
        if (time := times[row]) is None:
            raise table.fault(row, "the position has no time")
        if time.kind != (kind := log.times[0].kind):
            raise table.fault(row, f"its times are {time.kind}, but those of {log.path} are {kind}")
        keys[row] = time.seconds
    first = _once_each(table, keys, positions, "time")
    rows = np.array([first.get(time.seconds, -1) for time in log.times])
    if (rows < 0).all():
        raise ValueError(
            f"{path}: no position has the time of an epoch in {log.path}, and none is interpolated"
        )
    return np.where(rows[:, None] < 0, np.nan, positions[rows])


def _positions(table: Table) -> Floats:
    """The coordinates of each row. A z column with nothing in it is no z column."""
    columns = [read_lengths(table, axis) for axis in "xyz" if axis in table.cells]
    return np.column_stack(columns[:2] if np.isnan(columns[-1]).all() else columns)


def _once_each(
    table: Table, keys: Mapping[int, Hashable], values: Floats, by: str
) -> dict[Hashable, int]:
    """The first row with each key, provided that the others with that key agree with it."""
    first: dict[Hashable, int] = {}
    for row, key in keys.items():
        if (earlier := first.setdefault(key, row)) != row and (
            values[row] != values[earlier]
        ).any():
            raise _clash(table, row, earlier, "position", [by])
    return first


def _clash(table: Table, row: int, earlier: int, what: str, by: list[str]) -> ValueError:
    key = " and ".join(f"{column} {quoted(table.cells[column][row])}" for column in by)
    return table.fault(row, f"the {what} for {key} differs from that in row {table.lines[earlier]}")
