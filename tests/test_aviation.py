import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm

import raimlab as rl
from raimlab.aviation import protection_levels, sky_geometry
from raimlab.separation import separation_level

REFERENCE = json.loads((Path(__file__).parent / "reference/aviation.json").read_text())
INPUTS = REFERENCE["inputs"]
GEOMETRY = np.array(INPUTS["geometry"])
FIELDS = "vpl", "hpl", "emt", "vertical_accuracy_std"


def levels(**changes):
    return protection_levels(**INPUTS | changes)


def values(result):
    return np.array([getattr(result, name) for name in FIELDS])


def root(weights, offsets, stds, tir):
    return brentq(lambda level: weights @ norm.sf(level, offsets, stds) - tir, 0, 1e7, xtol=1e-12)


def one_mode_at_a_time(**changes):
    """Delete rows and columns, enumerate the fault patterns, and use SciPy's root finder."""
    given = {name: np.array(value) for name, value in (INPUTS | changes).items()}
    geometry, integrity, accuracy = given["geometry"], given["integrity_var"], given["accuracy_var"]
    count, clocks = geometry[:, 3:].shape
    priors = np.append(
        np.full(count, given["satellite_prob"]), np.full(clocks, given["constellation_prob"])
    )
    patterns = np.array([p for p in product((0, 1), repeat=len(priors)) if sum(p) >= 2])
    unmonitored = np.where(patterns, priors, 1 - priors).prod(axis=1).sum()
    gains, weights = [], []
    modes = [np.zeros(count), *np.eye(count), *geometry[:, 3:].T]
    for out, prior in zip(modes, [2, *priors], strict=True):
        rows = geometry * ((1 - out) / np.sqrt(integrity))[:, None]
        rows = rows[:, rows.any(axis=0) | (np.arange(3 + clocks) < 3)]
        if np.linalg.matrix_rank(rows) < rows.shape[1]:
            unmonitored += prior
        else:
            gains.append(np.linalg.pinv(rows)[:3] / np.sqrt(integrity))
            weights.append(prior)
    gains, weights = np.array(gains), np.array(weights)
    factors = norm.isf(np.array([9e-8 / 4, 9e-8 / 4, 3.9e-6 / 2]) / len(priors))
    thresholds = factors * np.sqrt((gains - gains[0]) ** 2 @ accuracy)
    offsets = thresholds + (np.abs(gains) * given["nominal_bias"]).sum(axis=-1)
    stds, tir = np.sqrt(gains**2 @ integrity), np.array([1e-9, 1e-9, 9.8e-8])
    tir *= 1 - unmonitored / 1e-7
    east, north, up = (root(weights, offsets[:, j], stds[:, j], tir[j]) for j in range(3))
    emt = thresholds[weights >= 1e-5, 2].max()
    return up, np.hypot(east, north), emt, np.sqrt(gains[0, 2] ** 2 @ accuracy)


def test_the_published_example_is_reproduced():
    found = rl.aviation.protection_levels(**INPUTS)
    assert found.status == "ok" and found.available is True and type(found.vpl) is float
    for name, tolerance in zip(FIELDS, (0.05, 0.05, 1e-3, 1e-4), strict=True):
        assert abs(getattr(found, name) - REFERENCE["published"][name]) < tolerance


def regrouped(*sizes):
    return np.hstack([GEOMETRY[:, :3], np.repeat(np.eye(len(sizes)), sizes, axis=0)])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nominal_bias": np.linspace(0, 2, 10), "satellite_prob": np.linspace(0, 2e-5, 10)},
        {"constellation_prob": [0, 2e-4]},
        {"geometry": regrouped(10), "constellation_prob": 1e-8},
        {"geometry": regrouped(9, 1), "constellation_prob": [1e-8, 1e-4]},
        {"geometry": regrouped(7, 3), "constellation_prob": [3e-8, 1e-4]},
        {"geometry": regrouped(4, 3, 3), "constellation_prob": 5e-5},
    ],
)
def test_levels_match_a_direct_computation(changes):
    assert_allclose(values(levels(**changes)), one_mode_at_a_time(**changes), rtol=2e-9)


@pytest.mark.parametrize("sizes", [(5, 5), (10, 10), (8, 4, 3), (8, 3), (7, 1), (8,)])
def test_random_skies_agree_with_sidereon_once_two_conventions_are_allowed_for(sizes):
    sidereon = pytest.importorskip("sidereon")
    from benchmarks.aviation import random_inputs, sidereon_inputs

    inputs = random_inputs(25, sizes, seed=1)
    if sum(sizes[1:]) < 4:  # the first constellation has no test, so it has to be trusted
        inputs["constellation_prob"][:, 0] = 1e-8
    batch = protection_levels(**inputs)
    for n in range(25):
        theirs = sidereon.araim(*sidereon_inputs(inputs, n))
        one = {name: value[n] for name, value in inputs.items()}
        tested = [mode for mode in theirs.fault_modes[1:] if mode.monitorable]
        thresholds = batch.thresholds[n][np.isfinite(batch.thresholds[n, :, 0])]
        assert_allclose(thresholds, [mode.threshold_enu_m for mode in tested], 1e-7, 1e-9)
        assert_allclose(batch.emt[n], theirs.emt_m, 1e-7, 1e-9)  # a lone satellite has T = 0
        assert_allclose(batch.vertical_accuracy_std[n], theirs.sigma_acc_v_m, rtol=1e-9)

        # First: sidereon bounds the chance of several faults by a sum of products of priors, with
        # no factors of 1 - p, where ours is exact. Lower our targets by the excess, to match.
        priors = np.append(one["satellite_prob"], one["constellation_prob"])
        untested = priors[np.isinf(batch.thresholds[n, :, 0])].sum()
        bound = np.expm1(np.log1p(priors).sum()) - priors.sum() + untested
        assert_allclose(theirs.p_unmonitored, bound, rtol=0, atol=5e-15)
        scale = 1 - (theirs.p_unmonitored - batch.unmonitored[n]) / 1e-7
        ours = protection_levels(**one, tir_vertical=9.8e-8 * scale, tir_horizontal=2e-9 * scale)

        # Second: its searches stop up to 0.1 mm above the root in height, and 5 cm above it on
        # each horizontal axis. Solving its own terms to full precision gives our levels.
        assert -1e-6 < theirs.vpl_m - ours.vpl < 1e-4
        assert -1e-6 < theirs.hpl_m - ours.hpl < np.hypot(0.05, 0.05)
        terms = [theirs.fault_modes[0], *tested]
        weights = np.array([2] + [mode.prior for mode in tested])
        offsets = np.array([mode.threshold_enu_m + mode.bias_enu_m for mode in terms])
        stds = np.array([mode.sigma_int_enu_m for mode in terms])
        tir = np.array([1e-9, 1e-9, 9.8e-8]) * (1 - theirs.p_unmonitored / 1e-7)
        east, north, up = (root(weights, offsets[:, j], stds[:, j], tir[j]) for j in range(3))
        assert_allclose([ours.vpl, ours.hpl], [up, np.hypot(east, north)], rtol=1e-7)


def test_the_worst_fault_of_every_mode_together_stays_within_the_target():
    """Simulate each mode over a range of fault sizes, with a target that can be counted."""
    budgets = dict.fromkeys(["tir_vertical", "tir_horizontal"], 0.01)
    found = levels(satellite_prob=0.004, constellation_prob=0.02, **budgets)
    stds = np.sqrt(INPUTS["integrity_var"])
    modes = np.vstack([np.zeros(10), np.eye(10), GEOMETRY[:, 3:].T])
    gains = np.array([np.linalg.pinv(GEOMETRY * ((1 - m) / stds)[:, None])[:3] for m in modes])
    gains /= stds
    errors = np.random.default_rng(0).normal(0.5 * np.sign(gains[0, 2]), stds, (2000, 10))

    def risk(fault):
        solutions = gains @ (errors + fault).T
        passed = (np.abs(solutions[1:] - solutions[0]) <= found.thresholds[..., None]).all((0, 1))
        return np.mean(passed & (np.abs(solutions[0, 2]) > found.vpl))

    worst = [max(risk(s * m * np.sign(gains[0, 2])) for s in range(0, 25)) for m in modes]
    assert 0 < np.dot([1] + [0.004] * 10 + [0.02] * 2, worst) < 0.01


def test_a_bad_geometry_has_infinite_levels_and_leaves_its_batch_alone():
    flat, cone, alone, few = (GEOMETRY.copy() for _ in range(4))
    flat[:, 2], cone[:, 2], alone[5:], few[3:] = 0, -0.5, np.nan, np.nan
    skies = [GEOMETRY, flat, cone, few, GEOMETRY * np.nan, alone, regrouped(7, 3)]
    batch = levels(geometry=skies * 40)
    reasons = ["singular geometry"] * 4 + ["unmonitored faults exceed the target risk"] * 2
    assert batch.status.tolist() == ["ok", *reasons] * 40
    assert np.isposinf(values(batch)[:3, ~batch.available]).all()
    assert_allclose(values(batch)[:, batch.available].T, [values(levels())] * 40, rtol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_too_few_satellites_give_no_level(count):
    found = levels(geometry=GEOMETRY[:count], integrity_var=1, accuracy_var=1)
    assert not found.available and found.vpl == found.hpl == np.inf


def test_double_faults_can_use_up_the_target():
    found = levels(satellite_prob=1e-3)
    assert found.vpl == np.inf and found.unmonitored > 1e-7 and "unmonitored" in found.status


def test_satellites_and_constellations_out_of_view_change_nothing():
    geometry = np.pad(GEOMETRY, ((0, 2), (0, 1)))
    geometry[-1] = np.nan
    padded = {name: INPUTS[name] + [np.nan, 0] for name in ("integrity_var", "accuracy_var")}
    assert_allclose(values(levels(geometry=geometry, **padded)), values(levels()), rtol=1e-9)


def test_an_empty_batch_has_empty_results():
    assert levels(geometry=np.empty((0, 10, 5))).vpl.shape == (0,)


def test_a_level_is_safe_and_tight_however_unlike_its_terms_are():
    rng = np.random.default_rng(0)
    weights, offsets, stds = 10 ** rng.uniform([-10, -1, -2], [-5, 3, 2], (300, 6, 3)).T
    weights[0], offsets[0] = 2, 0
    expected = [root(*terms, 1e-7) for terms in zip(weights.T, offsets.T, stds.T, strict=True)]
    excess = separation_level(weights, offsets, stds, 1e-7) / expected - 1
    assert excess.min() > -1e-11 and excess.max() < 2e-9


def test_a_sky_geometry_points_from_the_satellites():
    expected = [[-1, 0, 0, 1, 0], [0, -(0.75**0.5), -0.5, 0, 1]]
    assert_allclose(sky_geometry([90, 0], [0, 30], [0, 1]), expected, atol=1e-15)
    for name, arguments in {
        "azimuth": ([0], [0, 0], [0, 0]),
        "elevation": ([0], [91], [0]),
        "constellation": ([0], [0], [0.5]),
    }.items():
        with pytest.raises(ValueError, match=name):
            sky_geometry(*arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("geometry", GEOMETRY[:, :3]),
        ("geometry", GEOMETRY[0]),
        ("geometry", GEOMETRY[:, :4]),
        ("geometry", GEOMETRY * [2e7, 2e7, 2e7, 1, 1]),
        ("geometry", GEOMETRY * [1, 1, 1, 0.5, 1]),
        ("geometry", "sky"),
        ("integrity_var", 0),
        ("integrity_var", [1, 2]),
        ("accuracy_var", np.nan),
        ("nominal_bias", -0.5),
        ("satellite_prob", 1.5),
        ("constellation_prob", [1e-4] * 10),
        ("tir_vertical", 0),
        ("tir_horizontal", 1),
        ("false_alarm_vertical", None),
        ("false_alarm_horizontal", -1),
        ("emt_prob", 2),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        levels(**{name: value})
