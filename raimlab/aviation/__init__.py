"""ARAIM as aviation uses it: protection levels for satellites of several constellations.

This is the solution separation of `raimlab.araim`, with nominal biases, one variance for
accuracy and one for integrity, and faults of whole constellations. The axes are east, north and
up. Nothing here depends on the measurements: the levels hold for an epoch that passes its tests.
"""

from .geometry import sky_geometry
from .levels import Levels, protection_levels

__all__ = ["Levels", "protection_levels", "sky_geometry"]
