"""The corrections that depend on where the receiver is: the Earth's rotation and the atmosphere."""

from dataclasses import replace

import numpy as np
import pymap3d
from numpy.typing import NDArray

from ..core.checks import Floats
from ..tables.geodesy import from_earth_centred, is_near_surface
from ..tables.units import SPEED_OF_LIGHT
from .files import sidereon
from .linearise import linearised
from .observations import Observations
from .solve import MASK

#: Klobuchar's alpha and beta for a log that has none. They are RTKLIB's, of 1 January 2004.
TYPICAL_IONOSPHERE = np.array(
    [[0.1118e-7, -0.7451e-8, -0.5961e-7, 0.1192e-6], [0.1167e6, -0.2294e6, -0.1311e6, 0.1049e7]]
)

_EARTH_RATE = 7.2921151467e-5  # radians a second
_TROPOPAUSE, _HUMIDITY = 11_000.0, 0.7
_UNKNOWNS = 4  # the position and a clock
_SLICE = 1000  # epochs that are placed at once


def corrected(raw: Observations, frequencies: Floats, ionosphere: Floats) -> Observations | None:
    """Correct pseudoranges that are free of the satellites' clocks, and drop those below the mask.

    None if no epoch places the receiver near the ground. The place need only be rough: 30 m of
    height changes a delay by at most 5 cm. It is found twice, since the delays move it that far.
    """
    result = raw
    for _ in range(2):
        if (receiver := _rough_track(result)) is None:
            return None
        positions = _turned(raw.positions, receiver)
        delays = _delays(raw.times, positions, receiver, frequencies, ionosphere)
        result = replace(raw, positions=positions, pseudoranges=raw.pseudoranges - delays)
    return result


def _turned(positions: Floats, receiver: Floats) -> Floats:
    """The satellites in the Earth's frame as it stands when their signals arrive."""
    travel = np.linalg.norm(positions - receiver[:, None], axis=-1) / SPEED_OF_LIGHT
    cos, sin = np.cos(_EARTH_RATE * travel), np.sin(_EARTH_RATE * travel)
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=-1)


def _delays(
    times: NDArray[np.datetime64],
    positions: Floats,
    receiver: Floats,
    frequencies: Floats,
    ionosphere: Floats,
) -> Floats:
    """What the ionosphere and the troposphere add to each range (N, M). NaN below the mask."""
    klobuchar = sidereon().klobuchar_native
    alpha, beta = ionosphere.tolist()
    lat, lon, alt = from_earth_centred(receiver).T
    offsets = np.moveaxis(positions - receiver[:, None], -1, 0)
    east, north, up = pymap3d.ecef2enuv(*offsets, lat[:, None], lon[:, None])
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    elevation = np.degrees(np.arctan2(up, np.hypot(east, north)))
    second_of_day = (times - times.astype("datetime64[D]")) / np.timedelta64(1, "s")

    delays = np.full(elevation.shape, np.nan)
    for n, m in np.argwhere(elevation >= MASK).tolist():
        sight = lat[n], lon[n], azimuth[n, m], elevation[n, m]
        delays[n, m] = klobuchar(alpha, beta, *sight, second_of_day[n], frequencies[m])
    zenith = np.array([_zenith_delay(*place) for place in zip(lat, alt, strict=True)])
    return delays + zenith[:, None] / np.sin(np.radians(np.maximum(elevation, MASK)))


def _zenith_delay(lat: float, alt: float) -> float:
    """Saastamoinen's delay straight up, in the standard atmosphere."""
    height = min(max(alt, 0.0), _TROPOPAUSE)
    pressure = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568
    temperature = 288.15 - 6.5e-3 * height
    weather = pressure, temperature, _HUMIDITY
    return sum(sidereon().tropo_zenith_delay(np.radians(lat), height, *weather))


def _rough_track(observations: Observations) -> Floats | None:
    """The receiver at each epoch (N, 3). One that cannot place it borrows from its neighbours."""
    rows = np.flatnonzero(np.isfinite(observations.pseudoranges).sum(axis=1) >= _UNKNOWNS)
    if not len(rows):
        return None
    one_clock = np.ones((len(observations.satellites), 1))
    parts = np.array_split(rows, 1 + len(rows) // _SLICE)
    fixes = np.vstack([linearised(observations, part, one_clock).origins for part in parts])
    placed = is_near_surface(fixes)
    if not placed.any():
        return None
    seconds = (observations.times - observations.times[0]) / np.timedelta64(1, "s")
    known = seconds[rows[placed]]
    return np.column_stack([np.interp(seconds, known, axis) for axis in fixes[placed].T])
