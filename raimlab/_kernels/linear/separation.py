"""Linear tests on a batch: ARAIM's separations, and the first sieve for wild measurements."""

import numpy as np

from ...core.checks import Bools, Floats
from ..machine.runtime import in_threads, kernel
from ..machine.vectors import WIDTH, anywhere, as_vectors, everywhere, in_lane, where
from .lanes import load


def passes(
    y: Floats, gains: Floats, limits: Floats, workers: int | None, centres: Floats | None = None
) -> Bools:
    """Which epochs, of (N, M), keep every entry of `gains @ y`, (..., M), within its limit.

    With `centres`, those and the limits are (2, tests), and either of two intervals will do.
    """
    y, passed = np.require(y, float, ["C", "W"]), np.empty(len(y), dtype=bool)
    gains = np.array(gains.reshape(-1, y.shape[1]), order="C")
    limits = np.array(np.atleast_2d(limits.ravel() if centres is None else limits), order="C")

    def work(rows: slice) -> None:
        _passes(y[rows], gains, limits, centres, passed[rows])

    in_threads(work, len(y), max(WIDTH, 2**24 // (gains.size + 100)), workers)
    return passed


@kernel
def _passes(
    y: Floats, gains: Floats, limits: Floats, centres: Floats | None, passed: Bools
) -> None:
    columns = np.empty((y.shape[1], WIDTH))
    for start in range(0, len(y), WIDTH):
        block = y[start : start + WIDTH]
        load(block, columns)
        values, passing = as_vectors(columns), everywhere(1.0)
        for test in range(len(gains)):
            entry = everywhere(0.0)
            for i in range(len(values)):
                entry += gains[test, i] * values[i]
            if centres is None:  # decided as the kernel is compiled
                within = abs(entry) <= limits[0, test]
            else:
                within = abs(entry - centres[0, test]) <= limits[0, test]
                within = within | (abs(entry - centres[1, test]) <= limits[1, test])
            passing = where(within, passing, 0.0)
            if not anywhere(passing > 0):
                break
        for e in range(len(block)):
            passed[start + e] = in_lane(passing, e) > 0
