"""The 5G recordings of chapters 12 and 18, read from the package ``pnt-datasets``."""

import numpy as np

from ..core.checks import Floats
from ..tables import Log, read_log

_METRES_PER_NS = 0.299792458


def recording(name: str, surveyed_only: bool = False, first: int | None = None) -> Log:
    """Recording D2, D5, D6 or D8 of IPIN 2023, Track 8: all of it, or its `first` epochs."""
    from pnt_datasets import ipin

    data, time = ipin.get_data(ipin.Dataset.IPIN_2023_T8, name), "timestamp (s)"
    toa, known = data.measurements, data.reference_trajectory
    if surveyed_only:
        toa = toa[toa[time].isin(known[time])]
    toa = toa[toa[time].isin(toa[time].unique()[:first])]
    stations = dict(zip(data.nodes["Node ID"], data.nodes.iloc[:, 1:].to_numpy(), strict=True))
    toa = toa.assign(range=_METRES_PER_NS * toa["TOA (ns)"])
    return read_log(toa, stations, known, columns={"anchor": "Node ID"})


def truth_between(log: Log, apart: float = 2.0) -> Floats:
    """Positions interpolated between surveyed epochs at most `apart` seconds apart, else NaN."""
    if log.truth is None:
        raise ValueError(f"{log.path} has no truth")
    known = ~np.isnan(log.truth[:, 0])
    times, seconds = log.seconds[known], log.seconds
    after = np.searchsorted(times, seconds).clip(1, len(times) - 1)
    inside = (times[after - 1] < seconds) & (seconds < times[after])
    close = inside & ((times[after] - times[after - 1]).round(2) <= apart)
    positions = [np.interp(seconds, times, axis) for axis in log.truth[known].T]
    return np.where(close, positions, np.nan).T
