"""The options of `read_log`, checked and turned into what each table is asked for."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .._support.options import named, option
from ..core import checks
from . import headers, units
from .anchors import CARTESIAN, GEODETIC, Anchors
from .patterns import check_groups, compiled
from .request import Layout, Request, Where
from .text import find_names, listed, quoted, tidy

_LONG = [
    ("time", "anchor", "range"),
    ("time", "anchor", "tdoa", "reference"),
    ("time", "anchor", "range", "reference"),  # reached only if the user names the reference
]
_WIDE = [("time",), ("time", "reference")]
_BESIDE = ("tag", "date", "quality")
#: In a heading, these words would mean other things.
_DAYS = ("d", "day", "excel", "serial", "spreadsheet")


@dataclass(frozen=True)
class Options:
    """What holds for every table of one log."""

    unit: str | float | None = None
    time_unit: str | None = None
    encoding: str | None = None
    names: Collection[str] = ()
    pattern: str | None = None
    rate: float | None = None

    def for_ranges(self, anchors: Anchors | None, given: Mapping[str, Where]) -> Request:
        """Ranges, with their anchors' positions beside them unless those are known."""
        if anchors is None:
            layouts = [
                Layout(required + way.required, (*_BESIDE, *way.optional))
                for required in _LONG
                for way in (CARTESIAN, GEODETIC)
            ]
        else:
            layouts = [Layout(required, _BESIDE) for required in _LONG]
            layouts += [Layout(required, _BESIDE, wide=True) for required in _WIDE]
            given = {name: at for name, at in given.items() if name not in headers.COORDINATES}
        _check_anchor_names(given, anchors)
        pattern = None if self.pattern is None else compiled(self.pattern)
        if pattern and "quality" in pattern.groupindex:
            given = {"quality": "quality", **given}
        known = anchors.names if anchors else ()
        names = (*known, *self.names)
        request = Request(
            layouts,
            headers.OF_RANGES,
            "columns",
            given,
            self._units,
            known,
            names,
            self.encoding,
            is_for_log=True,
            pattern=pattern,
            rate=None if self.rate is None else checks.positive(named("rate"), self.rate),
        )
        if request.pattern:
            check_groups(request.pattern, request)
        return request

    def for_truth(self, on_globe: bool, given: Mapping[str, Where], tags: list[str]) -> Request:
        """True positions. If a table has both kinds, those of the anchors' kind are taken."""
        if strange := set(given) - {"time", "date", "tag", *headers.COORDINATES}:
            raise ValueError(
                f"{named('truth_columns')} has {listed(sorted(strange))}; "
                "its names are time, date, tag, x, y, z, lat, lon and alt"
            )
        ways = (GEODETIC, CARTESIAN) if on_globe else (CARTESIAN, GEODETIC)
        layouts = [Layout(("time", *way.required), ("tag", "date", *way.optional)) for way in ways]
        return Request(
            layouts, headers.OF_TRUTH, "truth_columns", given, self._units, (), tags, self.encoding
        )

    @property
    def _units(self) -> dict[str, str | Decimal]:
        chosen: dict[str, str | Decimal] = {}
        if self.unit is not None:
            chosen["range"] = chosen["tdoa"] = _range_unit(self.unit)
        if self.time_unit is not None:
            chosen["time"] = _time_unit(self.time_unit)
        return chosen


def markers_of(missing: Any) -> list[str]:
    """The values that stand for no signal, as text."""
    if missing is None:
        return []
    is_one = isinstance(missing, str) or not isinstance(missing, Iterable)
    return [tidy(str(marker)) for marker in ([missing] if is_one else missing)]


def _range_unit(unit: str | float) -> str | Decimal:
    """The name of a unit, or its size in metres."""
    # Only a difference may be in a unit of time, and a range's column refuses one.
    if (word := headers.words(str(unit))) in units.UNITS["tdoa"]:
        return word
    try:
        metres = float(str(unit))
    except ValueError:
        raise ValueError(
            f"{named('unit')} must be {units.choices('range')}, or the number of metres in one "
            f"unit of the file, got {unit!r}"
        ) from None
    return Decimal(str(checks.positive(named("unit"), metres)))


def _time_unit(unit: str) -> str:
    word = headers.words(str(unit))
    if word in _DAYS:
        return "days"
    if word not in units.UNITS["time"]:
        raise ValueError(f"{named('time_unit')} must be {units.choices('time')}, got {unit!r}")
    return word


def _check_anchor_names(given: Mapping[str, Where], anchors: Anchors | None) -> None:
    """Any name in `columns` that is not a role must be an anchor's."""
    others = [name for name in given if name not in headers.ROLES]
    known = find_names(others, anchors.names if anchors else ())
    for name in others:
        if name not in known:
            nor = f"so it must be an anchor; add {option('anchors')}"
            if anchors:
                nor = f"nor an anchor in {anchors.path}"
            raise ValueError(
                f"{named('columns')} has {quoted(name)}, which is none of "
                f"{', '.join(headers.ROLES)}, {nor}"
            )
