"""From pseudoranges to the linear model y = Hx + b + n, about a first fix that outliers spare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Floats
from ..tables.geodesy import from_earth_centred
from .observations import Observations

#: In metres, for each step of the first fix: a residual of this size halves a range's weight. It
#: shrinks slowly, so that the worst ranges let go first.
_SCALES = np.concatenate([np.full(4, np.inf), np.geomspace(1e6, 10, 16), np.full(4, 10.0)])
_OFFSET_DAMPING = 1e-2  # the weight, beside a range's, that holds a constellation's offset at zero
_DAMPING = 1e-9  # so that an epoch with too few satellites still has a step


@dataclass(frozen=True, eq=False)
class Linearised:
    """N epochs, each with the K satellites that it has first, and then NaN in `y`.

    The unknowns are steps from the first fix: east, north, up, the clock, and the offset of each
    further constellation.
    """

    #: (N, K): each satellite's column in the observations.
    columns: NDArray[np.intp]
    #: (N, K): the pseudoranges less the distances and the clock of the first fix.
    y: Floats
    #: (N, K, d): H.
    geometry: Floats
    #: (N, K), in dB-Hz.
    cn0: Floats
    #: (N, 3): the first fix, from the Earth's centre.
    origins: Floats
    #: (N, 3, 3): the rows point east, north and up.
    axes: Floats
    #: (N, d - 4): the constellations' offsets in the first fix, which `y` still holds.
    offsets: Floats

    @property
    def sin_elevation(self) -> Floats:
        """(N, K)."""
        return -self.geometry[..., 2]


def clock_columns(satellites: Sequence[str], counts: NDArray[np.intp]) -> Floats:
    """H's columns for the clocks, (M, d - 3). The constellation with most ranges has no offset."""
    systems = np.array([name[0].replace("J", "G") for name in satellites])  # QZSS keeps GPS time
    seen = sorted(set(systems[counts > 0]), key=lambda one: (-counts[systems == one].sum(), one))
    return np.column_stack([np.ones(len(systems)), *(systems == one for one in seen[1:])])


def linearised(observations: Observations, rows: NDArray[np.intp], clocks: Floats) -> Linearised:
    """Some epochs of the observations, whose `clock_columns` are `clocks`."""
    present = np.isfinite(observations.pseudoranges[rows])
    present &= np.isfinite(observations.positions[rows]).all(axis=2)
    columns = np.argsort(~present, axis=1, kind="stable")[:, : present.sum(axis=1).max(initial=1)]
    present, cells = np.take_along_axis(present, columns, axis=1), (rows[:, None], columns)
    ranges = np.where(present, observations.pseudoranges[cells], 0.0)
    satellites = np.where(present[..., None], observations.positions[cells], 1.0)
    clocks = clocks[columns]

    first = _first_fix(ranges, satellites, clocks, 1.0 * present)
    origins, axes = first[:, :3], _local_axes(first[:, :3])
    distances, away = _lines_of_sight(origins, satellites)
    y = np.where(present, ranges - distances - first[:, 3:4], np.nan)
    geometry = np.dstack([away @ axes.mT, clocks])
    return Linearised(columns, y, geometry, observations.cn0[cells], origins, axes, first[:, 4:])


def _first_fix(ranges: Floats, satellites: Floats, clocks: Floats, present: Floats) -> Floats:
    """Gauss-Newton from the Earth's centre, with Cauchy's weights: position and clocks, (N, d)."""
    state = np.zeros((len(ranges), 3 + clocks.shape[2]))
    held = np.where(np.arange(state.shape[1]) < 4, 0.0, _OFFSET_DAMPING)
    for scale in _SCALES:
        distances, away = _lines_of_sight(state[:, :3], satellites)
        geometry = np.dstack([away, clocks])
        residuals = ranges - distances - np.vecdot(clocks, state[:, None, 3:])
        weighted = geometry.mT * (present / (1 + (residuals / scale) ** 2))[:, None]
        pull = weighted @ residuals[..., None] - (held * state)[..., None]
        state += np.linalg.solve(weighted @ geometry + np.diag(held + _DAMPING), pull)[..., 0]
    return state


def _lines_of_sight(receivers: Floats, satellites: Floats) -> tuple[Floats, Floats]:
    """The distances (N, K), and the unit vectors from the satellites to the receiver."""
    lines = receivers[:, None] - satellites
    distances = np.sqrt(np.vecdot(lines, lines))
    return distances, lines / distances[..., None]


def _local_axes(points: Floats) -> Floats:
    with np.errstate(all="ignore"):  # an epoch with no satellite stays at the Earth's centre
        lat, lon, _ = np.radians(np.nan_to_num(from_earth_centred(points))).T
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.stack([east, np.cross(up, east), up], axis=1)
