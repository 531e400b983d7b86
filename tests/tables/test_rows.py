import numpy as np
import pytest

from raimlab.tables import read_log, read_logs

from .rooms import HEADER, ROOM, long_rows, room_ranges, text

RANGES = room_ranges()
PLACED = "time,anchor,range,x,y,z"
TAGGED = text(
    "time,anchor,range,Tag ID",
    [(*row, "cart") for row in long_rows(RANGES)] + [(*row, 7) for row in long_rows(RANGES + 1)],
)


def test_positions_beside_the_ranges_stand_in_for_anchors_and_yield_to_them(read):
    content = text(PLACED, [(*row, *ROOM[row[1]]) for row in long_rows(RANGES)])
    log = read(content, None)
    np.testing.assert_array_equal(log.positions, list(ROOM.values()))
    np.testing.assert_array_equal(log.ranges, RANGES)
    assert read(content, dict.fromkeys(ROOM, (1, 2))).positions.tolist() == [[1, 2]] * 5


def test_an_anchor_that_moves_is_at_its_nearest_row_where_it_was_not_heard(read):
    rows = [(time, "A", 1, 0, 0, 0) for time in (0, 1, 2, 3, 4)]
    rows += [(time, "B", 1, 10 + time, 0, 0) for time in (1, 4)]
    assert read(text(PLACED, rows), None).sites[:, 1, 0].tolist() == [11, 11, 11, 14, 14]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "0,A,1\n", "no column is headed x or y .*add anchors="),
        (f"{PLACED}\n0,A,1,0,0,0\n0,B,1,,,\n", "row 3: anchor 'B' has no position"),
        (f"{PLACED}\n0,A,1,0,0,0\n1,A,1,1,0,0\n2,A,1,,,\n", "row 4: the anchor moves"),
        (f"{PLACED}\n0,A,1,4,5,1\n0,B,2,4,5,1\n", "that of each anchor; add anchors="),
    ],
)
def test_positions_that_cannot_place_the_anchors_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, None)


def test_each_tag_has_its_own_log(save):
    seven, cart = read_logs(save("tags.csv", TAGGED), ROOM)
    assert (seven.tag, cart.tag) == ("7", "cart")
    np.testing.assert_array_equal(seven.ranges, RANGES + 1)
    np.testing.assert_array_equal(cart.ranges, RANGES)


def test_one_log_needs_one_tag(read):
    np.testing.assert_array_equal(read(TAGGED, ROOM, tag="Cart").ranges, RANGES)
    with pytest.raises(ValueError, match="the tags '7', 'cart'; choose one with tag="):
        read(TAGGED, ROOM)
    with pytest.raises(ValueError, match="'van' is not among its tags, '7', 'cart'"):
        read(TAGGED, ROOM, tag="van")
    with pytest.raises(ValueError, match=r"goes back .*columns=.tag=HEADING"):
        read(TAGGED, ROOM, columns="tag=")


def test_a_range_without_a_tag_joins_no_track(read, save):
    with pytest.raises(ValueError, match="the range has no tag"):
        read(TAGGED + "0,A,1,\n", ROOM)
    with pytest.raises(ValueError, match=r"only one of it and .* has a tag column"):
        read_log([save("a.csv", TAGGED), save("b.csv", HEADER + "0,A,1\n")], ROOM)


def test_a_tag_heard_in_passing_is_left_out_unless_it_is_asked_for(read):
    content = text("time,anchor,range,tag", [(*row, "cart") for row in long_rows(RANGES)])
    content += "3,A,4,van\n"
    assert "stray tag 'van'" in read(content, ROOM).notes[0]
    assert read(content, ROOM, tag="van").ranges.tolist() == [[4]]


@pytest.mark.parametrize("name", ["1.2000000e+01", "12.0", "012", "0x12"])
def test_an_anchor_named_by_a_number_is_found_in_any_spelling(read, name):
    assert read(f"{HEADER}0,{name},5\n", {1: (0, 0), 12: (1, 1)}).anchors.names == ("12",)


@pytest.mark.parametrize("heading", ["height", "Height (m)", "altitude"])
def test_an_anchors_height_is_its_z(read, heading):
    log = read(f"{HEADER}0,A,5\n", f"anchor,x,y,{heading}\nA,1,2,3\n")
    assert log.positions.tolist() == [[1, 2, 3]]
