"""Satellites: from a receiver's files to corrected pseudoranges, and from those to fixes.

1. `files`, `rinex` and `navigation`: raw pseudoranges, and each satellite's position and clock.
2. `corrections`: the Earth's rotation and the atmosphere. A `table` comes with all of this done.
3. `read` puts those together as `Observations`.
4. `linearise`, `model` and `solve`: a linear problem, a model fitted to it, and the levels.
5. `report`: the same summary, table and figures as for any other log.
"""

from .observations import Observations
from .read import read_observations
from .report import SatelliteReport, monitor

__all__ = ["Observations", "SatelliteReport", "monitor", "read_observations"]
