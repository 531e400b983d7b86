"""Failures of the tracker, counted once in each of many independent runs."""

import numpy as np
import pytest

import raimlab as rl
from raimlab.linear.counting import risk_interval

from .walks import MODEL, ROOM, STEP, circling, distances, followed, lasting_errors

TIR, RUNS, EPOCHS = 1e-2, 250, 24


def last_epochs(lasts, memory, speed, runs=RUNS):
    """The errors and the levels with which each run ends, (runs, 3)."""
    rng, errors, levels = np.random.default_rng(0), [], []
    for _ in range(runs):
        path = circling(rng, EPOCHS, speed)
        ranges = distances(path) + lasting_errors(rng, EPOCHS, len(ROOM), lasts)
        tracker = rl.Tracker(ROOM, MODEL, TIR, speed=speed, memory=memory * STEP, height=1)
        fix = followed(tracker, ranges)
        errors.append(fix.errors(path)[-1]), levels.append(fix.levels[-1])
    return np.array(errors), np.array(levels)


@pytest.mark.parametrize("lasts, speed", [(1, 0.2), (1, 2.0), (10, 0.2), (10, 2.0), (100, 0.2)])
@pytest.mark.slow
def test_the_risk_is_within_the_target_however_long_errors_last(lasts, speed):
    errors, levels = last_epochs(lasts, lasts, speed)
    assert np.isfinite(levels).mean() > 0.95  # two faults that last can set off the guard
    assert risk_interval(int((errors > levels).sum(axis=0).max()), RUNS)[0] <= TIR


def test_too_short_a_memory_fails():
    errors, levels = last_epochs(100, 0, 0.2, runs=50)
    assert risk_interval(int((errors > levels)[:, -1].sum()), 50)[0] > 5 * TIR


def test_errors_that_do_not_last_are_averaged_away():
    levels = [np.median(last_epochs(0, memory, 0.2, runs=10)[1]) for memory in (0, np.inf)]
    assert levels[0] < 0.6 * levels[1]
