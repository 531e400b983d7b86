import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binomtest, norm

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import enumerated, epochs, level_of, risks
from .layers import in_kernels, in_numpy


@given(epochs(), st.floats(-5, 5), st.floats(0, 12), risks)
@pytest.mark.slow
def test_risk_and_level_around_any_estimate_match_enumeration(epoch, estimate, level, tir):
    (y, model), (weights, means, covariances, _) = epoch, enumerated(*epoch)
    means, stds = means[:, 0], covariances[:, 0, 0] ** 0.5
    risk = weights @ (
        norm.cdf(estimate - level, means, stds) + norm.sf(estimate + level, means, stds)
    )
    for layer in in_numpy, in_kernels:
        with layer():
            found = rl.true_risk(y, model, estimate, level)
            needed = rl.level_around(y, model, estimate, tir)
        assert found == approx(risk, rel=1e-6, abs=1e-200)
        assert needed == approx(level_of(weights, means, stds, estimate, tir), rel=1e-6)


@pytest.mark.parametrize("method", ["bayes_fe", "araim", "repaired"])
@pytest.mark.slow
def test_the_mean_true_risk_predicts_the_count_of_failures(method):
    model = rl.Model(9, 0.1, MODEL.bias_mean, 50)
    y = model.sample(200_000, rng=0).y
    fix = (
        rl.araim(y, model, 0.01)
        if method == "araim"
        else rl.bayes_raim(y, model, 0.01, exclude_above=0.5)
    )
    level = (
        rl.level_around(y, model, fix.estimate, 0.01)
        if method == "repaired"
        else fix.protection_level
    )
    risks = rl.true_risk(y, model, fix.estimate, level)
    assert binomtest(int((np.abs(fix.estimate) > level).sum()), len(y), risks.mean()).pvalue > 1e-3
    assert (risks.max() <= 0.01) == (method == "repaired")


def test_shapes_gaps_and_missing_fixes():
    geometry, y = np.c_[np.arange(5.0), np.ones(5)], np.array(list(EPOCHS.values()))
    y[1, 0], y[2, 1:] = np.nan, np.nan
    fix = rl.bayes_raim(y, MODEL, geometry=geometry)
    risks = rl.true_risk(y, MODEL, fix.estimate, fix.protection_level, geometry=geometry)
    assert risks == approx(np.outer([1, 1, 0, 1], [1e-3, 1e-3]), rel=1e-4)
    assert rl.level_around(y, MODEL, fix.estimate, geometry=geometry) == approx(
        fix.protection_level
    )
    assert np.isnan(rl.true_risk(y[2], MODEL, 0, 1, geometry=geometry)).all()


@pytest.mark.parametrize(("estimate", "level", "name"), [([0, 0], 1, "estimate"), (0, -1, "level")])
def test_bad_arguments_are_named(estimate, level, name):
    with pytest.raises(ValueError, match=name):
        rl.true_risk(EPOCHS["no fault"], MODEL, estimate, level)


@pytest.mark.parametrize("tir", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("wild", [[], [1e5]])
@pytest.mark.slow
def test_the_risk_of_a_pruned_posterior_is_within_one_per_cent_at_any_target(tir, wild):
    model, x = rl.Model(1, 0.05, 0, 20), np.arange(-40, 40, 2e-4)
    for y in model.sample(2, 18, rng=0).y:
        fix = rl.bayes_raim([*y, *wild], model, tir)
        density = np.ones(len(x))
        for each in y:
            density *= 0.95 * norm.pdf(each - x) + 0.05 * norm.pdf(each - x, 0, np.hypot(1, 20))
        outside = np.clip((np.abs(x - fix.estimate) - fix.protection_level) / 2e-4 + 0.5, 0, 1)
        exact = density @ outside / density.sum()
        found = rl.true_risk([*y, *wild], model, fix.estimate, fix.protection_level)
        assert exact * (1 - 1e-4) <= found <= 1.011 * exact
