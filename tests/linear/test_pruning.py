import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom, binomtest, norm

import raimlab as rl
from raimlab._kernels.linear import pruning, tree
from raimlab.linear import compiled
from raimlab.linear.patterns import prior_rows
from raimlab.linear.problem import checked_problem
from raimlab.linear.pruning import prune
from raimlab.linear.separation import Monitor

from ..oracles import enumerated, literal_araim, random_model, risks, seeds
from ..ranging.scenes import grid_levels, grid_posterior, levels_of, ring, simulate


@st.composite
def listable(draw, most=13):
    """An epoch that can be both pruned and listed, sometimes with a prior or certain faults."""
    rng, d = np.random.default_rng(draw(seeds)), draw(st.integers(1, 4))
    count = draw(st.integers(d, most))
    geometry, model = (
        np.c_[rng.normal(size=(count, d - 1)), np.ones(count)],
        random_model(rng, count),
    )
    theta = model.fault_prob * draw(st.sampled_from([0.1, 1]))
    if draw(st.booleans()):
        theta[rng.integers(count, size=2)] = 0, 1
    prior = rl.VectorMixture([0, -1], rng.normal(0, 9, (2, d)), [np.eye(d), 50 * np.eye(d)])
    prior = draw(st.sampled_from([None, None, prior]))
    model = rl.Model(model.noise_std, theta, model.bias_mean, model.bias_std, prior)
    return model.sample(1, geometry=geometry, rng=rng).y[0], model, geometry


@given(listable(), risks, st.sampled_from(["mean", "mean", "map", "shortest"]))
def test_the_level_is_never_below_the_exact_one_and_within_one_per_cent(epoch, tir, estimator):
    y, model, geometry = epoch
    fix = rl.bayes_raim(y, model, tir, geometry=geometry, estimator=estimator, max_nodes=10**6)
    exact = rl.level_around(y, model, fix.estimate, tir, geometry=geometry)
    assert (exact <= fix.protection_level).all() and (fix.protection_level <= 1.01 * exact).all()
    listed = rl.bayes_raim(y, model, tir, geometry=geometry)
    assert fix.fault_prob == approx(listed.fault_prob, abs=tir + 1e-9)


@given(listable(most=8), st.floats(-12, -1))
def test_the_bound_covers_the_weight_that_is_really_lost(epoch, depth):
    y, model, geometry = epoch
    model = rl.Model(model.noise_std, model.fault_prob, model.bias_mean, model.bias_std)
    (block,) = compiled.one_by_one(checked_problem(y, model, geometry), np.exp(depth), 10**6)
    assert 1 - enumerated(y, model, geometry)[0].max() / block.weights.max() <= block.lost + 1e-9


@given(listable(most=10), st.floats(-25, -1))
def test_the_kernel_keeps_the_patterns_and_charges_the_bound_of_the_statement(epoch, depth):
    y, model, geometry = epoch
    model = rl.Model(model.noise_std, model.fault_prob, model.bias_mean, model.bias_std)
    d = geometry.shape[1]
    roots, log_roots = prior_rows(None, d)
    arrays = tree.planted(y[None], model, geometry, np.zeros((1, d)), roots)
    planted = *(each[0] for each in arrays), log_roots
    top = pruning.search(*planted, -np.inf, 0.0, 10**6, 2**10)[2].max()
    *_, words, lost, complete, _ = pruning.search(*planted, top + depth, top, 10**6, 2**10 + 1)
    patterns, log_lost = prune(y, model, geometry, top + depth)
    assert complete and sorted(words) == sorted(patterns @ 2 ** np.arange(len(y)))
    assert lost == approx(np.exp(log_lost - top), rel=1e-7)


@given(listable(), st.integers(1, 400))
def test_a_work_limit_widens_the_level_or_says_so(epoch, max_nodes):
    y, model, geometry = epoch
    fix = rl.bayes_raim(y, model, geometry=geometry, max_nodes=max_nodes)
    assert fix.status == ("ok" if fix.available else "work limit reached")
    assert (
        rl.true_risk(y, model, fix.estimate, fix.protection_level, geometry=geometry) <= 1e-3
    ).all()


@pytest.mark.parametrize("camp", [0, 3, 14, 15])
def test_thirty_measurements_against_numerical_integration(camp):
    rng, model = np.random.default_rng(0), rl.Model(1, 0.02, 5, 50)
    y = rng.normal(0, 0.7, 30) + 40 * (np.arange(30) < camp)
    fix, x = rl.bayes_raim(y + 2e7, model), np.arange(-10, 50, 5e-4)
    errors = y - x[:, None]
    density = (0.98 * norm.pdf(errors) + 0.02 * norm.pdf(errors, 5, np.hypot(1, 50))).prod(axis=1)
    distances = np.abs(x - (fix.estimate - 2e7))
    assert density[distances > fix.protection_level + 5e-4].sum() <= 1e-3 * density.sum()
    assert density[distances > fix.protection_level / 1.01].sum() >= 1e-3 * density.sum()


@pytest.mark.parametrize("level", [0.5, 1, 2, 5])
def test_the_true_risk_of_a_pruned_posterior_is_an_upper_bound(level):
    y, x = np.random.default_rng(0).normal(size=18), np.arange(-30, 30, 1e-3) + 5e-4
    errors = y - x[:, None]
    density = (0.8 * norm.pdf(errors) + 0.2 * norm.pdf(errors, 0, np.hypot(1, 10))).prod(axis=1)
    exact = density[np.abs(x) > level].sum() / density.sum()
    assert exact <= rl.true_risk(y, rl.Model(1, 0.2, 0, 10), 0, level) <= exact + 1e-4


def test_a_large_batch_with_gaps_meets_the_target():
    rng, model = np.random.default_rng(0), rl.Model(1, 0.02, 0, 50)
    geometry = np.c_[rng.normal(size=(20, 3)), np.ones(20)]
    y = model.sample(1000, geometry=geometry, rng=rng).y
    y[::3, :2], y[0, 3:] = np.nan, np.nan
    fix = rl.bayes_raim(y, model, 0.05, geometry=geometry)
    assert fix.available.tolist() == [False] + [True] * 999
    for failures in (np.abs(fix.estimate) > fix.protection_level).sum(axis=0):
        assert binomtest(failures, 999, 0.05).pvalue > 1e-3


def test_faults_that_cannot_be_told_from_noise_end_at_the_work_limit():
    fix = rl.bayes_raim(np.linspace(-100, 100, 60), rl.Model(20, 0.4), max_nodes=10**5)
    assert fix.status == "work limit reached" and np.isnan(fix.estimate)


@pytest.mark.parametrize("size", [15, 2e7])
@pytest.mark.slow
def test_locate_takes_thirty_anchors(size):
    rng, model = np.random.default_rng(0), rl.Model(0.5, 0.05, 2, 10)
    anchors = ring(rng, 30, size)
    ranges = simulate(rng, anchors, model, 1, 5)[0][0]
    fix = rl.locate(ranges, anchors, model)
    points, weights, _ = grid_posterior(ranges, anchors, model, fix, 500, reach=3)
    ratios = levels_of(fix) / grid_levels(points, weights, fix.estimate, 1e-3)
    assert ratios.min() >= 0.999 and ratios.max() <= 1.05  # the grid resolves a level to 0.1%


@settings(max_examples=25)
@given(seeds, st.integers(1, 3))
def test_araim_with_a_limit_matches_the_literal_loops(seed, max_faults):
    rng = np.random.default_rng(seed)
    model = rl.Model(rng.uniform(0.5, 2, 7), rng.uniform(0.001, 0.01, 7))
    y = rl.Model(model.noise_std, 0.15).sample(1, rng=rng).y[0]
    fix = rl.araim(y, model, 0.01, max_faults=max_faults)
    expected = literal_araim(y, model, 0.01, 0.05, 3, max_faults=max_faults)
    assert fix.available == (expected is not None)
    if expected:
        assert (fix.estimate, fix.protection_level) == approx((expected[0][0], expected[1][0]))


def test_araim_charges_what_it_does_not_monitor():
    monitor = Monitor.design(np.ones((30, 1)), np.ones(30), np.full(30, 0.02), 0.05, max_faults=2)
    assert monitor.unmonitored == approx(binom.sf(2, 30, 0.02))
    y, model = 30.0 * (np.arange(30) % 14 == 13), rl.Model(1, 0.02)
    assert rl.araim(y, model, max_faults=2).status.startswith("unmonitored")
    assert rl.araim(y, model).excluded.tolist() == (y > 0).tolist()
    with pytest.raises(ValueError, match="max_faults=9"):
        rl.araim(y, model, max_faults=9)
