import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import norm

import raimlab as rl
from raimlab.ranging.residuals import fit_bulk, independent_epochs, overbound, split_offsets

from ..ranging.scenes import ring, simulate

TRUE = rl.Model(0.2, 0.05, 2, 5)


@pytest.mark.parametrize("clock", [False, True])
def test_offsets_and_the_model_are_recovered(clock):
    rng, offsets = np.random.default_rng(0), np.array([-20, 3, 0, 0, 0, 1, -2, 7.0])
    errors = TRUE.sample(5000, 8, rng=rng).y + offsets + clock * rng.normal(0, 1e3, (5000, 1))
    errors[rng.random(errors.shape) < 0.05] = np.nan
    found, residuals = split_offsets(errors, clock)
    bulk = fit_bulk(residuals)
    shift = np.mean(found - offsets) if clock else 0  # a clock absorbs any constant
    assert found - shift == approx(offsets, abs=0.02)
    assert bulk.noise_std == approx(0.2, rel=0.04)
    assert (bulk.fault_prob, bulk.bias_mean, bulk.bias_std) == approx((0.05, 2, 5), rel=0.2)


def test_the_model_bounds_a_heavy_tail_that_the_fit_misses():
    residuals = 0.2 * np.random.default_rng(0).standard_t(2, (4000, 8))
    furthest = -np.sort(-np.abs(residuals.ravel()))[:100]
    seen = np.arange(1, 101) / residuals.size

    def tail(model):
        sides = (norm.sf(furthest, sign * model.bias_mean, model.faulty_std) for sign in (1, -1))
        return model.fault_prob * sum(sides)

    bulk = fit_bulk(residuals)
    assert not (tail(bulk) >= seen).all() and (tail(overbound(bulk, residuals)) >= seen).all()


def test_spreading_the_faults_does_not_thin_out_the_moderate_ones():
    residuals = TRUE.sample(4000, 8, rng=0).y
    residuals[0, 0] = 40
    bulk = fit_bulk(residuals)
    wide = overbound(bulk, residuals)
    assert wide.bias_std > 2 * bulk.bias_std
    assert wide.fault_prob / wide.bias_std == approx(bulk.fault_prob / bulk.bias_std)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_correlated_epochs_count_for_fewer(memory):
    residuals = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(20_000, 6)), 0)
    assert independent_epochs(residuals) == approx(20_000 * (1 - memory) / (1 + memory), rel=0.15)


@pytest.fixture(scope="module")
def site():
    """Ranges that share an error with their neighbours, which no fit of single ranges can see."""
    rng = np.random.default_rng(0)
    anchors = ring(rng, 7, 15)
    ranges, truth = simulate(rng, anchors, rl.Model(0.1, 0.02, 2, 5), 1600, 6)
    ranges += rng.normal(0, 0.2, (1600, 2)) @ anchors.T / 15 + np.arange(7)
    ranges[3:, 6] = np.nan
    return ranges, anchors, truth, rl.calibrate(ranges[:400], anchors, truth[:400], tir=0.05)


@pytest.mark.slow
def test_widening_brings_unseen_data_within_the_target(site):
    ranges, anchors, truth, found = site
    narrow = rl.Model(found.model.noise_std / found.coverage.widening, 0.02, 2, 5)

    def failures(model):
        fix = rl.locate(ranges[400:] - found.offsets, anchors, model, 0.05)
        return np.mean(np.linalg.norm(fix.estimate - truth[400:], axis=1) > fix.horizontal_level)

    assert failures(narrow) > 0.15 and 0.005 < failures(found.model) <= 0.05
    assert found.coverage.reached and max(found.coverage.failure_rates.values()) < 0.07
    assert found.coverage.smallest_risk == approx(3 / 400, rel=0.3)
    assert np.isnan(found.offsets).tolist() == [False] * 6 + [True]


def test_a_saved_calibration_comes_back_whole(site, tmp_path):
    site[3].save(tmp_path / "model.json")
    back = rl.Calibration.load(tmp_path / "model.json")
    assert repr(back) == repr(site[3])
    np.testing.assert_equal(back.offsets, site[3].offsets)


STORED = (Path(__file__).parents[1] / "stored/model_version_3.json").read_text()
#: Values that suit a field, among the wrong ones that the test tries.
SUITED = {"height": [None, -1], "offsets": [None, -1], "bias_mean": [-1], "tracking": [None]}
SUITED |= {"quality": [None]} | {
    f"quality.dependence.{name}": [-1]
    for name in ("low", "noise_shift", "noise_slope", "fault_shift", "fault_slope")
}


def fields_of(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from fields_of(value, (*path, key))


@pytest.mark.parametrize("field", [*fields_of(json.loads(STORED))], ids=".".join)
def test_a_wrong_field_of_a_model_file_is_named_in_one_line(tmp_path, field):
    path = tmp_path / "model.json"
    for wrong in None, "1", [], [1], {}, -1, True, float("nan"), float("inf"), "left out":
        table = stored = json.loads(STORED)
        for key in field[:-1]:
            table = table[key]
        is_anchor = field[:-1] == ("offsets",)
        suited = SUITED["offsets"] if is_anchor else SUITED.get(".".join(field), [])
        if wrong is True and isinstance(table[field[-1]], bool):
            continue
        if (wrong in suited and field != ("offsets",)) or (is_anchor and wrong == "left out"):
            continue
        table[field[-1]] = wrong
        if wrong == "left out":
            del table[field[-1]]
        path.write_text(json.dumps(stored))
        with pytest.raises(ValueError, match=rf"\A.*model\.json.*{'.*'.join(field)}.*\Z"):
            rl.Calibration.load(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 3', '"format_version": 4', "newer raimlab"),
        ('"high": 1.0', '"high": 0.0', "low must be below high"),
        ('"fault_prob": 0.', '"fault_prob": 1.', "fault_prob"),
        ('"tir": 0.01', '"tir": 1', "coverage.tir"),
        ('"blocks": 8', '"blocks": 8.5', "coverage.blocks"),
        (STORED, "[" * 100_000, "not a usable"),
    ],
    ids=range(6),
)
def test_a_model_file_out_of_range_is_refused(tmp_path, old, new, cause):
    (tmp_path / "model.json").write_text(STORED.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        rl.Calibration.load(tmp_path / "model.json")


def test_too_little_truth_is_refused(site):
    ranges, anchors, truth, _ = site
    with pytest.raises(ValueError, match="truth covers 10 epochs"):
        rl.calibrate(ranges[:10], anchors, truth[:10])
