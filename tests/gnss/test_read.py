import gzip
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from raimlab.gnss import read_observations

from . import receiver
from .receiver import CLOCK, RECEIVER, START, C, navigation_text, observation_text, sky, write

sidereon = pytest.importorskip("sidereon")

GPS = sky()
MIXED = sky("C11 C12 E01 E02 G01 G02 G03 G04 G05 J02 R01 R02")


@pytest.fixture
def read(tmp_path):
    return lambda *texts, **options: read_observations(*write(tmp_path, *texts), **options)


def residuals(observations):
    distances = np.linalg.norm(observations.positions - RECEIVER, axis=2)
    return observations.pseudoranges - distances - C * CLOCK


@pytest.mark.parametrize(("version", "satellites"), [(2.11, GPS), (3.04, MIXED), (4.0, MIXED)])
def test_only_the_distance_and_the_receivers_clock_are_left(read, version, satellites):
    found = read(observation_text(satellites, 4, version), navigation_text(satellites, version))
    assert found.satellites == tuple(satellite.name for satellite in satellites)
    assert np.abs(residuals(found)).max() < 0.01
    sent = [[satellite.seen(START + n) for satellite in satellites] for n in range(4)]
    assert np.abs(found.positions - sent).max() < 0.01
    assert found.times[0] == np.datetime64("2024-06-23T00:15:18") and (found.cn0 == 45).all()
    assert found.has_ionosphere and not found.left_out and not found.warnings


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
def test_rtklib_finds_the_simulated_receiver_where_it_is(tmp_path):
    path, navs = write(tmp_path, observation_text(MIXED), navigation_text(MIXED))
    settings = tmp_path / "single.conf"
    settings.write_text("pos1-elmask=10\npos1-ionoopt=brdc\npos1-tropopt=saas\npos1-navsys=61\n")
    command = ["rnx2rtkp", "-k", settings, "-p", "0", "-e", path, *navs]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    fixes = np.array([line.split()[2:7] for line in lines if line[0] != "%"], float)
    assert np.abs(fixes[:, :3] - RECEIVER).max() < 0.05 and (fixes[:, 4] == len(MIXED)).all()


@pytest.mark.parametrize("scale", ["BDT", "GLO"])
def test_other_time_scales_become_gps_time(read, scale):
    found = read(observation_text(GPS, scale=scale), navigation_text(GPS))
    assert found.times[0] == np.datetime64("2024-06-23T00:15:18")
    assert np.abs(residuals(found)).max() < 0.01


FORMS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "hatanaka": lambda text: sidereon.encode_crinex(text).encode(),
    "both": lambda text: gzip.compress(sidereon.encode_crinex(text).encode()),
}


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("form", FORMS)
def test_a_file_in_any_form_keeps_its_whole_epochs_wherever_it_is_cut(read, form, version):
    data = FORMS[form](observation_text(GPS, 12, version))
    nav = gzip.compress(navigation_text(GPS).encode())
    whole = read(data, nav)
    assert len(whole.times) == 12 and not whole.warnings
    counts, warned = [], []
    for end in np.linspace(0.8 * len(data), len(data) - 1, 15).astype(int):
        cut = read(data[:end], nav)
        counts.append(len(cut.times))
        warned.append(any("cut short" in warning for warning in cut.warnings))
        assert np.abs(residuals(cut)).max() < 0.01
    assert counts == sorted(counts) and counts[0] < 11 <= counts[-1]
    assert sum(warned) >= 13  # a cut between two epochs leaves no sign


def test_damage_within_a_file_is_refused(read):
    text = observation_text(GPS).replace("> 2024  6 23  0 15 19", "> 2024  6 xx  0 15 19")
    with pytest.raises(ValueError, match=r"site\.obs: it cannot be read as RINEX"):
        read(text, navigation_text(GPS))


def test_navigation_files_of_any_version_day_and_order_add_up(read):
    others = [satellite for satellite in MIXED if satellite.name[0] != "G"]
    gps = [satellite for satellite in MIXED if satellite.name[0] == "G"]
    stale = navigation_text(GPS, weeks=-1)
    navs = [stale, navigation_text(others, 4.0, ionosphere=False), navigation_text(gps, 2.11)]
    for order in (navs, navs[::-1]):
        found = read(observation_text(MIXED), *order)
        assert np.abs(residuals(found)).max() < 0.01 and found.has_ionosphere


def test_one_wild_range_does_not_disturb_the_corrections_of_the_others(read):
    wild = replace(MIXED[4], clock=MIXED[4].clock + 1e-3)
    found = read(observation_text([*MIXED[:4], wild, *MIXED[5:]]), navigation_text(MIXED))
    assert np.abs(np.delete(residuals(found), 4, axis=1)).max() < 0.01


def test_each_satellite_that_is_left_out_has_its_reason(read):
    sick = [replace(satellite, health=1) for satellite in sky("E05 G20 R07")]
    low, unknown = sky("G21", between=(3, 9)), sky("G22 S23")
    seen = GPS + sick + low + unknown
    found = read(observation_text(seen), navigation_text(GPS + sick + low))
    assert found.left_out == {
        **dict.fromkeys(["E05", "G20", "R07"], "marked unhealthy"),
        "G21": "lower than 10°",
        "G22": "no orbit in the navigation data",
        "S23": "its constellation is not supported",
    }
    unused = np.isnan(found.pseudoranges).all(axis=0)
    assert set(np.array(found.satellites)[unused]) == set(found.left_out)


def test_a_healthy_record_does_not_overrule_an_unhealthy_one_in_another_file(read):
    navs = [navigation_text(GPS), navigation_text([replace(GPS[0], health=1)])]
    for order in (navs, navs[::-1]):
        assert read(observation_text(GPS), *order).left_out == {"G01": "marked unhealthy"}


def test_coefficients_of_another_week_count_as_none(read):
    navs = navigation_text(GPS, ionosphere=False), navigation_text(GPS, weeks=1)
    found = read(observation_text(GPS), *navs)
    assert not found.has_ionosphere and "no GPS ionosphere coefficients" in found.warnings[0]
    assert np.abs(residuals(found)).max() < 0.01  # at night, all coefficients agree


@pytest.mark.parametrize("cn0", [None, 0.0, 7.0, 200.0])
def test_strengths_that_are_not_in_db_hz_are_unknown(read, cn0):
    assert np.isnan(read(observation_text(GPS, cn0=cn0), navigation_text(GPS)).cn0).all()


def test_rinex_2_has_one_strength_for_both_codes_of_a_band(read):
    text = observation_text(GPS, version=2.11).replace("C1    S1", "P1    S1")
    assert (read(text, navigation_text(GPS)).cn0 == 45).all()


OBS, NAV = observation_text(GPS), navigation_text(GPS)
ANDROID = "# \n# Header Description:\n# Raw,utcTimeMillis,TimeNanos,Svid,ReceivedSvTimeNanos\n"
TABLE = "time,satellite,x,y,z,pseudorange,cn0\n0,G01,2e7,1e7,1e7,2.1e7,40\n"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([OBS], "need the satellites' orbits; add nav="),
        ([OBS, navigation_text(GPS, weeks=1)], "recorded 2024-06-23.* for 2024-06-30.* same day"),
        ([OBS, navigation_text(sky("E01"))], "hold Galileo orbits .* same constellations"),
        ([OBS, navigation_text([])], "no satellite's orbit"),
        ([OBS, OBS], "not a RINEX navigation file"),
        ([NAV, OBS], "not an observation file"),
        ([OBS[: OBS.index(">") + 90], NAV], "no whole epoch"),
        ([OBS.replace("C1C S1C", "C5Q S5Q"), NAV], "no pseudorange on L1"),
        ([b"\x1f\x9d\x90", NAV], "unpack it first"),
        ([b"\x1f\x8bnot gzip at all", NAV], "damaged"),
        ([ANDROID], "GnssLogger file; convert it to RINEX"),
        ([TABLE, NAV], "nav is for RINEX"),
        ([TABLE.replace("G01", "17")], "row 2: satellite '17' needs its constellation's letter"),
        ([TABLE.replace("2e7,1e7,1e7", "2e4,1e4,1e4")], "row 2: .* is not in orbit"),
        ([TABLE + "0,g1,2e7,1e7,1e7,2.2e7,40\n"], "row 3: .* comes twice"),
        ([TABLE + ",G02,2e7,1e7,1e7,2.2e7,40\n"], "row 3: .* has no time"),
        ([TABLE.replace("\n0,", "\n1719101718000,")], "too large"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause_in_one_line(read, texts, message):
    with pytest.raises(ValueError, match=message) as refusal:
        read(*texts)
    assert "\n" not in str(refusal.value)


def test_without_the_extra_rinex_says_what_to_install_and_a_table_is_read(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "sidereon", None)
    with pytest.raises(ValueError, match=r'pip install "raimlab\[gnss\]"'):
        read(OBS, NAV)
    assert read(TABLE).pseudoranges.tolist() == [[2.1e7]]


def test_a_table_may_have_its_rows_in_any_order_and_its_own_units(read):
    found = read(
        "SV;Time;x_km;y_km;z_km;Pseudorange (m)\n"
        "R7;2024-06-23T00:00:01,5;0;0;26000;21000003\n"
        "G12;2024-06-23T00:00:00;26000;0;0;21000001\n"
    )
    assert found.satellites == ("G12", "R07") and found.positions[1, 1].tolist() == [0, 0, 2.6e7]
    np.testing.assert_equal(found.pseudoranges, [[21000001, np.nan], [np.nan, 21000003]])
    assert found.times[1] == np.datetime64("2024-06-23T00:00:01.5")


def test_truth_is_interpolated_to_the_epochs_and_needs_an_altitude(read, tmp_path):
    lat, lon, alt = receiver.PLACE
    rows = [f"2024-06-23T00:15:{17.5 + k},{lat},{lon},{alt - 1 + 2 * k}\n" for k in range(3)]
    truth = tmp_path / "truth.csv"
    truth.write_text("time,lat,lon,alt\n" + "".join(rows))
    distances = np.linalg.norm(read(OBS, NAV, truth=truth).truth - RECEIVER, axis=1)
    np.testing.assert_allclose(distances, [0, 2, np.nan, np.nan], atol=1e-6)
    truth.write_text("time,lat,lon,other\n" + "".join(rows))
    with pytest.raises(ValueError, match="no alt"):
        read(OBS, NAV, truth=truth)
