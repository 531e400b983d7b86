"""The ``raimlab`` command. Each subcommand has a module here."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__
from .._support.options import spelled_as_flags
from .._support.stopping import INTERRUPTED, memory_message
from . import _shared, calibrate, lab, monitor, study
from ._shared import say

WARNED = 3  # the exit status of --strict


def parser() -> argparse.ArgumentParser:
    """The parser of every subcommand."""
    top = argparse.ArgumentParser(
        prog="raimlab", description="Positioning integrity: Bayesian RAIM and ARAIM."
    )
    top.add_argument("--version", action="version", version=f"raimlab {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (study, calibrate, monitor, lab):
        module.add_to(commands)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand. Bad input ends in one line on standard error, and exit status 1."""
    options = parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the console lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    _shared.has_warned = False
    try:
        with spelled_as_flags():
            status = options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone. Python flushes both streams as it exits, and would complain then.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
    except KeyboardInterrupt:
        say(f"raimlab: {getattr(options, 'interrupted', 'interrupted')}")
        return INTERRUPTED
    except Exception as error:
        if not (message := memory_message(error) or _refusal(error)):
            raise
        say(message)
        return 1
    is_doubted = getattr(options, "strict", False) and _shared.has_warned
    return status or (WARNED if is_doubted else 0)


def _refusal(error: Exception) -> str | None:
    """The line for an error that bad input can cause."""
    if isinstance(error, OSError) and error.filename:
        return f"raimlab: {error.filename}: {error.strerror}"
    return f"raimlab: {error}" if isinstance(error, ValueError | OSError) else None
