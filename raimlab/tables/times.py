"""Times, kept as exact decimals: a float cannot tell nanoseconds apart in a Unix time."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from .._support.options import named
from ..core.checks import Floats
from .numbers import EXACT
from .table import Column, Table
from .text import quoted
from .units import DAY

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:(?:T|_|,? )(.*))?", re.ASCII | re.I)
_BASIC = re.compile(r"^(\d{4})-?(\d\d)-?(\d\d)[T_ ](\d\d):?(\d\d)(?::?(\d\d))?", re.ASCII | re.I)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.I,
)
_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)
_MICROSECOND = Decimal("1e-6")


class Time(NamedTuple):
    """An instant, the text to write for it, and its kind. Only times of one kind compare."""

    seconds: Decimal
    text: str
    kind: str


def is_time(cell: str) -> bool:
    """Whether a cell has the form of a date or of a time of day."""
    return bool(_DATE.fullmatch(cell) or _BASIC.match(cell) or _CLOCK.fullmatch(cell))


def seconds_since(origin: Time, times: Sequence[Time]) -> Floats:
    """Times as floats, which are precise enough once they start from nearby."""
    with localcontext(EXACT):
        return np.array([time.seconds - origin.seconds for time in times], dtype=float)


def with_dates(times: Column, dates: Column) -> Column:
    """Times of day joined to the dates beside them, if those can be read in only one way."""
    if not any(_is_plain_date(cell) for cell in dates.cells):
        return times
    pairs, codes = np.unique(times.codes * len(dates.cells) + dates.codes, return_inverse=True)
    cells = []
    for pair in pairs.tolist():
        clock, date = times.cells[pair // len(dates.cells)], dates.cells[pair % len(dates.cells)]
        cells.append(f"{date} {clock}" if date and _CLOCK.fullmatch(clock) else clock)
    return Column(times.role, cells, codes, times.scale)


def _is_plain_date(cell: str) -> bool:
    """Whether a cell is a date that shows which part is the day."""
    date = _DATE.fullmatch(cell)
    if not date or date[5]:
        return cell.isdigit() and len(cell) == len("YYYYMMDD")
    return len(date[1]) == 4 or (len(date[4]) == 4 and _order(date) is not None)


def read_times(table: Table) -> list[Time | None]:
    """The time of each distinct cell of the time column, or None where it is missing."""
    column = table.columns["time"]
    number, scale = table.number_reader(column), column.scale or Decimal(1)
    unusual, is_in_seconds, is_serial = column.unusual, scale == 1, scale == DAY
    dates = [found for cell in unusual if (found := _DATE.fullmatch(cell))]
    orders = {_order(date) for date in dates} - {None}
    order = orders.pop() if len(orders) == 1 else None

    def time(cell: str) -> Time | None:
        if cell in unusual:
            if date := _DATE.fullmatch(_extended(cell)):
                return _dated(cell, _iso_date(date, order), date[5] or "00:00")
            if _CLOCK.fullmatch(cell):
                return _dated(cell, None, cell)
        try:
            written = number(cell)
        except ValueError as cause:
            raise ValueError(f"{cause} (times are numbers or ISO 8601 dates)") from None
        if written is None:
            return None
        seconds = written if is_in_seconds else EXACT.multiply(written, scale)
        return _serial(seconds) if is_serial else Time(seconds, f"{seconds:f}", "seconds")

    times = table.converted(column, time)
    kind = next((time.kind for time in times if time), None)
    for code, each in enumerate(times):
        if each and each.kind != kind:
            row = int(np.argmax(column.codes == code))
            cell = quoted(column[row])
            raise table.fault(row, f"time {cell} mixes {each.kind} with the {kind} above")
    return times


def _extended(cell: str) -> str:
    """A date and time in ISO's basic form, with the marks of the extended form put in."""
    if not (basic := _BASIC.match(cell)):
        return cell
    year, month, day, *clock = filter(None, basic.groups())
    return f"{year}-{month}-{day}T{':'.join(clock)}{cell[basic.end() :]}"


def _serial(seconds: Decimal) -> Time:
    """A spreadsheet's date, to the millisecond as the spreadsheet shows it."""
    try:
        moment = _SPREADSHEET_ORIGIN + timedelta(milliseconds=round(seconds * 1000))
    except OverflowError:
        raise ValueError(f"is not a spreadsheet's date; check {named('time_unit')}") from None
    date, clock = moment.isoformat(timespec="milliseconds").split("T")
    return _dated("", None if 0 <= seconds < DAY else date, clock)


def _order(date: re.Match[str]) -> str | None:
    """Whether a date that ends in its year shows the day or the month to come first."""
    if len(date[1]) == 4:
        return None
    if int(date[1]) > 12 or date[2] == ".":  # no country puts the month first with full stops
        return "day"
    return "month" if int(date[3]) > 12 else None


def _iso_date(date: re.Match[str], order: str | None) -> str:
    first, second, last = date[1], date[3], date[4]
    if len(first) == 4:
        return f"{first}-{second:0>2}-{last:0>2}"
    if len(last) != 4 or (order is None and int(first) != int(second)):
        raise ValueError("is an ambiguous date; write it as YYYY-MM-DD")
    day, month = (first, second) if order == "day" else (second, first)
    return f"{last}-{month:0>2}-{day:0>2}"


def _dated(cell: str, date: str | None, clock: str) -> Time:
    """The instant of a date and a time of day. ISO text is kept; any other is put into ISO form."""
    found = _CLOCK.fullmatch(clock)
    if not found or (found[5] and not 1 <= int(found[1]) <= 12):
        raise ValueError("has no valid time of day; write it as YYYY-MM-DDThh:mm:ss")
    hour, minute, second, fraction, half, zone = found.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    zone = zone.upper().replace("UTC", "Z")
    whole = f"{hours:02}:{minute}" + (second and f":{second}")
    is_leap = second == "60" and int(minute) % 15 == 14  # zones differ by quarters of an hour
    counted, part = whole, Decimal(f"0.{fraction}")
    if is_leap:
        # Unix time has no room for it, so it is squeezed, in order, into the microsecond before.
        counted, part = f"{hours:02}:{minute}:59", 1 - (1 - part) * _MICROSECOND
    try:
        moment = datetime.fromisoformat(f"{date or _ORIGIN.date()}T{counted}{zone or 'Z'}")
    except ValueError as cause:
        raise ValueError(f"is not a valid date and time: {cause}") from None
    seconds = EXACT.add((moment - _ORIGIN) // timedelta(seconds=1), part)
    text = whole + (fraction and f".{fraction}") + zone
    if date and cell == date:
        text = date
    elif date:
        text = date + (" " if cell.startswith(f"{date} ") else "T") + text
    kind = f"{'dates' if date else 'times of day'} {'with' if zone else 'without'} a time zone"
    return Time(seconds, text, kind)
