"""From a RINEX observation file to one raw pseudorange for each satellite and epoch."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Bools, Floats
from .files import read_lines, sidereon

#: The open signals near 1.6 GHz, to which the broadcast group delays apply, the preferred first.
#: RINEX 3.02 calls BeiDou's C1I, and the other versions C2I.
CODES = {
    "G": ("C1C", "C1W", "C1P"),
    "E": ("C1C", "C1X", "C1B"),
    "C": ("C2I", "C1I", "C2X"),
    "R": ("C1C", "C1P"),
    "J": ("C1C",),
}
CONSTELLATIONS = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "R": "GLONASS", "J": "QZSS"}
BEIDOU_LAG = 14  # seconds by which BeiDou's time is behind GPS time

_EPOCH_START = re.compile(r"^(>|( [ \d]\d){6}\.)", re.MULTILINE)
#: Hatanaka's form blanks what an epoch's line shares with the one before.
_COMPACT_EPOCH_START = re.compile(r"^[>& ]", re.MULTILINE)
_LONGEST_EPOCH = 100_000  # characters
_UNIX_JULIAN_DATE = 2440587.5


class Measurements(NamedTuple):
    """As in `Observations`, but not corrected. `codes` are the signals read, by constellation."""

    times: NDArray[np.datetime64]
    satellites: tuple[str, ...]
    pseudoranges: Floats
    cn0: Floats
    codes: dict[str, str]
    warnings: tuple[str, ...]


def read_measurements(path: Path) -> Measurements:
    """Every satellite in the file. One that has none of the `CODES` has no pseudoranges."""
    parsed, is_cut = _parsed(path)
    places, labels, seen = [], [], set()
    for place in range(parsed.epoch_count):
        epoch = parsed.epoch(place)
        if epoch.flag <= 1:  # higher flags mark events, which hold no measurements
            places.append(place)
            labels.append(_instant(epoch.epoch))
            seen.update(epoch.satellites)
    if not seen:
        raise ValueError(f"{path}: it holds no whole epoch of measurements")
    times, first = np.unique(_in_gps_time(np.array(labels), parsed.header), return_index=True)
    satellites = tuple(sorted(seen))
    values = _values(parsed, [places[k] for k in first], satellites)
    pseudoranges, cn0, codes = _one_signal(values, satellites, len(times))

    warnings = []
    if is_cut:
        last = np.datetime_as_string(times[-1], "s")
        warnings.append(f"{path} is cut short. Its whole epochs were kept, up to {last}.")
    if repeats := len(places) - len(times):
        warnings.append(f"{repeats:,} epochs repeat the time of another, and were left out.")
    return Measurements(times, satellites, pseudoranges, cn0, codes, tuple(warnings))


def _parsed(path: Path) -> tuple[Any, bool]:
    """The file's whole epochs, and whether it stops within another."""
    library = sidereon()
    text, is_cut = read_lines(path)
    is_decoded_cut = False
    try:
        if "CRINEX VERS" in text[:80]:
            text, is_decoded_cut = _whole_epochs(library.decode_crinex, text, _COMPACT_EPOCH_START)
        parsed, is_parsed_cut = _whole_epochs(library.parse_rinex_obs, text, _EPOCH_START)
    except library.ParseError as cause:
        reason = str(cause).removeprefix("parse error: ")
        raise ValueError(f"{path}: it cannot be read as RINEX: {reason!r:.200}") from None
    return parsed, is_cut or is_decoded_cut or is_parsed_cut


def _whole_epochs(parse: Callable[[str], Any], text: str, start: re.Pattern) -> tuple[Any, bool]:
    """Parse the text, or else as much of it as comes before the `start` of its last epoch."""
    starts = start.finditer(text, max(len(text) - _LONGEST_EPOCH, 0))
    ends = [*(found.start() for found in starts), len(text)]
    while True:
        end = ends.pop()
        try:
            return parse(text[:end]), end < len(text)
        except sidereon().ParseError as cause:
            if not ends or "truncated" not in str(cause):
                raise


def _instant(label: Any) -> np.datetime64:
    minute = f"{label.year:04}-{label.month:02}-{label.day:02}T{label.hour:02}:{label.minute:02}"
    return np.datetime64(minute, "ns") + np.timedelta64(round(label.second * 1e9), "ns")


def _in_gps_time(labels: NDArray[np.datetime64], header: Any) -> NDArray[np.datetime64]:
    """Galileo and QZSS keep GPS time. RINEX writes GLONASS time as UTC."""
    library = sidereon()
    _, scale = header.time_of_first_obs or (None, None)
    if scale == library.TimeScale.BDT:
        return labels + np.timedelta64(BEIDOU_LAG, "s")
    if scale in (library.TimeScale.UTC, library.TimeScale.GLONASST):
        days = (labels - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        leaps = [round(library.gps_utc_offset_s(_UNIX_JULIAN_DATE + day)) for day in days]
        return labels + np.array(leaps, "timedelta64[s]")
    return labels


def _values(parsed: Any, places: list[int], satellites: tuple[str, ...]) -> dict[str, Floats]:
    """The pseudoranges or strengths (N, M) under each code that might be used."""
    library = sidereon()
    systems = [getattr(library.GnssSystem, name.upper()) for name in CONSTELLATIONS.values()]
    wanted = [
        (system, [kind + code[1:] for code in CODES[system.letter] for kind in "CS"])
        for system in systems
    ]
    only = library.ObservationFilter(wanted)
    columns = {satellite: column for column, satellite in enumerate(satellites)}
    values: dict[str, Floats] = {}
    for row, place in enumerate(places):
        found = parsed.observation_values(place, only)
        for satellite, code, value in zip(found.satellites, found.codes, found.values, strict=True):
            if value > 0:  # RINEX writes a missing value as a blank or as zero
                if code not in values:
                    values[code] = np.full((len(places), len(satellites)), np.nan)
                values[code][row, columns[satellite]] = value
    return values


def _one_signal(
    values: dict[str, Floats], satellites: tuple[str, ...], epochs: int
) -> tuple[Floats, Floats, dict[str, str]]:
    """Pseudoranges and strengths on each constellation's commonest code, and those codes.

    Codes differ by biases of their own, so one constellation's are never mixed.
    """
    pseudoranges, cn0 = np.full((2, epochs, len(satellites)), np.nan)
    chosen = {}
    for letter, codes in CODES.items():
        own = np.char.startswith(satellites, letter)
        if code := _commonest(values, codes, own):
            chosen[letter] = code
            pseudoranges[:, own] = values[code][:, own]
            # RINEX 2 has one strength for a whole band, which is filed under the first code.
            if strength := _commonest(values, ["S" + code[1:], "S" + codes[0][1:]], own):
                cn0[:, own] = values[strength][:, own]
    return pseudoranges, cn0, chosen


def _commonest(values: dict[str, Floats], codes: Sequence[str], own: Bools) -> str | None:
    """The first of the codes with most values among the `own` satellites, if any has one."""
    counts = [np.isfinite(values[code][:, own]).sum() if code in values else 0 for code in codes]
    return codes[counts.index(max(counts))] if any(counts) else None
