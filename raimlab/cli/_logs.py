"""The options that ``calibrate`` and ``monitor`` share: how to read a log, and what to solve."""

import argparse
from pathlib import Path
from typing import Any

from ..core import checks

_UNITS = "Tables are in metres and seconds, unless a heading says otherwise: range_mm."
_MAP = (
    "which column is which, as name=where,... where is a heading or a number from 1. The names "
    "are time, date, anchor, range, tdoa, reference, tag, x, y, z, lat, lon, alt, an anchor's, or "
    "quality: a signal's power or a flag for a blocked path, which calibrate learns from"
)
_UNIT = (
    "of ranges whose heading gives none: m, mm, cm, km or ft. Or a number: the metres in one unit "
    "of the file, whatever its headings say"
)
_PATTERN = (
    "for text that is not a table: a regular expression whose groups are named as columns are, "
    r"such as '(?P<anchor>\w+)=(?P<range>[\d.]+)'"
)
_NAV = "RINEX navigation files, where RANGES is a satellite receiver's RINEX file"
_READING = (
    "ranges",
    "anchors",
    "truth",
    "columns",
    "truth_columns",
    "unit",
    "time_unit",
    "missing",
    "epoch",
    "tag",
    "encoding",
    "pattern",
    "rate",
)


def add_log_command(
    commands: Any, name: str, summary: str, description: str, example: str
) -> argparse.ArgumentParser:
    """Declare a subcommand that reads ranges and anchors."""
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{description}\n{_UNITS}",
        epilog=example,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.set_defaults(parser=command)
    add = command.add_argument
    add("ranges", type=Path, nargs="+", metavar="RANGES", help="one or more tables of ranges")
    add("--anchors", type=Path, metavar="FILE", help="table of anchor, x, y[, z] or lat, lon, alt")
    add("--nav", type=Path, nargs="+", action="extend", default=[], metavar="FILE", help=_NAV)
    add("--clock", action="store_true", help="each epoch's ranges share an unknown offset")
    add("--height", type=float, metavar="H", help="the receiver's z in metres; solve x and y only")
    add("--speed", type=float, metavar="V", help="the most that the receiver does, in m/s")
    add("--strict", action="store_true", help="exit with status 3 after any warning")
    add = command.add_argument_group("reading the log").add_argument
    add("--columns", metavar="MAP", help=_MAP)
    add("--truth-columns", metavar="MAP", help="the same for the truth")
    add("--pattern", metavar="REGEX", help=_PATTERN)
    add("--unit", metavar="U", help=_UNIT)
    add(
        "--time-unit",
        metavar="U",
        help="likewise of times: s, ms, us, ns, or days for a spreadsheet",
    )
    add("--missing", action="append", metavar="V", help="a value that stands for no signal")
    add("--epoch", type=float, metavar="SECONDS", help="group ranges into epochs this long")
    add("--rate", type=float, metavar="HZ", help="epochs a second, for a log with no times")
    add("--tag", metavar="NAME", help="read only this tag's ranges")
    add("--encoding", metavar="E", help="of the files, such as cp1250 (default: detected)")
    return command


def check_options(options: argparse.Namespace) -> None:
    """Refuse a bad number by its flag, before any file is read."""
    checks.risk("--tir", options.tir)
    if options.height is not None:
        checks.finite("--height", options.height)
    if options.speed is not None:
        checks.positive("--speed", options.speed, or_zero=True)


def reading(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `read_log`."""
    return {name: getattr(options, name) for name in _READING}
