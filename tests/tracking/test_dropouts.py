"""The levels hold when anchors drop out. `benchmarks/` runs the same scenes for longer."""

import numpy as np
import pytest

import raimlab as rl
from raimlab.linear.counting import risk_interval

from .dropouts import MODEL, SCENES, SPEED, STEP, run
from .walks import distances, followed, lasting_errors

EPOCHS = 48


@pytest.mark.slow
@pytest.mark.parametrize("tir", [1e-2, 1e-3])
@pytest.mark.parametrize("memory", [0.0, 0.3])
@pytest.mark.parametrize("name", SCENES)
def test_the_risk_is_within_the_target(name, memory, tir):
    rng = np.random.default_rng([SCENES.index(name), round(10 * memory), round(1 / tir)])
    runs = [run(name, rng, EPOCHS, memory, tir) for _ in range(2 if "space" in name else 6)]
    errors, levels = np.concatenate(runs, axis=1)
    assert np.isfinite(levels).mean() > 0.9
    # Failures come in runs as long as the errors do, so only epochs that far apart are counted.
    apart = 1 + round(2 * memory / STEP)
    failed = (errors > levels)[::apart]
    # The interval is for all 32 cases and their axes together.
    assert risk_interval(int(failed.sum(axis=0).max()), len(failed), 1 - 0.05 / 100)[0] <= tir


def test_the_mirror_image_is_out_of_reach_until_the_receiver_nears_the_line():
    room = np.array([[0, 0], [20, 0], [20, 15], [0, 15]])
    path = np.c_[np.full(100, 8.0), 7.5 - SPEED * STEP * np.arange(100)]
    ranges = distances(path, room) + np.random.default_rng(0).normal(0, 0.1, (100, 4))
    ranges[10:, 2:] = np.nan
    fix = followed(rl.Tracker(room, MODEL, 1e-3, speed=SPEED, memory=0), ranges)
    assert fix.horizontal_level[10:25].max() < 2
    for image in path, path * [1, -1]:
        assert (fix.errors(image) <= fix.levels)[60:].all()


def test_with_nothing_heard_the_level_grows_as_fast_as_the_receiver_can_go_and_little_faster():
    room = np.array([[0, 0], [20, 0], [20, 15], [0, 15]])
    ranges = np.full((200, 4), np.nan)
    ranges[:5] = distances([8, 6], room)
    fix = followed(rl.Tracker(room, MODEL, 1e-3, speed=SPEED, memory=0), ranges)
    reach = SPEED * STEP * np.arange(20, 196)
    assert (reach < fix.levels[24:].T).all() and (1.7 * reach + 0.5 > fix.levels[24:].T).all()


@pytest.mark.slow
@pytest.mark.parametrize("velocity", [SPEED, -SPEED])
def test_the_level_holds_far_outside_the_anchors_with_a_clock(velocity):
    """The likelihood is then a long ridge, most of which is out of reach and in coarse cells."""
    room, rng = np.array([[0, 0], [20, 0], [20, 15], [0, 15]]), np.random.default_rng(0)
    path = np.c_[27 + velocity * STEP * np.arange(-125, 125), np.full(250, 8.0)]
    ranges = distances(path, room) + lasting_errors(rng, 250, 4, 0, MODEL)
    fix = followed(rl.Tracker(room, MODEL, 1e-3, speed=SPEED, memory=0, clock=True), ranges)
    assert fix.available.mean() > 0.9
    assert risk_interval(int((fix.errors(path) > fix.levels).sum(axis=0).max()), 250)[0] <= 1e-3
