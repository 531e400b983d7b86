import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raimlab.tables import epochs, read_anchors, read_log, read_ranges

from .rooms import ANCHORS, HEADER, ROOM, long_rows, room_ranges, text

RANGES = room_ranges()
TURN = np.arange(len(ROOM))


@settings(max_examples=40)
@given(st.integers(0, 999), st.sampled_from([0.002, 0.04, 0.07, 0.1]), st.permutations(TURN))
def test_anchors_polled_in_turn_give_their_rounds(tmp_path_factory, seed, step, turn):
    ranges, path = room_ranges(30, 0.1, seed), tmp_path_factory.mktemp("turn") / "ranges.csv"
    path.write_text(text(HEADER, long_rows(ranges, step * np.array(turn))))
    log = read_log(path, ROOM)
    np.testing.assert_array_equal(log.ranges, ranges)
    own = 0.5 * np.arange(30)[:, None] + step * np.array(turn) + 0 * ranges
    means = np.nanmean(own, axis=1)
    np.testing.assert_allclose([float(time.text) for time in log.times], means, atol=1e-8)
    np.testing.assert_allclose(log.lags, np.nan_to_num(own - means[:, None]), atol=1e-8)


def test_bursts_in_any_order_with_many_losses_stay_whole(read):
    ranges, delays = room_ranges(200, 0.3), np.random.default_rng(1).uniform(0, 0.05, (200, 5))
    log = read(text(HEADER, long_rows(ranges, delays)), ROOM)
    np.testing.assert_array_equal(log.ranges, ranges)
    assert "200 epochs, at the pauses between bursts" in log.notes[0]


def test_a_log_that_starts_within_a_turn_finds_the_start_by_the_wait(read):
    log = read(text(HEADER, long_rows(RANGES, 0.08 * TURN)[2:]), ROOM)
    np.testing.assert_array_equal(log.ranges[1:], RANGES[1:])


def test_an_outage_is_never_inside_an_epoch(read):
    rows = [row for row in long_rows(RANGES, 0.1 * TURN) if not 5.15 < row[0] < 9.15]
    assert np.abs(read(text(HEADER, rows), ROOM).lags).max() < 0.3


def test_anchors_at_their_own_paces_fill_their_epochs(read):
    paces = dict(zip(ROOM, [0.02, 0.097, 0.1, 0.103, 0.11], strict=True))
    rows = [(k * pace + pace / 3, name, 5) for name, pace in paces.items() for k in range(1000)]
    log = read(text(HEADER, [row for row in rows if row[0] < 20]), ROOM)
    assert (~np.isnan(log.ranges)).mean() > 0.9
    assert np.abs(log.lags).max() < 0.1
    assert "left out" in log.notes[1]


def test_an_anchor_that_is_asked_twice_running_does_not_end_the_epoch(read):
    rows = sorted(long_rows(RANGES, 0.1 * TURN) + long_rows(RANGES, 0.1 * TURN + 0.01))
    np.testing.assert_array_equal(read(text(HEADER, rows), ROOM).ranges, RANGES)


def test_shared_times_are_kept_with_their_thin_and_empty_epochs(read):
    log = read(text(HEADER, [*long_rows(RANGES), (0.01, "A", 1), (0.02, "B", "")]), ROOM)
    assert [time.text for time in log.times[:4]] == ["0.0", "0.01", "0.02", "0.5"]
    assert (log.lags, log.notes) == (None, ())


def test_the_user_may_set_the_length_of_an_epoch(read):
    content = text(HEADER, long_rows(RANGES, 0.1 * TURN))
    np.testing.assert_array_equal(read(content, ROOM, epoch=0.5).ranges, RANGES)
    assert len(read(text(HEADER, long_rows(RANGES)), ROOM, epoch=1.0).times) == len(RANGES) / 2


def test_a_length_of_epoch_settles_two_ranges_for_one_time(read):
    assert read(HEADER + "0,B,1\n0,B,2\n1,B,3\n", epoch=0.1).ranges.tolist() == [[1], [3]]


def test_read_ranges_never_groups(save):
    path = save("ranges.csv", HEADER + "0,B,1\n0.01,Süd,2\n1,B,1\n1.01,Süd,2\n")
    assert len(read_ranges(path, read_anchors(save("anchors.csv", ANCHORS))).times) == 4


@pytest.mark.parametrize(("unit", "metres"), [("", 1), (" (ns)", 0.299792458)])
def test_differences_are_ranges_with_the_reference_at_zero(read, unit, metres):
    star, chain = "0,B,A,2\n0,C,A,-1\n", "1,B,A,2\n1,C,B,1\n1,C,D,4\n"
    apart = "2,B,A,1\n2,D,C,1\n2,E,A,3\n"
    log = read(f"time,anchor,reference,tdoa{unit}\n{star}{chain}{apart}", ROOM)
    nan = np.nan
    expected = [[0, 2, -1, nan, nan], [0, 2, 3, -1, nan], [0, 1, nan, nan, 3]]
    np.testing.assert_allclose(log.ranges, metres * np.array(expected))
    assert log.differences and "1 differences were left out" in log.notes[0]


def test_too_many_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(epochs, "MAX_CELLS", RANGES.size - 1)
    with pytest.raises(ValueError, match="40 epochs of 5 anchors are over the limit"):
        read(text(HEADER, long_rows(RANGES)), ROOM)
