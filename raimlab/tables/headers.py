"""Which column a heading names, and in what unit."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from .units import UNIT_WORDS, UNITS

#: The headings of each role that a column can have, the preferred one first.
Spellings = Mapping[str, Sequence[str]]

PLAIN: Spellings = {
    "time": ("time", "timestamp", "datetime", "time stamp", "date time"),
    "date": ("date",),
    "anchor": ("anchor", "anchor id", "anchorid", "anchor name", "beacon", "beacon id"),
    "range": ("range", "distance", "pseudorange", "dist"),
    "tdoa": ("tdoa", "range difference"),
    "reference": ("reference", "reference anchor", "reference id", "ref", "ref anchor", "ref id"),
    "tag": ("tag", "tag id", "tagid", "tag name", "tag address"),
    "quality": (),  # read only where the user names it
    **{axis: (axis, f"ecef {axis}", f"{axis} ecef") for axis in "xy"},
    "z": ("z", "ecef z", "z ecef", "height"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "alt": ("alt", "altitude", "height", "elevation", "z"),
}
ROLES = tuple(PLAIN)
COORDINATES = ("x", "y", "z", "lat", "lon", "alt")


def _owned_by(*owners: str, last: Sequence[str] = ()) -> dict[str, Sequence[str]]:
    """The spellings, with coordinates such as ``true_x`` or ``x_true`` before the plain ones.

    The `last` owners come after the plain ones.
    """

    def owned(role: str, by: Sequence[str]) -> list[str]:
        pairs = [(owner, name) for owner in by for name in PLAIN[role]]
        return [f"{a} {b}" for pair in pairs for a, b in (pair, pair[::-1])]

    return dict(PLAIN) | {
        role: (*owned(role, owners), *PLAIN[role], *owned(role, last)) for role in COORDINATES
    }


_POSITION = ("position", "pos", "pose position")
OF_RANGES: Spellings = _owned_by("anchor")
OF_TRUTH: Spellings = _owned_by("true", "truth", "gt", "ground truth", last=_POSITION)
OF_ANCHORS = _owned_by("anchor", last=_POSITION)
OF_ANCHORS["anchor"] = (*PLAIN["anchor"], "name", "id")
OF_ANCHORS["z"] = (*OF_ANCHORS["z"], *PLAIN["alt"])

_RANGE_WORD = "range|distance|dist|anchor"
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*[^\W\d][^()\[\]]*)[)\]]\s*$")


class Heading(NamedTuple):
    """A column's place in the row, and its unit as written: "" if it has none."""

    place: int
    unit: str


@lru_cache(maxsize=4096)
def words(cell: str) -> str:
    """A heading in lower case, with single spaces for its punctuation."""
    folded = unicodedata.normalize("NFKC", cell).casefold()
    return " ".join(re.sub(r"[\s_()\[\]{}/#%:,.-]", " ", folded).split())


def matches(cells: Sequence[str], role: str, spellings: Spellings) -> list[Heading]:
    """The headings that name `role` equally well.

    A word after the name may be a unit (``range_m``) or make another column (``range_std``). So
    an unknown word counts only where no other heading fits, and is then refused as a unit.
    """
    units = UNITS.get(role, {})
    ranked: dict[tuple[bool, bool, int], list[Heading]] = {}
    for place, cell in enumerate(cells):
        text = words(cell).removeprefix("field ")  # as ROS exports its messages
        for rank, name in enumerate(spellings[role]):
            if text == name or (units and text.startswith(name + " ")):
                unit = text[len(name) + 1 :].removeprefix("in ")
                unknown = bool(unit) and unit not in units
                key = (unknown, text != words(cell), rank)
                ranked.setdefault(key, []).append(Heading(place, unit))
    if ranked:
        return ranked[min(ranked)]
    # Anywhere but in front, a t is as likely to be a temperature.
    name, _, unit = words(cells[0] if cells else "").partition(" ")
    is_time = role == "time" and name == "t" and (not unit or unit in units)
    return [Heading(0, unit)] if is_time else []


def anchor_matches(cells: Sequence[str], anchors: Collection[str]) -> dict[str, list[Heading]]:
    """The headings that name each anchor equally well: ``A0``, ``A0 (mm)``, ``range_A0``."""
    by_words: dict[str, list[str]] = {}
    for name in anchors:
        by_words.setdefault(words(name), []).append(name)
    ranked: dict[str, dict[bool, list[Heading]]] = {}
    for place, cell in enumerate(cells):
        for text, unit in _readings(cell):
            alike = by_words.get(text, []) if text else []
            named = [name for name in alike if len(alike) == 1 or name in cell]
            if len(named) == 1:
                unknown = bool(unit) and unit not in UNITS["range"]
                ranked.setdefault(named[0], {}).setdefault(unknown, []).append(Heading(place, unit))
                break
    return {name: headings[min(headings)] for name, headings in ranked.items()}


def _readings(cell: str) -> list[tuple[str, str]]:
    """The ways to take a heading as an anchor's name and a unit, the most literal first."""
    whole = words(cell)
    readings = [(whole, "")]
    if (unit := unit_of(cell)) and whole.endswith(f" {unit}"):
        readings.append((whole.removesuffix(f" {unit}").removesuffix(" in"), unit))
    around = rf"^(?:(?:{_RANGE_WORD})(?: to)? ?|[dr](?: |(?=\d)))| (?:{_RANGE_WORD})$"
    return readings + [(re.sub(around, "", text), unit) for text, unit in readings]


def unit_of(cell: str) -> str:
    """The unit that any heading ends in: whatever is in brackets, or a word that is a unit."""
    if bracketed := _BRACKETED.search(cell):
        return words(bracketed[1]).removeprefix("in ")
    *before, last = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)).split(" ")
    return last if last in UNIT_WORDS and (before or len(last) > 1) else ""
