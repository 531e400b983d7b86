import numpy as np
import pytest

from .rooms import ROOM, long_rows, room_ranges, text
from .test_pipe import Fed

RANGES = room_ranges()


@pytest.mark.parametrize("delimiter", " ,")
@pytest.mark.parametrize("other", [(0.3,), (0.3, 0.31), (0.3, 0.31, 0, 0), (0.3, *[0] * 9)])
@pytest.mark.parametrize("anchors", [ROOM, None])
def test_lines_of_another_kind_are_skipped_and_counted(read, delimiter, other, anchors):
    rows = []
    for time, name, measured in long_rows(RANGES):
        rows += [("rng", time, name, measured, *ROOM[name][:2]), *[("odom", time, *other)] * 2]
    content, columns = text("", rows, delimiter), "time=2,anchor=3,range=4,x=5,y=6"
    log = read(content, anchors, columns=columns)
    fed = Fed(content, anchors, columns=columns, names=tuple(ROOM))
    np.testing.assert_array_equal(log.ranges, RANGES)
    np.testing.assert_array_equal(fed.ranges, RANGES)
    for said in log.notes[0], fed.said[-1]:
        assert f"skipped {2 * len(rows) // 3} lines" in said and "row 2: 'odom" in said


def test_a_bad_line_of_the_ranges_own_kind_is_still_refused(read):
    rows = [("rng", *row) for row in long_rows(RANGES)] + [("rng", 99, "Z", 1)]
    with pytest.raises(ValueError, match="anchor 'Z' is not in"):
        read(text("kind,time,anchor,range", rows), ROOM)
