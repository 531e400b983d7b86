import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import raimlab as rl
from raimlab import sample
from raimlab.cli import main
from raimlab.sample import simulate

STORED = Path(__file__).parents[1] / "stored" / "model_version_1.json"
MONITOR = ["monitor", "ranges.csv", "--anchors", "anchors.csv", "--model", "model.json"]
CALIBRATE = ["calibrate", "ranges.csv", "--anchors", "anchors.csv", "--truth", "truth.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work among 40 simulated epochs and the stored model."""
    simulate.write_sample(tmp_path, train=160, test=40, seed=1)
    monkeypatch.chdir(tmp_path)
    for name in ("anchors", "test_ranges", "test_truth"):
        os.rename(f"simulated_{name}.csv", f"{name.removeprefix('test_')}.csv")
    shutil.copy(STORED, "model.json")


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_the_sample_is_what_its_script_writes(tmp_path):
    simulate.write_sample(tmp_path / "again")
    made = {path.name: path.read_text() for path in (tmp_path / "again").iterdir()}
    assert made == {path.name: path.read_text() for path in sample.FOLDER.glob("*.csv")}
    assert sum(map(len, made.values())) < 100_000


def test_a_version_1_model_opens():
    calibration = rl.Calibration.load(STORED)
    assert (calibration.height, calibration.clock, calibration.coverage.tir) == (1.2, False, 0.01)
    np.testing.assert_allclose(calibration.offsets, simulate.OFFSETS, atol=0.02)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_model_of_any_version_is_saved_again_with_nothing_lost(version):
    path = STORED.with_name(f"model_version_{version}.json")
    rl.Calibration.load(path).save("again.json")
    old, new = (json.loads(Path(name).read_text()) for name in (path, "again.json"))
    assert old["format_version"] == version
    assert new == {"tracking": None, "quality": None} | old | {"format_version": 3}
    assert main([*MONITOR[:-1], str(path), "--track"]) == 0


def test_calibrate_finds_the_simulated_offsets(capsys):
    for name in ("ranges", "truth"):
        os.replace(f"simulated_train_{name}.csv", f"{name}.csv")
    assert main([*CALIBRATE, "--height", "1.2", "--tir", "0.05", "--out", "fit/model.json"]) == 0
    calibration = rl.Calibration.load("fit/model.json")
    np.testing.assert_allclose(calibration.offsets, simulate.OFFSETS, atol=0.04)
    assert (calibration.height, calibration.coverage.tir) == (1.2, 0.05)
    assert str(calibration.coverage) in capsys.readouterr().out


def test_the_model_remembers_the_clock():
    rows, rng = rows_of(Path("ranges.csv").read_text()), np.random.default_rng(0)
    clocks = {row["time"]: rng.uniform(-500, 500) for row in rows}
    lines = [f"{r['time']},{r['anchor']},{float(r['range']) + clocks[r['time']]}" for r in rows]
    Path("ranges.csv").write_text("\n".join(["time,anchor,range", *lines]))
    options = ["--clock", "--height", "1.2", "--tir", "0.2", "--out", "model.json"]
    assert main([*CALIBRATE, *options]) == 0
    assert main([*MONITOR, "--out", "fixes.csv"]) == 0
    found, truth = (rows_of(Path(name).read_text()) for name in ("fixes.csv", "truth.csv"))
    errors = [
        abs(float(a["x"] or "inf") - float(b["x"])) for a, b in zip(found, truth, strict=True)
    ]
    assert np.median(errors) < 2 * simulate.NOISE_STD


@pytest.mark.parametrize("method", ["bayes", "bayes_fe", "araim"])
def test_monitor_writes_what_locate_finds(capsys, monkeypatch, method):
    monkeypatch.setattr("raimlab.logs.run._SLICE", 16)
    assert main([*MONITOR, "--method", method, "--tir", "0.02"]) == 0
    printed = capsys.readouterr()
    rows, ranges = rows_of(printed.out), np.full((40, 6), np.nan)
    for row in rows_of(Path("ranges.csv").read_text()):
        ranges[round(2 * float(row["time"])), int(row["anchor"][1]) - 1] = row["range"]
    stored = rl.Calibration.load(STORED)
    fix = rl.locate(
        ranges - stored.offsets, simulate.ANCHORS, stored.model, 0.02, height=1.2, method=method
    )
    assert [row["status"] for row in rows] == list(fix.status)
    assert [int(row["ranges"]) for row in rows] == list(np.isfinite(ranges).sum(axis=1))
    rows, fix = [row for row in rows if row["x"]], fix[fix.available]
    np.testing.assert_allclose(column(rows, "x", "y"), fix.estimate, atol=6e-5)
    excess = column(rows, "pl_x", "pl_y") - fix.protection_level
    assert 0 <= excess.min() <= excess.max() < 2e-4
    assert "Note" not in printed.err


def test_the_summary_counts_failures_where_there_is_truth(capsys):
    header, *lines = Path("truth.csv").read_text().splitlines()
    Path("truth.csv").write_text("\n".join([header, "0.0,-50,10", *lines[1:10]]))
    assert main([*MONITOR, "--truth", "truth.csv", "--out", "fixes.csv"]) == 0
    printed = capsys.readouterr()
    assert not printed.out
    assert len(rows_of(Path("fixes.csv").read_text())) == 40
    assert "Truth covers 10 epochs" in printed.err
    assert re.search(r"\nx .* 1 \(10.00%\)\ny .* 0 \(0.00%\)", printed.err)
    assert re.search(r"--tir 0.001 is below .* tried \(0.01\) .* support", printed.err)


def test_anchors_are_matched_by_name_and_one_without_an_offset_is_left_out(capsys):
    stored = json.loads(STORED.read_text())
    stored["offsets"] = dict(reversed(stored["offsets"].items())) | {"A2": None}
    Path("model.json").write_text(json.dumps(stored))
    assert main(MONITOR) == 0
    first = capsys.readouterr()
    assert "Warning: left out A2" in first.err

    shutil.copy(STORED, "model.json")
    Path("ranges.csv").write_text(re.sub(".*,A2,.*\n", "", Path("ranges.csv").read_text()))
    assert main(MONITOR) == 0
    assert capsys.readouterr().out == first.out


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_epoch_without_a_fix_keeps_its_row(capsys):
    Path("ranges.csv").write_text("time,anchor,range\n0.0,A1,5\n")
    assert main([*MONITOR, "--truth", "truth.csv", "--plot", "none.png"]) == 0
    (row,) = rows_of(capsys.readouterr().out)
    assert (row["x"], row["pl_x"], row["status"]) == ("", "inf", "too few measurements")


def test_z_is_written_when_it_is_solved(capsys):
    stored = json.loads(STORED.read_text()) | {"height": None}
    stored["coverage"]["failure_rates"]["z"] = 0.0
    Path("model.json").write_text(json.dumps(stored))
    assert main(MONITOR) == 0
    z, level = column(rows_of(capsys.readouterr().out), "z", "pl_z").T
    assert (abs(z - simulate.HEIGHT) <= level).all()


def test_a_name_is_never_read_as_mathtext():
    for name in ("anchors.csv", "ranges.csv", "model.json"):
        edit(name, "A1", "$a^^b$")
    os.rename("ranges.csv", "$^^$.csv")
    assert main(["monitor", "$^^$.csv", *MONITOR[2:], "--plot", "track.svg"]) == 0
    assert "$a^^b$" in Path("track.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*MONITOR, "--out", "./ranges.csv"], "is also an input"),
        ([*MONITOR, "--out", "link.csv"], "is also an input"),
        ([*MONITOR, "--out", "a.png", "--plot", "a.png"], "is also the other output"),
        ([*MONITOR, "--out", "."], "it is a folder"),
        ([*MONITOR, "--out", "truth.csv/fixes.csv"], "cannot be written"),
        ([*MONITOR, "--plot", "a.doc"], "must end in .png"),
        ([*MONITOR, "--tir", "2"], "--tir must be a probability"),
        ([*MONITOR, "--truth", "absent.csv"], "absent.csv: No such file"),
        ([*MONITOR, "--model", "truth.csv"], "truth.csv is not a usable model"),
        ([*CALIBRATE, "--out", "truth.csv"], "is also an input"),
        ([*CALIBRATE, "--out", "fit.json"], "truth.csv: truth has no z"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(capsys, words, message):
    os.link("anchors.csv", "link.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(words) == 1
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "raimlab", *MONITOR, "--tir", "0.02"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        said = process.stderr.read().decode()
    assert process.returncode == 141
    assert not said
