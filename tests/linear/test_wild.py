"""Measurements far beyond the fault model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import seeds
from .test_bayes import both_layers

PLAIN = rl.Model(1, 0.05)
SIZES = np.outer([1, -1], [800, 1000, 3e3, 65535, 3e5, 1e9, 1e200]).ravel()
UNDECIDED = "cannot tell which measurements are wild"


def with_outliers(y, column, sizes=SIZES):
    batch = np.tile(y, (len(sizes), 1))
    batch[:, column] += sizes
    return batch


def without(y, columns):
    return np.where(np.isin(np.arange(len(y)), columns), np.nan, y)


def assert_same(fix, others):
    shape = np.shape(fix.estimate)
    assert fix.estimate == approx(np.broadcast_to(others.estimate, shape), abs=1e-5)
    assert fix.protection_level == approx(np.broadcast_to(others.protection_level, shape), rel=1e-5)


@both_layers
def test_the_fix_is_that_of_the_other_four(solve):
    fix = solve([0.4, -0.9, 1000, 1.1, -0.3], PLAIN)
    assert (fix.estimate, fix.protection_level) == approx((0.075, 1.65), abs=0.005)
    assert fix.status == "ok" and fix.fault_prob[2] == 1 and not fix.excluded.any()


@pytest.mark.parametrize("count", [5, 8, 10, 24])
@pytest.mark.parametrize("unknowns", [None, 2])
@pytest.mark.parametrize(
    "options", [{}, {"estimator": "map"}, {"estimator": "shortest"}, {"max_nodes": 10**6}], ids=str
)
def test_an_outlier_of_any_size_leaves_the_fix_of_the_rest(count, unknowns, options):
    angles = 2 * np.pi * np.arange(count) / count
    options = options | {"geometry": unknowns and np.c_[np.cos(angles), np.sin(angles)]}
    y = np.random.default_rng(count).normal(size=count)
    others, batch = rl.bayes_raim(without(y, 2), PLAIN, **options), with_outliers(y, 2)
    for fix in rl.bayes_raim(batch, PLAIN, **options), rl.bayes_raim(batch[0], PLAIN, **options):
        assert_same(fix, others)
        assert fix.fault_prob[..., 2] == approx(1)


@pytest.mark.parametrize("count", [5, 24])
def test_exclusion_and_the_audit_set_it_aside_too(count):
    y = np.random.default_rng(count).normal(size=count)
    others, batch = rl.bayes_raim(without(y, 2), PLAIN), with_outliers(y, 2)
    fix = rl.bayes_raim(batch, PLAIN, exclude_above=0.5)
    assert_same(fix, others)
    assert set(fix.status) == {"excluded"} and (fix.excluded == (np.arange(count) == 2)).all()
    risk = rl.true_risk(without(y, 2), PLAIN, others.estimate, others.protection_level)
    assert risk <= 1e-3
    for some in batch, batch[3]:
        level = rl.level_around(some, PLAIN, others.estimate)
        assert level == approx(others.protection_level, rel=1e-5)
        assert rl.true_risk(some, PLAIN, others.estimate, level) == approx(risk, rel=0.01)
        assert rl.true_risk(some, PLAIN, 200, 74) == approx(1)


@settings(max_examples=40)
@given(seeds, st.integers(1, 4), st.integers(1, 3))
def test_several_outliers_in_any_geometry_leave_the_fix_of_the_rest(seed, unknowns, wild):
    rng, count = np.random.default_rng(seed), 2 * unknowns + 2 * wild + 1
    geometry = np.c_[rng.normal(size=(count, unknowns - 1)), np.ones(count)]
    model = rl.Model(rng.uniform(0.5, 2, count), 0.05, rng.uniform(-50, 50, count))
    y = model.sample(1, geometry=geometry, position=2e7, rng=rng).y[0]
    others = rl.bayes_raim(without(y, range(wild)), model, geometry=geometry)
    y[:wild] += rng.choice([-1, 1], wild) * 10 ** rng.uniform(4, 9, wild)
    fix = rl.bayes_raim(y, model, geometry=geometry)
    assert fix.estimate == approx(others.estimate, abs=1e-3)
    assert fix.protection_level == approx(others.protection_level, rel=1e-3)


@pytest.mark.parametrize(
    "model", [PLAIN, MODEL, rl.Model(9, 0.05), rl.Model(1, 0.2, 0, 5)], ids=str
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_level_does_not_jump_on_the_way_out(model, sign):
    sizes = sign * np.max(model.faulty_std) * np.r_[3:5.9:0.02, 5.9:6.6:0.005, 6.6:30:0.05]
    fix = rl.bayes_raim(with_outliers(EPOCHS["no fault"], 2, sizes), model)
    assert np.abs(np.diff(np.log(fix.protection_level))).max() < 0.05
    assert (np.abs(fix.estimate) < fix.protection_level).all()
    others = rl.bayes_raim(without(EPOCHS["no fault"], 2), model)
    assert_same(fix[np.abs(sizes) > 10 * np.max(model.faulty_std)], others)


@pytest.mark.parametrize("reading", [290, 305, 320, 340, 400])
@pytest.mark.parametrize("count", [4, 5])
def test_the_blend_is_the_posterior_of_the_levelled_density(reading, count):
    y = np.array([0.4, -0.9, reading, 1.1, -0.3])[:count]
    fix, x, wide = rl.bayes_raim(y, PLAIN), np.arange(-500, 900, 0.002), np.hypot(1, 50)
    errors = np.abs(y[:, None] - x)
    terms = 0.95 * norm.pdf(errors) + 0.05 * norm.pdf(np.minimum(errors, 6 * wide), 0, wide)
    weights = terms.prod(axis=0) / terms.prod(axis=0).sum()
    pull = reading / wide**2 / (count - 1)  # of a fault on the estimate: the blend fades it out
    assert fix.estimate == approx(weights @ x, abs=pull)
    outside = np.abs(x - fix.estimate) > fix.protection_level
    assert weights[outside].sum() == approx(1e-3, rel=0.02)
    assert rl.true_risk(y, PLAIN, fix.estimate, fix.protection_level) == approx(1e-3, rel=1e-5)


@both_layers
@pytest.mark.parametrize(
    ("y", "model", "geometry"),
    [
        ([0, 1000], PLAIN, None),
        ([0, 1e4, 2e4], PLAIN, None),
        ([0, 1, 1e9, 1e9 + 1], PLAIN, None),
        ([0, 1, 1e4, -1e4, 3e4], PLAIN, None),
        ([0, 1, 1e4, 0, 1], rl.Model(1, 0), None),
        ([0, 0, 1e4], PLAIN, [[1, 0], [0, 1], [1, 1]]),
        ([0, 1, 0, 1, 0, 1e4], PLAIN, [[1, 0]] * 4 + [[0, 1]] * 2),
        ([1e4, 1e4 + 1, 1e4], rl.Model(1, 0.05, prior=rl.GaussianMixture.normal(0, 1)), None),
    ],
)
def test_no_fix_where_it_cannot_be_told_which_are_wild(solve, y, model, geometry):
    fix = solve(y, model, geometry=geometry)
    assert fix.status == UNDECIDED and not fix.available and np.isnan(fix.estimate).all()
    nowhere = np.zeros(np.shape(fix.estimate))
    assert np.isinf(rl.level_around(y, model, nowhere, geometry=geometry)).all()


@both_layers
def test_a_prior_and_a_gap_change_nothing(solve):
    prior = rl.GaussianMixture(weights=[0.5, 0.5], means=[0, 5e3], stds=[3, 3])
    y = np.array([0.4, np.nan, -7e3, 1.1, -0.3])
    assert_same(solve(y, PLAIN, prior=prior), solve(without(y, 2), PLAIN, prior=prior))


def test_the_posterior_and_the_messages_stay_exact():
    y = [0.4, -0.9, 1000, 1.1, -0.3]
    assert rl.posterior(y, PLAIN).mean() == approx(np.mean(y), rel=1e-4)
    assert rl.pass_messages(y, PLAIN).posterior.mean() == approx(np.mean(y), rel=1e-4)
