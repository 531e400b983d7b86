"""The corrections that depend on where the receiver is: the Earth's rotation and the atmosphere."""

from typing import NamedTuple

import numpy as np
import pymap3d
from numpy.typing import NDArray

from ..core.checks import Floats
from ..tables.geodesy import from_earth_centred, is_near_surface
from ..tables.units import SPEED_OF_LIGHT
from .files import sidereon

MASK = 10.0  # degrees of elevation, below which the atmosphere is too uncertain
#: Klobuchar's alpha and beta for a log that has none. They are RTKLIB's, of 1 January 2004.
TYPICAL_IONOSPHERE = np.array(
    [[0.1118e-7, -0.7451e-8, -0.5961e-7, 0.1192e-6], [0.1167e6, -0.2294e6, -0.1311e6, 0.1049e7]]
)

_EARTH_RATE = 7.2921151467e-5  # radians a second
_TROPOPAUSE, _HUMIDITY = 11_000.0, 0.7
_UNKNOWNS = 4  # the position and a clock
_STEPS = 25
_USUAL_ERROR = 10.0  # metres


class Corrected(NamedTuple):
    """As in `Observations`, with NaN for a pseudorange from below the mask."""

    positions: Floats
    pseudoranges: Floats


def corrected(
    times: NDArray[np.datetime64],
    positions: Floats,
    pseudoranges: Floats,
    frequencies: Floats,
    ionosphere: Floats,
) -> Corrected | None:
    """Correct pseudoranges (N, M) that are free of the satellites' clocks.

    None if no epoch places the receiver near the ground. The place need only be rough: 30 m of
    height changes a delay by at most 5 cm. It is found twice, since the delays move it that far.
    """
    result = Corrected(positions, pseudoranges)
    for _ in range(2):
        if (receiver := _rough_track(times, *result)) is None:
            return None
        turned = _turned(positions, receiver)
        delays = _delays(times, turned, receiver, frequencies, ionosphere)
        result = Corrected(turned, pseudoranges - delays)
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


def _rough_track(
    times: NDArray[np.datetime64], positions: Floats, pseudoranges: Floats
) -> Floats | None:
    """The receiver at each epoch (N, 3). One that cannot place it borrows from its neighbours."""
    receiver = _least_deviations(positions, pseudoranges)
    enough = np.isfinite(pseudoranges).sum(axis=1) >= _UNKNOWNS
    placed = enough & is_near_surface(receiver)
    if not placed.any():
        return None
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    return np.column_stack([np.interp(seconds, seconds[placed], x[placed]) for x in receiver.T])


def _least_deviations(positions: Floats, pseudoranges: Floats) -> Floats:
    """The positions (N, 3) with the least absolute residuals, which one wild range hardly moves."""
    heard = np.isfinite(pseudoranges)
    positions = np.where(heard[..., None], positions, 1.0)
    state = np.zeros((len(heard), _UNKNOWNS))
    for _ in range(_STEPS):
        offsets = state[:, None, :3] - positions
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True)
        geometry = np.concatenate([offsets / distances, np.ones_like(distances)], axis=-1)
        residuals = np.where(heard, pseudoranges - distances[..., 0] - state[:, 3:], 0.0)
        weighted = geometry.mT * (heard / np.hypot(residuals, _USUAL_ERROR))[:, None]
        normal = weighted @ geometry + 1e-12 * np.eye(_UNKNOWNS)  # solvable with too few ranges
        state += np.linalg.solve(normal, weighted @ residuals[..., None])[..., 0]
    return state[:, :3]
