"""The units of each kind of column, and their sizes in metres, seconds or degrees."""

from decimal import Decimal

SPEED_OF_LIGHT = 299_792_458
DAY = Decimal(86_400)


def _by_word(sizes: dict[str, str]) -> dict[str, Decimal]:
    return {word: Decimal(size) for size, words in sizes.items() for word in words.split()}


_LENGTHS = _by_word(
    {
        "1": "m metre metres meter meters",
        "1e-3": "mm millimetre millimetres millimeter millimeters",
        "1e-2": "cm centimetre centimetres centimeter centimeters",
        "1e3": "km kilometre kilometres kilometer kilometers",
        "0.3048": "ft foot feet",
    }
)
_DURATIONS = _by_word(
    {
        "1": "s sec secs second seconds",
        "1e-3": "ms msec millis millisecond milliseconds",
        "1e-6": "us μs usec micros microsecond microseconds",
        "1e-9": "ns nsec nanos nanosecond nanoseconds",
    }
)
_TIMES = _DURATIONS | _by_word({"1": "utc iso", str(DAY): "days"})
_FLIGHTS = _DURATIONS | _by_word({"1e-12": "ps psec picosecond picoseconds"})
_DIFFERENCES = _LENGTHS | {word: size * SPEED_OF_LIGHT for word, size in _FLIGHTS.items()}
_ANGLES = _by_word({"1": "deg degree degrees °"})

#: The units of each column of numbers. The other columns hold names.
UNITS = {
    "time": _TIMES,
    "tdoa": _DIFFERENCES,
    **dict.fromkeys(["range", "x", "y", "z", "alt"], _LENGTHS),
    **dict.fromkeys(["lat", "lon"], _ANGLES),
}
_CHOICES = {
    "time": "s, ms, us, ns or days",
    "tdoa": "m, mm, cm, km, ft, s, ms, us, ns or ps",
    **dict.fromkeys(["lat", "lon"], "degrees"),
}
_UNCONVERTED = "min mins minute minutes hour hours dm yd yard yards inch inches rad radians ticks"
#: Words that are surely units, whether or not they are converted.
UNIT_WORDS = set(_UNCONVERTED.split()).union(*UNITS.values())


def choices(role: str) -> str:
    """The units of a column, as a message lists them."""
    return _CHOICES.get(role, "m, mm, cm, km or ft")


def scale(role: str, unit: str) -> Decimal:
    """The size of a column's unit. No unit means metres, seconds or degrees."""
    if unit and unit not in UNITS[role]:
        raise ValueError(
            f"the unit of {role} is {unit!r}, which is not converted; use {choices(role)}"
        )
    return UNITS[role].get(unit, Decimal(1))
