"""A quality column, from the reader to the levels, where a fifth of the paths are blocked."""

import io
import sys
from dataclasses import replace

import numpy as np
import pytest

import raimlab as rl
from raimlab.cli import main

ANCHORS = dict(zip("ABCDEF", [(0, 0), (20, 0), (20, 15), (0, 15), (10, -2), (9, 17)], strict=True))
TIR = 0.02


def write_log(path, epochs, seed):
    """Its columns are a perfect flag, a power that tells less, and one that tells nothing."""
    rng, seconds = np.random.default_rng(seed), 0.2 * np.arange(epochs)
    truth = [10, 7.5] + [7, 5] * np.sin(np.outer(seconds, [0.11, 0.17]) + seed)
    ranges = np.linalg.norm(truth[:, None] - [*ANCHORS.values()], axis=2)
    blocked = rng.random(ranges.shape) < 0.2
    ranges += rng.normal(0, 0.1, ranges.shape) + blocked * rng.exponential(1.0, ranges.shape)
    power, other = rng.normal(-82 - 7 * blocked, 4), rng.normal(size=ranges.shape)
    lines = ["time,anchor,range,blocked,power,other,true_x,true_y"]
    for n, m in np.ndindex(ranges.shape):
        cells = ranges[n, m].round(4), blocked[n, m], power[n, m], other[n, m], *truth[n]
        lines.append(f"{seconds[n]:.1f},{'ABCDEF'[m]}," + ",".join(map(str, cells)))
    path.write_text("\n".join(lines) + "\n")
    return path


def read(path, quality=None):
    return rl.read_log(path, ANCHORS, path, columns=quality and {"quality": quality})


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quality")
    train, test = write_log(folder / "train.csv", 400, 1), write_log(folder / "test.csv", 400, 2)
    return train, test, rl.calibrate(read(train, "blocked"), tir=TIR, track=True)


@pytest.mark.parametrize("track", [False, True])
def test_a_flag_shrinks_the_levels_and_they_hold(site, track):
    _, test, calibration = site
    log = read(test, "blocked")
    flagged, plain = (rl.monitor(each, calibration, TIR, track=track) for each in (log, read(test)))
    fix = flagged.fix
    assert fix.available.mean() > 0.97
    assert (fix.errors(log.truth)[:, -1] > fix.horizontal_level).mean() <= TIR
    assert np.median(fix.horizontal_level) < 0.9 * np.median(plain.fix.horizontal_level)
    assert "quality=HEADING" in " ".join(plain.notes) and "quality" not in " ".join(flagged.notes)


def test_a_column_of_noise_changes_nothing(site, tmp_path):
    train, test, calibration = site
    useless = rl.calibrate(read(train, "other"), tir=TIR)
    assert useless.quality is None and repr(useless.model) == repr(calibration.model)
    named, plain = (rl.monitor(read(test, name), useless, TIR) for name in ("other", None))
    np.testing.assert_equal(named.fix.horizontal_level, plain.fix.horizontal_level)
    assert "quality column is not used" in " ".join(named.notes)


def test_a_missing_or_strange_value_earns_no_trust(site):
    _, test, calibration = site
    usual, model = calibration.model, calibration.model_for([0, 1, np.nan, -np.inf, -999, 65535])
    assert model.fault_prob[0] < usual.fault_prob < model.fault_prob[1] == model.fault_prob[5]
    assert (model.noise_std[2:4] == usual.noise_std).all()
    assert (model.fault_prob[2:5] == usual.fault_prob).all()
    assert (model.noise_std[4:] >= usual.noise_std).all()
    assert repr(calibration.model_for([False, True])) == repr(calibration.model_for([0, 1]))

    log = read(test)
    blank = rl.monitor(replace(log, quality=log.ranges * np.nan), calibration, TIR)
    plain = rl.monitor(log, calibration, TIR)
    np.testing.assert_allclose(blank.fix.horizontal_level, plain.fix.horizontal_level)
    assert "no quality" in " ".join(blank.notes)


@pytest.mark.parametrize("how", [[], ["--track"]])
def test_a_pipe_gives_the_rows_of_a_file(site, how, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    site[2].save("model.json")
    text = write_log(tmp_path / "log.csv", 30, 3).read_text().replace("False", "?", 5)
    (tmp_path / "log.csv").write_text(text)
    rows = [f"{name},{x},{y}\n" for name, (x, y) in ANCHORS.items()]
    (tmp_path / "anchors.csv").write_text("anchor,x,y\n" + "".join(rows))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    options = ["--anchors", "anchors.csv", "--model", "model.json", "--speed", "2", *how]
    quality = ["--columns", "quality=blocked"]
    for out, source in {
        "file": ["log.csv", *quality],
        "pipe": ["-", *quality],
        "plain": ["log.csv"],
    }.items():
        assert main(["monitor", *source, *options, "--out", out]) == 0
    file, pipe, plain = ((tmp_path / name).read_text() for name in ("file", "pipe", "plain"))
    assert file == pipe != plain


def test_a_tracker_takes_the_model_for_each_quality(site):
    _, test, calibration = site
    log = read(test, "blocked")
    tracker = rl.Tracker.from_calibration(calibration, ANCHORS, TIR)
    for row in range(10):
        model = calibration.model_for(log.quality[row])
        fix = tracker.update(log.seconds[row], log.ranges[row], model=model)
    whole = rl.monitor(log, calibration, TIR, track=True).fix
    assert fix.horizontal_level == pytest.approx(whole.horizontal_level[9])


def test_the_reader_takes_numbers_and_flags_and_nothing_else(tmp_path):
    path, cells = tmp_path / "log.csv", ["-81,5", "TRUE", "LOS", "", "oops", "0"]
    rows = [f"0;{name};5,25;{cell}\n" for name, cell in zip(ANCHORS, cells, strict=True)]
    path.write_text("time;anchor;range;quality\n" + "".join(reversed(rows)))
    assert rl.read_log(path, ANCHORS).quality is None
    log = rl.read_log(path, ANCHORS, columns="quality=4", missing=0)
    np.testing.assert_equal(log.quality, [[-81.5, 1, 0, np.nan, np.nan, 0]])

    path.write_text("A=5.25 (-80) B=6.25 (-90) C=7.25 ()\n")
    log = rl.read_log(path, ANCHORS, pattern=r"(?P<anchor>\w)=(?P<range>\S+) .(?P<quality>[-\d]*)")
    np.testing.assert_equal(log.quality, [[-80, -90, np.nan]])


@pytest.mark.parametrize(
    "text", ["time,A,B,C,rssi\n0,1,2,3,-80\n", "time,anchor,reference,tdoa,rssi\n0,A,B,1,-80\n"]
)
def test_a_quality_that_belongs_to_no_one_range_is_refused(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match="needs a row for each range"):
        rl.read_log(tmp_path / "log.csv", ANCHORS, columns="quality=rssi")
