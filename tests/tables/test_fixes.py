import csv
import io
import re
from decimal import Decimal

import numpy as np
import pytest

from raimlab import Fix, tables
from raimlab.ranging.surveyed import Survey

from .rooms import HEADER


def test_written_levels_cover_the_unrounded_ones_and_names_stay_text(read):
    rng, count = np.random.default_rng(0), 500
    rows = "".join(f"{k},=1+1,1\n" for k in range(count))
    log = read(HEADER + rows, "anchor,x,y\n=1+1,0,0\n")
    position, levels = rng.normal(0, 100, (count, 2)), rng.random((count, 3))
    excluded, status = np.ones((count, 1), bool), np.full(count, "excluded")
    fix = Fix(position, levels[:, :2], excluded, None, status, levels[:, 2])
    tables.write_fixes(stream := io.BytesIO(), log, tables.as_written(fix))

    written = csv.DictReader(io.StringIO(stream.getvalue().decode()))
    for row, exact, level in zip(written, position, levels, strict=True):
        dx, dy = (
            abs(Decimal(row["x"]) - Decimal(exact[0])),
            abs(Decimal(row["y"]) - Decimal(exact[1])),
        )
        moves = {"pl_x": dx, "pl_y": dy, "pl_horizontal": (dx * dx + dy * dy).sqrt()}
        for (name, move), unrounded in zip(moves.items(), level, strict=True):
            assert 0 <= Decimal(row[name]) - Decimal(unrounded) - move < Decimal("0.000101")
        assert row["excluded"] == "'=1+1"


@pytest.mark.parametrize("axes", [2, 3])
def test_fixes_on_the_globe_carry_their_latitude_longitude_and_tag(read, axes):
    anchors = "anchor,lat,lon,alt\nA,45,20,900\nB,45.01,20.01,900\n"
    log = read("time,tag,anchor,range\n0.50,@cart,A,1\n1,@cart,A,1\n", anchors)
    estimate = np.array([log.positions[0, :axes], [np.nan] * axes])
    status = np.array(["ok", "unavailable"])
    fix = Fix(estimate, 0 * estimate, np.zeros((2, 1), bool), None, status, np.ones(2))
    columns = tables.fix_columns(log, fix, height=900)
    assert (columns["time"].tolist(), columns["tag"][0]) == ([0.5, 1], "@cart")

    stream = io.BytesIO()
    for header in True, False:
        tables.write_fixes(stream, log, fix, height=900, header=header)
    first, second, *again = csv.DictReader(io.StringIO(stream.getvalue().decode()))
    assert list(first) == list(columns) and again == [first, second]
    assert (first["time"], first["tag"], second["lat"]) == ("0.50", "'@cart", "")
    assert [float(first["lat"]), float(first["lon"])] == pytest.approx([45, 20], abs=1e-9)
    assert first.get("alt") == {2: None, 3: "900.0000"}[axes]


@pytest.mark.parametrize("name", ["A3;=1+1", "A3,@x", "A3; -1", 'A3;"=1', "=1"])
def test_a_surveyed_name_starts_no_formula_and_still_matches_its_ranges(tmp_path, name):
    anchors, zeros = tables.Anchors(tmp_path, (name,), np.ones((1, 2)), None), np.zeros((1, 2))
    Survey(anchors, zeros, zeros, zeros == 0, 1, 1).save(tmp_path / "a.csv")
    cells = re.split("[,;\t\n]", (tmp_path / "a.csv").read_text())
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in cells)
    assert tables.find_names([name], tables.read_anchors(tmp_path / "a.csv").names) == {name: 0}
