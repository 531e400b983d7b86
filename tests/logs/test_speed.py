"""The default speed is that of the fastest stretch, which nothing but motion can produce."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import raimlab as rl
from raimlab.logs.memory import LEAST_SPEED, surveyed_speed
from raimlab.ranging.motion import apparent_speed, least_speed, speed_warnings
from raimlab.ranging.scene import checked_scene

MODEL, STEP = rl.Model(0.1, 0.03, 2.0, 3.0), 0.1
CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [0, 1.2], [-1.2, 0]])


def parked_then_driving(rng, epochs, driven, start=None):
    """Times, a path that stands still but for `driven` epochs on a bend, and its speed."""
    speed, start = rng.uniform(1.5, 3), epochs - driven if start is None else start
    heading = rng.uniform(0, 2 * np.pi) + rng.uniform(-0.3, 0.3) * STEP * np.arange(driven)
    moves = np.zeros((epochs, 2))
    moves[start : start + driven] = speed * STEP * np.c_[np.cos(heading), np.sin(heading)]
    return STEP * np.arange(epochs), moves.cumsum(axis=0) - moves.sum(axis=0) / 2, speed


def room(rng):
    return CORNERS * rng.uniform(10, 20, 2)


def measured(rng, path, anchors, lasts=1):
    """Ranges whose faults each last so many epochs. `path` may have a row for each anchor."""
    distances = np.linalg.norm(path.reshape(len(path), -1, 2) - anchors, axis=2)
    faults = (rng.random(distances.shape) < 0.03) * rng.normal(2, 3, distances.shape)
    lasting = faults[np.arange(len(path)) // lasts]
    return distances + lasting + rng.normal(0, 0.1, distances.shape)


def scene_of(ranges, anchors, clock=False):
    return checked_scene(ranges, anchors, MODEL, clock, None)


def log_of(folder, times, ranges, anchors, truth):
    """Write and read a log whose ranges were taken at `times`, (N, 1) or (N, M)."""
    columns = np.broadcast_arrays(times, np.arange(len(anchors)), ranges)
    rows = np.stack(columns, axis=-1)[~np.isnan(ranges)]
    tables = {
        "time,anchor,range": rows,
        "anchor,x,y": np.c_[range(len(anchors)), anchors],
        "time,x,y": np.c_[times.mean(axis=1), truth],
    }
    paths = [folder / f"{name}.csv" for name in ("ranges", "anchors", "truth")]
    for path, (header, table) in zip(paths, tables.items(), strict=True):
        np.savetxt(path, table, "%.8g", ",", header=header, comments="")
    return rl.read_log(*paths)


@pytest.mark.parametrize("seed", range(5))
def test_three_seconds_of_driving_in_hours_of_glitching_truth_give_the_speed(seed):
    rng = np.random.default_rng(seed)
    seconds, path, speed = parked_then_driving(rng, 72_000, 30, rng.integers(70_000))
    path += rng.normal(0, 0.01, path.shape)
    path += (rng.random((72_000, 1)) < 0.01) * rng.normal(0, 30, path.shape)
    path[rng.integers(72_000) :] += 5
    assert surveyed_speed(seconds, path) == approx(speed, rel=0.05)


@pytest.mark.parametrize("gap", [0, 0.5, 2, 60])
def test_jumps_between_surveyed_points_count_only_as_their_slow_progress(gap):
    point = np.arange(3000) // 200
    seen = surveyed_speed(STEP * np.arange(3000) + gap * point, np.c_[8.0 * point, 0 * point])
    assert seen <= 2 * 8 / (20 + gap)


def test_a_glitch_that_interpolation_spreads_over_many_epochs_is_no_speed():
    seconds = STEP * np.arange(600) + 0.03
    x = np.interp(seconds, range(61), 20.0 * (np.arange(61) == 30))
    assert surveyed_speed(seconds, np.c_[x, 0 * x]) == 0


def test_dashes_between_the_points_of_a_sparse_truth_count_when_they_recur():
    x = np.cumsum(3.0 * (np.arange(200) % 8 == 0))
    assert surveyed_speed(2.0 * np.arange(200), np.c_[x, 0 * x]) == approx(1.5)


@pytest.mark.parametrize("epochs", [0, 1, 2])
def test_a_truth_too_short_for_a_stretch_has_no_speed(epochs):
    assert surveyed_speed(STEP * np.arange(epochs), np.eye(2)[:epochs]) == 0


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("lasts", [1, 4, 10, 50])
def test_noise_faults_wild_ranges_and_a_clock_leave_the_default_at_its_least(lasts, clock):
    rng = np.random.default_rng(lasts)
    anchors, seconds = room(rng), STEP * np.arange(4000)
    ranges = measured(rng, np.zeros((4000, 2)), anchors, lasts)
    ranges[rng.random(ranges.shape) < 0.01] = 300
    ranges[rng.random(ranges.shape) < 0.1] = np.nan
    ranges += clock * 30 * seconds[:, None]
    assert apparent_speed(scene_of(ranges, anchors, clock), seconds) < LEAST_SPEED


@pytest.mark.parametrize(("heard", "clock"), [(6, False), (6, True), (2, False), (3, True)])
@pytest.mark.parametrize("seed", range(4))
def test_a_short_drive_is_seen_in_the_ranges_that_are_left(seed, heard, clock):
    rng = np.random.default_rng(seed)
    anchors, (seconds, path, speed) = room(rng), parked_then_driving(rng, 1000, 40, 500)
    ranges = measured(rng, path, anchors) + clock * rng.normal(0, 50, (1000, 1))
    ranges[490:550, heard:] = np.nan
    scene = scene_of(ranges, anchors, clock)
    assert least_speed(scene, seconds) < speed <= apparent_speed(scene, seconds)
    assert "raise speed" in speed_warnings(scene, seconds, speed / 2)[0]


def test_motion_across_every_line_of_sight_is_seen():
    rng, seconds, anchors = np.random.default_rng(0), STEP * np.arange(300), 1.5 * CORNERS
    path = 20 * np.c_[np.cos(seconds / 10), np.sin(seconds / 10)]
    assert 2 <= apparent_speed(scene_of(measured(rng, path, anchors), anchors), seconds) <= 3


def test_anchors_that_move_lend_the_receiver_no_speed():
    rng, seconds = np.random.default_rng(0), STEP * np.arange(100)
    anchors = room(rng) + seconds[:, None, None] * [1, 0]
    ranges = measured(rng, np.zeros((100, 2)), anchors)
    assert speed_warnings(scene_of(ranges, anchors), seconds, 0.0) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_tag_that_is_parked_and_then_drives_is_tracked_through_a_dropout(tmp_path, seed):
    rng = np.random.default_rng(seed)
    anchors, (seconds, path, speed) = room(rng), parked_then_driving(rng, 1000, 45)
    log = log_of(tmp_path, seconds[:, None], measured(rng, path, anchors), anchors, path)
    calibration = rl.calibrate(log, track=True)
    assert calibration.tracking.speed == approx(speed, rel=0.02)

    ranges = measured(rng, path, anchors)
    ranges[-15:, 2:] = np.nan
    for model in calibration, MODEL:
        report = rl.monitor(replace(log, ranges=ranges), model, 1e-3, track=True)
        assert report.fix.available[-45:].all()
        assert (report.errors[-45:] <= report.fix.levels[-45:]).all()


@pytest.mark.parametrize("seed", range(2))
def test_ranges_taken_in_turn_allow_for_a_drive_after_a_long_stop(tmp_path, seed):
    rng = np.random.default_rng(seed)
    anchors, (seconds, path, _) = room(rng), parked_then_driving(rng, 6000, 120)
    times, positions = seconds.reshape(-1, 6), path.reshape(-1, 6, 2)
    log = log_of(
        tmp_path, times, measured(rng, positions, anchors), anchors, positions.mean(axis=1)
    )
    report = rl.monitor(log, MODEL, 1e-3)
    assert report.fix.available[-20:].all()
    assert (report.errors[-20:] <= report.fix.levels[-20:]).all()
    assert "raise speed" in " ".join(rl.monitor(log, MODEL, 1e-3, speed=0.5).warnings)
