"""From lines of free text to rows, by the user's pattern or by that of a known kit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from .._support.options import named, option
from . import headers
from .layout import COMMENT, HEADER_WITHIN, Start
from .request import Request
from .text import listed

_ANCHOR = r"(?P<anchor>[0-9A-Fa-f]{4})"
_PLACE = ",".join(rf"(?P<{axis}>-?\d+(?:\.\d+)?)" for axis in "xyz")
#: Both kits print two decimals, so a range with fewer was cut short.
_RANGE = r"(?P<range>-?\d+\.\d{2,})(?![\d.])"
KITS = {
    "a DWM1001's shell": (
        re.compile(rf"{_ANCHOR}\[{_PLACE}\]={_RANGE}"),  # les
        re.compile(rf"AN\d+,{_ANCHOR},{_PLACE},{_RANGE}"),  # lec
    ),
    "the Arduino DW1000 library": (
        re.compile(rf"from: *(?P<anchor>[0-9A-Fa-f]+)\s+Range: *{_RANGE} ?m\b"),
    ),
}
#: What a terminal puts before a line: a time of day, a Unix time, or seconds in brackets.
_STAMP = re.compile(
    r"\W*?(?P<time>(?:\d{4}-\d\d-\d\d[T ])?"
    r"\d\d?:\d\d:\d\d(?:\.\d+|,\d{3}\b)?(?:Z|[+-]\d\d:\d\d)?"
    r"|\d{10}(?:\.\d+)?(?!\d)|(?<=\[) *\d+\.\d+(?=\]))"
)
#: One match may give these for all the ranges of its line.
_OF_THE_LINE = ("time", "date", "tag", "reference")


@dataclass(frozen=True)
class Scanner:
    """Patterns whose groups head the columns of a table. `kit` is None if they are the user's.

    If `is_stamped`, the time comes from the start of each line. `shared` are the groups that hold
    for a whole line.
    """

    patterns: Sequence[re.Pattern[str]]
    kit: str | None
    is_stamped: bool
    shared: frozenset[str]

    @property
    def start(self) -> Start:
        return Start(0, ",", [*self.patterns[0].groupindex, *["time"] * self.is_stamped])

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"the log was read as the output of {self.kit}.",) if self.kit else ()

    def rows(self, line: str) -> list[list[str]]:
        """A row for each range in the line. One whose time is missing gives none."""
        matches = _matches(self.patterns, line)
        common = {
            name: value
            for groups in reversed(matches)
            for name, value in groups.items()
            if name in self.shared
        }
        if self.is_stamped and (stamp := _STAMP.match(line)):
            common["time"] = stamp["time"]
        header = self.start.header
        if "time" in header and "time" not in common:
            return []
        ranges = [common | groups for groups in matches if groups.keys() - self.shared]
        return [[groups.get(name, "") for name in header] for groups in ranges]


def compiled(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    """The user's pattern, which must have named groups."""
    try:
        expression = re.compile(pattern)
    except (re.error, TypeError, OverflowError) as cause:
        raise ValueError(
            f"{named('pattern')} is not a regular expression as Python writes them: {cause}"
        ) from None
    if not expression.groupindex:
        raise ValueError(
            f"{named('pattern')} has no named group; mark each value by its name, as in "
            r"(?P<anchor>\w+)=(?P<range>[\d.]+)"
        )
    return expression


def check_groups(pattern: re.Pattern[str], request: Request) -> None:
    """Refuse a group that means nothing, and a pattern that lacks one which is needed."""
    groups = list(pattern.groupindex)
    unknown = [
        group
        for group in groups
        if not _has_role(group, headers.ROLES)
        and not headers.anchor_matches([group], request.anchors)
        and group not in request.given.values()
    ]
    if unknown:
        raise ValueError(
            f"{named('pattern')} has the unknown group {listed(unknown)}; name a group "
            f"{', '.join(headers.ROLES)}, or after an anchor in {named('anchors')}"
        )
    if missing := [name or "range" for name in request.choose(groups).missing if name != "time"]:
        remedy = f"; add {option('anchors')}" if set(missing) <= set(headers.COORDINATES) else ""
        raise ValueError(f"{named('pattern')} has no group named {' or '.join(missing)}{remedy}")


def find_scanner(lines: Sequence[str], request: Request) -> Scanner | None:
    """The scanner for these lines, if the user's pattern or else a kit's matches one of them."""
    candidates: dict[str | None, Sequence[re.Pattern[str]]] = {}
    if request.pattern:
        candidates[None] = [request.pattern]
    elif request.is_for_log and not any(request.given.values()):
        candidates.update(KITS.items())
    for kit, patterns in candidates.items():
        matching = (line for line in lines if _matches(patterns, line))
        if not (sample := list(islice(matching, HEADER_WITHIN))):
            continue
        groups = patterns[0].groupindex
        if kit and "x" not in groups and not request.anchors:
            raise ValueError(f"{kit} prints no positions of anchors; add {option('anchors')}")
        has_time = "time" in request.given or any(_has_role(name, ["time"]) for name in groups)
        stamps = [_stamp_precedes(patterns, line) for line in sample]
        is_stamped = not has_time and 2 * sum(stamps) > len(sample)
        shared = frozenset(name for name in groups if _has_role(name, _OF_THE_LINE))
        return Scanner(patterns, kit, is_stamped, shared)
    return None


def _matches(patterns: Sequence[re.Pattern[str]], line: str) -> list[dict[str, str]]:
    """The groups that each match has filled. A comment has no matches."""
    if COMMENT.match(line) and not patterns[0].pattern.lstrip("^\\").startswith("#"):
        return []
    found = (match.groupdict() for pattern in patterns for match in pattern.finditer(line))
    filled = ({name: value for name, value in groups.items() if value} for groups in found)
    return list(filter(None, filled))


def _stamp_precedes(patterns: Sequence[re.Pattern[str]], line: str) -> bool:
    """Whether the line starts with a time which is none of the pattern's own values."""
    stamp = _STAMP.match(line)
    return stamp is not None and stamp["time"] not in _matches(patterns, line)[0].values()


def _has_role(group: str, roles: Iterable[str]) -> bool:
    return any(headers.matches([group], role, headers.OF_RANGES) for role in roles)
