import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raimlab.tables import read_log

from .rooms import HEADER, ROOM, long_rows, room_ranges, text, wide_rows
from .test_pipe import Fed

RANGES = room_ranges()
LONG = long_rows(RANGES)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from([0.01, 0.1, 0.25, 0.5]), st.sampled_from([-1, 1]))
def test_stamps_a_millisecond_apart_make_one_epoch(tmp_path_factory, seed, share, step):
    slips = step * (np.random.default_rng(seed).random(len(LONG)) < share)
    rows = [(round(1 + t + k / 1000, 3), *rest) for (t, *rest), k in zip(LONG, slips, strict=True)]
    (path := tmp_path_factory.mktemp("scans") / "ranges.csv").write_text(text(HEADER, rows))
    np.testing.assert_array_equal(read_log(path, ROOM).ranges, RANGES)
    np.testing.assert_array_equal(Fed(text(HEADER, rows)).ranges[2:], RANGES[2:])


def test_a_row_with_the_stamp_of_the_one_before_is_left_out_whole(read):
    ranges = RANGES.copy()
    ranges[9, 0], ranges[10] = np.nan, 7
    rows = wide_rows(ranges)
    rows[10] = (rows[9][0], *rows[10][1:])
    log = read(text("time,A,B,C,D,E", rows), ROOM)
    np.testing.assert_array_equal(log.ranges, np.delete(ranges, 10, axis=0))
    assert "left out 5 of" in log.notes[0] and "row 12" in log.notes[0]


def test_a_restart_is_refused_and_a_small_step_back_is_left_out(read):
    with pytest.raises(ValueError, match=f"row {len(LONG) + 3}: the time goes back to '0.2'"):
        read(text(HEADER, LONG + long_rows(RANGES, 0.2)), ROOM)
    log = read(text(HEADER, LONG + long_rows(RANGES[:3], 18.2)), ROOM)
    np.testing.assert_array_equal(log.ranges, RANGES)
    assert "clock went back" in log.notes[0]


def test_rows_that_are_only_out_of_order_are_sorted(read):
    shuffled = [LONG[k] for k in np.random.default_rng(0).permutation(len(LONG))]
    for rows in shuffled, LONG[::-1], LONG[90:] + LONG[:90], LONG[:50] + LONG[53:] + LONG[50:53]:
        np.testing.assert_array_equal(read(text(HEADER, rows), ROOM).ranges, RANGES)


def test_ranges_that_a_long_epoch_cannot_use_are_counted(read):
    content, spare = text(HEADER, LONG), len(LONG)
    log = read(content, ROOM, epoch=1.0)
    spare -= np.isfinite(log.ranges).sum()
    assert f"left out {spare} of {len(LONG)} ranges" in log.notes[1]
    fed = Fed(content, epoch=1.0)
    assert f"{len(LONG) - np.isfinite(fed.ranges).sum()} ranges were left out" in fed.said[-1]
