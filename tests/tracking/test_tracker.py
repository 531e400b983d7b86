import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab.tracking import pace

from .walks import MODEL, ROOM, STEP, circling, distances, followed, lasting_errors

SHARP = rl.Model(0.1, 0.01, 0.0, 5.0)


def tracker(anchors=ROOM, model=MODEL, **changes):
    return rl.Tracker(anchors, model, 1e-2, **{"speed": 1.0, "memory": 0.1, "height": 1} | changes)


def walk(epochs=60, seed=0, model=MODEL):
    rng = np.random.default_rng(seed)
    path = circling(rng, epochs, 1.0)
    return path, distances(path) + lasting_errors(rng, epochs, len(ROOM), 1, model)


def failed(fix, path):
    return fix.errors(path)[:, -1] > fix.horizontal_level


@settings(max_examples=25)
@given(st.integers(0, 999), st.booleans(), st.sampled_from([None, 1.0]))
def test_the_first_fix_is_that_of_the_epoch_alone(seed, clock, height):
    ranges, how = walk(1, seed, SHARP)[1][0] + 40 * clock, {"clock": clock, "height": height}
    fix, alone = (
        tracker(model=SHARP, **how).update(0, ranges),
        rl.locate(ranges, ROOM, SHARP, 1e-2, **how),
    )
    assert fix.estimate == approx(alone.estimate) and fix.levels == approx(alone.levels)
    assert fix.fault_prob == approx(alone.fault_prob)


def test_with_no_faults_and_no_motion_it_is_the_average_of_the_epochs():
    far, count = 1e3 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1.0]]), 9
    ranges = 1e3 + np.random.default_rng(0).normal(0, 1, (count, 4))
    still = tracker(far, rl.Model(1.0, 0.0), speed=0, memory=0, height=None)
    fix = followed(still, ranges)[-1]
    mean = ranges.mean(axis=0)
    assert fix.estimate == approx((mean[2:] - mean[:2]) / 2, abs=0.03)
    radius = np.sqrt(-2 * np.log(1e-2) / (2 * count))  # Rayleigh
    assert radius < fix.horizontal_level < 1.1 * radius


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("height", [None, 1.0])
def test_it_follows_a_walk_with_missing_ranges_more_tightly_than_single_epochs(clock, height):
    path, ranges = walk(model=SHARP)
    rng, how = np.random.default_rng(1), {"clock": clock, "height": height}
    ranges += clock * rng.normal(0, 300, (len(path), 1))
    ranges[1:][rng.random((len(path) - 1, 6)) < 0.1] = np.nan
    fix = followed(tracker(model=SHARP, memory=0.05, **how), ranges)
    alone = rl.locate(ranges, ROOM, SHARP, 1e-2, **how)
    assert fix.available.all() and failed(fix, path).sum() <= 2
    assert np.quantile(fix.horizontal_level, 0.9) < np.quantile(alone.horizontal_level, 0.9)


def test_a_later_range_changes_no_earlier_fix():
    _, ranges = walk(100)
    first, whole = followed(tracker(), ranges[:30]), followed(tracker(), ranges)
    np.testing.assert_array_equal(first.levels, whole.levels[:30])


def test_the_storage_does_not_grow():
    running, sizes = tracker(), []
    for k, ranges in enumerate(walk(900)[1]):  # twice round the circle
        running.update(STEP * k, ranges)
        sizes.append(len(pickle.dumps(running)))
    assert np.median(sizes[450:]) < 1.05 * np.median(sizes[:450])


def test_ranges_may_come_one_at_a_time():
    rng = np.random.default_rng(0)
    path = circling(rng, 240, 1.0, STEP / 6)
    ranges = distances(path) + lasting_errors(rng, 240, 6, 0)
    ranges[np.arange(240)[:, None] % 6 != np.arange(6)] = np.nan
    fix = followed(tracker(), ranges, STEP / 6)
    assert fix.status[0] == "too few measurements" and fix.available[6:].all()
    assert not failed(fix, path).any() and fix.horizontal_level[60:].max() < 2


def test_anchors_may_move():
    path, ranges = walk()
    sites = ROOM + np.arange(60)[:, None, None] * [0.3, -0.1, 0]
    ranges += distances(path, sites) - distances(path)
    moving = tracker()
    fixes = [moving.update(STEP * t, ranges[t], sites[t]) for t in range(60)]
    assert fixes[-1].errors(path[-1])[-1] < fixes[-1].horizontal_level < 2


@pytest.mark.parametrize("heard", [0, 1])
def test_with_too_few_ranges_the_level_grows_and_holds_and_then_recovers(heard):
    path, ranges = walk(100)
    ranges[20:70, heard:] = np.nan
    fix = followed(tracker(), ranges)
    assert fix.available.all() and not failed(fix, path).any()
    assert fix.horizontal_level[69] > fix.horizontal_level[40] > fix.horizontal_level[19]
    assert fix.horizontal_level[69] > 4 > 2 > fix.horizontal_level[75]


@pytest.mark.parametrize("memory", [0.0, 0.5, np.inf])
@pytest.mark.parametrize("gap", [0.1, 5.0, 1e5])
def test_it_finds_a_receiver_that_was_carried_off(gap, memory):
    path = np.repeat([[5.0, 5, 1], [24, 14, 1]], 20, axis=0)
    ranges = distances(path) + np.random.default_rng(0).normal(0, 0.5, (40, 6))
    still, times = tracker(speed=0.2, memory=memory), STEP * np.arange(40)
    times[20:] += gap
    fixes = [still.update(*epoch) for epoch in zip(times, ranges, strict=True)]
    assert all(fix.errors(path[-1])[-1] < fix.horizontal_level for fix in fixes[20:])
    assert fixes[23].horizontal_level < 2


def test_a_mirror_image_is_kept_until_a_range_rules_it_out():
    road = np.array([[0, 0], [10, 0], [20, 0], [10, 20]])
    ranges = distances([8, 6], road) + np.random.default_rng(0).normal(0, 0.1, (200, 4))
    ranges[:100, 3] = ranges[110:, 3] = np.nan
    fix = followed(tracker(road, SHARP, height=None), ranges)
    for image in [8, 6], [8, -6]:
        assert not failed(fix[:100], np.tile(image, (100, 1))).any()
    assert fix.horizontal_level[-1] < 0.5 and fix.estimate[-1] == approx([8, 6], abs=0.3)


@pytest.mark.parametrize("wild", [-1.0, 0.0, 65.535, 3e5, 1e12])
def test_a_wild_range_is_blamed_and_does_not_move_the_track(wild):
    ranges = walk(model=SHARP)[1]
    ranges[20:40, 2] = np.nan
    without = followed(tracker(model=SHARP), ranges)
    fix = followed(tracker(model=SHARP), np.nan_to_num(ranges, nan=wild))
    assert fix.estimate == approx(without.estimate, abs=0.02)
    assert fix.levels == approx(without.levels, rel=0.1)
    assert fix.fault_prob[20:40, 2].min() > 0.99


def test_ranges_that_contradict_the_model_give_no_fix_and_do_not_end_the_track():
    ranges = walk(model=SHARP)[1]
    sound = followed(tracker(model=SHARP), ranges)
    ranges[20:23] *= 100
    fix = followed(tracker(model=SHARP), ranges)
    assert np.flatnonzero(~fix.available).tolist() == [20, 21, 22]
    assert fix.levels[30:] == approx(sound.levels[30:], rel=0.05)


@given(st.floats(0, 1), st.floats(1e-3, 1e3), st.floats(0, 1))
def test_the_variance_claimed_for_a_still_receiver_is_at_least_the_true_one(keep, memory, share):
    keep, lags = 0.9 * keep, np.arange(250)
    (power,) = pace.powers(keep, np.ones(1), memory)
    weights, rho = (1 - keep) * keep**lags, share * np.exp(-1 / memory)
    assert weights @ rho ** np.abs(lags - lags[:, None]) @ weights <= (1 - keep) / power + 1e-9


def test_without_a_memory_it_errs_long_and_says_so():
    with pytest.warns(rl.ModelWarning, match="memory"):
        unsure = tracker(memory=None)
    ranges = walk(10)[1]
    expected = followed(tracker(memory=np.inf), ranges).levels
    np.testing.assert_array_equal(followed(unsure, ranges).levels, expected)


@pytest.mark.parametrize(
    "time, message", [(-6, "backwards"), (1.7e12, "milliseconds"), (np.nan, "finite"), ("6", "6")]
)
def test_a_wrong_time_is_refused_and_leaves_the_tracker_as_it_was(time, message):
    ranges, refusing, plain = walk(2)[1], tracker(), tracker()
    refusing.update(5, ranges[0]), plain.update(5, ranges[0])
    with pytest.raises(ValueError, match=message):
        refusing.update(time, ranges[1])
    assert repr(refusing.update(5.1, ranges[1])) == repr(plain.update(5.1, ranges[1]))


@pytest.mark.parametrize("step", [100, 1e-6])
def test_steps_that_cannot_be_seconds_are_refused(step):
    with pytest.raises(ValueError, match="seconds"):
        followed(tracker(), walk(12)[1], step)


@pytest.mark.parametrize(
    "wrong", [{"speed": -1}, {"memory": -1}, {"memory": np.nan}, {"anchors": ROOM[None]}]
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        tracker(**wrong)
