"""From one receiver's rows to its epochs."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._support.options import option
from ..core.checks import Bools, Floats
from .log import Log
from .numbers import EXACT
from .rounds import find_rhythm
from .rows import Rows
from .table import Ints
from .text import quoted
from .times import Time, seconds_since

#: The most epochs × anchors. A small file can ask for many, if no two rows share either.
MAX_CELLS = 50_000_000
#: Times are kept as they are if this share of the ranges has one that can give a fix.
_USABLE_SHARE = 0.25
FOR_A_FIX = 3


class Epochs(NamedTuple):
    """The ranges that are used, the epoch and lag of each, the epochs' times, and what was done."""

    rows: Rows
    numbers: Ints
    times: list[Time]
    lags: Floats | None = None
    notes: tuple[str, ...] = ()


def make_log(rows: Rows, length: float | None = None, may_group: bool = True) -> Log:
    """Group the rows into epochs, of the given `length` in seconds or as their times show."""
    measured = _once_each(rows[~np.isnan(rows.records["range"])], strict=length is None)
    moments, links = measured.records["time"], _links(measured)
    if length is not None or (may_group and not has_usable_times(moments, links)):
        seconds = _seconds(measured, measured.times[moments[0]])
        rhythm, starts = find_rhythm(seconds, links, length)
        epochs = _grouped(measured, seconds, np.cumsum(starts) - 1, rhythm.how)
    else:
        instants = np.unique(rows.records["time"])  # one whose ranges were all lost is kept
        numbers = np.searchsorted(instants, measured.records["time"])
        epochs = Epochs(measured, numbers, [rows.times[k] for k in instants.tolist()])
    records = epochs.rows.records
    heard = np.union1d(records["anchor"], records["reference"][records["reference"] >= 0])
    return _tabulated(epochs, heard)


def one_epoch(rows: Rows, origin: Time) -> Log:
    """All these rows as a single epoch, with a column for every anchor, whether heard or not.

    `origin` is the time of the receiver's first range.
    """
    measured = rows[~np.isnan(rows.records["range"])]
    measured = measured[np.lexsort([_links(measured), measured.records["time"]])]
    numbers = np.zeros(len(measured.records), np.int64)
    epochs = Epochs(measured, numbers, rows.times)
    if len(rows.times) > 1:
        epochs = _grouped(measured, _seconds(measured, origin), numbers, "")
    return _tabulated(epochs._replace(notes=()), np.arange(len(rows.anchors.names)))


def _links(rows: Rows) -> Ints:
    """A number for what each range measures: its anchor, or its pair if it is a difference."""
    reference = rows.records["reference"].astype(np.int64)
    return rows.records["anchor"] + (reference + 1) * len(rows.anchors.names)


def _repeats(*keys: np.ndarray) -> Bools:
    """Which sorted rows have the same keys as the row before."""
    same = np.all([key[1:] == key[:-1] for key in keys], axis=0)
    return np.concatenate([[False], same])


def _once_each(rows: Rows, strict: bool) -> Rows:
    """The rows in time order, without copies. If `strict`, a rival range is refused."""
    rows = rows[np.lexsort([_links(rows), rows.records["time"]])]
    records = rows.records
    repeated = _repeats(records["time"], _links(rows))
    copies = repeated & _repeats(records["range"])
    if strict and (rivals := repeated & ~copies).any():
        place = int(rivals.argmax())
        record, earlier = records[place], records[place - 1]
        table, other = rows.tables[record["table"]], rows.tables[earlier["table"]]
        where = f"row {other.lines[earlier['row']]}" + f" of {other.path}" * (other is not table)
        raise rows.fault(
            place,
            f"the range for anchor {quoted(rows.anchors.names[record['anchor']])} and time "
            f"{quoted(table.columns['time'][record['row']])} differs from that in {where}; add "
            f"{option('columns', 'tag=HEADING')} if they are two receivers', or "
            f"{option('epoch')} with an epoch's length in seconds to keep one",
        )
    return rows[~copies]


def has_usable_times(moments: np.ndarray, links: np.ndarray) -> bool:
    """Whether the ranges that share a time already make epochs."""
    sizes = np.unique(moments, return_counts=True)[1]
    enough = min(FOR_A_FIX, len(np.unique(links)))
    return bool(sizes[sizes >= enough].sum() >= _USABLE_SHARE * sizes.sum())


def _seconds(rows: Rows, origin: Time) -> Floats:
    instants, places = np.unique(rows.records["time"], return_inverse=True)
    return seconds_since(origin, [rows.times[instant] for instant in instants.tolist()])[places]


def _grouped(rows: Rows, seconds: Floats, numbers: Ints, how: str) -> Epochs:
    """Epochs at the mean time of each round, with one range of each anchor."""
    links = _links(rows)
    # Of an anchor's ranges in one epoch, the nearest to the middle needs the least allowance.
    from_middle = np.abs(seconds - _means(numbers, seconds)[numbers])
    order = np.lexsort([from_middle, links, numbers])
    kept = np.sort(order[~_repeats(numbers[order], links[order])])
    left_out = len(numbers) - len(kept)
    rows, numbers, seconds = rows[kept], numbers[kept], seconds[kept]

    firsts = np.flatnonzero(~_repeats(numbers))
    delays = seconds - seconds[firsts][numbers]
    middles = _means(numbers, delays)
    starts = [rows.times[place] for place in rows.records["time"][firsts].tolist()]
    notes = []
    if left_out:
        notes.append(f"{left_out:,} ranges were left out, as their epoch had one to that anchor.")
    if not delays.any():
        return Epochs(rows, numbers, starts, None, tuple(notes))
    span = np.median(np.maximum.reduceat(delays, firsts))
    grouping = (
        f"{len(numbers):,} ranges with their own times were grouped into {len(starts):,} epochs, "
        f"{how}; a typical epoch spans {span:.3g} s."
    )
    times = [later(start, delay) for start, delay in zip(starts, middles.tolist(), strict=True)]
    return Epochs(rows, numbers, times, delays - middles[numbers], (grouping, *notes))


def _means(numbers: Ints, values: Floats) -> Floats:
    return np.bincount(numbers, values) / np.bincount(numbers)


def later(time: Time, delay: float) -> Time:
    """The time of a round, which is written in seconds whatever its kind."""
    seconds = EXACT.add(time.seconds, Decimal(f"{delay:.9f}")).normalize(EXACT)
    return Time(seconds, f"{seconds:f}", time.kind)


def _tabulated(epochs: Epochs, heard: Ints) -> Log:
    """The log, with a row for each epoch and a column for each of the `heard` anchors."""
    rows, records = epochs.rows, epochs.rows.records
    shape = (len(epochs.times), len(heard))
    if shape[0] * shape[1] > MAX_CELLS:
        raise ValueError(
            f"{rows.path}: {shape[0]:,} epochs of {shape[1]:,} anchors are over the limit of "
            f"{MAX_CELLS:,} for their product; split the log"
        )
    cells = (epochs.numbers, np.searchsorted(heard, records["anchor"]))
    ranges, notes = np.full(shape, np.nan), epochs.notes
    if rows.differences and len(records):
        references = np.searchsorted(heard, records["reference"])
        if unlinked := _add_differences(ranges, cells, references, records["range"]):
            notes += (f"{unlinked:,} differences were left out, as none links them to the rest.",)
    else:
        ranges[cells] = records["range"]
    lags = None
    if epochs.lags is not None:
        lags = np.zeros(shape)
        lags[cells] = epochs.lags

    anchors = rows.anchors.select(heard)
    log = Log(rows.path, epochs.times, anchors, ranges, None, lags, None, anchors.frame)
    sites = None if rows.positions is None else _sites(log, cells, rows.positions)
    return replace(log, sites=sites, differences=rows.differences, notes=notes)


def _add_differences(
    ranges: Floats, cells: tuple[Ints, Ints], references: Ints, differences: Floats
) -> int:
    """Fill in ranges with each epoch's first reference at zero, and count the rows left over.

    Where an epoch has several references, as in a chain, each follows from one that is known.
    """
    epochs, anchors = cells
    firsts = ~_repeats(epochs)
    ranges[epochs[firsts], references[firsts]] = 0.0
    while True:
        at_anchor, at_reference = ranges[epochs, anchors], ranges[epochs, references]
        onward = np.isnan(at_anchor) & ~np.isnan(at_reference)
        back = np.isnan(at_reference) & ~np.isnan(at_anchor)
        if not (onward | back).any():
            return int(np.isnan(at_anchor).sum())
        ranges[epochs[back], references[back]] = (at_anchor - differences)[back]
        ranges[epochs[onward], anchors[onward]] = (at_reference + differences)[onward]


def _sites(log: Log, cells: tuple[Ints, Ints], positions: Floats) -> Floats:
    """Each anchor's position at each epoch, from the nearest epoch that gives it."""
    sites = np.full((*log.ranges.shape, positions.shape[1]), np.nan)
    sites[cells] = positions
    for column, home in enumerate(log.anchors.positions):
        given = np.flatnonzero(~np.isnan(sites[:, column, 0]))
        if len(given):
            halfway = (log.seconds[given[1:]] + log.seconds[given[:-1]]) / 2
            sites[:, column] = sites[given[np.searchsorted(halfway, log.seconds)], column]
        else:
            sites[:, column] = home
    return sites
