"""`calibrate --track` and `monitor --track`, on simulated logs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import raimlab as rl
from raimlab.cli import main
from raimlab.core.fix import CHANGED
from raimlab.linear.counting import risk_interval
from raimlab.logs.memory import correlation_time

from ..ranging.rooms import NAMES, write, write_anchors
from ..tracking.walks import ROOM, STEP, circling, distances, followed, lasting_errors

MODEL = rl.Model(0.3, 0.02, 3.0, 4.0)


def written(folder, name, seed, epochs, lasts, *, per_second=1, stagger=0.0):
    """The paths of a slow walk's ranges, anchors and truth."""
    rng, times = np.random.default_rng(seed), STEP * np.arange(epochs)
    path = circling(rng, epochs, 0.5)
    ranges = (distances(path) + lasting_errors(rng, epochs, 6, lasts, MODEL)).round(3)
    rows = [
        (round(per_second * (times[n] + stagger * i), 4), NAMES[i], ranges[n, i])
        for n, i in np.ndindex(ranges.shape)
    ]
    paths = [folder / f"{name}_{table}.csv" for table in ("ranges", "anchors", "truth")]
    write(paths[0], "time,anchor,range", rows)
    write_anchors(paths[1], ROOM)
    write(paths[2], "time,x,y,z", np.column_stack([per_second * times, path]).round(4))
    return paths


def command(name, paths, *options):
    ranges, anchors, truth = paths
    return main([*map(str, [name, ranges, "--anchors", anchors, "--truth", truth, *options])])


@pytest.fixture(scope="module")
def calibrations(tmp_path_factory):
    """Model files for errors that do not last, and for errors that last three seconds."""
    folder = tmp_path_factory.mktemp("surveys")
    for lasts in 0, 30:
        paths, out = written(folder, "survey", 0, 1200, lasts), folder / f"{lasts}.json"
        assert command("calibrate", paths, "--height", 1, "--track", "--out", out) == 0
    return {lasts: folder / f"{lasts}.json" for lasts in (0, 30)}


@pytest.mark.parametrize("lasts", [3, 30, 100])
def test_the_correlation_time_of_a_known_process_is_found_at_irregular_times(lasts):
    rng = np.random.default_rng(0)
    errors = lasting_errors(rng, 40_000, 2, lasts, rl.Model(np.sqrt(0.5), 0.0))
    kept = np.flatnonzero(rng.random(40_000) < 0.6)
    assert 0.9 * lasts < correlation_time(1.0 * kept, errors[kept], 1.0) < 1.8 * lasts


def test_calibration_finds_the_speed_and_how_long_errors_last(calibrations):
    brief, long = (rl.Calibration.load(path).tracking for path in calibrations.values())
    assert brief.reached and long.reached and brief.speed == approx(0.5, abs=0.01)
    assert brief.memory < 0.3 and long.memory > 1.5


@pytest.mark.parametrize("lasts, most", [(0, 1.0), (30, 1.15)])
def test_calibrated_tracking_holds_on_another_log(calibrations, tmp_path, lasts, most):
    log = rl.read_log(*written(tmp_path, "walk", 1, 1000, lasts))
    calibration = rl.Calibration.load(calibrations[lasts])
    tracked, single = (rl.monitor(log, calibration, 1e-2, track=track) for track in (True, False))
    assert tracked.warnings == () and tracked.fix.available.all()
    failures = (tracked.errors > tracked.fix.levels).sum(axis=0).max()
    assert risk_interval(int(failures), 1000)[0] <= 1e-2
    medians = [np.median(report.fix.horizontal_level) for report in (tracked, single)]
    assert medians[0] < most * medians[1]


def test_monitor_gives_the_fixes_of_a_tracker(tmp_path):
    log = rl.read_log(*written(tmp_path, "walk", 1, 40, 0))
    how = {"speed": 1.0, "memory": 0.2, "height": 1}
    tracker = rl.Tracker(ROOM, MODEL, 1e-2, **how)
    expected = [
        tracker.update(*epoch).levels for epoch in zip(log.seconds, log.ranges, strict=True)
    ]
    assert rl.monitor(log, MODEL, 1e-2, track=True, **how).fix.levels == approx(np.array(expected))


def test_ranges_at_their_own_times_are_tracked(calibrations, tmp_path):
    log = rl.read_log(*written(tmp_path, "walk", 1, 150, 0, stagger=STEP / 6))
    report = rl.monitor(log, rl.Calibration.load(calibrations[0]), 1e-2, track=True)
    assert log.lags is not None and report.fix.available.all()
    assert (report.errors > report.fix.levels).sum(axis=0).max() <= 3


def test_the_settings_come_back_whole(calibrations, tmp_path):
    rl.Calibration.load(calibrations[30]).save(tmp_path / "again.json")
    stored = json.loads(calibrations[30].read_text())
    assert json.loads((tmp_path / "again.json").read_text()) == stored
    assert stored["format_version"] == 3 and stored["tracking"]["memory"] > 0


@pytest.mark.parametrize(
    "change, options, doubt",
    [
        ({"tracking": None}, {}, "calibrate with track=True"),
        ({}, {"memory": 0.01}, "below the calibrated"),
        ({}, {"speed": 0.01}, "raise speed"),
    ],
)
def test_doubtful_settings_get_a_warning(calibrations, tmp_path, change, options, doubt):
    log = rl.read_log(*written(tmp_path, "walk", 1, 300, 0))
    calibration = replace(rl.Calibration.load(calibrations[0]), **change)
    assert doubt in " ".join(rl.monitor(log, calibration, 1e-2, track=True, **options).warnings)


def test_times_in_milliseconds_are_refused_until_they_are_named(tmp_path, capsys):
    paths = written(tmp_path, "walk", 1, 60, 0, per_second=1000)
    options = "--height", 1, "--track", "--out", tmp_path / "fixes.csv"
    assert command("monitor", paths, *options) == 1
    assert "--time-unit" in capsys.readouterr().err and not (tmp_path / "fixes.csv").exists()
    assert command("monitor", paths, *options, "--time-unit", "ms") == 0
    assert "Warning: the memory of the errors is not known" in capsys.readouterr().err


def test_a_log_in_feet_is_still_diagnosed_and_withheld(calibrations, tmp_path):
    log = rl.read_log(*written(tmp_path, "walk", 1, 80, 0))
    feet = replace(log, ranges=log.ranges / 0.3048)
    report = rl.monitor(feet, rl.Calibration.load(calibrations[0]), 1e-2, track=True)
    assert not report.fix.available.any() and "feet" in " ".join(report.warnings)


@pytest.mark.parametrize("options", [["--memory", "1"], ["--track", "--method", "araim"]])
def test_options_that_do_not_go_together_are_refused(tmp_path, capsys, options):
    assert command("monitor", written(tmp_path, "walk", 1, 30, 0), "--height", 1, *options) == 1
    assert options[-2] in capsys.readouterr().err


def test_no_tracked_fix_rests_on_later_epochs_and_hindsight_only_warns(calibrations, tmp_path):
    log = rl.read_log(*written(tmp_path, "walk", 1, 160, 0))
    calibration = rl.Calibration.load(calibrations[0])
    changed = replace(log, ranges=log.ranges + 6.0 * (np.arange(160) >= 80)[:, None])
    sound, report = (rl.monitor(each, calibration, 1e-2, track=True) for each in (log, changed))
    np.testing.assert_array_equal(report.fix.levels[:80], sound.fix.levels[:80])
    live = followed(rl.Tracker.from_calibration(calibration, log.anchors, 1e-2), changed.ranges)
    assert report.fix.status.tolist() == live.status.tolist()
    assert not report.fix.available[85:].any() and report.warnings
    forced = rl.monitor(changed, calibration, 1e-2, track=True, force=True)
    assert CHANGED in report.fix.status and CHANGED not in forced.fix.status


def test_a_log_that_is_faster_than_its_calibration_is_tracked_at_its_own_speed(
    calibrations, tmp_path
):
    log = rl.read_log(*written(tmp_path, "walk", 1, 300, 0))
    calibration = rl.Calibration.load(calibrations[0])
    parked = replace(calibration, tracking=replace(calibration.tracking, speed=0.01))
    report = rl.monitor(log, parked, 1e-2, track=True)
    assert "faster than the 0.01 m/s" in " ".join(report.warnings)
    failures = (report.errors > report.fix.levels).sum(axis=0).max()
    assert risk_interval(int(failures), 300)[0] <= 1e-2
