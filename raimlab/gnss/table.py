"""A table of pseudoranges that are already corrected, with each satellite's position beside."""

import re
from pathlib import Path

import numpy as np

from ..core.checks import Floats
from ..tables import headers
from ..tables.anchors import read_positions
from ..tables.cells import Source, read_table
from ..tables.layout import HEADER_WITHIN, look_for_start
from ..tables.request import Layout, Request
from ..tables.table import Table
from ..tables.text import quoted
from ..tables.timeline import read_timeline
from ..tables.times import Time
from .navigation import GPS_ORIGIN
from .observations import Observations

_SPELLINGS = {
    **headers.PLAIN,
    "satellite": ("satellite", "sat", "sv"),
    "range": ("pseudorange",),
    "cn0": tuple(name + unit for name in ("cn0", "c n0") for unit in ("", " dbhz", " db hz")),
}
_REQUEST = Request([Layout(("time", "satellite", "x", "y", "z", "range"), ("cn0",))], _SPELLINGS)
_NAME = re.compile(r"([A-Z]) ?(\d{1,3})", re.ASCII)
#: Navigation satellites are between these distances from the Earth's centre, in metres.
_ORBITS = (2e7, 5e7)
_LATEST = 7e9  # seconds that NumPy's nanoseconds can hold, from either origin


def has_satellite_headings(path: Path) -> bool:
    """Whether a file starts as such a table does."""
    with open(path, encoding="utf-8-sig", errors="replace") as stream:
        top = stream.read(16_384).split("\n")[:HEADER_WITHIN]
    return look_for_start(top, _REQUEST) is not None


def read_corrected(source: Source) -> Observations:
    """Read ``time,satellite,x,y,z,pseudorange[,cn0]``, one row a pseudorange."""
    table = read_table(source, _REQUEST)
    labels, (epochs,) = read_timeline([table])
    ranges = table.numbers(table.columns["range"])
    rows = np.flatnonzero(np.isfinite(ranges))
    if not len(rows):
        raise ValueError(f"{table.path}: it holds no pseudorange")
    names = np.array(table.converted(table.columns["satellite"], _name))
    satellites, columns = np.unique(names[table.columns["satellite"].codes], return_inverse=True)
    positions = read_positions(table)
    _check_rows(table, rows, epochs, columns, positions)

    def gridded(values: Floats) -> Floats:
        grid = np.full((len(labels), len(satellites), *values.shape[1:]), np.nan)
        grid[epochs[rows], columns[rows]] = values[rows]
        return grid

    cn0 = table.numbers(table.columns["cn0"]) if "cn0" in table.columns else ranges * np.nan
    return Observations(
        np.array([_instant(table, label) for label in labels]),
        tuple(satellites.tolist()),
        gridded(positions),
        gridded(ranges),
        gridded(np.where(cn0 > 0, cn0, np.nan)),
        notes=("the table's pseudoranges and positions were taken as already corrected.",),
        path=table.path,
        labels=tuple(labels),
    )


def _name(cell: str) -> str:
    if not (found := _NAME.fullmatch(cell.upper())):
        raise ValueError("needs its constellation's letter and a number, such as G05")
    return f"{found[1]}{int(found[2]):02}"


def _check_rows(
    table: Table, rows: np.ndarray, epochs: np.ndarray, columns: np.ndarray, positions: Floats
) -> None:
    radii = np.linalg.norm(positions[rows], axis=1)
    in_orbit = (radii > _ORBITS[0]) & (radii < _ORBITS[1]) & (positions.shape[1] == 3)
    _, first = np.unique(np.column_stack([epochs, columns])[rows], axis=0, return_index=True)
    faults = {
        "has no time": rows[epochs[rows] < 0],
        "is not in orbit; x, y and z must be metres from the Earth's centre": rows[~in_orbit],
        "comes twice at one time; keep one signal of each satellite": np.delete(rows, first),
    }
    for cause, faulty in faults.items():
        if len(faulty):
            name = quoted(table.columns["satellite"][faulty[0]])
            raise table.fault(faulty[0], f"satellite {name} {cause}")


def _instant(table: Table, label: Time) -> np.datetime64:
    """A time that has no date counts from the start of GPS time."""
    if abs(label.seconds) > _LATEST:
        raise ValueError(
            f"{table.path}: time {quoted(label.text)} is too large; if it is not in seconds, "
            "give its unit in the heading, as in time_ms"
        )
    origin = np.datetime64(0, "ns") if label.kind.startswith("dates") else GPS_ORIGIN
    return origin + np.timedelta64(round(label.seconds * 10**9), "ns")
