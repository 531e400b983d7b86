"""The wanted columns of one source, and the values of their cells."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._support.options import option
from ..core.checks import Floats
from .numbers import EXACT, Notation, is_number, unusual
from .text import quoted

Ints = NDArray[np.int64]
Value = TypeVar("Value")
_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "nlos": 1.0, "los": 0.0}


@dataclass(frozen=True, eq=False)
class Column:
    """A column's distinct cells, and which of them each row holds: logs repeat themselves.

    `scale` is the size of its unit, or None in a column of names.
    """

    role: str
    cells: list[str]
    codes: Ints
    scale: Decimal | None

    def __getitem__(self, row: int) -> str:
        return self.cells[self.codes[row]]

    def looked_up(self, places: dict[str, int]) -> Ints:
        """The place of each row's cell, or -1 if it has none."""
        return np.array([places.get(cell, -1) for cell in self.cells], dtype=np.int64)[self.codes]

    @cached_property
    def unusual(self) -> set[str]:
        return unusual(self.cells)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by their role, those of a wide table by their anchor, and the line of each row.

    `notes` say how the source was read. `timing` is where the times come from: "stamps" in the
    source, or else the epochs' "numbers" or their "rate". `ends_epoch` marks a pipe's row that is
    the last of its epoch.
    """

    path: Path
    code_page: str | None
    decimal_mark: str
    lines: Ints
    columns: dict[str, Column]
    anchors: dict[str, Column]
    unread: list[str]
    notes: tuple[str, ...] = ()
    timing: str = "stamps"
    ends_epoch: bool = False

    def cell(self, role: str, row: int) -> str:
        """The text of one cell, or "" if there is no such column."""
        return self.columns[role][row] if role in self.columns else ""

    def only(self, row: int) -> "Table":
        """The table of one of the rows."""

        def cut(columns: dict[str, Column]) -> dict[str, Column]:
            first = np.zeros(1, np.int64)
            return {n: replace(own, cells=[own[row]], codes=first) for n, own in columns.items()}

        lines = self.lines[row : row + 1]
        return replace(self, lines=lines, columns=cut(self.columns), anchors=cut(self.anchors))

    def fault(self, row: int, cause: str) -> ValueError:
        """The error to raise for one row."""
        return ValueError(f"{self.path}, row {self.lines[row]}: {cause}")

    def converted(self, column: Column, convert: Callable[[str], Value]) -> list[Value]:
        """The value of each distinct cell."""
        values: list[Value] = []
        try:
            for cell in column.cells:
                values.append(convert(cell))
        except ValueError as cause:
            row = int(np.argmax(column.codes == len(values)))
            raise self.fault(row, f"{column.role} {quoted(column[row])} {cause}") from None
        return values

    def number_reader(self, column: Column) -> Callable[[str], Decimal | None]:
        """Reads cells as written. A doubtful one follows its column, else its file."""
        others = column.unusual
        notation = Notation.of(column.cells, others, self.decimal_mark) or self.notation
        if not notation.marks_decimals("."):
            return notation.number
        return lambda cell: notation.number(cell) if cell in others else Decimal(cell)

    def numbers(self, column: Column, markers: Collection[str] = ()) -> Floats:
        """Each row's value in metres or degrees. NaN if it is missing, or one of the `markers`."""
        number, scale = self.number_reader(column), column.scale or Decimal(1)
        marked_text = {marker.casefold() for marker in markers}
        marked_values = list(_values(markers))

        def value(cell: str) -> float:
            if marked_text and cell.casefold() in marked_text:
                return np.nan
            try:
                written = number(cell)
            except ValueError as cause:
                if column.role not in ("range", "tdoa") or is_number(cell):
                    raise
                remedy = f"if it stands for no signal, add {option('missing')}"
                raise ValueError(f"{cause}; {remedy}") from None
            if written is None or written in marked_values:
                return np.nan
            return float(EXACT.multiply(written, scale))

        return np.array(self.converted(column, value))[column.codes]

    def qualities(self) -> Floats:
        """Each row's quality: a number, or 1 and 0 for a flag. Anything else is NaN."""
        if (column := self.columns.get("quality")) is None:
            return np.full(len(self.lines), np.nan)
        number = self.number_reader(column)

        def value(cell: str) -> float:
            try:
                written = number(cell)
            except ValueError:
                return _FLAGS.get(cell.casefold(), np.nan)
            return np.nan if written is None else float(written)

        return np.array(self.converted(column, value))[column.codes]

    @cached_property
    def notation(self) -> Notation:
        """What all the columns of numbers show about their marks."""
        columns = [*self.columns.values(), *self.anchors.values()]
        numeric = [column for column in columns if column.scale is not None]
        cells = [cell for column in numeric for cell in column.cells]
        others = {cell for column in numeric for cell in column.unusual}
        return Notation.of(cells, others, self.decimal_mark)


def _values(markers: Iterable[str]) -> Iterable[Decimal]:
    """The markers that are numbers, so that 0 also stands for 0.000."""
    for marker in markers:
        try:
            value = Decimal(marker.replace(",", "."))
        except ArithmeticError:
            continue
        if value.is_finite():
            yield value
