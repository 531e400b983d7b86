import csv
import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from threading import Timer

import pytest

import raimlab as rl
from raimlab.cli import main
from raimlab.core.fix import CHANGED
from raimlab.sample import simulate

STORED = Path(__file__).parents[1] / "stored" / "model_version_2.json"
SITE = ["--anchors", "anchors.csv", "--model", "model.json"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture(autouse=True)
def lines(tmp_path, monkeypatch):
    """Work among 30 simulated epochs, and give the lines of their ranges."""
    simulate.write_sample(tmp_path, train=1, test=30, seed=1)
    monkeypatch.chdir(tmp_path)
    os.rename("simulated_anchors.csv", "anchors.csv")
    os.rename("simulated_test_ranges.csv", "ranges.csv")
    shutil.copy(STORED, "model.json")
    return Path("ranges.csv").read_text().splitlines(keepends=True)


@pytest.fixture
def monitor(monkeypatch, capsys):
    def run(source, *options):
        data = Path("ranges.csv").read_bytes()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return main(["monitor", source, *options]), *capsys.readouterr()

    return run


@contextmanager
def running(*options):
    """The command in a process of its own, which is killed if a test would wait for ever."""
    command, pipe = [sys.executable, "-m", "raimlab", "monitor", "-", *options], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0) as process:
        (watchdog := Timer(300, process.kill)).start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def epochs_of(lines):
    epochs = {}
    for line in lines[1:]:
        epochs.setdefault(line.split(",")[0], []).append(line)
    return list(epochs.values())


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("how", [[], ["--track"], ["--method", "araim"]])
@pytest.mark.parametrize("step", [0, 0.02])
def test_the_pipe_and_the_file_give_the_same_rows_for_two_tags(monitor, lines, how, step):
    names = sorted({line.split(",")[1] for line in lines[1:]})
    tagged = ["time,anchor,range,tag\n"]
    for number, epoch in enumerate(epochs_of(lines)):
        for time, name, measured in sorted(line.strip().split(",") for line in epoch):
            line = f"{float(time) + step * names.index(name):.3f},{name},{measured}"
            tagged += [f"{line},{tag}\n" for tag in ("cart", "crate")[: 1 + (number >= 10)]]
    Path("ranges.csv").write_text("".join(tagged))
    options = [*SITE, *how, "--speed", "2", "--alert-limit", "0.5"]
    from_file, from_pipe = (rows_of(monitor(each, *options)[1]) for each in ("ranges.csv", "-"))
    assert sorted(from_pipe, key=lambda row: row["tag"]) == from_file and len(from_file) == 50


@pytest.mark.parametrize("source", ["ranges.csv", "-"])
def test_the_alert_follows_the_level_as_written(monitor, lines, source):
    Path("ranges.csv").write_text("".join([*lines, "99," + lines[1].split(",", 1)[1]]))
    plain = rows_of(monitor(source, *SITE)[1])
    limit = sorted(float(row["pl_horizontal"]) for row in plain)[15]
    log = rl.read_log("ranges.csv", "anchors.csv")
    report = rl.monitor(log, rl.Calibration.load("model.json"))
    for each, usable in (limit, 16), (limit - 1e-9, 15):
        rows = rows_of(monitor(source, *SITE, "--alert-limit", str(each))[1])
        assert list(rows[0]) == [*plain[0], "alert"]
        alerts = [int(row.pop("alert")) for row in rows]
        assert alerts == [float(row["pl_horizontal"]) > each for row in plain] and rows == plain
        assert (alerts.count(0), alerts[-1], rows[-1]["x"]) == (usable, 1, "")
        assert report.to_frame(alert_limit=each)["alert"].tolist() == alerts
    assert "alert" not in report.to_frame()


def test_the_default_speed_is_stated_and_is_the_one_used(monitor):
    options = ["--anchors", "anchors.csv", "--noise", "0.1", "--height", "1.2", "--track"]
    _, rows, said = monitor("-", *options)
    _, same, unsaid = monitor("-", *options, "--speed", "40")
    assert rows == same and said.count("40 m/s") == 1 and "m/s" not in unsaid


def test_a_track_starts_afresh_when_the_kit_restarts(monitor, lines):
    Path("ranges.csv").write_text("".join(lines + lines))
    rows = rows_of(monitor("-", *SITE, "--track")[1])
    assert rows[:30] == rows[30:]


def test_an_anchor_that_the_model_lacks_gets_one_warning(monitor, lines):
    name = lines[1].split(",")[1]
    for path in map(Path, ["anchors.csv", "ranges.csv"]):
        path.write_text(path.read_text().replace(f"{name},", "new,"))
    _, rows, said = monitor("-", *SITE)
    assert rows == monitor("ranges.csv", *SITE)[1] and said.count("'new'") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--anchors", "anchors.csv"], "--model or --noise"),
        ([*SITE, "--truth", "simulated_test_truth.csv"], "--truth needs a whole log"),
        ([*SITE, "--plot", "plot.png"], "--plot needs a whole log"),
        (["ranges.csv", *SITE], "together with other tables"),
        ([*SITE, "--track", "--method", "araim"], "--method"),
        ([*SITE, "--track", "--memory", "-1"], "--memory"),
        ([*SITE, "--columns", "time=anchor,anchor=time"], "no usable range"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_old_output(monitor, options, message):
    Path("fixes.csv").write_text("old")
    status, _, said = monitor("-", *options, "--out", "fixes.csv")
    assert status == 1 and message in said.splitlines()[-1]
    assert Path("fixes.csv").read_text() == "old"


@posix
@pytest.mark.parametrize(("stop", "how"), [(signal.SIGINT, []), (signal.SIGTERM, ["--track"])])
def test_a_row_comes_while_the_input_is_open_and_a_signal_loses_none(monitor, lines, stop, how):
    first, second, third = epochs_of(lines)[:3]
    sent = [lines[0], *first, "rubbish\n", *second[:4]]
    with running(*SITE, *how) as process:
        process.stdin.write("".join([*sent, third[0][:-3]]).encode())
        written = process.stdout.readline() + process.stdout.readline()
        process.send_signal(stop)
        assert process.wait() == 128 + stop
        written, said = written + process.stdout.read(), process.stderr.read().decode()
    Path("ranges.csv").write_text("".join(sent).replace("rubbish", ""))
    assert written.decode() == monitor("ranges.csv", *SITE, *how)[1]
    assert "2 of 2" in said and "Bad lines skipped: 1." in said


@posix
def test_the_output_file_grows_while_the_input_is_open(lines):
    with running(*SITE, "--out", "fixes.csv") as process:
        process.stdin.write("".join([*lines, "rubbish\n"]).encode())
        assert any(b"bad line" in line for line in process.stderr)
        assert len(rows_of(Path("fixes.csv").read_text())) >= 29
        process.stdin.close()
        assert process.wait() == 0
    assert len(rows_of(Path("fixes.csv").read_text())) == 30


@posix
def test_a_closed_output_ends_quietly(lines):
    with running(*SITE) as process:
        process.stdout.close()
        process.stdin.write("".join(lines).encode())
        assert process.wait() == 141
        assert all(line.startswith(b"Note:") for line in process.stderr)


def rewritten(lines, time=lambda time: time, distance=lambda time, distance: distance):
    rows = [line.strip().split(",") for line in lines[1:]]
    text = [
        f"{time(float(t)):.3f},{name},{distance(float(t), float(r)):.3f}\n" for t, name, r in rows
    ]
    Path("ranges.csv").write_text("".join([lines[0], *text]))


@pytest.mark.parametrize("how", [[], ["--track"]])
def test_the_guard_withholds_once_the_site_has_changed_unless_it_is_forced(monitor, lines, how):
    change = float(epochs_of(lines)[10][0].split(",")[0])
    rewritten(lines, distance=lambda time, distance: distance + 3.0 * (time >= change))
    statuses = [row["status"] for row in rows_of(monitor("-", *SITE, *how)[1])]
    assert set(statuses[:10]) == {"ok"} and set(statuses[16:]) == {CHANGED}
    assert CHANGED not in monitor("-", *SITE, *how, "--force")[1]


def test_tracking_refuses_times_that_are_plainly_not_seconds(monitor, lines):
    rewritten(lines, time=lambda time: 1e3 * time)
    status, _, said = monitor("-", *SITE, "--track")
    assert status == 1 and "--time-unit" in said
    assert monitor("-", *SITE, "--track", "--time-unit", "ms")[0] == 0
