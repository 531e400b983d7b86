"""What a receiver measured, corrected so that only its position and its clocks are unknown."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Floats


@dataclass(frozen=True, eq=False)
class Observations:
    """Corrected pseudoranges to M satellites in N epochs.

    Attributes
    ----------
    times : (N,) datetime64[ns]
        GPS time, ascending.
    satellites : tuple of str
        M names such as "G05". The letter is the constellation: G for GPS, E for Galileo, C for
        BeiDou, R for GLONASS and J for QZSS.
    positions : (N, M, 3)
        Metres from the Earth's centre, turned for its rotation while the signal travelled.
    pseudoranges : (N, M)
        Metres, without the satellite's clock and the atmosphere. NaN if absent or left out.
    cn0 : (N, M)
        The signal's strength in dB-Hz. NaN if unknown.
    has_ionosphere : bool
        Whether the ionosphere was corrected with coefficients of the same day.
    left_out : mapping
        Why a satellite was not used, by its name.
    notes, warnings : tuple of str
        What reading did, and what it found wrong.
    """

    times: NDArray[np.datetime64]
    satellites: tuple[str, ...]
    positions: Floats
    pseudoranges: Floats
    cn0: Floats
    has_ionosphere: bool = True
    left_out: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
