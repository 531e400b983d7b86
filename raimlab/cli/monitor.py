"""``raimlab monitor``."""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from ..files import written_whole
from ..fix import METHODS, Fix
from ..model import Model
from ..ranging.calibration import Calibration, Coverage
from ..ranging.locate import locate
from ..tables import Log, as_written, find_names, read_anchors, read_ranges, read_truth, write_fixes
from ._shared import add_log_command, check_outputs, note_encoding, say

_SLICE = 128
_PLOT_FORMATS = ("png", "pdf", "svg")
_DESCRIPTION = """\
Find the position and its protection levels at each epoch, and write them as
CSV in metres. Progress and the summary go to standard error."""
_EXAMPLE = """\
example:
  raimlab monitor ranges.csv --anchors anchors.csv --model model.json \\
      --tir 0.01 --truth truth.csv --out fixes.csv --plot fixes.png"""


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    command = add_log_command(
        commands,
        "monitor",
        "find positions and protection levels from a log of ranges",
        _DESCRIPTION,
        _EXAMPLE,
    )
    command.set_defaults(run=run)
    add = command.add_argument
    add("--model", type=Path, required=True, metavar="FILE", help="from raimlab calibrate")
    add("--tir", type=float, default=1e-3, metavar="P", help="target risk (default: 0.001)")
    add("--method", choices=METHODS, default="bayes", help="how to solve (default: bayes)")
    add("--truth", type=Path, metavar="FILE", help="table of time, x, y[, z], to count failures")
    add("--alert-limit", type=float, metavar="METRES", help="largest usable horizontal level")
    add("--out", type=Path, metavar="FILE", help="the CSV to write (default: standard output)")
    add("--plot", type=Path, metavar="FILE", help="a figure to write: .png, .pdf or .svg")


def run(options: argparse.Namespace) -> None:
    """Solve every epoch, write the table and the figure, and summarise."""
    _check_options(options)
    calibration = Calibration.load(options.model)
    anchors = read_anchors(options.anchors, calibration.names)
    whole = read_ranges(options.ranges, anchors)
    axes = _solved_axes(whole, calibration, options.model)
    truth = read_truth(options.truth, whole, axes) if options.truth else None
    log, model = _corrected(whole, calibration, options.model)
    note_encoding(anchors)
    if left_out := sorted(set(whole.anchors.names) - set(log.anchors.names)):
        say(f"Warning: left out {', '.join(left_out)}, with no offset in {options.model}.")
    for note in _notes(options.tir, calibration.coverage):
        say(note)

    fix = as_written(_located(log, model, calibration, options.tir, options.method))
    if options.out:
        with written_whole(options.out) as stream:
            write_fixes(stream, log, fix)
    if options.plot:
        _plot(options, log, fix, truth)
    if not options.out:  # after the figure, so that a pipe which closes early does not cost it
        write_fixes(sys.stdout.buffer, log, fix)
        sys.stdout.flush()
    for line in _summary(fix, truth, options.tir, options.alert_limit):
        say(line)
    if written := [str(path) for path in (options.out, options.plot) if path]:
        say(f"Wrote {' and '.join(written)}.")


def _check_options(options: argparse.Namespace) -> None:
    _checks.risk("--tir", options.tir)
    if options.alert_limit is not None and not 0 < options.alert_limit < np.inf:
        raise ValueError(f"--alert-limit must be a positive length, got {options.alert_limit}")
    inputs = [options.ranges, options.anchors, options.model, options.truth]
    check_outputs([options.out, options.plot], inputs)
    if options.plot and options.plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise ValueError(f"{options.plot}: the name of a plot must end in .png, .pdf or .svg")


def _solved_axes(log: Log, calibration: Calibration, source: Path) -> int:
    """How many axes are solved. The offsets hold only for anchors like those of the calibration."""
    axes = 3 if "z" in calibration.coverage.failure_rates else 2
    had_z, has_z = axes == 3 or calibration.height is not None, log.anchors.positions.shape[1] == 3
    if had_z != has_z:
        raise ValueError(
            f"{log.anchors.path}: it has {'a' if has_z else 'no'} z, "
            f"but {source} was calibrated {'with' if had_z else 'without'} one"
        )
    return axes


def _corrected(log: Log, calibration: Calibration, source: Path) -> tuple[Log, Model]:
    """The log less its offsets and less the anchors that have none, and the model of the rest."""
    names = log.anchors.names
    places = find_names(names, calibration.names)
    known = {name: at for name, at in places.items() if np.isfinite(calibration.offsets[at])}
    kept = [column for column, name in enumerate(names) if name in known]
    if not kept:
        raise ValueError(f"{source}: it has an offset for none of the anchors in {log.path}")
    anchors = log.anchors.select(kept)
    order = np.array([known[name] for name in anchors.names])
    ranges = log.ranges[:, kept] - calibration.offsets[order]
    model = calibration.model.for_measurements(len(calibration.names)).select(order)
    return replace(log, anchors=anchors, ranges=ranges), model


def _notes(tir: float, coverage: Coverage) -> Iterator[str]:
    """Where the target asks for more than the calibration has shown."""
    if not coverage.reached:
        yield f"Warning: the calibration did not reach its own target risk of {coverage.tir:g}."
    limits = {
        "calibration tried": coverage.tir,
        "the calibration data can support": coverage.smallest_risk,
    }
    if passed := [f"that {what} ({risk:.2g})" for what, risk in limits.items() if tir < risk]:
        below = " and the smallest risk ".join(passed)
        yield f"Note: --tir {tir:g} is below the smallest risk {below}, so the levels extrapolate."


def _located(log: Log, model: Model, calibration: Calibration, tir: float, method: str) -> Fix:
    from tqdm import tqdm

    how: dict[str, Any] = {"clock": calibration.clock, "height": calibration.height}
    parts = []
    with tqdm(total=len(log.ranges), desc="locating", unit=" epochs") as bar:
        for start in range(0, len(log.ranges), _SLICE):
            ranges = log.ranges[start : start + _SLICE]
            parts.append(locate(ranges, log.anchors.positions, model, tir, method=method, **how))
            bar.update(len(ranges))
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Fix))
    return Fix(*(None if column[0] is None else np.concatenate(column) for column in columns))


def _plot(options: argparse.Namespace, log: Log, fix: Fix, truth: Floats | None) -> None:
    import matplotlib as mpl  # slow to load, and most runs draw nothing

    from ..plots import style, track

    seconds = np.array([float(time.seconds - log.times[0].seconds) for time in log.times])
    title = f"{log.path.name}: {style.LABELS[options.method]}, target risk {options.tir:g}"
    with (
        mpl.rc_context(style.STYLE),
        written_whole(options.plot) as stream,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is drawn as a box
        figure = track.overview(
            seconds,
            fix,
            dict(zip(log.anchors.names, log.anchors.positions, strict=True)),
            truth,
            alert_limit=options.alert_limit,
            title=title,
            color=style.COLOURS[options.method],
        )
        figure.savefig(stream, format=options.plot.suffix[1:].lower())


def _summary(fix: Fix, truth: Floats | None, tir: float, limit: float | None) -> Iterator[str]:
    available = fix.available
    yield f"Availability: {_share(available.sum(), len(available))} epochs have a fix."
    for status, count in Counter(fix.status[~available]).most_common():
        yield f"  no fix in {count:,}: {status}"
    if limit is not None:
        usable = _share((fix.horizontal_level <= limit).sum(), len(available))
        yield f"Within the alert limit of {limit:g} m: {usable} epochs."
    if not available.any():
        return
    levels = np.column_stack([fix.protection_level, fix.horizontal_level])
    columns = {
        "median PL": _metres(levels[available], 50),
        "95% PL": _metres(levels[available], 95),
    }
    if truth is not None:
        covered = ~np.isnan(truth[:, 0])
        judged = covered & available
        yield (
            f"Truth covers {covered.sum():,} epochs, of which {judged.sum():,} have a fix. "
            f"A failure is an error above its level; the target risk is {tir:g}."
        )
        if judged.any():
            errors = np.abs(fix.estimate - truth)[judged]
            errors = np.column_stack([errors, np.hypot(errors[:, 0], errors[:, 1])])
            failures = (errors > levels[judged]).sum(axis=0)
            columns["median error"] = _metres(errors, 50)
            columns["largest error"] = _metres(errors, 100)
            columns["failures"] = [f"{count:,} ({count / len(errors):.2%})" for count in failures]
    names = ["", *"xyz"[: fix.estimate.shape[1]], "horizontal"]
    cells = [[heading, *values] for heading, values in columns.items()]
    for row, name in enumerate(names):
        yield "  ".join([f"{name:10}", *(c[row].rjust(max(map(len, c))) for c in cells)])


def _metres(lengths: Floats, percentile: float) -> list[str]:
    return [f"{length:.3f} m" for length in np.percentile(lengths, percentile, axis=0)]


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} ({count / total:.2%})"
