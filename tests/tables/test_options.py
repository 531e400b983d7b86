import pytest

from raimlab import read_log

ANCHORS = {"A": (0, 0)}


@pytest.mark.parametrize("heading", ["range", "range_mm", "range (ticks)"])
@pytest.mark.parametrize("unit", [0.25, "0.25", "2.5e-1"])
def test_a_number_is_the_metres_in_one_unit_whatever_the_heading_says(tmp_path, heading, unit):
    (path := tmp_path / "log.csv").write_text(f"time,anchor,{heading}\n0,A,10\n")
    log = read_log(path, ANCHORS, unit=unit)
    assert log.ranges.tolist() == [[2.5]]
    assert log.range_unit == 0.25


@pytest.mark.parametrize("unit", [0, -1, "nan", "inf", "furlong", True])
def test_a_unit_is_a_known_name_or_a_positive_number(tmp_path, unit):
    (path := tmp_path / "log.csv").write_text("time,anchor,range\n0,A,10\n")
    with pytest.raises(ValueError, match="unit must be"):
        read_log(path, ANCHORS, unit=unit)
