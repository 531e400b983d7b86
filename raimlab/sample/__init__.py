"""A small simulated log, for trying ``raimlab calibrate`` and ``raimlab monitor``."""

from pathlib import Path

#: Where the ``simulated_*.csv`` files are.
FOLDER = Path(__file__).parent
