from dataclasses import replace

import numpy as np
import pytest

from raimlab.core.fix import TOO_FEW
from raimlab.core.model import Model
from raimlab.gnss import solve as solving
from raimlab.gnss.choice import chosen
from raimlab.gnss.model import START, features, fitted, model_of, tempered
from raimlab.gnss.solve import solve
from raimlab.sample import street

TIR = 1e-2


def failures(drive, solution):
    east, north, up = drive.errors(solution.positions).T
    fix = solution.fix
    return (np.hypot(east, north) > fix.horizontal_level) | (abs(up) > fix.protection_level[:, 2])


def with_ranges(drive, change):
    return replace(drive.observations, pseudoranges=drive.observations.pseudoranges + change)


def test_the_levels_hold_in_a_street_and_echoes_are_blamed():
    drive = street(300, 12)
    solution = solve(drive.observations, TIR)
    assert 0.2 < drive.blocked.mean() < 0.6
    assert solution.fix.available.all()
    assert failures(drive, solution).mean() <= 2 * TIR
    assert np.median(solution.fix.horizontal_level) < 40
    assert np.nanmean(solution.fix.fault_prob[drive.blocked]) > 0.7
    assert np.nanmean(solution.fix.fault_prob[~drive.blocked]) < 0.3


def test_open_sky_gives_small_levels_and_a_run_repeats_however_it_is_sliced(monkeypatch):
    drive = street(60, 12, height=0)
    first = solve(drive.observations, TIR)
    monkeypatch.setattr(solving, "_SLICE", 7)
    second = solve(drive.observations, TIR)
    assert not failures(drive, first).any()
    assert np.median(first.fix.horizontal_level) < 8
    np.testing.assert_allclose(first.positions, second.positions, rtol=0, atol=1e-5)
    np.testing.assert_allclose(first.fix.levels, second.fix.levels, rtol=1e-5)


@pytest.mark.parametrize("error", [-400, 400, 5e3, 299792.458, -2e7])
def test_a_wild_range_is_set_aside(error):
    drive = street(30, 11, height=0)
    solution = solve(with_ranges(drive, error * (np.arange(11) == 2)), TIR)
    assert solution.fix.available.all()
    assert not failures(drive, solution).any()
    assert solution.fix.excluded[:, 2].all()
    assert list(solution.left_out) == ["G02"]


def test_a_constellations_steady_offset_changes_nothing():
    drive = street(40, 12, height=0)
    plain = solve(drive.observations, TIR)
    shifted = solve(with_ranges(drive, 150.0 * (np.arange(12) % 2)), TIR)
    np.testing.assert_allclose(shifted.positions, plain.positions, rtol=0, atol=0.5)
    np.testing.assert_allclose(shifted.fix.levels, plain.fix.levels, rtol=0.05)


def test_the_sixteen_are_chosen_without_a_look_at_their_ranges():
    drive = street(4, 20, height=0)
    before = solve(drive.observations, TIR).fix.fault_prob
    wanted = np.isfinite(before).all(axis=0).argmax()
    after = solve(with_ranges(drive, 15.0 * (np.arange(20) == wanted)), TIR).fix.fault_prob
    assert (np.isfinite(before).sum(axis=1) == 16).all()
    assert (after[:, wanted] > 0.9).all()  # it stays in, and is blamed


def test_the_satellite_that_goes_is_the_one_that_least_helps_east_and_north():
    rng = np.random.default_rng(0)
    geometry, stds = rng.normal(size=(20, 8, 4)), rng.uniform(1, 5, (20, 8))
    kept = chosen(np.ones((20, 8), bool), Model(stds, 0.0), geometry, np.full(4, 1e4), 7)
    rests = [np.delete(geometry / stds[..., None], m, axis=1) for m in range(8)]
    variances = [(np.linalg.pinv(rest)[:, :2] ** 2).sum(axis=(1, 2)) for rest in rests]
    np.testing.assert_array_equal(~kept, np.eye(8, dtype=bool)[np.argmin(variances, axis=0)])


def test_too_few_satellites_are_a_status():
    drive = street(6, 8, height=0)
    missing = np.where(np.arange(8) < np.array([8, 5, 4, 1, 0, 8])[:, None], 0.0, np.nan)
    solution = solve(with_ranges(drive, missing), TIR)
    assert solution.fix.status.tolist() == ["ok", "ok", TOO_FEW, TOO_FEW, TOO_FEW, "ok"]
    assert np.isnan(solution.positions[2:5]).all()
    assert np.isinf(solution.fix.levels[2:5]).all()


@pytest.mark.parametrize("kind", ["absent", "nonsense", "one place"])
def test_a_log_with_nothing_usable_has_no_fix(kind):
    drive = street(5, 8)
    observations = {
        "absent": with_ranges(drive, np.nan),
        "nonsense": with_ranges(drive, np.random.default_rng(0).normal(0, 1e6, (5, 8))),
        "one place": replace(drive.observations, positions=np.full((5, 8, 3), 1.5e7)),
    }[kind]
    assert not solve(observations, TIR).fix.available.any()


def test_a_low_satellite_is_left_out_and_named():
    drive = street(10, 9, height=0)
    positions = drive.observations.positions.copy()
    positions[:, 8] = drive.truth + 2e7 * np.cross(drive.truth, [0, 0, 1]) / 3.4e6  # the horizon
    solution = solve(replace(drive.observations, positions=positions), TIR)
    assert solution.left_out == {"G05": "always lower than 10°"}


def test_without_strengths_it_warns_and_goes_by_elevation():
    drive = street(200, 11)
    solution = solve(replace(drive.observations, cn0=np.full((200, 11), np.nan)), TIR)
    assert "elevation alone" in solution.warnings[0]
    assert solution.fix.available.all()
    assert failures(drive, solution).mean() <= 2 * TIR


def test_without_the_ionosphere_the_levels_widen_and_a_note_says_so():
    observations = street(10, 9, height=0).observations
    usual, wider = solve(observations, TIR), solve(replace(observations, has_ionosphere=False), TIR)
    assert (wider.fix.levels > usual.fix.levels).all()
    assert not usual.notes
    assert "ionosphere" in wider.notes[0]


def test_tempering_raises_both_terms_to_the_power():
    model, errors = Model(2.0, 0.2, 15.0, 12.0), np.linspace(-30, 60, 7)
    ratio = np.array(tempered(model, 0.3).log_terms(errors)) - 0.3 * np.array(
        model.log_terms(errors)
    )
    assert np.ptp(ratio) < 1e-10


def test_the_fit_finds_the_model_that_made_the_ranges():
    rng, shape = np.random.default_rng(0), (400, 16)
    found = features(rng.uniform(28, 50, shape), rng.uniform(0.2, 1, shape), 49.0)
    trend = START + (START != 0) * np.array([[-0.6], [0.5], [0.4], [-0.4]])
    geometry = np.dstack([rng.normal(size=(*shape, 3)), np.ones(shape)])
    y = model_of(trend, found).sample(400, geometry=geometry, rng=rng).y
    np.testing.assert_allclose(fitted(y, geometry, found, np.full(4, 1e4)), trend, atol=0.25)
