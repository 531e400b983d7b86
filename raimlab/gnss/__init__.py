"""Satellites: from a receiver's files to corrected pseudoranges, and from those to fixes."""

from .observations import Observations
from .read import read_observations

__all__ = ["Observations", "read_observations"]
