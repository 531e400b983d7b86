"""The linear model y = Hx + b + n."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import enumerated, enumerated_fix, literal_araim, random_model, risks, seeds


@st.composite
def linear_epochs(draw, spare=(0, 4)):
    rng, d = np.random.default_rng(draw(seeds)), draw(st.integers(1, 4))
    geometry = rng.normal(size=(d + draw(st.integers(*spare)), d))
    if draw(st.booleans()):
        geometry[:, -1] = 1
    model = random_model(rng, len(geometry))
    y = model.sample(1, position=rng.normal(0, 10, d), geometry=geometry, rng=rng).y[0]
    return y, model, geometry


def both_layers(method, y, *args, **options):
    return method(y, *args, **options), method([y, y], *args, **options)[1]


@settings(max_examples=40)
@given(linear_epochs(), risks, st.integers(0, 2), seeds)
def test_bayes_matches_enumeration(epoch, tir, components, seed):
    (y, model, geometry), rng = epoch, np.random.default_rng(seed)
    d, parts, prior = geometry.shape[1], [], None
    for weight in [0.3, 0.7][:components]:
        root = rng.normal(0, 5, (d, d + 2))
        parts.append((weight, rng.normal(0, 10, d), root @ root.T))
        weights, means, covariances = zip(*parts, strict=True)
        prior = rl.VectorMixture(weights=weights, means=means, covariances=covariances)
    estimate, levels, fault_prob = enumerated_fix(y, model, tir, geometry, parts)
    for fix in both_layers(rl.bayes_raim, y, model, tir, geometry=geometry, prior=prior):
        assert fix.estimate == approx(estimate, abs=1e-6)
        assert fix.protection_level == approx(levels, rel=1e-6)
        assert fix.fault_prob == approx(fault_prob, rel=1e-6)


@settings(max_examples=20)
@given(linear_epochs(spare=(1, 3)))
def test_the_posterior_has_the_enumerated_moments(epoch):
    y, model, geometry = epoch
    weights, means, covariances, _ = enumerated(y, model, geometry)
    posterior = rl.posterior(y, model, geometry=geometry)
    assert posterior.mean() == approx(weights @ means, abs=1e-6)
    found = np.tensordot(posterior.weights, posterior.covariances, 1)
    assert found == approx(np.tensordot(weights, covariances, 1), rel=1e-6, abs=1e-9)


@settings(max_examples=30)
@given(linear_epochs(spare=(2, 4)))
def test_exclusion_solves_again_with_the_survivors(epoch):
    y, model, geometry = epoch
    kept = enumerated(y, model, geometry)[3] <= 0.5
    for fix in both_layers(rl.bayes_raim, y, model, exclude_above=0.5, geometry=geometry):
        assert fix.excluded.tolist() == (~kept).tolist()
        assert fix.available == (kept.sum() >= geometry.shape[1])
        if fix.available:
            levels = enumerated_fix(y[kept], model.select(kept), 1e-3, geometry[kept])[1]
            assert fix.protection_level == approx(levels, rel=1e-6)


@settings(max_examples=30)
@given(linear_epochs(spare=(2, 3)))
def test_araim_matches_the_literal_loops(epoch):
    y, model, geometry = epoch
    expected = literal_araim(y, model, 1e-3, 0.05, geometry.shape[1] + 2, geometry)
    for fix in both_layers(rl.araim, y, model, geometry=geometry):
        assert fix.available == (expected is not None)
        if expected:
            assert fix.estimate == approx(expected[0], abs=1e-6)
            assert fix.protection_level == approx(expected[1], rel=1e-6)


@pytest.mark.parametrize("method", [rl.bayes_raim, rl.araim])
def test_a_column_of_ones_is_the_one_dimensional_model(method):
    y = list(EPOCHS.values())
    linear, plain = method(y, MODEL, geometry=np.ones((5, 1))), method(y, MODEL)
    assert np.array_equal(linear.protection_level, plain.protection_level[:, None])


@pytest.mark.parametrize("method", [rl.bayes_raim, rl.araim])
def test_a_singular_geometry_is_a_status(method):
    geometry = np.array([[1, 2.0]] * 5 + [[1, 0]] * 3)
    y = np.zeros((3, 8))
    y[1, 5:], y[2, 1:] = np.nan, np.nan
    fix = method(y, rl.Model(1, 0.01), geometry=geometry)
    assert fix.status.tolist() == ["ok", "singular geometry", "too few measurements"]
    assert np.isinf(fix.protection_level[1:]).all() and np.isnan(fix.estimate[1:]).all()


def test_an_axis_that_hangs_on_one_measurement_gets_no_small_level():
    geometry, model = np.array([[1, 0.0]] * 5 + [[0, 1]]), rl.Model(1, 0.05, 0, 50)
    assert rl.bayes_raim(np.zeros(6), model, geometry=geometry).protection_level[1] > 100
    assert rl.araim(np.zeros(6), model, geometry=geometry).status.startswith("unmonitored")


def test_a_clock_of_twenty_thousand_kilometres_costs_no_accuracy():
    rng = np.random.default_rng(0)
    geometry, y = np.c_[rng.normal(size=(7, 3)), np.ones(7)], rng.integers(-20, 20, 7) / 1024
    model = rl.Model(0.01, 0.05, 0, 1)
    for fix in both_layers(rl.bayes_raim, y + 2e7, model, 1e-12, geometry=geometry):
        assert fix.protection_level == approx(enumerated_fix(y, model, 1e-12, geometry)[1])
