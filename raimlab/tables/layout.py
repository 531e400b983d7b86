"""Where a table starts in its text, what separates its cells, and what heads them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .._support.options import named, option
from . import headers
from .numbers import is_missing, is_number
from .request import Request
from .text import quoted, tidy
from .times import is_time
from .units import UNIT_WORDS

HEADER_WITHIN = 100
SPACES = " "
#: A line that starts with #, unless that is a spreadsheet's error value.
COMMENT = re.compile(r"^ *#(?!N/A\b|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL)!).*", re.MULTILINE)
_DELIMITERS = ",;\t|"
_LONGEST_HEADER = 400


class Start(NamedTuple):
    """How many lines precede the rows, their delimiter, and the headings: "" if there are none."""

    line: int
    delimiter: str
    header: list[str]


def find_start(path: Path, top: Sequence[str], request: Request) -> Start:
    """The start of the table, from the first lines of its text."""
    if not "".join(top).strip():
        raise ValueError(f"{path}: the file is empty")
    if (start := look_for_start(top, request)) is None:
        raise _refusal(path, top, request)
    return start


def look_for_start(top: Sequence[str], request: Request) -> Start | None:
    """The start of the table, if these lines show it."""
    # Spaces come last, as they would make a header of any title with the right words.
    return (
        _by_numbers(top, request)
        or _by_headings(top, request, _DELIMITERS)
        or _by_headings(top, request, SPACES)
    )


def spaced(line: str) -> str:
    """A line whose cells are set apart by any white space, as `csv` can split it."""
    return " ".join(line.split())


def is_units(cells: Sequence[str]) -> bool:
    """Whether these cells, from columns of numbers, hold their units instead."""
    if any(letter.isdigit() for cell in cells for letter in cell):
        return False
    found = {headers.words(cell) for cell in cells}
    only_dashes = found == {""} and any("-" in cell for cell in cells)
    return only_dashes or bool(found & UNIT_WORDS)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    line = spaced(line) if delimiter == SPACES else line
    short = line[: csv.field_size_limit()]
    return next(csv.reader([short], delimiter=delimiter, skipinitialspace=True), [])


def _headings(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        return split(line, delimiter)
    cells: list[str] = []
    for cell in split(line.lstrip(" #%"), delimiter):
        if cells and cell.startswith(("(", "[")):  # the unit of the heading before
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return is_number(cell := tidy(cell)) or is_time(cell)


def _is_data(cells: list[str]) -> bool:
    """Whether a row is mostly values. So may a header be, but that has a heading for the time."""
    has_time = headers.matches(cells, "time", headers.OF_RANGES)
    return 2 * sum(map(is_value, cells)) > len(cells) and not has_time


def _is_header(cells: list[str], request: Request) -> bool:
    """Whether the cells name every column. A row of data can, if anchors are named by numbers."""
    choice = request.choose(cells)
    numbered_time = isinstance(request.given.get("time"), int)
    if choice.missing or not numbered_time:
        return not choice.missing
    return not is_value(cells[choice.roles["time"][0].place])


def _is_delimited(lines: Sequence[str]) -> bool:
    """Whether a delimiter parts these lines alike, so that their spaces lie within cells."""
    widths = [{len(split(line, delimiter)) for line in lines} for delimiter in _DELIMITERS]
    return any(len(own) == 1 and min(own) >= 3 for own in widths)


def _by_headings(top: Sequence[str], request: Request, delimiters: str) -> Start | None:
    """The first line that names every column. A comment counts if the rows follow it."""
    commented = None
    for number, line in enumerate(top, 1):
        is_comment = COMMENT.match(line)
        for delimiter in delimiters:
            cells = _headings(line, delimiter)
            is_misread = delimiter == SPACES and _is_delimited(top[number - 1 : number + 1])
            if not is_misread and _is_header(cells, request):
                if not is_comment:
                    return Start(number, delimiter, cells)
                commented = Start(number, delimiter, cells)
                break
        if commented and not is_comment and any(map(is_value, split(line, commented.delimiter))):
            break
    return commented


def _by_numbers(top: Sequence[str], request: Request) -> Start | None:
    """The first row of values, if the user has numbered every column that is needed."""
    places = {name: at - 1 for name, at in request.given.items() if isinstance(at, int)}
    needed = max(places.values(), default=0) + 1
    if not places or request.choose([""] * needed).missing:
        return None
    key = places.get("time", places.get("range", places.get("tdoa", needed - 1)))

    def timed_rows(delimiter: str) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(top):
            cells = [] if COMMENT.match(line) else split(line, delimiter)
            if len(cells) >= needed and is_value(cells[key]):
                yield number, cells

    def values_found(delimiter: str) -> int:
        cells = (row[place] for _, row in timed_rows(delimiter) for place in places.values())
        return sum(is_value(cell) or is_missing(cell) for cell in cells)

    # In a tie the comma loses, as it may be a decimal mark.
    delimiter = max("\t;|, ", key=values_found)
    if not (rows := list(timed_rows(delimiter))):
        return None
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    return _header_above(top[: rows[0][0]], delimiter, width)


def _header_above(lines: Sequence[str], delimiter: str, width: int) -> Start:
    """Numbered columns may still have headings, which give units and name other columns."""
    for number in range(len(lines), 0, -1):
        cells = _headings(lines[number - 1], delimiter)
        if all(is_value(cell) or is_missing(cell) for cell in cells):
            continue  # the end of a row whose start was lost
        only_units = all(headers.words(cell) in {"", *UNIT_WORDS} for cell in cells)
        if len(cells) in (width - 1, width, width + 1) and len(cells) > 1 and not only_units:
            if len(cells) == width or (
                delimiter != SPACES and not COMMENT.match(lines[number - 1])
            ):
                return Start(number, delimiter, cells)
        elif len(cells) == width and is_units(cells):
            lines = lines[: number - 1]
    return Start(len(lines), delimiter, [""] * width)


def _refusal(path: Path, top: Sequence[str], request: Request) -> ValueError:
    """Quote the line that is most like a header, and say what to add."""
    candidates = []
    for number, line in enumerate(top, 1):
        for delimiter in _DELIMITERS + SPACES if line.strip() else "":
            if delimiter == SPACES and _is_delimited(top[number - 1 : number + 1]):
                continue
            cells = _headings(line, delimiter)
            missing = request.choose(cells).missing
            if _is_data(cells):  # the name of an anchor in it is no heading
                missing = request.choose([""] * len(cells)).missing
            is_prose = bool(COMMENT.match(line)) or len(cells) < 3
            rank = (is_prose, len(missing), delimiter == SPACES, number, -len(cells))
            candidates.append((rank, number, cells, missing))
    _, number, cells, missing = min(candidates)
    line = quoted(top[number - 1].strip(), _LONGEST_HEADER)
    start = f"{path}, row {number}:"

    unfound = [name for name in missing if request.given.get(name, "") != ""]
    missing = [name for name in missing if name] + ["anchor", "range"] * ("" in missing)
    absent = f"{start} no column is headed {' or '.join(missing)} in {line}"
    if request.argument is None:
        return ValueError(f"{absent}; the header needs anchor, x, y or anchor, lat, lon")
    if unfound:
        asked = ", ".join(f"{name}={request.given[name]}" for name in unfound)
        return ValueError(
            f"{start} {named(request.argument)} has {asked}, but no such column is in {line}"
        )
    if request.argument == "columns" and set(missing) <= set(headers.COORDINATES):
        remedy = f"add {option('anchors')}, or {option('columns')} for the anchors' x, y and z"
        return ValueError(f"{absent}; {remedy}")

    where = "NUMBER" if _is_data(cells) else "HEADING"
    remedy = "add " + option(request.argument, ",".join(f"{name}={where}" for name in missing))
    if "anchor" in missing and request.anchors:
        each = ",".join(f"{name}={where}" for name in list(request.anchors)[:2])
        remedy += (
            f", or, if each anchor has a column, {f'time={where},' * ('time' in missing)}{each},..."
        )
    elif "anchor" in missing:
        remedy += f", or {option('anchors')} if each anchor has a column"
    if request.is_for_log and missing == ["time"]:
        remedy += f", or {option('columns', 'time=')} if the log has no times"
    elif request.is_for_log:
        remedy += f"; if the text is not a table, use {option('pattern')}"
    return ValueError(f"{absent}; {remedy}")
