"""Numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np

from .._checks import Floats
from .table import Table

#: Enough digits that a change of unit loses none.
EXACT = Context(prec=100)

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null"}
_LARGEST = Decimal("1e30")
_PLAIN = re.compile(r"[+-]?(?=[.,]?\d)\d*(?P<point>[.,])?\d*([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))(?P<point>[.,])\d+)?",
    re.ASCII,
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_LONGEST = 64


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in _MISSING


@dataclass(frozen=True)
class Notation:
    """The marks that some cells use beyond doubt: before decimals, and between thousands."""

    points: frozenset[str]
    groups: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Notation":
        """Gather the evidence, to which a cell such as 1,234 adds nothing."""
        points, groups = set(), set()
        for cell in map(_signed, set(cells)):
            if (found := _match(cell)) and not _EITHER.fullmatch(cell):
                points.add(found["point"])
                groups.add(found.groupdict().get("group"))
        return cls(frozenset(filter(None, points)), frozenset(filter(None, groups)))


class Numbers:
    """Reads one column. A doubtful cell follows its column, else its file, else the delimiter."""

    def __init__(self, table: Table, column: str) -> None:
        self.scale, self.usual = table.scales[column], "," if table.delimiter == ";" else "."
        self.notation = Notation.of(table.cells[column])
        if not self.notation.points and not self.notation.groups:
            numeric = (cells for name, cells in table.cells.items() if name != "anchor")
            self.notation = Notation.of(cell for cells in numeric for cell in cells)

    def __call__(self, cell: str) -> Decimal | None:
        """The value in metres or seconds, with every digit that was written. None if missing."""
        if is_missing(cell):
            return None
        if not (found := _match(cell := _signed(cell))):
            raise ValueError("is not a number")
        if either := _EITHER.fullmatch(cell):
            group = None if self._is_point(either[1]) else either[1]
        else:
            group = found.groupdict().get("group")
        value = Decimal((cell.replace(group, "") if group else cell).replace(",", "."))
        if abs(value) > _LARGEST:
            raise ValueError("is too large")
        return EXACT.multiply(value, self.scale)

    def _is_point(self, mark: str) -> bool:
        points, groups = self.notation.points, self.notation.groups
        if mark in groups:
            if mark not in points:
                return False
        elif points == {mark} or (mark == self.usual and len(points) != 1):
            return True
        raise ValueError(
            f"is ambiguous: {mark!r} may mark decimals or thousands; "
            "save with commas between cells, decimal points and no thousands marks"
        )


def read_lengths(table: Table, column: str) -> Floats:
    """A column in metres, with NaN where a value is missing."""
    number = Numbers(table, column)

    def length(cell: str) -> float:
        value = number(cell)
        return np.nan if value is None else float(value)

    return np.array(table.converted(column, length))


def _signed(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-")


def _match(cell: str) -> re.Match[str] | None:
    return (_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell)) if len(cell) <= _LONGEST else None
