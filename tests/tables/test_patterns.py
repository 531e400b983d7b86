import numpy as np
import pytest

import raimlab as rl

from .rooms import ROOM, long_rows, room_ranges, text, wide_rows
from .test_pipe import Fed

RANGES = room_ranges(loss=0.1).round(2)
IDS = ["0CA8", "1151", "1E03", "5B01", "DCAE"]
SITE = dict(zip(IDS, ROOM.values(), strict=True))


def heard(row):
    pairs = zip(SITE.items(), row, strict=True)
    return [(name, "{:.2f},{:.2f},{:.2f}".format(*at), r) for (name, at), r in pairs if r > 0]


def les(row):
    return [" ".join(f"{n}[{at}]={r:.2f}" for n, at, r in heard(row)[::-1]) + " est[1,2,1,70]"]


def lec(row):
    parts = [f"AN{k},{n},{at},{r:.2f}" for k, (n, at, r) in enumerate(heard(row))]
    return [f"DIST,{len(parts)},{','.join(parts)},POS,1.00,2.00,1.00,70"]


def arduino(row):
    return [f"from: {int(n, 16):X}\t Range: {r:.2f} m\t RX power: -7 dBm" for n, _, r in heard(row)]


def printed(kit, stamp=""):
    lines = [stamp.format(k / 2) + line for k, row in enumerate(RANGES) for line in kit(row)]
    return "\r\n".join(["dwm> go", *lines[:9], "device lost", *lines[9:], ""])


@pytest.mark.parametrize("kit", [les, lec, arduino])
@pytest.mark.parametrize(
    "stamp", ["", "10:00:{:06.3f} -> ", "[2025-03-01 10:00:{:06.3f}] ", "17000000{:04.1f},"]
)
def test_a_kit_is_read_with_no_option_from_a_file_and_from_a_pipe(read, kit, stamp):
    log, fed = read(printed(kit, stamp), SITE), Fed(printed(kit, stamp), SITE)
    np.testing.assert_array_equal(log.ranges, RANGES)
    np.testing.assert_array_equal(fed.ranges, RANGES)
    np.testing.assert_array_equal(log.seconds, np.arange(40) * (0.5 if stamp else 1))
    assert log.numbered == (not stamp)
    for said in " ".join(log.notes), fed.said[-1]:
        assert "skipped 2 lines" in said and "row 1: 'dwm> go'" in said


def test_a_dwm1001_places_its_anchors_and_an_arduino_cannot(read):
    np.testing.assert_array_equal(read(printed(les), None).positions, list(SITE.values()))
    with pytest.raises(ValueError, match=r"Arduino .* add anchors="):
        read(printed(arduino), None)


def test_a_line_ends_its_epoch_in_a_pipe_though_an_anchor_is_missing():
    assert Fed("".join(les([1, 2, 3, 0, 0])[0] + "\n" for _ in range(3)), SITE).after == [1, 2, 3]


def test_a_range_that_was_cut_short_is_not_read(read):
    log = read(printed(les) + "0CA8[0.00,0.00,3.00]=1", SITE)
    np.testing.assert_array_equal(log.ranges, RANGES)


def test_anchors_in_no_order_make_an_epoch_until_one_is_heard_again(read):
    rng, full = np.random.default_rng(0), room_ranges(loss=0).round(2)
    lines = [line for row in full for line in rng.permutation(arduino(row))]
    # The first few epochs have to show that there is no turn.
    np.testing.assert_array_equal(read("\n".join(lines), SITE).ranges[-35:], full[-35:])


def test_one_match_gives_the_time_and_tag_of_its_whole_line(read):
    content = "boot\nt=500 cart A:1500 B:2500\nt=1000 cart B:3500\n"
    pattern = r"t=(?P<time_ms>\d+) (?P<tag>\w+)|(?P<anchor>\w):(?P<range_mm>\d+)"
    log = read(content, ROOM, pattern=pattern)
    np.testing.assert_array_equal(log.ranges, [[1.5, 2.5], [np.nan, 3.5]])
    assert (log.tag, log.seconds.tolist()) == ("cart", [0, 0.5])
    np.testing.assert_array_equal(Fed(content, pattern=pattern).ranges[:, :2], log.ranges)


def test_a_group_may_be_named_after_an_anchor(read):
    log = read("mc 1 2\nmc 3 4\n", ROOM, pattern=r"mc (?P<B>\d) (?P<A>\d)")
    assert log.ranges.tolist() == [[2, 1], [4, 3]]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("(?P<range>", "not a regular expression"),
        (r"(\w)=(\d)", "no named group"),
        (r"(?P<anchor>\w)=(?P<rnge>\d)", "unknown group 'rnge'"),
        (r"(?P<anchor>\w)=", "no group named range"),
        (r"(?P<anchor>\w):(?P<range>\d)", "finds no range in any line, such as 'A=1'"),
    ],
)
def test_a_bad_pattern_is_refused(read, pattern, message):
    with pytest.raises(ValueError, match=message):
        read("A=1\n", ROOM, pattern=pattern)
    with pytest.raises(ValueError, match=message):
        Fed("A=1\n", pattern=pattern)


UNTIMED = [row[1:] for row in long_rows(RANGES)]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (text("anchor,range", UNTIMED), None),
        (text("", UNTIMED), "anchor=1,range=2"),
        (text("A,B,C,D,E", [row[1:] for row in wide_rows(RANGES)]), None),
        (text("count,anchor,range", long_rows(RANGES)), "time="),
    ],
    ids=range(4),
)
def test_a_table_with_no_times_gets_them_from_the_rate(read, content, columns):
    log = read(content, ROOM, columns=columns, rate=4)
    np.testing.assert_array_equal(log.ranges, RANGES)
    np.testing.assert_array_equal(log.seconds, np.arange(40) / 4)
    np.testing.assert_array_equal(Fed(content, columns=columns, rate=4).ranges, RANGES)


def test_a_column_that_may_hold_the_times_is_not_passed_over(read):
    with pytest.raises(ValueError, match=r"time=HEADING.*if the log has no times"):
        read(text("when,anchor,range", long_rows(RANGES)), ROOM)
    with pytest.raises(ValueError, match="rate is for a log with no times"):
        read(text("time,anchor,range", long_rows(RANGES)), ROOM, rate=2)


def test_whatever_needs_seconds_asks_for_the_rate(read):
    with pytest.raises(ValueError, match="tracking needs them; add rate="):
        rl.monitor(read(printed(les), None), noise=0.1, height=1, track=True, speed=1)
    for needs in {"epoch": 2}, {"truth": "time,x,y\n0,1,1\n0.5,1,2\n"}:
        with pytest.raises(ValueError, match="add rate="):
            read(printed(les), None, **needs)
