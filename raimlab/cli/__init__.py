"""The ``raimlab`` command. Each subcommand has a module here."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__
from .._support.options import spelled_as_flags
from . import calibrate, lab, monitor, study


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
    try:
        with spelled_as_flags():
            status = options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone. Python flushes both streams as it exits, and would complain then.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
    except ValueError as error:
        print(f"raimlab: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"raimlab: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"raimlab: {getattr(options, 'interrupted', 'interrupted')}", file=sys.stderr)
        return 130
    return status or 0
