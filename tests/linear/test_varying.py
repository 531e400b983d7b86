"""A batch whose model or geometry varies gives what a loop over its epochs gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binomtest

import raimlab as rl
from raimlab.linear.safeguards import fit

from ..oracles import seeds
from ..tracking.walks import ROOM, STEP, circling, distances


def varying_model(rng, epochs, count):
    shape = epochs, count
    fields = [rng.uniform(*ends, shape) for ends in [(0.3, 2), (0.001, 0.2), (-5, 20), (5, 40)]]
    for k in rng.choice(4, rng.integers(3), replace=False):  # some fields stay as they are
        fields[k] = fields[k][0] if rng.random() < 0.5 else fields[k][0, 0]
    return rl.Model(*fields)


@st.composite
def batches(draw, counts):
    """With missing and wild measurements, and an epoch whose geometry is singular."""
    rng, count = np.random.default_rng(draw(seeds)), draw(st.sampled_from(counts))
    epochs, d = draw(st.sampled_from([1, 3, 12])), draw(st.integers(1, 3))
    geometry = np.dstack([rng.normal(size=(epochs, count, d - 1)), np.ones((epochs, count))])
    geometry[2:3, :, 0] = 1.0
    model = varying_model(rng, epochs, count)
    which = draw(st.sampled_from(["both", "both", "model", "geometry"]))
    model = model.at(0) if which == "geometry" else model
    geometry = geometry[0] if which == "model" else geometry
    y = model.sample(epochs, geometry=geometry, position=2e4 * np.eye(d)[-1], rng=rng).y
    y[rng.random(y.shape) < 0.1] = np.nan
    y[1::5, 0] += 1e5
    return y, model, geometry


def assert_same(batch, singles):
    assert batch.status.tolist() == [one.status for one in singles]
    for name in "estimate", "protection_level", "excluded", "fault_prob", "horizontal_level":
        if (found := getattr(batch, name)) is not None:
            expected = np.array([getattr(one, name) for one in singles])
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def in_a_loop(function, y, model, geometry, **options):
    each = np.broadcast_to(geometry, (*y.shape, geometry.shape[-1]))
    return [function(y[n], model.at(n), geometry=each[n], **options) for n in range(len(y))]


PRIOR = rl.GaussianMixture(weights=[0.5, 0.5], means=[2e4, 2e4 + 9], stds=[3, 30])


@settings(max_examples=40)
@given(batches([3, 5, 8, 18]), st.sampled_from([{}, {"exclude_above": 0.5}, {"prior": PRIOR}]))
def test_bayes_raim_and_its_true_risk(batch, options):
    y, model, geometry = batch
    options = {} if "prior" in options and geometry.shape[-1] > 1 else options
    fix = rl.bayes_raim(y, model, geometry=geometry, **options)
    assert_same(fix, in_a_loop(rl.bayes_raim, *batch, **options))
    if not options:
        risks = rl.true_risk(y, model, fix.estimate, fix.protection_level, geometry=geometry)
        assert risks[fix.available] == approx(1e-3, rel=0.15) and risks.max() <= 1.011e-3


@settings(max_examples=25)
@given(batches([3, 5, 7]))
def test_araim(batch):
    y, model, geometry = batch
    assert_same(rl.araim(y, model, geometry=geometry), in_a_loop(rl.araim, *batch))


@pytest.mark.parametrize("method", ["bayes", "bayes_fe", "araim"])
@pytest.mark.parametrize("how", [{"height": 1}, {"height": 1, "clock": True}, {"prior": True}])
def test_locate(method, how):
    rng = np.random.default_rng(0)
    model, path = varying_model(rng, 8, 6), circling(rng, 8, 1.0)
    ranges = distances(path) + model.sample(8, 6, rng=rng).y
    ranges[1, 2], ranges[3] = np.nan, 9 * ranges[3]
    how = {"prior": rl.VectorMixture.normal(path[0], 9 * np.eye(3))} if "prior" in how else how
    singles = [rl.locate(ranges[n], ROOM, model.at(n), method=method, **how) for n in range(8)]
    assert_same(rl.locate(ranges, ROOM, model, method=method, **how), singles)


def test_the_levels_are_exceeded_as_often_as_the_target_says():
    rng = np.random.default_rng(0)
    model, geometry = varying_model(rng, 6000, 6), rng.normal(size=(6000, 6, 2))
    sample = model.sample(6000, geometry=geometry, position=rng.normal(size=(6000, 2)), rng=rng)
    with warnings.catch_warnings(action="error"):
        fix = rl.bayes_raim(sample.y, model, 0.05, geometry=geometry)
    for failures in (np.abs(fix.estimate - sample.position) > fix.protection_level).sum(axis=0):
        assert binomtest(failures, 6000, 0.05).pvalue > 1e-3


def test_a_batch_that_does_not_fit_is_still_warned_of():
    rng = np.random.default_rng(0)
    model = rl.Model(rng.uniform(0.5, 1.5, (60, 6)), 0.02, 0, 30)
    with pytest.warns(rl.ModelWarning):
        rl.bayes_raim(8 * model.sample(60, rng=rng).y, model)


def test_the_chance_of_a_fit_is_exact_where_it_is_small_and_near_it_elsewhere():
    rng = np.random.default_rng(0)
    model = varying_model(rng, 60, 6)
    errors = model.sample(60, 6, rng=rng).y * np.linspace(0.5, 4, 60)[:, None]
    model = model.for_measurements(6, 60)
    exact = np.array([fit.chance(errors[n : n + 1], model.at(n))[0] for n in range(60)])
    found, small = fit.chance(errors, model), exact < 5e-3
    assert small.any() and found[small] == approx(exact[small])
    assert found == approx(exact, abs=0.2)


def test_a_trackers_update_takes_its_own_model_for_its_own_ranges():
    rng, usual = np.random.default_rng(0), rl.Model(0.1, 0.02, 0, 5)
    ranges = distances(circling(rng, 6, 1.0)) + rng.normal(0, 0.1, (6, 6))
    weak = rl.Model([0.1, 0.1, 0.1, 2, 2, 2], 0.02, 0, 5)
    told, built = (rl.Tracker(ROOM, m, speed=1, memory=0, height=1) for m in (usual, weak))
    for k in range(36):  # one range at a time, so the older ones must keep their models
        one = np.where(np.arange(6) == k % 6, ranges[k // 6], np.nan)
        fix = told.update(k * STEP / 6, one, model=weak if k % 6 > 2 else None)
        assert fix.levels == approx(built.update(k * STEP / 6, one).levels)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: rl.bayes_raim(np.zeros((4, 5)), model), "3 rows, for 4 epochs"),
        (lambda model: rl.bayes_raim(np.zeros((3, 4)), model), "5 values, for 4 measurements"),
        (lambda model: rl.bayes_raim(np.zeros(5), model), "needs a batch"),
        (lambda model: rl.pass_messages(np.zeros(5), model), "needs a batch"),
        (lambda model: rl.Tracker(ROOM[:5], model, memory=0), "needs a batch"),
        (lambda model: rl.araim(np.zeros((3, 5)), model, geometry=np.ones((2, 5, 1))), "geometry"),
        (lambda model: rl.Model(model.noise_std, np.zeros((2, 5))), "3 by 5, fault_prob has 2"),
    ],
)
def test_a_shape_that_does_not_match_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(rl.Model(np.ones((3, 5)), 0.05))


def test_a_missing_measurement_needs_no_geometry_and_an_empty_batch_is_empty():
    y, geometry = np.array([[0, 1, np.nan]]), np.array([[[1], [1], [np.nan]]])
    expected = rl.bayes_raim([0, 1], rl.Model(1, 0.05)).protection_level
    assert rl.bayes_raim(y, rl.Model(1, 0.05), geometry=geometry).protection_level == approx(
        expected
    )
    assert rl.bayes_raim(y[:0], rl.Model(1, 0.05), geometry=geometry[:0]).estimate.shape == (0, 1)
