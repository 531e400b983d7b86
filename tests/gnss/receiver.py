"""A still receiver at night under circular orbits, and its RINEX files. It uses no sidereon."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pymap3d

C = 299_792_458.0
PLACE = (48.0, 11.0, 500.0)
RECEIVER = np.array(pymap3d.geodetic2ecef(*PLACE))
MIDNIGHT = datetime(2024, 6, 23)  # the start of GPS week 2320
START = 918  # seconds after it, which is 00:15 UTC
CLOCK = 4e-4  # the receiver's, in seconds
SIGNALS = {"G": "1C", "E": "1C", "C": "2I", "R": "1C", "J": "1C", "S": "1C"}
_RADIUS, _TILT, _L1 = 26_560e3, 0.96, 1575.42e6
_CHANNEL = 5


@dataclass
class Satellite:
    name: str
    node: float
    anomaly: float
    clock: float
    health: int = 0

    @property
    def delay(self):
        return 0.0 if self.name[0] == "R" else 8e-9

    def position(self, second):
        """Earth-centred, by each constellation's own constants."""
        gravity = 3.986005e14 if self.name[0] in "GJ" else 3.986004418e14
        rate = 7.292115e-5 if self.name[0] == "C" else 7.2921151467e-5
        second -= 14 * (self.name[0] == "C")
        along = self.anomaly + np.sqrt(gravity / _RADIUS**3) * second
        circle = [np.cos(along), np.sin(along) * np.cos(_TILT), np.sin(along) * np.sin(_TILT)]
        return _RADIUS * turned(circle, self.node - rate * second)

    def seen(self, second):
        """Where it sent the signal from that arrives when the receiver's clock shows `second`."""
        travel = 0.0
        for _ in range(4):
            sent = turned(self.position(second - CLOCK - travel), -7.2921151467e-5 * travel)
            travel = np.linalg.norm(sent - RECEIVER) / C
        return sent

    def elevation(self, second=START):
        return pymap3d.ecef2aer(*self.seen(second), *PLACE)[1]

    def pseudorange(self, second):
        elevation = self.elevation(second)
        frequency = {"C": 1561.098e6, "R": 1602e6 + _CHANNEL * 562_500}.get(self.name[0], _L1)
        # Straight up, the night's ionosphere adds 5 ns, and dry and wet air 2.173 + 0.099 m.
        ionosphere = C * 5e-9 * (1 + 16 * (0.53 - elevation / 180) ** 3) * (_L1 / frequency) ** 2
        troposphere = 2.272 / np.sin(np.radians(elevation))
        clocks = C * (CLOCK - self.clock + self.delay)
        return np.linalg.norm(self.seen(second) - RECEIVER) + clocks + ionosphere + troposphere


def turned(point, angle):
    x, y, z = point
    return np.array(
        [x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle), z]
    )


def sky(names="G01 G02 G03 G04 G05 G06 G07", between=(15, 90)):
    rng, satellites = np.random.default_rng(1), []
    for name in names.split():
        while True:
            satellite = Satellite(name, *rng.uniform(-3, 3, 2), rng.uniform(-5e-4, 5e-4))
            if between[0] < satellite.elevation() < between[1]:
                break
        satellites.append(satellite)
    return satellites


def header(*lines):
    return "".join(f"{text:60}{label}\n" for text, label in [*lines, ("", "END OF HEADER")])


def observation_text(satellites, epochs=4, version=3.04, cn0=45.0, scale="GPS"):
    letters = sorted({satellite.name[0] for satellite in satellites})
    types = [(f"{k}    2 C{SIGNALS[k]} S{SIGNALS[k]}", "SYS / # / OBS TYPES") for k in letters]
    behind = {"GPS": 0, "BDT": 14, "GLO": 18}[scale]
    text = header(
        (f"{version:9.2f}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        *(types if version >= 3 else [("     2    C1    S1", "# / TYPES OF OBSERV")]),
        (f"  2024     6    23     0    15{18 - behind:13.7f}     {scale}", "TIME OF FIRST OBS"),
    )
    for second in range(START, START + epochs):
        time = MIDNIGHT + timedelta(seconds=second - behind)
        rest = f"{time.month:3}{time.day:3}{time.hour:3}{time.minute:3}{time.second:11.7f}  0"
        rest += f"{len(satellites):3}"
        names = [satellite.name for satellite in satellites]
        text += f"> 2024{rest}\n" if version >= 3 else f" 24{rest}{''.join(names)}\n"
        for satellite in satellites:
            strength = "" if cn0 is None else f"  {cn0:14.3f}"
            name = satellite.name * (version >= 3)
            text += f"{name}{satellite.pseudorange(second):14.3f}{strength}\n"
    return text


def navigation_text(satellites, version=3.04, ionosphere=True, weeks=0):
    """`weeks` later than the observations."""
    alpha, beta = (f"{first:12.4E}" + f"{0:12.4E}" * 3 for first in (1e-8, 9e4))
    lines = [(f"GPSA {alpha}", "IONOSPHERIC CORR"), (f"GPSB {beta}", "IONOSPHERIC CORR")]
    if version < 3:
        lines = [(f"  {alpha}", "ION ALPHA"), (f"  {beta}", "ION BETA")]
    kind = "N: GNSS NAV DATA    M" if version >= 3 else "N: GPS NAV DATA"
    text = header(
        (f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE"),
        *(lines if ionosphere else []),
        ("    18", "LEAP SECONDS"),
    )
    return text + "".join(_record(satellite, version, weeks) for satellite in satellites)


def _record(satellite, version, weeks):
    letter, day = satellite.name[0], MIDNIGHT + timedelta(weeks=weeks)
    if letter == "R":
        day += timedelta(minutes=15)
        position = satellite.position(START) / 1e3
        velocity = (satellite.position(START + 0.05) - satellite.position(START - 0.05)) / 100
        last = satellite.health, _CHANNEL, 0
        rows = [[satellite.clock, 0, 900], *zip(position, velocity, [0] * 3, last, strict=True)]
    else:
        week = 2320 + weeks - 1356 * (letter == "C")
        rows = [
            [satellite.clock, 0, 0],
            [1, 0, 0, satellite.anomaly],
            [0, 0, 0, np.sqrt(_RADIUS)],
            [0, 0, satellite.node, 0],
            [_TILT, 0, 0, 0],
            [0, 517 * (letter == "E"), week, 0],
            [2, satellite.health, satellite.delay, satellite.delay if letter == "E" else 1],
            [0, 4 * (letter == "G")],
        ]
    start = f"{satellite.name} {day:%Y %m %d %H %M %S}"
    if version < 3:
        start = f"{int(satellite.name[1:]):2} {day:%y %m %d %H %M}  0.0"
    message = {"E": "INAV", "C": "D1", "R": "FDMA"}.get(letter, "LNAV")
    title = f"> EPH {satellite.name} {message}\n" * (version >= 4)
    lines = ["".join(f"{value:19.12E}" for value in row) + "\n" for row in rows]
    return title + start + (" " * (4 if version >= 3 else 3)).join(lines)


def write(folder, observations, *navigation):
    """The path of the observations, and a list of those of the navigation files."""
    paths = [folder / "site.obs", *(folder / f"site{k}.nav" for k in range(len(navigation)))]
    for path, contents in zip(paths, (observations, *navigation), strict=True):
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return paths[0], paths[1:]
