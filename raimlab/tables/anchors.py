"""The table of anchors, and the positions in any table."""

import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.checks import Floats
from . import headers
from .cells import Source, read_table
from .geodesy import Frame, localised
from .request import Layout, Request
from .table import Table
from .text import quoted, tidy

#: The two ways to give a position.
CARTESIAN, GEODETIC = Layout(("x", "y"), ("z",)), Layout(("lat", "lon"), ("alt",))


@dataclass(frozen=True, eq=False)
class Anchors:
    """Names in alphabetical order, and their positions in metres: (M, 2) or (M, 3).

    `code_page` is set where the spelling of a name rests on a guess at the file's encoding, and
    `frame` where the positions were given on the globe.
    """

    path: Path
    names: tuple[str, ...]
    positions: Floats
    code_page: str | None
    frame: Frame | None = None

    def select(self, kept: Iterable[int]) -> "Anchors":
        """Some of the anchors, by their places."""
        kept = list(kept)
        names = tuple(self.names[place] for place in kept)
        return replace(self, names=names, positions=self.positions[kept])


def read_anchors(
    path: Source, expected: Collection[str] = (), encoding: str | None = None
) -> Anchors:
    """Read ``anchor,x,y[,z]`` or ``anchor,lat,lon[,alt]``. `expected` names settle a code page."""
    layouts = [Layout(("anchor", *way.required), way.optional) for way in (CARTESIAN, GEODETIC)]
    table = read_table(
        path, Request(layouts, headers.OF_ANCHORS, names=expected, encoding=encoding)
    )
    names, positions = table.columns["anchor"], read_positions(table)
    first: dict[str, int] = {}
    for row, position in enumerate(positions):
        name, gaps = names[row], np.isnan(position)
        if not name and gaps.all():
            continue
        check_name(table, row, name)
        if gaps.any():
            raise table.fault(row, f"anchor {quoted(name)} has no {axes_of(table)[gaps.argmax()]}")
        if (position != positions[first.setdefault(name, row)]).any():
            cause = f"differs from that in row {table.lines[first[name]]}"
            raise table.fault(row, f"the position for anchor {quoted(name)} {cause}")
    if not first:
        raise ValueError(f"{table.path}: it holds no anchor")
    ordered = tuple(sorted(first))
    points = positions[[first[name] for name in ordered]]
    local, frame = in_local_frame(table.path, points, "lat" in table.columns)
    return Anchors(table.path, ordered, local, guessed_page(table, ordered, expected), frame)


def as_anchors(anchors: Any, expected: Collection[str], encoding: str | None) -> Anchors:
    """Anchors from a path, a DataFrame, a mapping of names to positions, or `Anchors`."""
    if isinstance(anchors, Mapping):
        anchors = _from_mapping(anchors)
    if not isinstance(anchors, Anchors):
        return read_anchors(anchors, expected, encoding)
    if anchors.frame is not None:
        return anchors
    positions, frame = in_local_frame(anchors.path, anchors.positions, is_geodetic=False)
    return replace(anchors, positions=positions, frame=frame)


def axes_of(table: Table) -> list[str]:
    """The roles of a table's coordinates, in order."""
    return [role for role in headers.COORDINATES if role in table.columns]


def read_positions(table: Table) -> Floats:
    """The coordinates of each row, as given. A z column with nothing in it is no z column."""
    columns = {role: table.numbers(table.columns[role]) for role in axes_of(table)}
    for role, limit in ("lat", 90), ("lon", 360):
        if role in columns and (beyond := np.abs(columns[role]) > limit).any():
            row = int(beyond.argmax())
            raise table.fault(row, f"{role} {quoted(table.columns[role][row])} is not in degrees")
    positions = np.column_stack(list(columns.values()))
    return positions[:, :2] if np.isnan(positions[:, -1]).all() else positions


def in_local_frame(path: Path, points: Floats, is_geodetic: bool) -> tuple[Floats, Frame | None]:
    """`localised`, with the file's name in its refusal."""
    try:
        return localised(points, is_geodetic)
    except ValueError as cause:
        raise ValueError(f"{path}: {cause}") from None


def check_name(table: Table, row: int, name: str, what: str = "anchor") -> None:
    """Refuse a name that is empty, or that a terminal would act on."""
    if not name:
        raise table.fault(row, f"the {what} has no name")
    if any(unicodedata.category(letter) == "Cc" for letter in name):
        raise table.fault(row, f"{what} {quoted(name)} has a control character")


def guessed_page(table: Table, names: Iterable[str], expected: Collection[str]) -> str | None:
    """The table's code page, if the spelling of one of these names rests on it."""
    guessed = any(not name.isascii() and name not in expected for name in names)
    return table.code_page if guessed else None


def _from_mapping(anchors: Mapping[Any, Any]) -> Anchors:
    by_name = {tidy(str(name)): position for name, position in anchors.items()}
    names = tuple(sorted(by_name))
    refusal = "anchors must map distinct names to finite positions, all (x, y) or all (x, y, z)"
    try:
        positions = np.array([by_name[name] for name in names], dtype=float)
    except (TypeError, ValueError):
        raise ValueError(refusal) from None
    well_shaped = positions.shape in ((len(anchors), 2), (len(anchors), 3))
    if not (well_shaped and all(names) and np.isfinite(positions).all()):
        raise ValueError(refusal)
    return Anchors(Path("anchors"), names, positions, None)
