"""Which column a heading names, and in what unit."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_LENGTHS = {
    word: Decimal(size)
    for size, words in {
        "1": "m metre metres meter meters",
        "1e-3": "mm millimetre millimetres millimeter millimeters",
        "1e-2": "cm centimetre centimetres centimeter centimeters",
        "1e3": "km kilometre kilometres kilometer kilometers",
        "0.3048": "ft foot feet",
    }.items()
    for word in words.split()
}
_TIMES = {
    word: Decimal(size)
    for size, words in {
        "1": "s sec secs second seconds utc iso",
        "1e-3": "ms msec millisecond milliseconds",
        "1e-6": "us μs usec microsecond microseconds",
        "1e-9": "ns nsec nanosecond nanoseconds",
    }.items()
    for word in words.split()
}
#: Each column's names, the preferred one first, and its units.
_COLUMNS: dict[str, tuple[tuple[str, ...], dict[str, Decimal]]] = {
    "time": (("time", "timestamp", "datetime"), _TIMES),
    "anchor": (("anchor", "anchor id", "anchorid", "anchor name"), {}),
    "range": (("range", "distance", "pseudorange"), _LENGTHS),
    **{axis: ((axis,), _LENGTHS) for axis in "xyz"},
}


class Heading(NamedTuple):
    """A column's place in the row, and its unit as written: "" if it has none."""

    place: int
    unit: str


def matches(cells: list[str], column: str) -> list[Heading]:
    """The headings that name `column` equally well.

    A word after the name may be a unit (``range_m``) or make another column (``range_std``). So
    an unknown word counts only where no other heading fits, and `scale` then refuses it.
    """
    names, units = _COLUMNS[column]
    ranked: dict[tuple[bool, int], list[Heading]] = {}
    for place, cell in enumerate(cells):
        words = unicodedata.normalize("NFKC", cell).casefold()
        words = " ".join(re.sub(r"[\s_()\[\]{}/#:,.-]", " ", words).split())
        for rank, name in enumerate(names):
            if words == name or (units and words.startswith(name + " ")):
                unit = words[len(name) + 1 :].removeprefix("in ")
                unknown = bool(unit) and unit not in units
                ranked.setdefault((unknown, rank), []).append(Heading(place, unit))
    return ranked[min(ranked)] if ranked else []


def scale(column: str, unit: str) -> Decimal:
    """The size of a column's unit in metres or seconds."""
    units = _COLUMNS[column][1]
    if unit and unit not in units:
        known = "s, ms, us or ns" if units is _TIMES else "m, mm, cm, km or ft"
        raise ValueError(f"the unit of {column} is {unit!r}, which is not converted; use {known}")
    return units.get(unit, Decimal(1))
