from decimal import Decimal

import pytest

from raimlab.tables import read_log

from .rooms import HEADER, ROOM


def test_times_keep_every_digit(read):
    log = read("time_ns,anchor,range\n1700000000000000002,B,1\n1700000000000000001,B,2\n")
    assert [each.text for each in log.times] == ["1700000000.000000001", "1700000000.000000002"]
    stamps = ["2024-02-01T10:00:00.000000001+01:00", "2024-02-01T09:00:00.000000002Z"]
    log = read(HEADER + "".join(f"{stamp},B,1\n" for stamp in stamps))
    assert [each.text for each in log.times] == stamps
    assert log.times[0].seconds == Decimal("1706778000.000000001")


def test_one_date_can_show_the_order_of_the_others(read):
    log = read(HEADER + "2/13/2024 1:00 PM,B,1\n2/1/2024 12:30 AM,B,1\n")
    assert [each.text for each in log.times] == ["2024-02-01T00:30", "2024-02-13T13:00"]


def rows(*times):
    return HEADER + "".join(f"{time},B,{number}\n" for number, time in enumerate(times))


@pytest.mark.parametrize(
    "written",
    ["20240201T090500Z", "20240201T1005+0100", "2024-02-01T090500.0Z", "2024-02-01 9:05Z"],
)
def test_forms_of_iso_give_one_instant(read, written):
    assert read(rows(written)).times[0].seconds == 1706778300


def test_a_leap_second_keeps_its_place_and_its_text(read):
    stamps = [f"2016-12-31T23:59:{second}Z" for second in ("59.5", "60.0", "60.5")]
    stamps += ["2017-01-01T00:00:00Z", "2017-01-01T00:00:00.5Z"]
    assert [time.text for time in read(rows(*stamps[::-1])).times] == stamps
    with pytest.raises(ValueError, match="not a valid date"):
        read(rows("2016-12-31T23:30:60Z"))


@pytest.mark.parametrize(
    ("times", "order", "span"),
    [
        (["23:59:59", "0:00:00", "0:00:01"], [0, 1, 2], 2),
        (["0:00:01", "23:59:58", "0:00:00", "23:59:59"], [1, 3, 2, 0], 3),
        (["23:00", "1:00", "12:00", "23:00", "1:00"], [0, 1, 2, 3, 4], 26 * 3600),
        (["21:00", "8:00"], [1, 0], 13 * 3600),
    ],
)
def test_times_of_day_cross_midnight(read, times, order, span):
    log = read(rows(*times))
    assert (log.ranges[:, 0].tolist(), log.seconds[-1]) == (order, span)


def test_files_and_truth_on_either_side_of_midnight_share_their_days(save):
    files = [save("before.csv", rows("23:59:59")), save("after.csv", rows("00:00:01"))]
    log = read_log(files, ROOM, save("truth.csv", "time,x,y\n00:00:01,3,4\n"))
    assert (log.seconds.tolist(), log.truth[1].tolist()) == ([0, 2], [3, 4])


@pytest.mark.parametrize("unit", ["days", "Excel", "d"])
def test_a_serial_date_matches_the_date_that_a_spreadsheet_shows(read, unit):
    log = read(
        rows("45323.4166724537"), truth="time,x,y\n2024-02-01 10:00:00.5,3,4\n", time_unit=unit
    )
    assert (log.times[0].text, log.truth.tolist()) == ("2024-02-01T10:00:00.500", [[3, 4]])


def test_nanoseconds_survive_as_floats_and_are_noticed_without_their_unit(read):
    content = rows(1700000000000000001, 1700000000000000003)
    assert read(content, time_unit="ns").seconds.tolist() == [0, 2e-9]
    assert "time_unit=" in read(content).notes[0]


@pytest.mark.parametrize("days", [("2024-01-15", "2024-01-16"), ("15/01/2024", "16/01/2024")])
def test_a_column_of_dates_joins_the_times_of_day(read, days):
    log = read(f"date,time,anchor,range\n{days[0]},02:00:01,B,1\n{days[1]},02:00:00,B,2\n")
    assert (log.seconds.tolist(), log.ranges[:, 0].tolist()) == ([0, 86399], [1, 2])
