import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raimlab.tables import read_log

from .rooms import HEADER, ROOM, long_rows, room_ranges, text, wide_rows

RANGES = room_ranges()
LONG, WIDE = long_rows(RANGES), wide_rows(RANGES)
MILLIMETRES = wide_rows(np.round(1000 * RANGES), gap=0)
NUMBERED = "time=1,A=2,B=3,C=4,D=5,E=6"
LAYOUTS = {
    "wide": (text("time,A,B,C,D,E", WIDE), {}),
    "wide, decorated": (text("t,range_a,B_dist,C (m),d_D,Range E [m]", WIDE), {}),
    "wide, with extras": (text("time,A,B,C,D,E,A_rssi,note", [(*r, -80, "ok") for r in WIDE]), {}),
    "wide in mm": (text("time,A_mm,B_mm,C_mm,D_mm,E_mm", MILLIMETRES), {"missing": 0}),
    "no header": (text("", MILLIMETRES, "\t"), {"columns": NUMBERED, "unit": "mm", "missing": 0}),
    "no header, title and commas": (
        "Kit v2 ready\n" + text("", WIDE, ";").replace(".", ","),
        {"columns": NUMBERED},
    ),
    "no header, spaces and commas": (
        text("", wide_rows(RANGES, "NaN"), " ").replace(".", ","),
        {"columns": NUMBERED},
    ),
    "numbered under units": (
        text("when,p,q,r,s,u\ns,mm,mm,mm,mm,mm", MILLIMETRES),
        {"columns": NUMBERED, "missing": 0},
    ),
    "long, numbered": (text("", LONG), {"columns": {"time": 1, "anchor": 2, "range": 3}}),
    "other headings": (
        text("%time,field.id,field.d", LONG),
        {"columns": "anchor=field.id,range=3"},
    ),
    "a unit in another heading": (
        text("time,anchor,rawCm", [(t, name, round(100 * r, 1)) for t, name, r in LONG]),
        {"columns": "range=rawCm"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_log(read, layout):
    content, options = LAYOUTS[layout]
    log = read(content, ROOM, **options)
    np.testing.assert_array_equal(log.ranges, RANGES)
    np.testing.assert_array_equal(log.seconds, 0.5 * np.arange(len(RANGES)))


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(",;\t| "), st.permutations(range(6)))
def test_a_wide_and_a_long_file_join_in_any_order(tmp_path_factory, seed, delimiter, order):
    ranges, folder = room_ranges(8, 0.3, seed), tmp_path_factory.mktemp("joined")
    header, *wide = ([row[k] for k in order] for row in [("time", *ROOM), *wide_rows(ranges, "NA")])
    (folder / "wide").write_text(text(delimiter.join(header), wide[:5], delimiter))
    (folder / "long").write_text(text(HEADER, [r for r in long_rows(ranges)[::-1] if r[0] >= 2]))
    np.testing.assert_array_equal(read_log([folder / "long", folder / "wide"], ROOM).ranges, ranges)


def test_anchors_named_by_numbers_head_columns_but_make_no_header_of_data(read):
    anchors = {1: (0, 0), 2: (5, 0), 101: (0, 5)}
    assert read("time,101,2,1\n0,7,8,9\n", anchors).ranges.tolist() == [[9, 7, 8]]
    assert read("time,d1,range2\n0,7,8\n", anchors).ranges.tolist() == [[7, 8]]
    with pytest.raises(ValueError, match="columns="):
        read("0,1,2\n1,7,8\n", anchors, columns="time=1")


def test_a_misspelt_anchor_in_a_wide_table_gets_a_note(read):
    assert "'Ee'" in read(text("time,A,B,C,D,Ee", WIDE), ROOM).notes[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,who,far\n0,A,1\n", {}, 'far\'; add columns="anchor=HEADING,range=HEADING"'),
        ("0,1.5,2.5\n", {}, "'0,1.5,2.5'; add columns=\"time=NUMBER"),
        ("0,1.5,2.5\n", {"columns": "time=1,A=2,B=9"}, "columns has B=9, but no such column"),
        (
            HEADER,
            {"columns": "range=far"},
            "range=far, but no such column is in 'time,anchor,range'",
        ),
        (HEADER, {"columns": "rnge=3"}, "'rnge', which is none of time"),
        (HEADER, {"columns": "range"}, "columns takes name=where"),
        (HEADER, {"columns": "time=0"}, "numbered from 1"),
        (HEADER, {"columns": "A=2,range=3"}, "no table has all of A, range"),
        ("0,1,2\n", {"columns": "time=1,A=2,B=2"}, "column 2 cannot be both A and B"),
        ("time,A (yd),B (yd)\n0,1,2\n", {}, "the unit of range is 'yd'"),
        (HEADER, {"unit": "yd"}, "unit must be m, mm"),
        (HEADER, {"time_unit": "h"}, "time_unit must be s, ms"),
        (HEADER, {"encoding": "rot13"}, "encoding 'rot13' is unknown"),
        (HEADER, {"epoch": 0}, "epoch must be a positive"),
    ],
)
def test_a_refusal_names_the_option(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, ROOM, **options)
