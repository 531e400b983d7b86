"""What ``calibrate`` and ``monitor`` do with a satellite receiver's files."""

import argparse
from collections.abc import Collection

from .._support.options import named
from ..gnss import SatelliteReport, monitor, read_observations
from ..gnss.files import kind_of
from ..gnss.table import has_satellite_headings
from ._shared import on_terminal

_ALWAYS_APPLY = ("ranges", "nav", "truth", "truth_columns", "tir", "strict")


def are_given(options: argparse.Namespace) -> bool:
    """Whether the log is of satellites. A pipe is not looked at, since that would consume it."""
    files = [path for path in options.ranges if path.is_file()]
    if options.nav or any(map(kind_of, files)):
        return True
    # With these two, the user says that the table's satellites are to be taken as anchors.
    return not (options.anchors or options.columns) and any(map(has_satellite_headings, files))


def report(options: argparse.Namespace, applying: Collection[str] = ()) -> SatelliteReport:
    """Read and monitor the files. An option is refused unless it is known to be `applying`."""
    for name, value in vars(options).items():
        is_given = value != options.parser.get_default(name)
        if is_given and name not in (*_ALWAYS_APPLY, *applying):
            raise ValueError(
                f"{named(name)} does not apply to satellites, where each epoch is solved for a "
                "position and a clock, with a model fitted to the log itself; leave it out"
            )
    path, *others = options.ranges
    if others or str(path) == "-":
        raise ValueError(
            "satellites are read from one file of observations; navigation files go after --nav"
        )
    observations = read_observations(
        path, options.nav, options.truth, truth_columns=options.truth_columns
    )
    return monitor(observations, options.tir, progress=on_terminal())
