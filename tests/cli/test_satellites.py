import csv
import io
from pathlib import Path

import numpy as np
import pymap3d
import pytest

from raimlab.cli import main

from ..gnss.receiver import PLACE, navigation_text, observation_text, sky, write

pytest.importorskip("sidereon")

GPS = sky()
FILES = ["site.obs", "--nav", "site0.nav", "--tir", "0.01"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, observation_text(GPS + sky("G30")), navigation_text(GPS))
    rows = [f"2024-06-23T00:15:{18 + k},{','.join(map(str, PLACE))}\n" for k in range(4)]
    Path("truth.csv").write_text("time,lat,lon,alt\n" + "".join(rows))


def monitored(capsys, *arguments):
    assert main(["monitor", *arguments]) == 0
    out, err = capsys.readouterr()
    return list(csv.DictReader(io.StringIO(out))), err


def test_rinex_gives_fixes_on_the_globe_and_a_summary_of_what_they_rest_on(capsys):
    more = ["--truth", "truth.csv", "--alert-limit", "500", "--plot", "replay.html"]
    rows, said = monitored(capsys, *FILES, *more)
    assert [row["time"] for row in rows] == [f"2024-06-23T00:15:{18 + k}" for k in range(4)]
    for row in rows:
        error = pymap3d.geodetic2enu(*(float(row[name]) for name in ("lat", "lon", "alt")), *PLACE)
        assert np.hypot(*error[:2]) < float(row["pl_horizontal"]) < 500 and row["alert"] == "0"
        assert abs(error[2]) < float(row["pl_z"])
    assert "Model: a strong signal" in said and "not checked against truth" in said
    assert "no orbit in the navigation data: G30" in said and "Warning" not in said
    assert "no orbit in the navigation data: G30" in Path("replay.html").read_text("utf-8")


def test_a_log_goes_on_without_strengths_or_ionosphere_and_says_each_once(capsys, tmp_path):
    write(tmp_path, observation_text(GPS, cn0=None), navigation_text(GPS, ionosphere=False))
    rows, said = monitored(capsys, *FILES)
    assert {row["status"] for row in rows} == {"ok"}
    assert said.count("elevation alone") == 1 and said.count("wider error") == 1
    assert main(["monitor", *FILES, "--strict"]) == 3


@pytest.mark.parametrize("count", [1, 3, 4])
def test_too_few_satellites_are_a_status(capsys, tmp_path, count):
    write(tmp_path, observation_text(GPS[:count]), navigation_text(GPS))
    rows, _ = monitored(capsys, *FILES, "--truth", "truth.csv", "--plot", "replay.html")
    assert {(row["status"], row["lat"], row["pl_horizontal"]) for row in rows} == {
        ("too few measurements", "", "inf")
    }


def test_a_table_is_known_by_its_headings(capsys):
    lines = ["time,satellite,x,y,z,pseudorange,cn0"]
    for satellite in GPS:
        position = satellite.position(918)
        distance = np.linalg.norm(position - pymap3d.geodetic2ecef(*PLACE))
        lines.append(f"0.30,{satellite.name},{','.join(map(str, position))},{distance + 99},45")
    Path("ranges.csv").write_text("\n".join(lines))
    (row,), _ = monitored(capsys, "ranges.csv")
    assert row["time"] == "0.30" and abs(float(row["lat"]) - PLACE[0]) < 1e-4


def test_calibrate_says_what_risk_the_files_can_confirm(capsys):
    assert main(["calibrate", *FILES, "--truth", "truth.csv"]) == 0
    out = capsys.readouterr().out
    assert "failure rate: at most 95.00%" in out and "too few to confirm" in out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("monitor site.obs", "add --nav"),
        ("monitor site.obs site0.nav", "navigation files go after --nav"),
        ("monitor - --nav site0.nav", "one file of observations"),
        ("monitor site.obs --nav site0.nav --out site0.nav", "also an input"),
        ("monitor site.obs --nav site0.nav --track", "--track does not apply to satellites"),
        ("monitor site.obs --nav site0.nav --height 0", "--height does not apply"),
        ("monitor site.obs --nav site0.nav --method araim", "--method does not apply"),
        ("monitor site.obs --nav site0.nav --model none.json", "--model does not apply"),
        ("monitor site.obs --anchors truth.csv", "--anchors does not apply"),
        ("calibrate site.obs --nav site0.nav --truth truth.csv --out m.json", "leave out --out"),
    ],
)
def test_what_makes_no_sense_for_satellites_is_refused(capsys, command, message):
    assert main(command.split()) == 1
    out, err = capsys.readouterr()
    assert message in err and err.count("\n") == 1 and not out


def test_calibrating_anchors_still_needs_a_file_to_write(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["calibrate", "truth.csv", "--truth", "truth.csv"])
    assert "required: --out" in capsys.readouterr().err
