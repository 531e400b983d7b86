"""A simulated drive along a street, where buildings hide satellites and their echoes come late."""

from dataclasses import dataclass

import numpy as np
import pymap3d

from ..core import checks
from ..core.checks import Bools, Floats
from ..gnss.observations import Observations

_START = (57.7, 11.97, 40.0)  # latitude, longitude and altitude
_START_TIME = np.datetime64("2024-05-01T12:00:00", "ns")
_SPEED, _BLOCK = 8.0, 60.0  # metres a second, and the length of a building in metres
_DISTANCE = 2.2e7  # metres to a satellite
_OFFSETS = {"G": 0.0, "E": 4.0}  # metres, of each constellation's clock
_SHARED_STD = (0.7, 0.7, 1.5)  # metres east, north and up: what the corrections leave
_FAINTEST = 22.0  # dB-Hz, below which the receiver loses a signal


@dataclass(frozen=True, eq=False)
class Street:
    """A drive of N epochs under M satellites, with what a receiver never knows.

    Attributes
    ----------
    observations : Observations
    truth : (N, 3)
        The receiver's position, in metres from the Earth's centre.
    azimuth, elevation : (M,)
        Degrees clockwise from north, and above the horizon. The satellites stand still.
    heights : (N, 2)
        Of the buildings to the west and to the east, in metres above the antenna.
    blocked : (N, M) of bool
        Whether a building hides the satellite, so that only an echo arrives.
    delays : (N, M)
        How much longer the echo's path is, in metres. Zero for a direct signal.
    """

    observations: Observations
    truth: Floats
    azimuth: Floats
    elevation: Floats
    heights: Floats
    blocked: Bools
    delays: Floats

    @property
    def geodetic(self) -> Floats:
        """The truth as latitude, longitude and altitude, (N, 3)."""
        return np.column_stack(pymap3d.ecef2geodetic(*self.truth.T))

    def errors(self, positions: Floats) -> Floats:
        """Earth-centred positions (N, 3) less the truth, in metres east, north and up."""
        return np.column_stack(pymap3d.ecef2enuv(*(positions - self.truth).T, *_START[:2]))


def street(
    epochs: int = 300,
    satellites: int = 14,
    *,
    height: float = 20.0,
    width: float = 30.0,
    rng: np.random.Generator | int | None = 0,
) -> Street:
    """Simulate a drive north along the middle of a street, with an epoch a second.

    A hidden satellite is heard by way of the opposite wall, or of something further off. Its range
    is then too long, and its signal weaker. The errors do not come from a `Model`.

    Parameters
    ----------
    epochs, satellites : int
        N and M. The satellites are GPS and Galileo in turn.
    height, width : float
        The buildings' mean height and the street's width, in metres. A height of 0 is open sky.
    rng : numpy.random.Generator or int
        The source of randomness, or a seed.

    Examples
    --------
    >>> drive = street(epochs=100)
    >>> drive.observations.pseudoranges.shape, bool(drive.delays.min() >= 0)
    ((100, 14), True)
    """
    epochs, count = checks.count("epochs", epochs), checks.count("satellites", satellites)
    for name, value in (("height", height), ("width", width)):
        size = checks.finite(name, value)
        checks.require(name, size, size >= 0, "zero or positive")
    rng, shape = np.random.default_rng(rng), (epochs, count)
    names = tuple(f"{'GE'[m % 2]}{m // 2 + 1:02}" for m in range(count))

    # Turning by the golden angle spreads the satellites evenly over the sky.
    azimuth = (rng.uniform(0, 360) + 137.5 * np.arange(count)) % 360
    elevation = np.degrees(np.arcsin(np.linspace(0.98, 0.22, count)))
    east, north, up = pymap3d.aer2enu(azimuth, elevation, 1.0)
    sky = np.column_stack(pymap3d.aer2ecef(azimuth, elevation, _DISTANCE, *_START))
    along = _SPEED * np.arange(epochs)
    truth = np.column_stack(pymap3d.enu2ecef(0 * along, along, 0 * along, *_START))

    building = (along // _BLOCK).astype(int)
    heights = height * rng.uniform(0.2, 1.8, (building[-1] + 1, 2))[building]
    blocked = heights[:, 1 * (east > 0)] * np.abs(east) > up * width / 2
    detours = rng.exponential(12.0, (building[-1] + 1, count))[building]
    delays = blocked * (width * np.abs(east) + detours)
    cn0 = 36 + 13 * up + rng.normal(0, 2, shape) - blocked * rng.normal(10, 4, shape)

    noise = rng.standard_normal(shape) * 0.8 * 10 ** ((45 - cn0) / 30)
    shared = -np.column_stack([east, north, up]) @ rng.normal(0, _SHARED_STD)
    clocks = 3e4 + 50.0 * np.arange(epochs)[:, None] + [_OFFSETS[name[0]] for name in names]
    ranges = np.linalg.norm(sky - truth[:, None], axis=2) + clocks + shared + delays + noise
    heard = cn0 >= _FAINTEST
    observations = Observations(
        times=_START_TIME + np.arange(epochs) * np.timedelta64(1, "s"),
        satellites=names,
        positions=np.tile(sky, (epochs, 1, 1)),
        pseudoranges=np.where(heard, ranges, np.nan),
        cn0=np.where(heard, cn0, np.nan),
    )
    return Street(observations, truth, azimuth, elevation, heights, blocked, delays)
