"""From text to columns of cells."""

import csv
import io
from array import array
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import TypeVar

from . import headers
from .text import read_text, tidy

HEADER_WITHIN = 100
_DELIMITERS = ",;\t|"

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a file, as text, with the line that each row was on."""

    path: Path
    code_page: str | None
    delimiter: str
    lines: Sequence[int]
    cells: dict[str, list[str]]
    scales: dict[str, Decimal]

    def fault(self, row: int, cause: str) -> ValueError:
        """The error to raise for one row."""
        return ValueError(f"{self.path}, row {self.lines[row]}: {cause}")

    def converted(self, column: str, convert: Callable[[str], Value]) -> list[Value]:
        """A column's values. Each distinct cell is converted once, as logs repeat themselves."""
        cells, values = self.cells[column], {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except ValueError as cause:
                raise self.fault(cells.index(cell), f"{column} {quoted(cell)} {cause}") from None
        return [values[cell] for cell in cells]


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and not too long."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), names: Collection[str] = ()
) -> Table:
    """Find the header, and collect the wanted columns below it. `names` is as in `read_text`."""
    text, code_page = read_text(path, names)
    stream = io.StringIO(text, newline=None)
    top = list(islice(stream, HEADER_WITHIN))
    start, delimiter, header = _find_header(path, top, required)
    try:
        places, scales = _columns(header, [*required, *optional])
    except ValueError as cause:
        raise ValueError(f"{path}, row {start}: {cause}") from None

    stream.seek(0)
    # Strict, or a quote that is never closed would swallow the rest of the file without a word.
    reader = csv.reader(
        islice(stream, start, None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    lines, line = array("q"), start + 1
    cells: dict[str, list[str]] = {column: [] for column in places}
    tidied: dict[str, str] = {}
    try:
        for row in reader:
            if "".join(row[len(header) :]).strip():
                raise csv.Error(
                    f"{len(row)} cells under {len(header)} headings; "
                    "is a comma both the separator and the decimal mark?"
                )
            if _holds_data(row, header):
                lines.append(line)
                for column, place in places.items():
                    cell = row[place] if place < len(row) else ""
                    if cell not in tidied:
                        tidied[cell] = tidy(cell)
                    cells[column].append(tidied[cell])
            line = start + reader.line_num + 1
    except csv.Error as cause:
        hint = "" if "headings" in str(cause) else "; check the quotation marks"
        raise ValueError(f"{path}, row {line}: {cause}{hint}") from None
    if not lines:
        raise ValueError(f"{path}, row {start}: there are no rows below the header")
    return Table(path, code_page, delimiter, lines, cells, scales)


def _holds_data(row: list[str], header: list[str]) -> bool:
    """Whether a row is other than empty, a comment, or the header again."""
    if not "".join(row).strip() or row == header:
        return False
    return not (row[0].startswith("#") and not "".join(row[1:]).strip())


def _find_header(path: Path, top: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The line, delimiter and cells of the first row that names every required column."""
    if not "".join(top).strip():
        raise ValueError(f"{path}: the file is empty")
    nearest = []
    for line, text in enumerate(top, 1):
        for delimiter in _DELIMITERS:
            short = text[: csv.field_size_limit()]
            cells = next(csv.reader([short], delimiter=delimiter, skipinitialspace=True), [])
            missing = [column for column in required if not headers.matches(cells, column)]
            if not missing:
                return line, delimiter, cells
            if text.strip():
                nearest.append((len(missing), line, missing))
    _, line, missing = min(nearest)
    raise ValueError(
        f"{path}, row {line}: no column is headed {' or '.join(missing)} in "
        f"{quoted(top[line - 1].strip())}; the header needs {', '.join(required)}"
    )


def _columns(header: list[str], wanted: list[str]) -> tuple[dict[str, int], dict[str, Decimal]]:
    """Where each wanted column is, and the size of its unit."""
    found = {column: headers.matches(header, column) for column in wanted}
    for column, rivals in found.items():
        if len(rivals) > 1:
            both = " and ".join(quoted(header[rival.place]) for rival in rivals[:2])
            raise ValueError(f"{both} could both be the {column} column; rename one")
    chosen = {column: rivals[0] for column, rivals in found.items() if rivals}
    scales = {column: headers.scale(column, heading.unit) for column, heading in chosen.items()}
    axes = [axis for axis in "xyz" if axis in chosen]
    for axis in axes:
        if not chosen[axis].unit and any(scales[other] != 1 for other in axes):
            raise ValueError(f"{axis} has no unit, and another axis is not in metres; give it one")
    return {column: heading.place for column, heading in chosen.items()}, scales
