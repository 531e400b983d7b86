"""Simulated data: a small log for ``raimlab calibrate`` and ``raimlab monitor``, and a `street`."""

from pathlib import Path

from .canyon import Street, street

__all__ = ["FOLDER", "Street", "street"]

#: Where the ``simulated_*.csv`` files are.
FOLDER = Path(__file__).parent
