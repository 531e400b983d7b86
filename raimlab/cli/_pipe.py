"""``raimlab monitor -``: from standard input to a row of fixes as each epoch ends."""

import argparse
import io
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._support.files import check_outputs, opened_to_grow
from ..core.fix import Fix
from ..logs.monitor import check_tracking_method
from ..logs.summary import availability
from ..ranging.calibration import Calibration
from ..tables import Log, as_written, write_fixes
from ..tables.fixes import alerts
from ..tables.lines import PIPE, Tally
from ..tables.pipe import Pipe
from ._logs import reading
from ._shared import say

STANDARD_INPUT = Path("-")
_FOR_FILES = ("truth", "truth_columns", "plot")
_SOLVING = ("noise", "clock", "height", "method", "track", "speed", "memory", "force")
_CHUNK = 4096  # bytes: an interrupt waits until those that were read are solved
_GRACE = 1.0  # seconds, within which a second signal is an echo of the first


def run(options: argparse.Namespace, calibration: Calibration | None) -> int:
    """Monitor standard input until it ends or a signal comes, and give the exit status."""
    from ..logs.live import LiveMonitor  # loads Numba

    _check(options)
    tally = Tally(say)
    how = {name: value for name, value in reading(options).items() if name not in _FOR_FILES}
    del how["ranges"]
    pipe = Pipe(tally, **how, names=calibration.names if calibration else ())
    solving = {name: getattr(options, name) for name in _SOLVING}
    monitor = LiveMonitor(tally, calibration, options.tir, **solving)
    monitor.rehearse()

    source = _Input()
    with source.stopping_at_signals(), ExitStack() as files:
        output = _Output(files, options.out, monitor.height, options.alert_limit)
        try:
            for epoch in pipe.epochs(source.chunks()):
                output.write(*monitor.update(epoch))
        except ValueError:
            if source.signal is None:  # else the header had yet to come
                raise
    if output.epochs:
        if output.no_fix.total() == output.epochs:
            tally.warn("no epoch has a fix. To learn why, record the input and give it as a file.")
        say(
            "\n".join(
                availability(output.epochs, output.no_fix, options.alert_limit, output.usable)
            )
        )
    say(
        f"Bad lines skipped: {tally.bad_lines:,}. Late ranges dropped: {tally.late_ranges:,}. "
        f"Ranges to unknown anchors: {tally.unknown_ranges:,}."
    )
    if source.signal is not None:
        return 128 + source.signal
    if not output.epochs:
        of_tag = "" if options.tag is None else f" of --tag {options.tag}"
        raise ValueError(f"{PIPE}: it held no usable range{of_tag}")
    return 0


def _check(options: argparse.Namespace) -> None:
    if len(options.ranges) > 1:
        raise ValueError("- is standard input, which cannot be read together with other tables")
    for name in _FOR_FILES:
        if getattr(options, name):
            flag = "--" + name.replace("_", "-")
            raise ValueError(
                f"{flag} needs a whole log: leave it out, or give a file in place of -"
            )
    if options.model is None and options.noise is None:
        raise ValueError(
            "a model cannot be fitted to ranges that have yet to come: with a pipe, give "
            "--model or --noise"
        )
    check_tracking_method(options.track, options.method)
    if sys.stdin is None:
        raise ValueError(f"{PIPE} is closed")
    if (redirected := Path("/dev/stdin")).is_file():
        check_outputs([options.out], [redirected])


class _Input:
    """Standard input, which a `signal` ends between two reads, so that no row is cut short."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._is_waiting, self._signalled_at = False, 0.0

    def chunks(self) -> Iterator[bytes]:
        """Whatever has arrived, and last an empty chunk if the input itself has ended."""
        stream: Any = sys.stdin.buffer
        chunk = None
        while chunk != b"":
            try:
                self._is_waiting = True
                if self.signal is not None:
                    return
                chunk = stream.read1(_CHUNK)
                self._is_waiting = False
            except KeyboardInterrupt:
                return
            yield chunk

    @contextmanager
    def stopping_at_signals(self) -> Iterator[None]:
        """Hear SIGINT and SIGTERM for the length of the block."""
        usual = {each: signal.signal(each, self._hear) for each in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in usual.items():
                signal.signal(number, handler)

    def _hear(self, number: int, frame: object) -> None:
        if self.signal is None:
            self.signal, self._signalled_at = number, time.monotonic()
            if self._is_waiting:
                raise KeyboardInterrupt
        elif time.monotonic() - self._signalled_at > _GRACE:
            signal.signal(number, signal.SIG_DFL)  # the reader may have stalled, so stop outright
            signal.raise_signal(number)


class _Output:
    """The table of fixes, and its counts. `path` is left alone until there is a row for it."""

    def __init__(
        self, files: ExitStack, path: Path | None, height: float | None, alert_limit: float | None
    ) -> None:
        self._files, self._path, self._height, self._limit = files, path, height, alert_limit
        self._stream: BinaryIO = sys.stdout.buffer
        self.epochs = self.usable = 0
        self.no_fix: Counter[str] = Counter()

    def write(self, log: Log, fix: Fix) -> None:
        """Send one epoch's row, in one piece."""
        is_first = not self.epochs
        if is_first and self._path:
            self._stream = self._files.enter_context(opened_to_grow(self._path))
        fix, row = as_written(fix), io.BytesIO()
        write_fixes(row, log, fix, self._height, is_first, self._limit)
        self._stream.write(row.getvalue())
        self._stream.flush()
        self.epochs += 1
        self.no_fix.update(fix.status[~fix.available])
        if self._limit is not None:
            self.usable += int(not alerts(fix, self._limit)[0])
