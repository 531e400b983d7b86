"""What a tracker in a vehicle meets: names, dates, late packets, a changed site and a restart."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab.core.fix import CHANGED
from raimlab.ranging.calibration import Coverage, Tracking

from .walks import ROOM, STEP, circling, distances, followed, lasting_errors

NAMES, OFFSETS = tuple("ABCDEF"), np.array([0.3, -0.2, 0.5, 0.0, 1.0, -0.4])
ANCHORS = dict(zip(NAMES, ROOM, strict=True))
MODEL = rl.Model(0.05, 0.03, 1.5, 2.0)
CALIBRATION = rl.Calibration(
    MODEL,
    NAMES,
    OFFSETS,
    False,
    1.0,
    Coverage(1e-2, 8, 999, {"x": 0, "y": 0, "horizontal": 0}, 1.0, True, 999, 3e-3),
    Tracking(1.0, 0.1, 0.1, 999, {"x": 0, "y": 0, "horizontal": 0}, True),
)
STORED = Path(__file__).parents[1] / "stored/tracker_version_1.json"


def tracker(calibration=CALIBRATION, anchors=ANCHORS, **changes):
    return rl.Tracker.from_calibration(calibration, anchors, 1e-2, **changes)


def walk(epochs, seed=0):
    rng = np.random.default_rng(seed)
    path = circling(rng, epochs, 1.0)
    return path, distances(path) + OFFSETS + lasting_errors(rng, epochs, 6, 0, MODEL)


def by_name(ranges):
    return dict(zip(NAMES, ranges, strict=True))


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("changes", [{}, {"speed": 2.0, "memory": 0.5}])
def test_a_calibration_gives_its_offsets_height_clock_speed_and_memory(clock, changes):
    ranges, how = walk(12)[1], {"speed": 1.0, "memory": 0.1} | changes
    plain = rl.Tracker(ROOM, MODEL, 1e-2, height=1, clock=clock, **how)
    fix = followed(tracker(replace(CALIBRATION, clock=clock), **changes), ranges)
    np.testing.assert_array_equal(fix.levels, followed(plain, ranges - OFFSETS).levels)


def test_the_anchors_may_be_a_file_or_a_frame_in_any_order(tmp_path):
    frame = pd.DataFrame(ROOM, columns=[*"xyz"]).assign(anchor=NAMES)[::-1]
    frame.to_csv(tmp_path / "anchors.csv", index=False)
    CALIBRATION.save(tmp_path / "model.json")
    ranges = walk(1)[1][0]
    for anchors in frame, tmp_path / "anchors.csv":
        running = tracker(tmp_path / "model.json", anchors)
        assert running.names == NAMES
        assert running.update(0, ranges).levels == approx(tracker().update(0, ranges).levels)


def test_a_calibration_without_tracking_errs_long_and_says_so():
    with pytest.warns(rl.ModelWarning, match="memory") as caught:
        tracker(replace(CALIBRATION, tracking=None))
    assert [each.filename for each in caught] == [__file__]


def test_ranges_by_name_give_the_fix_of_the_array():
    ranges = walk(1)[1][0]
    named = {"f": ranges[5], "A": ranges[0], "C": ranges[2], "B": None, "D": ranges[3]}
    ranges[[1, 4]] = np.nan
    expected = repr(tracker().update(0, ranges))
    assert repr(tracker().update(0, named)) == expected
    assert repr(tracker().update(0, pd.Series(named, dtype=float))) == expected
    with pytest.raises(ValueError, match="names"):
        rl.Tracker(ROOM, MODEL, memory=0).update(0, named)


@pytest.mark.parametrize("anchors", [ANCHORS, ANCHORS | {"G": [1, 2, 3]}])
def test_an_unknown_anchor_is_left_out_with_one_warning(anchors):
    ranges, running = walk(5)[1], tracker(anchors=anchors)
    with pytest.warns(rl.ModelWarning, match="'G'") as caught:
        fixes = [running.update(STEP * k, by_name(r) | {"G": 7.0}) for k, r in enumerate(ranges)]
    assert [each.filename for each in caught] == [__file__]
    assert fixes[-1].levels == approx(followed(tracker(), ranges).levels[-1])


@pytest.mark.parametrize(
    "start",
    [
        datetime(2026, 3, 29, 1, 59, 59),
        datetime(2026, 1, 1, tzinfo=UTC),
        pd.Timestamp("2026-01-01"),
    ],
)
@pytest.mark.parametrize("kind", [lambda time: time, lambda time: pd.Timestamp(time).to_numpy()])
def test_a_time_may_be_a_datetime(start, kind):
    ranges, dated = walk(12)[1], tracker()
    fixes = [dated.update(kind(start + k * timedelta(seconds=0.125)), ranges[k]) for k in range(12)]
    assert fixes[-1].levels == approx(followed(tracker(), ranges, 0.125).levels[-1], rel=1e-4)


def test_a_late_range_is_used_if_it_is_its_anchors_newest_and_else_counted():
    ranges, running = walk(2)[1], tracker()
    running.update(0, ranges[0])
    without = running.update(0.3, {"A": ranges[1, 0]})
    late = running.update(0.29, by_name(ranges[1]))
    assert running.dropped == 1 and late.horizontal_level < without.horizontal_level / 2
    again = running.update(0.28, by_name(ranges[1] + 5))
    assert running.dropped == 7 and again.estimate == approx(late.estimate)


@settings(max_examples=10)
@given(st.integers(0, 999), st.booleans())
def test_packets_in_a_jumbled_order_raise_nothing_and_their_levels_hold(seed, clock):
    rng, running = np.random.default_rng(seed), tracker(replace(CALIBRATION, clock=clock))
    path = circling(rng, 30, 1.0)
    ranges = distances(path) + OFFSETS + rng.normal(0, 0.02, (30, 6))
    for packet in np.argsort(np.arange(180) + rng.uniform(0, 9, 180)):
        k, i = divmod(packet, 6)
        fix = running.update(STEP * k, {NAMES[i]: ranges[k, i]})
        assert not (fix.errors(path[k]) > fix.levels).any()
    assert fix.available and running.dropped < (90 if clock else 20)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", ["delay", "three anchors", "racks", "noise"])
def test_the_guard_withholds_soon_after_the_site_changes_says_why_and_recovers(change, seed):
    (path, ranges), rng = walk(160, seed), np.random.default_rng(seed)
    ranges[40:120] += {
        "delay": 0.6,
        "three anchors": 0.5 * (np.arange(6) < 3),
        "racks": rng.exponential(1.0, (80, 6)) * (rng.random((80, 6)) < 0.6),
        "noise": rng.normal(0, 0.4, (80, 6)),
    }[change]
    fix = followed(tracker(), ranges)
    assert fix.available[:40].all() and fix.available[135:].all()
    assert CHANGED in fix.status[40:48] and fix.available[40:120].mean() < 0.15
    assert (fix.errors(path) > fix.levels).any(axis=1)[40:120].mean() < 0.1


def test_the_guard_lets_one_anchor_be_blocked_for_good():
    path, ranges = walk(200)
    ranges[20:, 2] += 2.0
    fix = followed(tracker(), ranges)
    assert fix.available.mean() > 0.98
    assert (fix.errors(path) > fix.levels)[:, -1].sum() <= 6  # 2 are expected


@pytest.mark.parametrize("stop", [0, 1, 10, 17, 26])
@pytest.mark.parametrize("how", [{}, {"clock": True, "height": None}])
def test_a_tracker_that_is_saved_and_loaded_goes_on_as_if_it_had_not_stopped(tmp_path, stop, how):
    ranges = walk(32)[1]
    ranges[8:12, 1:] = np.nan
    ranges[22:28] *= 3
    packets = [(STEP * k, row) for k, row in enumerate(ranges)]
    packets[10] = STEP * 8.5, ranges[7]  # a late one
    running = rl.Tracker(ANCHORS, rl.Model(0.5, 0.01), 0.1, memory=np.inf, **{"height": 1} | how)
    for packet in packets[:stop]:
        running.update(*packet)
    running.save(tmp_path / "tracker.json")
    loaded = rl.Tracker.load(tmp_path / "tracker.json")
    for packet in packets[stop : stop + 6]:
        assert repr(loaded.update(*packet)) == repr(running.update(*packet))
    assert loaded.dropped == running.dropped and loaded.names == NAMES


def test_the_first_stored_version_opens():
    """It was saved after ten epochs of this walk."""
    (path, ranges), loaded = walk(11), rl.Tracker.load(STORED)
    fix = loaded.update(STEP * 10, {"A": ranges[10, 0]})
    assert fix.errors(path[10])[-1] < fix.horizontal_level < 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "newer raimlab"),
        ('"format"', '"form"', "no 'format'"),
        ('"children": [1, ', '"children": [99999, ', "tree"),
        ('"sides": [', '"sides": [1, ', "reshape"),
        ('"speed": 1.0', '"speed": -1', "speed"),
        ('"now"', "", "line 1"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, old, new, cause):
    text = STORED.read_text()
    assert old in text
    (tmp_path / "bad.json").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=f"bad.json.*{cause}"):
        rl.Tracker.load(tmp_path / "bad.json")


def test_the_guard_sees_a_delay_even_if_the_model_expects_many_faults():
    (path, ranges), lenient = walk(100), rl.Model(0.05, 0.15, 3.0, 4.0)
    ranges[20:] += 0.3
    fix = followed(tracker(replace(CALIBRATION, model=lenient)), ranges)
    assert fix.available[20:].mean() < 0.15
    assert (fix.errors(path) > fix.levels).any(axis=1)[20:].mean() < 0.1
