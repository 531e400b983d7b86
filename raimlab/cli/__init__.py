"""The ``raimlab`` command. Each module here adds one subcommand."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__
from . import study


def parser() -> argparse.ArgumentParser:
    """The parser of every subcommand."""
    top = argparse.ArgumentParser(
        prog="raimlab", description="Positioning integrity: Bayesian RAIM and ARAIM."
    )
    top.add_argument("--version", action="version", version=f"raimlab {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (study,):
        module.add_to(commands)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand. Bad input ends in one line on standard error, and exit status 1."""
    options = parser().parse_args(arguments)
    try:
        options.run(options)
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
    return 0
