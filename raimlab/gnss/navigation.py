"""Where each satellite was and what its clock read, from RINEX navigation files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Bools, Floats
from ..tables.units import SPEED_OF_LIGHT
from .files import NAVIGATION, kind_of, read_lines, sidereon
from .rinex import BEIDOU_LAG

GPS_ORIGIN = np.datetime64("1980-01-06", "ns")
L1 = 1575.42e6  # Hz

_J2000 = np.datetime64("2000-01-01T12:00", "ns")
_SECOND, _DAY = np.timedelta64(1, "s"), np.timedelta64(1, "D")
_BEIDOU_FIRST_WEEK = 1356
_BEIDOU_B1, _GLONASS_G1, _GLONASS_CHANNEL = 1561.098e6, 1602e6, 0.5625e6  # Hz
#: No orbit is used further than this from its own time.
_LONGEST_USE = np.timedelta64(6, "h")


class Orbit(NamedTuple):
    """The time that one broadcast record is for, its verdict on the satellite, and its file."""

    time: np.datetime64
    is_healthy: bool
    source: Any


class States(NamedTuple):
    """A satellite as it sent each of N signals. NaN where it has no orbit, or is unhealthy.

    `positions` (N, 3) are Earth-centred. `clocks` (N,) are in metres, and include the group delay.
    """

    positions: Floats
    clocks: Floats
    unhealthy: Bools


@dataclass(frozen=True)
class Navigation:
    """The orbits of each satellite in time order."""

    orbits: dict[str, list[Orbit]]
    warnings: tuple[str, ...]

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The times of all the orbits, in order."""
        return np.sort([orbit.time for orbits in self.orbits.values() for orbit in orbits])

    @property
    def constellations(self) -> set[str]:
        """The letters of those that have orbits."""
        return {satellite[0] for satellite in self.orbits}

    def states(self, satellite: str, times: NDArray[np.datetime64], pseudoranges: Floats) -> States:
        """The satellite's states for the signals that arrived at `times`."""
        positions, clocks = np.full((len(times), 3), np.nan), np.full(len(times), np.nan)
        unhealthy = np.zeros(len(times), bool)
        orbits = self.orbits.get(satellite, [])
        starts, ends = _neighbours(np.array([orbit.time for orbit in orbits], times.dtype), times)
        for row in np.flatnonzero(np.isfinite(pseudoranges)):
            time, around = times[row], orbits[starts[row] : ends[row]]
            near = [orbit for orbit in around if abs(orbit.time - time) <= _LONGEST_USE]
            # The health changed at some unknown time between two records that disagree.
            if not all(orbit.is_healthy for orbit in near):
                unhealthy[row] = True
                continue
            for orbit in sorted(near, key=lambda orbit: abs(orbit.time - time)):
                if state := _state(orbit.source, satellite, time, pseudoranges[row]):
                    positions[row], clocks[row] = state
                    break
        return States(positions, clocks, unhealthy)

    def frequency(self, satellite: str) -> float:
        """Of the satellite's signal, in Hz. Each GLONASS satellite has a channel of its own."""
        if satellite[0] == "R" and satellite in self.orbits:
            channels = self.orbits[satellite][0].source.glonass_frequency_channels
            return _GLONASS_G1 + _GLONASS_CHANNEL * channels.get(int(satellite[1:]), 0)
        return _BEIDOU_B1 if satellite[0] == "C" else L1

    def ionosphere(self, time: np.datetime64) -> Floats | None:
        """GPS's coefficients (2, 4), from the file that is nearest in time, if within a day."""
        orbits = [orbit for own in self.orbits.values() for orbit in own]
        near = [orbit for orbit in orbits if abs(orbit.time - time) <= _DAY]
        for orbit in sorted(near, key=lambda orbit: abs(orbit.time - time)):
            given = orbit.source.iono_corrections.gps
            if given is not None and given.alpha.any():
                return np.array([given.alpha, given.beta])
        return None


def read_navigation(paths: Sequence[Path]) -> Navigation:
    """Read the files, which may differ in their version, their day and their constellations."""
    library = sidereon()
    orbits, warnings = defaultdict(list), []
    for path in paths:
        if kind_of(path) != NAVIGATION:
            raise ValueError(f"{path}: this is not a RINEX navigation file")
        text, is_cut = read_lines(path)
        try:
            source = library.parse_rinex_nav(text)
        except library.ParseError as cause:
            raise ValueError(f"{path}: it cannot be read as RINEX: {str(cause)!r:.200}") from None
        if is_cut:
            warnings.append(f"{path} is cut short. Its whole records were kept.")
        for record in source.records:
            orbits[record.satellite].append(Orbit(_time(record), _is_healthy(record), source))
        for record in source.glonass_records:
            time = _J2000 + round(record.toe_gpst_j2000_s) * _SECOND
            orbits[record.satellite].append(Orbit(time, record.is_healthy, source))
    if not orbits:
        raise ValueError(f"{', '.join(map(str, paths))}: no satellite's orbit is in there")
    ordered = {name: sorted(own, key=lambda orbit: orbit.time) for name, own in orbits.items()}
    return Navigation(ordered, tuple(warnings))


def _neighbours(
    known: NDArray[np.datetime64], times: NDArray[np.datetime64]
) -> tuple[np.ndarray, np.ndarray]:
    """The slice of `known` that holds the last before each time and the next, with any repeats."""
    if not len(known):
        return np.zeros(len(times), int), np.zeros(len(times), int)
    following = np.searchsorted(known, times)
    before, after = known.take([following - 1, following], mode="clip")
    return np.searchsorted(known, before), np.searchsorted(known, after, "right")


def _time(record: Any) -> np.datetime64:
    """The GPS time that a record's orbit is for."""
    week, second = record.toe_week, round(record.toe_tow_s)
    if record.satellite[0] == "C":
        week, second = week + _BEIDOU_FIRST_WEEK, second + BEIDOU_LAG
    return GPS_ORIGIN + 7 * week * _DAY + second * _SECOND


def _is_healthy(record: Any) -> bool:
    """QZSS's last bit is about another signal than ours."""
    return record.sv_health <= 1 if record.satellite[0] == "J" else record.sv_health == 0


def _state(
    source: Any, satellite: str, time: np.datetime64, pseudorange: float
) -> tuple[list[float], float] | None:
    """A pseudorange is the receiver's clock at arrival, less the satellite's at departure."""
    seconds, nanoseconds = divmod(int((time - _J2000).astype(np.int64)), 10**9)
    arrival = sidereon().ExactEpoch.new(seconds, nanoseconds * 10**9).query()
    by_its_clock = arrival.checked_sub_binary_seconds(pseudorange / SPEED_OF_LIGHT)
    clock = source.transmit_epoch_clock_at_epoch_query(satellite, by_its_clock, arrival)
    if clock is None:
        return None
    departure = by_its_clock.checked_sub_binary_seconds(clock[0])
    state = source.selected_state_at_epoch_query(satellite, departure, arrival)
    if state is None:
        return None
    return state.position_ecef_m, SPEED_OF_LIGHT * (state.clock_s - (state.group_delay_s or 0.0))
