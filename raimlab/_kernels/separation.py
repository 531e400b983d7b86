"""ARAIM's separation tests on a batch."""

import numpy as np

from .._checks import Bools, Floats
from ..separation import Monitor
from .runtime import in_threads, kernel

_BLOCK = 128


def passes(monitor: Monitor, y: Floats, workers: int | None) -> Bools:
    """Which epochs, of (N, M), keep every separation within its threshold."""
    y, passed = np.require(y, float, ["C", "W"]), np.empty(len(y), dtype=bool)
    gains = np.ascontiguousarray(monitor.separation_gains.reshape(-1, y.shape[1]))
    thresholds = monitor.thresholds.ravel()

    def work(rows: slice) -> None:
        _passes(y[rows], gains, thresholds, passed[rows])

    in_threads(work, len(y), max(_BLOCK, 2**24 // (gains.size + 100)), workers)
    return passed


@kernel
def _passes(y: Floats, gains: Floats, thresholds: Floats, passed: Bools) -> None:
    values, separation, alarms = np.empty((y.shape[1], _BLOCK)), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(y), _BLOCK):
        used = min(_BLOCK, len(y) - start)
        for e in range(used):
            separation[e], alarms[e] = 0.0, 0.0
            for i in range(y.shape[1]):
                values[i, e] = y[start + e, i]
        for test in range(len(thresholds)):
            for i in range(y.shape[1]):
                gain = gains[test, i]
                for e in range(used):
                    separation[e] += gain * values[i, e]
            threshold = thresholds[test]
            for e in range(used):
                alarms[e] += 0.0 if abs(separation[e]) <= threshold else 1.0
                separation[e] = 0.0
        for e in range(used):
            passed[start + e] = alarms[e] == 0
