"""One walk, saved as different kits would save it, gives the same fixes through the command."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymap3d import enu2geodetic

import raimlab as rl
from raimlab.cli import main

from ..ranging.rooms import HEIGHT, NAMES, NOISE, room, true_calibration, write, write_anchors

ROOM = room(20, 60)
LONG = [(ROOM.times[n], NAMES[i], value) for n, i, value in ROOM.rows()]
MODEL, STATED = "--model model.json", f"--noise {NOISE} --height {HEIGHT}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    true_calibration().save("model.json")
    ROOM.log()


def fixes(words):
    assert main(["monitor", *words.split(), "--tir", "0.01", "--out", "fixes.csv"]) == 0
    return pd.read_csv("fixes.csv")


def long(header="time,anchor,range", rows=LONG, options="", separator=","):
    write("log.txt", header, rows, separator)
    return f"log.txt --anchors anchors.csv {options}"


def polled(gap):
    return long(rows=[(round(ROOM.times[n] + gap * i, 3), NAMES[i], v) for n, i, v in ROOM.rows()])


def wide(header, scale=1, gap="", options="", separator=","):
    cells = [[gap if np.isnan(v) else round(v * scale, 3) for v in row] for row in ROOM.ranges]
    rows = [(time, *row) for time, row in zip(ROOM.times, cells, strict=True)]
    return long(header, rows, options, separator)


def two_files():
    write("more.txt", "time,anchor,range", [row for row in LONG if row[1] in NAMES[3:]])
    return "more.txt " + long(rows=[row for row in LONG if row[1] in NAMES[:3]])


def anchors_in_rows(site=ROOM):
    rows = [(site.times[n], NAMES[i], value, *site.sites[n, i]) for n, i, value in site.rows()]
    write("log.txt", "time,anchor,range,x,y,z", rows)
    return "log.txt"


def two_tags(options=""):
    other = [(*row[:2], round(row[2] + 0.01, 3), "crate") for row in LONG]
    rows = sorted([*((*row, "cart") for row in LONG), *other], key=lambda row: row[0])
    return long("time,anchor,range,tag", rows, options)


def geodetic():
    places = np.column_stack(enu2geodetic(*ROOM.anchors.T, -33.9, 151.2, 0))
    write_anchors("earth.csv", places, "anchor,lat,lon,alt")
    return "ranges.csv --anchors earth.csv"


NUMBERED = ",".join(f"{name}={place}" for place, name in enumerate(["time", *NAMES], 1))
LAYOUTS = {
    "own times": lambda: polled(0.004),
    "in turn": lambda: polled(0.04),
    "wide": lambda: wide(",".join(["time", *NAMES])),
    "wide in mm": lambda: wide(",".join(["time", *(f"{name} (mm)" for name in NAMES)]), 1000),
    "no header": lambda: wide("", 1000, 0, f"--columns {NUMBERED} --unit mm --missing 0", "\t"),
    "spaces": lambda: long("time anchor range", separator=" "),
    "comments": lambda: long(rows=[*LONG[:9], ("#2", "arch", 999.5), ("# restarted",), *LONG[9:]]),
    "other headings": lambda: long(
        "%t,f.id,f.d", options="--columns time=%t,anchor=f.id,range=f.d"
    ),
    "two files": two_files,
    "anchors in rows": anchors_in_rows,
    "marker": lambda: long(
        rows=[
            (ROOM.times[n], NAMES[i], v)
            for n, i, v in ROOM.rows(np.nan_to_num(ROOM.ranges, nan=-1))
        ],
        options="--missing -1",
    ),
    "one of two tags": lambda: two_tags("--tag cart"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_fixes(layout, capsys):
    expected = fixes(f"ranges.csv --anchors anchors.csv {MODEL}")
    found = fixes(f"{LAYOUTS[layout]()} {MODEL}")
    np.testing.assert_allclose(found[["x", "y"]], expected[["x", "y"]], atol=0.02)
    assert (found.pl_horizontal > 0.97 * expected.pl_horizontal).all()
    assert "Warning" not in capsys.readouterr().err


def test_latitude_and_longitude_are_solved_in_metres_and_given_back():
    expected = fixes(f"ranges.csv --anchors anchors.csv {MODEL}")
    found = fixes(f"{geodetic()} {MODEL}")
    lat, lon, _ = enu2geodetic(expected.x, expected.y, HEIGHT, -33.9, 151.2, 0)
    np.testing.assert_allclose(
        found[["lat", "lon"]], np.column_stack([lat, lon]), rtol=0, atol=2e-7
    )
    np.testing.assert_allclose(found.pl_horizontal, expected.pl_horizontal, rtol=0.05)


def within_levels(found, site):
    errors = np.hypot(found.x - site.path[:, 0], found.y - site.path[:, 1])
    assert np.isfinite(errors).mean() >= 0.97 and found.pl_horizontal.median() < 0.6
    assert (errors > found.pl_horizontal).mean() <= 0.05


def test_time_differences_imply_a_clock(capsys):
    differences = (ROOM.ranges - ROOM.ranges[:, :1]).round(3)
    differences[np.isnan(differences[:, 0])] = (ROOM.ranges - ROOM.ranges[:, 1:2]).round(3)[
        np.isnan(differences[:, 0])
    ]
    reference = np.isnan(ROOM.ranges[:, 0]).astype(int)
    rows = [
        (ROOM.times[n], NAMES[i], value, NAMES[reference[n]])
        for n, i, value in ROOM.rows(differences)
        if i != reference[n]
    ]
    within_levels(fixes(long("time,anchor,tdoa,reference", rows, STATED)), ROOM)
    assert "Warning" not in capsys.readouterr().err


def test_anchors_may_move():
    site = ROOM.but(
        sites=ROOM.sites + np.multiply.outer(ROOM.times, np.outer(range(6), [0.05, 0.03, 0]))
    )
    within_levels(fixes(f"{anchors_in_rows(site)} {STATED}"), site)


def test_motion_within_an_epoch_is_allowed_for():
    """At a run, a round of polling takes the receiver several times as far as the noise."""
    site, lags = room(21), 0.04 * np.arange(6)
    turn = (site.times[:, None] + lags) * 0.9
    places = np.stack([7 + 4 * np.cos(turn), 5 + 4 * np.sin(turn), np.full_like(turn, HEIGHT)], 2)
    ranges = (np.linalg.norm(places - site.sites, axis=2) + site.errors).round(3)
    write_anchors("anchors.csv", site.anchors)
    rows = [
        (round(site.times[n] + lags[i], 3), NAMES[i], value) for n, i, value in site.rows(ranges)
    ]
    found = fixes(long(rows=rows, options=MODEL))
    truth = np.column_stack([7 + 4 * np.cos(0.9 * found.time), 5 + 4 * np.sin(0.9 * found.time)])
    errors = np.hypot(*(found[["x", "y"]] - truth).T.to_numpy())
    assert np.isfinite(errors).mean() >= 0.97 and (errors > found.pl_horizontal).mean() <= 0.05


def test_each_tag_gets_its_own_track_and_figure():
    found = fixes(f"{two_tags()} {MODEL} --plot track.png")
    assert found.tag.value_counts().to_dict() == {"cart": 60, "crate": 60}
    assert Path("track_cart.png").exists() and Path("track_crate.png").exists()


def test_truth_at_its_own_rate_gives_the_same_offsets():
    times = np.arange(-0.05, ROOM.times[-1] + 0.1, 0.07)
    path = [np.interp(times, ROOM.times, axis) for axis in ROOM.path.T]
    rows = np.column_stack([times, *path]).round(4).tolist()
    write("other.csv", "time,x,y,z", [*rows[:9], *rows[8:]])
    same, other = (
        rl.calibrate(rl.read_log("ranges.csv", "anchors.csv", truth), height=HEIGHT, tir=0.1)
        for truth in ("truth.csv", "other.csv")
    )
    np.testing.assert_allclose(other.offsets, same.offsets, atol=0.005)


def test_a_data_frame_is_a_log_and_the_report_is_the_command_s_table():
    expected = fixes(f"ranges.csv --anchors anchors.csv {MODEL}")
    log = rl.read_log(pd.read_csv("ranges.csv"), dict(zip(NAMES, ROOM.anchors, strict=True)))
    frame = rl.monitor(log, true_calibration(), 0.01).to_frame()
    written = next(csv.reader(Path("fixes.csv").read_text().splitlines()))
    assert list(frame) == [*written, *(f"fault_prob_{name}" for name in NAMES)]
    columns = ["time", "x", "y", "pl_horizontal"]
    np.testing.assert_allclose(frame[columns], expected[columns], atol=3e-4)


def test_a_name_stays_text_in_a_notebook():
    ranges = ROOM.ranges
    ranges[:, 0] += np.random.default_rng(0).uniform(1, 2.5, len(ranges))
    names = ["<b>arch</b>", *NAMES[1:]]
    frame = pd.DataFrame(ranges, columns=names).assign(time=ROOM.times)
    log = rl.read_log(frame, dict(zip(names, ROOM.anchors, strict=True)))
    shown = rl.monitor(log, noise=NOISE, height=HEIGHT)._repr_html_()
    assert "&lt;b&gt;arch" in shown and "<b>" not in shown and "<table" in shown
