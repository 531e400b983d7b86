"""Times, kept as exact decimals: a float cannot tell nanoseconds apart in a Unix time."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from .numbers import EXACT, Numbers, is_missing
from .table import Table, quoted

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:(?:T|,? )(.*))?", re.ASCII | re.I)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", re.ASCII)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.I,
)
_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)


class Time(NamedTuple):
    """An instant, the text to write for it, and its kind. Only times of one kind compare."""

    seconds: Decimal
    text: str
    kind: str


def read_times(table: Table) -> list[Time | None]:
    """The time of each row, or None where it is missing."""
    number = Numbers(table, "time")
    dates = [found for cell in set(table.cells["time"]) if (found := _DATE.fullmatch(cell))]
    orders = {_order(date) for date in dates} - {None}
    order = orders.pop() if len(orders) == 1 else None

    def time(cell: str) -> Time | None:
        if is_missing(cell):
            return None
        written = _COMPACT.sub(r"\1-\2-\3T\4:\5:\6", cell)
        if date := _DATE.fullmatch(written):
            return _dated(cell, _iso_date(date, order), date[5] or "00:00")
        if _CLOCK.fullmatch(cell):
            return _dated(cell, None, cell)
        try:
            seconds = number(cell)
        except ValueError as cause:
            raise ValueError(f"{cause} (times are numbers or ISO 8601 dates)") from None
        return None if seconds is None else Time(seconds, f"{seconds:f}", "seconds")

    times = table.converted("time", time)
    kind = next((time.kind for time in times if time), None)
    for row, each in enumerate(times):
        if each and each.kind != kind:
            cell = quoted(table.cells["time"][row])
            raise table.fault(row, f"time {cell} mixes {each.kind} with the {kind} above")
    return times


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
    try:
        moment = datetime.fromisoformat(f"{date or _ORIGIN.date()}T{whole}{zone or 'Z'}")
    except ValueError as cause:
        raise ValueError(f"is not a valid date and time: {cause}") from None
    seconds = EXACT.add((moment - _ORIGIN) // timedelta(seconds=1), Decimal(f"0.{fraction}"))
    text = whole + (fraction and f".{fraction}") + zone
    if date and cell == date:
        text = date
    elif date:
        text = date + (" " if cell.startswith(f"{date} ") else "T") + text
    kind = f"{'dates' if date else 'times of day'} {'with' if zone else 'without'} a time zone"
    return Time(seconds, text, kind)
