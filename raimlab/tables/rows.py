"""From tables in any layout to one row a range."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.options import option
from ..core.checks import Bools, Floats
from .anchors import Anchors, check_name, guessed_page, in_local_frame, read_positions
from .table import Ints, Table
from .text import find_names, quoted
from .timeline import read_timeline
from .times import Time

#: Each field but the last two is a place: in the tables, in one table's rows, and in the lists of
#: times, anchors and tags. -1 is none.
_PLACES = ("table", "row", "time", "anchor", "reference", "tag")
RECORD = np.dtype([*((name, np.int32) for name in _PLACES), ("range", float), ("quality", float)])


@dataclass(frozen=True, eq=False)
class Rows:
    """A record for each range, with NaN for one that was asked for and not measured.

    `positions` are those of each record's anchor, if the tables give them, and NaN where not.
    """

    tables: Sequence[Table]
    times: list[Time]
    anchors: Anchors
    tags: list[str]
    records: np.ndarray
    positions: Floats | None

    def __getitem__(self, kept: Any) -> "Rows":
        positions = None if self.positions is None else self.positions[kept]
        return replace(self, records=self.records[kept], positions=positions)

    @property
    def path(self) -> Path:
        return self.tables[0].path

    @property
    def differences(self) -> bool:
        return "reference" in self.tables[0].columns

    @property
    def links(self) -> Ints:
        """A number for what each range measures: its anchor, or its pair if it is a difference."""
        reference = self.records["reference"].astype(np.int64)
        return self.records["anchor"] + (reference + 1) * len(self.anchors.names)

    @property
    def origins(self) -> Ints:
        """A number for each record's line, which grows through the tables."""
        lines = np.concatenate([table.lines + (k << 32) for k, table in enumerate(self.tables)])
        starts = np.cumsum([0, *(len(table.lines) for table in self.tables)])
        return lines[starts[self.records["table"]] + self.records["row"]]

    def left_out(self, which: Bools, reason: str) -> str:
        """A note that counts these records, and says where the first is."""
        first = np.flatnonzero(which)[self.origins[which].argmin()]
        return (
            f"left out {which.sum():,} of {len(which):,} ranges, as {reason}. "
            f"The first is in {self.where(first)}."
        )

    def where(self, place: int) -> str:
        """The file and the row of one record."""
        record = self.records[place]
        table = self.tables[record["table"]]
        return f"{table.path}, row {table.lines[record['row']]}"

    def fault(self, place: int, cause: str) -> ValueError:
        """The error to raise for one record."""
        return ValueError(f"{self.where(place)}: {cause}")


def read_rows(
    tables: Sequence[Table],
    anchors: Anchors | None,
    markers: Collection[str] = (),
    expected: Collection[str] = (),
) -> Rows:
    """Join the tables. Without `anchors`, they are those that the rows name and place."""
    rows = named_rows(tables, anchors, markers, expected)
    if np.isnan(rows.records["range"]).all():
        raise ValueError(f"{rows.path}: it holds no range")
    return rows if anchors else _with_positions(rows)


def named_rows(
    tables: Sequence[Table],
    anchors: Anchors | None,
    markers: Collection[str] = (),
    expected: Collection[str] = (),
) -> Rows:
    """The times, names and ranges of the tables, without any positions that stand beside them."""
    for table in tables:
        if table.timing != "stamps" and len(tables) > 1:
            raise ValueError(
                f"{table.path}: it has no times, so it cannot be joined to other files"
            )
        for role in "reference", "tag", "lat":
            if (role in table.columns) != (role in tables[0].columns):
                raise ValueError(
                    f"{table.path}: only one of it and {tables[0].path} has a {role} column"
                )
    timeline = read_timeline(tables)
    tags = _names_in(tables, "tag")
    known = anchors or _unplaced_anchors(tables, expected)
    parts = []
    for number, (table, times) in enumerate(zip(tables, timeline.places, strict=True)):
        records = _records(table, known, markers)
        records["table"], records["time"] = number, times[records["row"]]
        records["reference"] = _places(table, "reference", known.names)[records["row"]]
        records["tag"] = _places(table, "tag", tags)[records["row"]]
        _check(table, records, known, tags)
        parts.append(records[records["time"] >= 0])
    return Rows(tables, timeline.times, known, tags, np.concatenate(parts), None)


def _records(table: Table, anchors: Anchors, markers: Collection[str]) -> np.ndarray:
    """A table's ranges, with their rows and anchors. A wide row gives one for each anchor."""
    count = len(table.lines)
    if table.anchors:
        places = find_names(table.anchors, anchors.names)
        columns = [(places[name], column) for name, column in table.anchors.items()]
        records = np.zeros((count, len(columns)), RECORD)
        records["anchor"] = [place for place, _ in columns]
        records["range"] = np.column_stack([table.numbers(each, markers) for _, each in columns])
    else:
        records = np.zeros((count, 1), RECORD)
        column = table.columns.get("range") or table.columns["tdoa"]
        records["anchor"][:, 0] = _places(table, "anchor", anchors.names)
        records["range"][:, 0] = table.numbers(column, markers)
    records["row"] = np.arange(count)[:, None]
    records["quality"] = table.qualities()[:, None]
    return records.ravel()


def _places(table: Table, role: str, names: Sequence[str]) -> Ints:
    """The place among `names` of each row's cell, or -1."""
    if role not in table.columns:
        return np.full(len(table.lines), -1)
    return table.columns[role].looked_up(find_names(table.columns[role].cells, names))


def _check(table: Table, records: np.ndarray, anchors: Anchors, tags: list[str]) -> None:
    """Refuse a range that lacks its time, or one of its names."""
    measured = records[~np.isnan(records["range"])]
    if (timeless := measured["row"][measured["time"] < 0]).size:
        raise table.fault(timeless[0], "the range has no time")
    for role in "anchor", "reference":
        if role in table.columns and (unknown := measured["row"][measured[role] < 0]).size:
            name = table.columns[role][unknown[0]]
            check_name(table, unknown[0], name, role)
            raise table.fault(unknown[0], f"{role} {quoted(name)} is not in {anchors.path}")
    if tags and (untagged := measured["row"][measured["tag"] < 0]).size:
        cause = f"the range has no tag; to ignore that column, add {option('columns', 'tag=')}"
        raise table.fault(untagged[0], cause)


def _names_in(tables: Sequence[Table], role: str) -> list[str]:
    """The names in one column of all the tables, in alphabetical order."""
    names = set()
    for table in tables:
        if column := table.columns.get(role):
            first_rows = np.unique(column.codes, return_index=True)[1]
            for row, name in zip(first_rows.tolist(), column.cells, strict=True):
                if name:
                    check_name(table, row, name, role)
                    names.add(name)
    return sorted(names)


def _unplaced_anchors(tables: Sequence[Table], expected: Collection[str]) -> Anchors:
    names = tuple(sorted({*_names_in(tables, "anchor"), *_names_in(tables, "reference")}))
    pages = [guessed_page(table, names, expected) for table in tables]
    code_page = next(filter(None, pages), None)
    return Anchors(tables[0].path, names, np.full((len(names), 2), np.nan), code_page)


def _with_positions(rows: Rows) -> Rows:
    """The rows with the position beside each range, and each anchor at the first of its own."""
    given = [read_positions(table) for table in rows.tables]
    if len({each.shape[1] for each in given}) > 1:
        raise ValueError(
            f"{rows.path}: only some of the files give the anchors a z; add {option('anchors')}"
        )
    starts = np.cumsum([0, *map(len, given)])
    positions = np.concatenate(given)[starts[rows.records["table"]] + rows.records["row"]]
    measured, anchor = ~np.isnan(rows.records["range"]), rows.records["anchor"]
    # A kit that writes a marker for the range may well write zeros for the position.
    placed = measured & ~np.isnan(positions).any(axis=1)
    for role in "anchor", "reference":
        named = rows.records[role]
        if (lost := measured & (named >= 0) & ~np.isin(named, anchor[placed])).any():
            name = quoted(rows.anchors.names[named[lost.argmax()]])
            raise rows.fault(
                lost.argmax(), f"{role} {name} has no position; add {option('anchors')}"
            )

    is_geodetic = "lat" in rows.tables[0].columns
    positions[placed], frame = in_local_frame(rows.path, positions[placed], is_geodetic)
    positions[~placed] = np.nan
    heard, first = np.unique(anchor[placed], return_index=True)
    homes = np.full((len(rows.anchors.names), positions.shape[1]), np.nan)
    homes[heard] = positions[placed][first]
    moving = np.unique(anchor[placed & (positions != homes[anchor]).any(axis=1)])
    if (lost := measured & ~placed & np.isin(anchor, moving)).any():
        raise rows.fault(lost.argmax(), "the anchor moves, and this range has no position for it")
    anchors = replace(rows.anchors, positions=homes, frame=frame)
    return replace(rows, anchors=anchors, positions=positions if moving.size else None)
