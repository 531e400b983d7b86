"""What a receiver measured, corrected so that only its position and its clocks are unknown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Floats
from ..tables import Anchors, Frame, Log
from ..tables.times import Time


@dataclass(frozen=True, eq=False, repr=False)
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
        Why a satellite was left out of some epochs or of all, by its name.
    notes, warnings : tuple of str
        What reading did, and what it found wrong.
    path : Path
        The file of observations.
    truth : (N, 3) or None
        The true position, Earth-centred. NaN where it is not known.
    labels : tuple
        The times as a table wrote them. Without these, they are written in ISO form.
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
    path: Path = Path("observations")
    truth: Floats | None = None
    labels: tuple[Time, ...] = ()

    def as_log(self, frame: Frame) -> Log:
        """The epochs as `logs` and `tables` take them. No satellite has a place on the map."""
        nowhere = np.full((len(self.satellites), 3), np.nan)
        anchors = Anchors(self.path, self.satellites, nowhere, None, frame)
        times = list(self.labels or map(_label, self.times))
        return Log(self.path, times, anchors, self.pseudoranges, frame=frame)

    def __repr__(self) -> str:
        epochs, satellites = self.pseudoranges.shape
        truth = "" if self.truth is None else ", with truth"
        size = f"{epochs:,} epochs, {satellites} satellites"
        return f"<Observations of {self.path.name}: {size}{truth}>"


def _label(time: np.datetime64) -> Time:
    nanoseconds = int(time.astype("datetime64[ns]").astype(np.int64))
    text = str(np.datetime_as_string(time, "ns")).rstrip("0").removesuffix(".")
    return Time(Decimal(nanoseconds).scaleb(-9), text, "dates without a time zone")
