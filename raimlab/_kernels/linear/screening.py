"""The first sieve for wild measurements, on a batch."""

import numpy as np

from ...core.checks import Bools, Floats
from ..machine.runtime import in_threads, kernel
from ..machine.vectors import WIDTH, as_vectors, everywhere, in_lane, where
from .lanes import load


def far_out(
    y: Floats, gains: Floats, shifts: Floats, biases: Floats, limits: Floats, workers: int | None
) -> Bools:
    """Which epochs have an entry of Gy + s outside its limits (2, M) around zero and its bias."""
    y, far = np.require(y, float, ["C", "W"]), np.empty(len(y), dtype=bool)
    gains, bounds = np.array(gains, order="C"), np.array([shifts, biases, *limits])

    def work(rows: slice) -> None:
        _far_out(y[rows], gains, bounds, far[rows])

    in_threads(work, len(y), 2**16, workers)
    return far


@kernel
def _far_out(y: Floats, gains: Floats, bounds: Floats, far: Bools) -> None:
    columns = np.empty((y.shape[1], WIDTH))
    for start in range(0, len(y), WIDTH):
        load(y, start, columns)
        values, alarms = as_vectors(columns), everywhere(0.0)
        for i in range(len(gains)):
            error, bias, sound, faulty = (
                everywhere(bounds[0, i]),
                bounds[1, i],
                bounds[2, i],
                bounds[3, i],
            )
            for k in range(len(values)):
                error += gains[i, k] * values[k]
            alarms += where((abs(error) <= sound) | (abs(error - bias) <= faulty), 0.0, 1.0)
        for e in range(min(WIDTH, len(y) - start)):
            far[start + e] = in_lane(alarms, e) > 0
