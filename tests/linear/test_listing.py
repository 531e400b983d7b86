"""Posteriors with many patterns, listed in compiled code one epoch at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab.linear import compiled, posteriors
from raimlab.linear.problem import checked_problem

from ..oracles import enumerated_fix, random_model, risks, seeds, sixty_digit_fix


def random_prior(rng, components, d):
    """A mixture, and the same as the oracle takes it."""
    roots = rng.normal(0, 5, (components, d, d + 2))
    weights, means = rng.dirichlet(np.ones(components)), rng.normal(0, 10, (components, d))
    covariances = roots @ roots.swapaxes(1, 2)
    prior = rl.VectorMixture(weights=weights, means=means, covariances=covariances)
    return prior, list(zip(weights, means, covariances, strict=True))


@settings(max_examples=20)
@given(seeds, st.integers(1, 4), st.sampled_from([(9, 0), (10, 0), (7, 3), (2, 67)]), risks)
def test_one_epoch_and_a_batch_match_enumeration_and_are_never_below_it(seed, d, sizes, tir):
    rng, (count, components) = np.random.default_rng(seed), sizes
    geometry, model = (
        np.c_[rng.normal(size=(count, d - 1)), np.ones(count)],
        random_model(rng, count),
    )
    prior, parts = random_prior(rng, components, d) if components else (None, [])
    y = model.sample(17, geometry=geometry, rng=rng).y
    estimate, levels, fault_prob = enumerated_fix(y[-1], model, tir, geometry, parts)
    options = {"geometry": geometry, "prior": prior}
    for fix in (
        rl.bayes_raim(y[-1], model, tir, **options),
        rl.bayes_raim(y, model, tir, **options)[-1],
    ):
        assert fix.estimate == approx(estimate, abs=1e-7)
        assert fix.protection_level == approx(levels, rel=1e-6)
        assert (fix.protection_level >= levels * (1 - 1e-10)).all()
        assert fix.fault_prob == approx(fault_prob, rel=1e-7)


@pytest.mark.parametrize(("d", "noise_std", "theta"), [(1, 9, 0.3), (4, 1, 0.02)])
def test_sixteen_measurements_give_the_components_of_the_method_layer(d, noise_std, theta):
    rng = np.random.default_rng(0)
    geometry = np.c_[rng.normal(size=(16, d - 1)), np.ones(16)]
    model = rl.Model(noise_std, [0, 1, *[theta] * 14], rng.uniform(-50, 50, 16), 50)
    y = model.sample(1, geometry=geometry, rng=rng).y
    exact = rl.posterior(y[0], model, geometry=geometry)
    (block,) = compiled.one_by_one(checked_problem(y, model, geometry), 1e-3, None)
    np.testing.assert_allclose(block.weights[0], exact.weights, rtol=1e-8, atol=1e-200)
    np.testing.assert_allclose(block.means[:, 0].T + block.origins, exact.means, atol=1e-8)
    np.testing.assert_allclose(1 / block.sharpness.T, exact.stds, rtol=1e-9)
    fix = rl.bayes_raim(y[0], model, geometry=geometry)
    for axis, (centre, level) in enumerate(zip(fix.estimate, fix.protection_level, strict=True)):
        assert 1 <= level / rl.protection_level(exact.marginal(axis), centre, 1e-3) <= 1 + 1e-6


@pytest.mark.parametrize(
    ("y", "model"),
    [
        (2e7 + np.linspace(-1, 1, 9) / 1024, rl.Model(1e-3, 0.05, 0, 0.05)),
        ([1e9, *np.linspace(-1, 1, 8)], rl.Model(1, 0.05, 0, 1e9)),
    ],
)
def test_extreme_scales_cost_no_accuracy(y, model):
    fix, (estimate, level) = rl.bayes_raim(y, model, 1e-12), sixty_digit_fix(y, model, 1e-12)
    assert fix.protection_level == approx(level, rel=1e-6)
    assert abs(fix.estimate - estimate) <= 1e-6 * level + np.spacing(abs(estimate))


@pytest.mark.parametrize("estimator", ["mean", "map", "shortest"])
def test_measurements_on_the_edge_of_wild_get_the_fix_of_the_method_layer(estimator, monkeypatch):
    model, sound = rl.Model(1, 0.05, 0, 50), np.linspace(-1, 1, 9)
    epochs = [[*sound, far] for far in (0, 299, 301, 305, 320, 1e4, 1e200)]
    fixes = [rl.bayes_raim(y, model, estimator=estimator) for y in epochs]
    monkeypatch.setattr(posteriors, "FEW_COMPONENTS", 2**20)
    for y, fix in zip(epochs, fixes, strict=True):
        plain = rl.bayes_raim(y, model, estimator=estimator)
        assert fix.status == plain.status == "ok"
        assert fix.estimate == approx(plain.estimate, abs=1e-6)
        assert fix.protection_level == approx(plain.protection_level, rel=1e-6)
        assert fix.fault_prob == approx(plain.fault_prob, rel=1e-7)
