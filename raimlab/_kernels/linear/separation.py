"""ARAIM's separation tests on a batch."""

import numpy as np

from ...core.checks import Bools, Floats
from ..machine.runtime import in_threads, kernel
from ..machine.vectors import WIDTH, anywhere, as_vectors, everywhere, in_lane, where
from .lanes import load


def passes(y: Floats, gains: Floats, thresholds: Floats, workers: int | None) -> Bools:
    """Which epochs, of (N, M), keep every entry of `gains @ y`, (..., M), within its threshold."""
    y, passed = np.require(y, float, ["C", "W"]), np.empty(len(y), dtype=bool)
    gains, thresholds = np.array(gains.reshape(-1, y.shape[1]), order="C"), thresholds.flatten()

    def work(rows: slice) -> None:
        _passes(y[rows], gains, thresholds, passed[rows])

    in_threads(work, len(y), max(WIDTH, 2**24 // (gains.size + 100)), workers)
    return passed


@kernel
def _passes(y: Floats, gains: Floats, thresholds: Floats, passed: Bools) -> None:
    columns = np.empty((y.shape[1], WIDTH))
    for start in range(0, len(y), WIDTH):
        load(y, start, columns)
        values, passing = as_vectors(columns), everywhere(1.0)
        for test in range(len(thresholds)):
            separation = everywhere(0.0)
            for i in range(len(values)):
                separation += gains[test, i] * values[i]
            passing = where(abs(separation) <= thresholds[test], passing, 0.0)
            if not anywhere(passing > 0):
                break
        for e in range(min(WIDTH, len(y) - start)):
            passed[start + e] = in_lane(passing, e) > 0
