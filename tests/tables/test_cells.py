import numpy as np
import pytest

from .rooms import CLEAN, HEADER

SAVED_FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "capitals": CLEAN.upper(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "units in brackets": CLEAN.replace(HEADER, "Time [s],Anchor ID,Range (m)\n"),
    "title": "Hall 2; range test, by time\n\nsep=,\n" + CLEAN,
    "empty rows and cells": CLEAN + "\n,,\n1.25,Süd,\n1.25,Süd,NaN\n",
    "joined to itself": CLEAN + CLEAN,
    "unsorted, with extras": (
        "range_std,range_m,anchor,time\n1,1234.5,B,1.25\n?,7.125,Süd,0.5\n,2.52,B,0.5\n"
    ),
    "spaces": CLEAN.replace(",", " \t ").replace("range", "range (m)"),
    "spaces, cut short": CLEAN.replace(",", " ") + "2.0 B",
    "comments": CLEAN + '# moved, "restarted\n#2,B,999.5\n',
    "header as a comment": "# " + CLEAN.replace(",", " "),
    "comment like a header": "# range, anchor, time\n" + CLEAN,
    "trailing separators": CLEAN.replace("5\n", "5,,\n"),
    "dashes for units": CLEAN.replace(HEADER, HEADER + "-,,-\n"),
    "row of units": HEADER + "[ms],,[mm]\n500,B,2520\n500,Süd,7125\n1250,B,1234500\n",
    "converted": "time_ms,anchor,range_mm\n500,B,2520\n500,Süd,7125\n1250,B,1234500\n",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    log = read(SAVED_FORMS[form])
    assert [each.seconds for each in log.times] == [0.5, 1.25]
    assert log.anchors.names == ("B", "Süd")
    np.testing.assert_array_equal(log.ranges, [[2.52, 7.125], [1234.5, np.nan]])


@pytest.mark.parametrize(("unit", "metres"), [("cm", 0.1), ("km", 1e4), ("ft", 3.048)])
def test_lengths_are_converted(read, unit, metres):
    assert read(f"time,anchor,range [{unit}]\n0,B,10\n").ranges.item() == metres


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2,C,1\n", "row 5: anchor 'C' is not in .*anchors.csv"),
        (CLEAN + "\n0.50,B,2.53\n", "row 6: the range for anchor 'B' .* differs .* row 2"),
        (CLEAN + "2,B,far\n", "row 5: range 'far' is not a number"),
        (CLEAN + "2,B,inf\n", "row 5: range 'inf' is not a number"),
        (CLEAN + "2,B,1e999\n", "row 5: range '1e999' is too large"),
        (CLEAN + ",B,1\n", "row 5: the range has no time"),
        (CLEAN + "2,B,1,5\n", "row 5: 4 cells under 3 headings"),
        (CLEAN + '2,B,"1\n3,B,2\n', "row 5: .*quotation marks"),
        (CLEAN + '2,B,"1,234"\n', "row 5: range '1,234' is ambiguous"),
        ("time;anchor;range\n0,5;B;1.234\n", "row 2: range '1.234' is ambiguous"),
        ("time\tanchor\trange\n0\tB\t1,234\n", "row 2: range '1,234' is ambiguous"),
        (HEADER + "01/02/2024 10:00,B,1\n", "row 2: .* ambiguous date"),
        (HEADER + "2024-02-30T10:00,B,1\n", "row 2: .* not a valid date"),
        (HEADER + "2024-02-01T10:00,B,1\n2024-02-01T11:00Z,B,1\n", "row 3: .* time zone"),
        (CLEAN.replace("range", "range (yd)"), "row 1: the unit of range is 'yd'"),
        (CLEAN.replace("time", "time_min"), "row 1: the unit of time is 'min'"),
        (CLEAN.replace("range", "range_m,range_ft"), "row 1: .* could both be the range"),
        (CLEAN.replace("range", "power"), "row 1: no column is headed range"),
        (CLEAN.encode() + "2,Süd,1\n".encode() + b"3,B\xff,1\n", "row 6: .* this row is damaged"),
        (CLEAN + "#DIV/0!,B,1\n", "row 5: time '#DIV/0!' is not a number"),
        ("time Süd B\n0 1 2\n1 2\n2 1 2\n", "row 3: 2 cells under 3 headings"),
        ("time,anchor,range_m\ns,,mm\n0,B,1\n", "range is in 'm', but in 'mm'"),
        (HEADER + "s,,yd\n0,B,1\n", "the unit of range is 'yd'"),
        ("time,Süd (mm),B\n0,1,2\n", "row 1: B has no unit.*add unit="),
        (HEADER, "row 1: there are no rows"),
        ("", "the file is empty"),
        (b"\xef\xbb\xbf\r\n", "the file is empty"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_one_line_with_the_file_the_row_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"ranges.csv.*{message}") as raised:
        read(content)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("marker", ["65535", 65535.0, ["-1", "65535.00"]])
def test_a_marker_is_compared_as_written_before_the_unit(read, marker):
    log = read(HEADER + "0,B,65535\n0,Süd,65.535\n1,B,2\n1,Süd,3\n", unit="mm", missing=marker)
    np.testing.assert_array_equal(log.ranges, [[np.nan, 0.065535], [0.002, 0.003]])
    assert log.range_unit == 0.001


def test_a_marker_may_be_text(read):
    assert np.isnan(read(CLEAN + "1.25,Süd,Timeout\n", missing="timeout").ranges[1, 1])


def test_the_unit_of_a_heading_comes_before_the_option(read):
    log = read("time_s,anchor,range_cm\n2,B,10\n", unit="mm", time_unit="ms")
    assert (log.times[0].seconds, log.ranges.item()) == (2, 0.1)
