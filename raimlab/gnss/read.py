"""`read_observations`: from a receiver's files to corrected pseudoranges, with their truth."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymap3d
from numpy.typing import NDArray

from .._support.options import named, option
from ..core.checks import Bools, Floats
from ..tables import Frame
from ..tables.anchors import read_positions
from ..tables.cells import Source, read_table
from ..tables.dataframes import is_dataframe
from ..tables.options import Options
from ..tables.request import ColumnMap, parse_map
from ..tables.truth import with_truths
from .corrections import TYPICAL_IONOSPHERE, corrected
from .files import ANDROID, NAVIGATION, OBSERVATIONS, kind_of
from .navigation import Navigation, read_navigation
from .observations import Observations
from .rinex import CONSTELLATIONS, read_measurements
from .solve import MASK
from .table import read_corrected

PathLike = str | os.PathLike[str]
#: The strongest signals of any receiver lie between these, if they are in dB-Hz.
_STRONG_CN0 = (20.0, 65.0)


def read_observations(
    path: Source,
    nav: PathLike | Sequence[PathLike] = (),
    truth: Source | None = None,
    *,
    truth_columns: ColumnMap | None = None,
) -> Observations:
    """Read a satellite receiver's pseudoranges, and correct them.

    Parameters
    ----------
    path
        A RINEX observation file of version 2, 3 or 4: plain, gzipped or in Hatanaka's form. Or a
        table of corrected pseudoranges, ``time,satellite,x,y,z,pseudorange,cn0``, as a path or a
        DataFrame.
    nav
        For RINEX: the navigation file of the same day, or a list of them.
    truth
        A path or a DataFrame of ``time,lat,lon,alt``, in GPS time and above the ellipsoid.
    truth_columns
        Which of its columns is which, as in `read_log`.

    Raises
    ------
    ValueError
        In one line, with the file and the cause. RINEX needs ``pip install "raimlab[gnss]"``.
    """
    navs = [Path(nav)] if isinstance(nav, str | os.PathLike) else [Path(each) for each in nav]
    kind = None if is_dataframe(path) else kind_of(Path(path))
    if kind == ANDROID:
        raise ValueError(f"{path}: this is an Android GnssLogger file; convert it to RINEX first")
    if kind == NAVIGATION:
        raise ValueError(
            f"{path}: this is not an observation file; give that first, and navigation files "
            f"with {option('nav')}"
        )
    if kind == OBSERVATIONS and not navs:
        raise ValueError(
            f"{path}: RINEX observations need the satellites' orbits; add {option('nav')} with "
            "the navigation file of the same day"
        )
    if kind is None and navs:
        name = "a DataFrame" if is_dataframe(path) else path
        raise ValueError(f"{named('nav')} is for RINEX observation files, and {name} is not one")
    observations = _from_rinex(Path(path), navs) if navs else read_corrected(path)
    observations = _with_checked_cn0(observations)
    return observations if truth is None else _with_truth(observations, truth, truth_columns)


def _from_rinex(path: Path, navs: list[Path]) -> Observations:
    raw, navigation = read_measurements(path), read_navigation(navs)
    times, measured = raw.times, np.isfinite(raw.pseudoranges)
    if not measured.any():
        raise ValueError(f"{path}: it has no pseudorange on L1, E1, B1I or G1, the signals used")
    states = [
        navigation.states(satellite, times, own)
        for satellite, own in zip(raw.satellites, raw.pseudoranges.T, strict=True)
    ]
    positions, clocks, unhealthy = (np.stack(part, axis=1) for part in zip(*states, strict=True))
    orbitless = measured & np.isnan(clocks) & ~unhealthy
    warnings = [*raw.warnings, *navigation.warnings]
    warnings += _lacking_orbits(path, times, measured, orbitless, navigation)

    ionosphere = navigation.ionosphere(times[len(times) // 2])
    if ionosphere is None:
        warnings.append(
            "the navigation data have no GPS ionosphere coefficients, so typical ones were used."
        )
    frequencies = np.array([navigation.frequency(satellite) for satellite in raw.satellites])
    timed = Observations(times, raw.satellites, positions, raw.pseudoranges + clocks, raw.cn0)
    result = corrected(timed, frequencies, TYPICAL_IONOSPHERE if ionosphere is None else ionosphere)
    reasons = {"marked unhealthy": unhealthy, "no orbit in the navigation data": orbitless}
    if result is None:
        result = replace(timed, pseudoranges=np.full_like(clocks, np.nan))
        warnings.append("no epoch has four satellites that place the receiver near the ground.")
    else:
        never_high = np.isnan(result.pseudoranges).all(axis=0)
        reasons[f"lower than {MASK:g}°"] = np.isfinite(clocks) & never_high

    signals = ", ".join(f"{CONSTELLATIONS[letter]} {code}" for letter, code in raw.codes.items())
    return replace(
        result,
        has_ionosphere=ionosphere is not None,
        left_out=_left_out(raw.satellites, measured, reasons),
        notes=(f"times are GPS time. The signals read were {signals}.",),
        warnings=tuple(warnings),
        path=path,
    )


def _lacking_orbits(
    path: Path,
    times: NDArray[np.datetime64],
    measured: Bools,
    orbitless: Bools,
    navigation: Navigation,
) -> list[str]:
    """A warning if some epochs have no orbit at all. It is an error if none has any."""
    covered = (measured & ~orbitless).any(axis=1)
    lacking = orbitless.any(axis=1) & ~covered
    if not lacking.any():
        return []
    held = ", ".join(name for k, name in CONSTELLATIONS.items() if k in navigation.constellations)
    spans = f"the navigation data hold {held} orbits for {_span(navigation.times)}"
    remedy = f"give {option('nav')} files for the same day and the same constellations"
    if not covered.any():
        raise ValueError(f"{path}: it was recorded {_span(times)}, but {spans}; {remedy}")
    return [f"{lacking.sum():,} of {len(times):,} epochs have no orbits, as {spans}; {remedy}."]


def _span(times: NDArray[np.datetime64]) -> str:
    first, last = np.datetime_as_string(times[[0, -1]], "m")
    return f"{first} to {last}"


def _left_out(
    satellites: tuple[str, ...], measured: Bools, reasons: dict[str, Bools]
) -> dict[str, str]:
    """Why each satellite was left out, if that happened in any epoch."""
    left_out = {}
    for column, name in enumerate(satellites):
        counts = {reason: where[:, column].sum() for reason, where in reasons.items()}
        causes = " or ".join(reason for reason, count in counts.items() if count)
        if name[0] not in CONSTELLATIONS:
            left_out[name] = "its constellation is not supported"
        elif not measured[:, column].any():
            left_out[name] = "no pseudorange on the signal that was read"
        elif causes:
            is_always = sum(counts.values()) == measured[:, column].sum()
            left_out[name] = causes if is_always else f"{causes}, for part of the time"
    return left_out


def _with_checked_cn0(observations: Observations) -> Observations:
    """Without the strengths if they are not in dB-Hz. RINEX 2 lets a receiver choose its scale."""
    known = observations.cn0[np.isfinite(observations.cn0)]
    if not len(known) or _STRONG_CN0[0] < np.percentile(known, 95) < _STRONG_CN0[1]:
        return observations
    note = f"the signal strengths reach {known.max():g}, so they are not dB-Hz, and were not used."
    unknown = np.full_like(observations.cn0, np.nan)
    return replace(observations, cn0=unknown, notes=(*observations.notes, note))


def _with_truth(
    observations: Observations, source: Source, columns: ColumnMap | None
) -> Observations:
    table = read_table(source, Options().for_truth(True, parse_map("truth_columns", columns), []))
    if read_positions(table).shape[1] < 3:
        raise ValueError(f"{table.path}: it has no alt; add the height above the ellipsoid")
    frame = Frame(0.0, 0.0)  # truth is interpolated along straight lines, which any frame keeps
    (log,) = with_truths([observations.as_log(frame)], [table], is_shared=False)
    assert log.truth is not None
    truth: Floats = np.column_stack(pymap3d.enu2ecef(*log.truth.T, frame.lat, frame.lon, 0.0))
    return replace(observations, truth=truth, notes=observations.notes + log.notes)
