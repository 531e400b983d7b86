import numpy as np
import pytest

from raimlab.tables import read_log, read_logs, read_truth

from .rooms import CLEAN, HEADER, ROOM, long_rows, room_ranges, text

RANGES = room_ranges()
LOG = text(HEADER, long_rows(RANGES))
EPOCHS = 0.5 * np.arange(len(RANGES))


def test_read_truth_matches_by_time_and_never_interpolates(read, save):
    log, path = read(CLEAN), save("truth.csv", "time,x,y\n0,0,0\n1,1,1\n1.250,3,4\n")
    np.testing.assert_array_equal(read_truth(path, log, 2), [[np.nan, np.nan], [3, 4]])
    with pytest.raises(ValueError, match="it has no z"):
        read_truth(path, log, 3)
    with pytest.raises(ValueError, match="none is interpolated"):
        read_truth(save("truth.csv", "time,x,y\n0,0,0\n2,1,1\n"), log, 2)


def walk(times):
    return text("time,x,y", [(round(time, 6), 2 * time, 1) for time in times])


def test_truth_at_its_own_rate_is_interpolated_across_short_gaps_only(read):
    times = [time for time in np.arange(-0.03, 15, 0.125) if not 5.1 < time < 7.9]
    log = read(LOG, ROOM, walk([*times, times[3]]))
    covered = (EPOCHS <= 5) | ((EPOCHS >= 8) & (EPOCHS < 15))
    np.testing.assert_allclose(log.truth[:, 0], np.where(covered, 2 * EPOCHS, np.nan), atol=1e-9)
    assert f"interpolated at {covered.sum()} of 40 epochs" in log.notes[0]


def test_sparse_truth_at_the_epochs_times_is_not_interpolated(read):
    log = read(LOG, ROOM, walk(EPOCHS[::2]))
    assert np.isnan(log.truth[:, 0]).tolist() == [False, True] * 20


def test_a_surveyed_point_serves_the_grouped_epoch_that_it_falls_in(read):
    log = read(text(HEADER, long_rows(RANGES, 0.01 * np.arange(5))), ROOM, walk([0, 10]))
    assert np.flatnonzero(~np.isnan(log.truth[:, 0])).tolist() == [0, 20]


def test_a_time_with_two_positions_is_left_out(read):
    log = read(LOG, ROOM, walk(EPOCHS) + "1.0,50,1\n2.0,4.01,1\n")
    assert np.flatnonzero(np.isnan(log.truth[:, 0])).tolist() == [2]
    assert "two positions" in log.notes[0]


def test_truth_on_another_clock_is_refused_with_both_spans(read):
    with pytest.raises(ValueError, match=r"100 to 101, do not overlap .* 0\.0 to 19\.5.*time_unit"):
        read(LOG, ROOM, walk([100, 101]))


@pytest.mark.parametrize(("headings", "columns"), [("gt_x,gt_y", None), ("p,q", "x=p,y=q")])
def test_truth_may_share_the_file_with_ranges_and_anchors(save, headings, columns):
    rows = [(*row, *ROOM[row[1]], 2 * row[0], 1) for row in long_rows(RANGES)]
    path = save("all.csv", text(f"when,anchor,range,x,y,z,{headings}", rows))
    options = {"columns": "time=when", "truth_columns": columns}
    log = read_log(path, truth=path, **options)
    assert log.truth.tolist() == [[2 * time, 1] for time in EPOCHS]


def test_the_anchors_positions_are_never_taken_for_truth(save):
    rows = [(*row, *ROOM[row[1]]) for row in long_rows(RANGES, 0.01 * np.arange(5))]
    path = save("all.csv", text("time,anchor,range,x,y,z", rows))
    with pytest.raises(ValueError, match=r"are the anchors'.*truth_columns="):
        read_log(path, truth=path)


def test_each_tag_gets_its_own_truth(save):
    path = save("tags.csv", "time,tag,anchor,range\n0,a,A,1\n0,b,A,2\n0,c,A,3\n")
    a, b, c = read_logs(path, ROOM, save("truth.csv", "time,tag,x,y\n0,b,3,4\n0,a,1,2\n"))
    assert (a.truth.tolist(), b.truth.tolist(), c.truth) == ([[1, 2]], [[3, 4]], None)
    with pytest.raises(ValueError, match="choose the one that it is for with tag="):
        read_logs(path, ROOM, save("truth.csv", "time,x,y\n0,3,4\n"))


def test_truth_too_sparse_to_interpolate_is_not_blamed_on_the_clocks(read):
    with pytest.raises(ValueError, match=r"too sparse.* 5 s apart"):
        read("time,anchor,range\n1,B,1\n7,B,1\n", truth="time,x,y\n0,1,1\n5,1,2\n10,1,3\n")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_spaces_in_headings_do_not_part_the_cells(read, delimiter):
    truth = "Time,Position X,Position Y,Turn X,Turn Y\n1,3,4,0,0\n".replace(",", delimiter)
    assert read("time,anchor,range\n1,B,1\n", truth=truth).truth.tolist() == [[3, 4]]
