import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raimlab.tables import pipe as pipe_module
from raimlab.tables import read_logs
from raimlab.tables.lines import Tally, whole_lines
from raimlab.tables.pipe import Pipe

from .rooms import HEADER, ROOM, long_rows, room_ranges, text, wide_rows

RANGES = room_ranges()
LONG = text("time,anchor,range", long_rows(RANGES))
TURN = np.arange(len(ROOM))
NUMBERED = "time=1,A=2,B=3,C=4,D=5,E=6"


class Fed:
    """What a pipe gives for some text, and how many lines it had read at each epoch."""

    def __init__(self, content, anchors=ROOM, **options):
        self.said, self.logs, self.after, self.read = [], [], [], 0
        self.tally = Tally(self.said.append)
        data = content if isinstance(content, bytes) else content.encode()
        for log in Pipe(self.tally, anchors, **options).epochs(self.chunks(data)):
            self.logs.append(log)
            self.after.append(self.read)
        self.times = [log.times[0].text for log in self.logs]

    def chunks(self, data):
        for line in [*data.splitlines(keepends=True), b""]:
            self.read += 1
            yield line

    @property
    def ranges(self):
        return np.vstack([log.ranges for log in self.logs])


def epoch(time, anchors="ABCDE", tag=None):
    return "".join(f"{time},{f'{tag},' if tag else ''}{name},5\n" for name in anchors)


def clock(seconds):
    return f"{int(seconds // 3600 % 24)}:{int(seconds // 60 % 60):02}:{seconds % 60:04.1f}"


LAYOUTS = {
    "long": (LONG, {}),
    "bursts": (text("time,anchor,range", long_rows(RANGES, 0.004 * TURN)), {}),
    "in turn": (text("time,anchor,range", long_rows(RANGES, 0.1 * TURN)), {}),
    "a stated epoch": (text("time,anchor,range", long_rows(RANGES, 0.1 * TURN)), {"epoch": 0.5}),
    "wide, with a row of units": (text("time,A,B,C,D,E\nms,cm,cm,cm,cm,cm", wide_rows(RANGES)), {}),
    "no header": (
        text("", wide_rows(RANGES, 0), "\t"),
        {"columns": NUMBERED, "missing": "0", "unit": "ft", "time_unit": "ms"},
    ),
    "decimal commas": (LONG.replace(",", "\t").replace(".", ","), {}),
    "points among semicolons": (
        text("time;anchor;range", [(f"{t:.3f}", *rest) for t, *rest in long_rows(RANGES)], ";"),
        {},
    ),
    "a title, and returns": (
        ("\ufeffKit 2\n# range, anchor, time\n" + LONG).replace("\n", "\r"),
        {},
    ),
    "midnight": (
        text("time,anchor,range", [(clock(86390 + t), *rest) for t, *rest in long_rows(RANGES)]),
        {},
    ),
    "differences": (
        text(
            "time,anchor,tdoa,reference",
            [(*row, "A") for row in long_rows(RANGES) if "A" not in row],
        ),
        {},
    ),
    "moving anchors": (
        text(
            "time,anchor,range,x,y", [(*row, ROOM[row[1]][0], row[0]) for row in long_rows(RANGES)]
        ),
        {"anchors": None, "names": tuple(ROOM)},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_pipe_gives_the_epochs_of_the_file(save, layout):
    content, options = LAYOUTS[layout]
    options = {"anchors": ROOM} | options
    (whole,), fed = read_logs(save("ranges.csv", content), **options), Fed(content, **options)
    assert [log.times[0] for log in fed.logs] == whole.times and not fed.said
    np.testing.assert_array_equal(fed.ranges, whole.ranges)
    if whole.lags is not None:
        np.testing.assert_array_equal(np.vstack([log.lags for log in fed.logs]), whole.lags)
    if whole.sites is not None:
        heard = ~np.isnan(whole.ranges)
        np.testing.assert_array_equal(
            np.vstack([log.sites for log in fed.logs])[heard], whole.sites[heard]
        )


def test_a_full_epoch_ends_at_its_last_line_and_another_at_the_next_time():
    assert Fed(HEADER + epoch(0) + epoch(1, "ABC") + epoch(2)).after == [6, 10, 14]


def test_a_wide_row_ends_its_epoch_even_in_a_long_dropout():
    rows = [(k, 5, 5, *([5] * 3 if k < 20 else [""] * 3)) for k in range(400)]
    assert Fed(text("time,A,B,C,D,E", rows)).after == list(range(2, 402))


def test_a_silent_tag_is_not_waited_for_and_a_new_one_may_have_its_own_clock():
    others = "".join(epoch(9000 + k / 2, tag="new") for k in range(6))
    fed = Fed("time,tag,anchor,range\n" + epoch(0, "ABC", "old") + others)
    assert [log.tag for log in fed.logs] == ["new"] * 3 + ["old"] + ["new"] * 3


def test_tags_whose_lines_alternate_keep_their_epochs_whole():
    lines = [f"{k + lead},{lead},{a},5\n" for k in range(4) for a in "ABCD" for lead in (0, 70)]
    fed = Fed("time,tag,anchor,range\n" + "".join(lines))
    assert np.isfinite(fed.ranges).sum(axis=1).tolist() == [4] * 8


def test_the_longest_silent_tag_is_forgotten_without_loss(monkeypatch):
    monkeypatch.setattr(pipe_module, "MOST_NAMES", 3)
    fed = Fed("time,tag,anchor,range\n" + "".join(epoch(0, "AB", f"T{k}") for k in range(5)))
    assert [log.tag for log in fed.logs] == [f"T{k}" for k in range(5)] and fed.after[0] == 8


BAD = [b"boot", b"3,A", b"3,A,x", b"3,A,inf", b"x,A,5", b",A,5", b'3,"A,5', b"3,A,5,6", b"3,\xff,5"]
ENDLESS = pytest.param(b"3,A," + b" " * 200_000 + b"5", id="endless")


@pytest.mark.parametrize("line", [*BAD, b"\0\0", ENDLESS])
@pytest.mark.parametrize("place", [1, 8, 150])
def test_a_bad_line_is_counted_and_changes_nothing(line, place):
    lines = LONG.encode().splitlines()
    fed = Fed(b"\n".join([*lines[:place], line, *lines[place:]]))
    np.testing.assert_array_equal(fed.ranges, RANGES)
    assert fed.tally.bad_lines == 1 and f"row {place + 1}:" in fed.said[0]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.text('0159.,:-e"#ABX \0é', max_size=12), max_size=12))
def test_no_lines_stop_the_epochs_that_follow(lines):
    after = "".join(epoch(100 + k) for k in range(5))
    fed = Fed(HEADER + epoch(0) + "\n".join(lines) + "\n" + after)
    assert fed.times[-3:] == ["102", "103", "104"]


@pytest.mark.parametrize("cut", [4, 6, 12])
def test_a_table_with_no_header_may_be_joined_in_mid_line(cut):
    content = text("", [(*row, 7, 7) for row in wide_rows(RANGES, "nan")], "\t")
    np.testing.assert_array_equal(Fed(content[cut:], columns=NUMBERED).ranges[-37:], RANGES[-37:])


def test_an_unknown_anchor_gets_one_warning():
    fed = Fed(HEADER + epoch(0, "AXBCDE") + epoch(1, "XABCDE"))
    assert fed.said == ["Warning: left out anchor 'X', which is not in anchors."]
    assert (fed.tally.unknown_ranges, fed.tally.bad_lines, fed.times) == (2, 0, ["0", "1"])


def test_a_late_range_is_counted_and_a_rival_is_a_bad_line():
    content = epoch(0, "ABCD") + epoch(1, "AAB") + "1,B,6\n" + epoch(0, "E") + epoch(1, "CDE")
    fed = Fed(HEADER + content)
    np.testing.assert_array_equal(fed.ranges, [[5, 5, 5, 5, np.nan], [5] * 5])
    assert (fed.tally.late_ranges, fed.tally.bad_lines) == (1, 1)


@pytest.mark.parametrize("before", [epoch(500), epoch(0) + epoch(9999, "A"), epoch("12:00", "A")])
def test_no_epoch_is_lost_after_a_restart_or_a_wild_time(before):
    fed = Fed(HEADER + before + "".join(epoch(k) for k in range(1, 5)))
    assert fed.times[-4:] == ["1", "2", "3", "4"] and np.isfinite(fed.ranges[-4:]).all()
    assert "time went back" in fed.said[0]


@given(st.lists(st.sampled_from([b"a", b"\r", b"\n"]), max_size=12), st.integers(1, 5))
def test_lines_do_not_depend_on_how_the_bytes_arrive(letters, size):
    data = b"".join(letters)
    chunks = [data[k : k + size] for k in range(0, len(data), size)]
    assert list(whole_lines([*chunks, b""])) == data.splitlines()


def test_a_line_that_an_interrupt_cut_is_not_read():
    assert list(whole_lines([b"0,A,5\n0,B,1"])) == [b"0,A,5"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "it is empty"),
        ("1,2,3\n" * 200, {}, "columns"),
        (LONG.encode("utf-16"), {}, "UTF-16"),
        (LONG, {"tag": "cart"}, "no column names a tag"),
        ("time,anchor,range,lat,lon\n0,A,5,45,20\n", {"anchors": None}, "add anchors"),
        ("time,anchor,range (yards)\n0,A,5\n", {}, "not converted"),
    ],
    ids=range(6),
)
def test_what_would_spoil_every_line_is_refused(content, options, message):
    with pytest.raises(ValueError, match=message):
        Fed(content, **options)
