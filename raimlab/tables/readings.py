"""From one line's table to its ranges, and from one epoch's ranges to a `Log`."""

from collections.abc import Collection
from math import isnan
from typing import NamedTuple

import numpy as np

from .._support.options import option
from ..core.checks import Floats
from .anchors import Anchors, read_positions
from .epochs import one_epoch
from .geodesy import is_earth_centred
from .lines import PIPE, Tally
from .log import Log
from .read import check_anchors_differ, described
from .rows import RECORD, Rows, named_rows
from .table import Table
from .text import MOST_NAMES, find_names, quoted
from .timeline import in_order
from .times import Time


class Reading(NamedTuple):
    """One range, or NaN for one that was lost. `reference` is "" unless it is a difference."""

    time: Time
    anchor: str
    reference: str
    range: float
    position: Floats | None
    quality: float

    @property
    def link(self) -> str:
        """What it measures: its anchor, or its pair."""
        return f"{self.reference}\n{self.anchor}"

    @property
    def is_lost(self) -> bool:
        return isnan(self.range)


class Site:
    """A pipe's anchors: the `known` ones, or else those that its lines have placed so far.

    `names` are the model's anchors, if there is a model. `expected` are the anchors that an epoch
    should wait for, and is empty if nothing says which there are.
    """

    def __init__(
        self, known: Anchors | None, names: Collection[str], markers: Collection[str], tally: Tally
    ) -> None:
        self._known, self._markers, self._tally = known, markers, tally
        self._names = known.names if known else tuple(names)
        self._homes: dict[str, Floats] = {}
        self._is_first_epoch = True
        self.expected = set(find_names(self._names, tuple(names)) if names else self._names)

    def check_layout(self, table: Table) -> None:
        """Refuse a layout in which one line cannot be read without those to come."""
        if self._known is None and {"lat", "reference"} & set(table.columns):
            raise ValueError(
                f"{PIPE}: with latitudes or time differences, a pipe needs every anchor's position "
                f"before the first range; add {option('anchors')}"
            )

    def readings(self, table: Table) -> list[Reading]:
        """The ranges of a line, less any to an unknown anchor. A bad line raises a ValueError."""
        rows = named_rows([table], self._known if table.anchors else None, self._markers)
        self._rows, names = rows, self._spelled(rows)
        if unknown := [name for name, own in names.items() if own is None]:
            source = self._known.path if self._known else "the model"
            self._tally.leave_out(quoted(unknown[0]), f"is not in {source}")
            return []
        spellings = [*map(str, names.values()), ""]  # the place -1 stands for none
        readings = []
        records = rows.records[["anchor", "reference", "range", "quality"]]
        for anchor, reference, measured, quality in records.tolist():
            name, is_placed = spellings[anchor], self._known or isnan(measured)
            position = None if is_placed else self._position(table, name)
            readings.append(
                Reading(rows.times[0], name, spellings[reference], measured, position, quality)
            )
        return readings

    def log(self, epoch: list[Reading], tag: str | None, origin: Time) -> Log:
        """A log of one epoch, with a column for each anchor."""
        anchors = self._known or self._placed_anchors()
        places = {name: place for place, name in enumerate(anchors.names)}
        times, ranks = in_order([reading.time for reading in epoch])
        records = np.zeros(len(epoch), RECORD)
        records["time"] = ranks[:-1]
        records["anchor"] = [places.get(reading.anchor, -1) for reading in epoch]
        records["reference"] = [places.get(reading.reference, -1) for reading in epoch]
        records["range"] = [reading.range for reading in epoch]
        records["quality"] = [reading.quality for reading in epoch]
        positions = None
        if self._known is None:
            nowhere = np.full(anchors.positions.shape[1], np.nan)
            positions = np.array([nowhere if each.is_lost else each.position for each in epoch])
        rows = Rows(self._rows.tables, times, anchors, [], records, positions)
        log = described(one_epoch(rows, origin), rows, tag)
        if self._is_first_epoch and self._known is None:
            check_anchors_differ(log)
        self._is_first_epoch = False
        return log

    def _spelled(self, rows: Rows) -> dict[str, str | None]:
        """Each name in a line as the site spells it, or None if it is not one of the site's."""
        if not self._names:
            return {name: name for name in rows.anchors.names}
        places = find_names(rows.anchors.names, self._names)
        own = {name: self._names[place] for name, place in places.items()}
        return {name: own.get(name) for name in rows.anchors.names}

    def _position(self, table: Table, name: str) -> Floats:
        """The position beside a range, which is noted if it is that anchor's first."""
        positions = read_positions(table)
        position: Floats = positions[0]
        first = next(iter(self._homes.values()), position)
        if np.isnan(position).any() or len(position) != len(first):
            cause = f"anchor {quoted(name)} lacks a coordinate, or has a z that others lack"
        elif is_earth_centred(positions):
            cause = "with Earth-centred positions, a pipe needs them all before the first range"
        elif name not in self._homes and len(self._homes) == MOST_NAMES:
            cause = f"there are more than {MOST_NAMES:,} anchors"
        else:
            self._homes.setdefault(name, position)
            return position
        raise table.fault(0, f"{cause}; add {option('anchors')}")

    def _placed_anchors(self) -> Anchors:
        names = tuple(sorted(self._homes))
        return Anchors(PIPE, names, np.array([self._homes[name] for name in names]), None)

    @property
    def has_anchors(self) -> bool:
        """Whether any anchor has a position yet."""
        return bool(self._known or self._homes)
