import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.linear.estimators import ESTIMATORS, estimate_from

from ..oracles import epochs, level_of, risks, seeds
from .layers import in_kernels


@st.composite
def several_modes(draw):
    """Mixtures with modes that overlap or stand apart, and weights on both sides of any target."""
    rng, k = np.random.default_rng(draw(seeds)), draw(st.integers(2, 7))
    spread = draw(st.sampled_from([2, 10, 200]))
    depth = draw(st.sampled_from([1, 10, 30]))
    return rl.GaussianMixture(
        -rng.uniform(0, depth, k), rng.normal(0, spread, k), np.exp(rng.normal(size=k))
    )


def fine_grid(mixture):
    return np.sort((mixture.means + mixture.stds * np.linspace(-9, 9, 9001)[:, None]).ravel())


@settings(max_examples=150)
@given(several_modes())
def test_no_point_is_higher_than_the_map(mixture):
    highest = mixture.pdf(fine_grid(mixture)).max()
    assert mixture.pdf(estimate_from(mixture, "map", 1e-3)) >= highest * (1 - 1e-9)


@settings(max_examples=150)
@given(several_modes(), risks)
def test_no_interval_on_a_grid_is_shorter_than_the_shortest(mixture, tir):
    x = fine_grid(mixture)
    starts = x[mixture.cdf(x) < tir]
    ends = np.searchsorted(-mixture.sf(x), mixture.cdf(starts) - tir)
    shortest = (np.append(x, np.inf)[ends] - starts).min()
    centre = estimate_from(mixture, "shortest", tir)
    level = level_of(mixture.weights, mixture.means, mixture.stds, centre, tir)
    assert 2 * level <= shortest * (1 + 1e-6)


@pytest.mark.filterwarnings("ignore::raimlab.ModelWarning")
@pytest.mark.parametrize("tir", [1e-2, 1e-3, 1e-7])
@pytest.mark.slow
def test_the_shortest_level_is_never_larger_than_the_others(tir):
    y = rl.Model(1, 0.4, MODEL.bias_mean, 20).sample(5000, rng=0).y  # many epochs have camps
    mean, peak, shortest = (
        rl.bayes_raim(y, MODEL, tir, estimator=e).protection_level for e in ESTIMATORS
    )
    assert (shortest <= np.minimum(mean, peak) * (1 + 1e-6)).all()
    assert np.mean(shortest < 0.9 * mean) > 0.05


@settings(max_examples=30)
@given(epochs(least=2), st.sampled_from(["map", "shortest"]), risks)
def test_the_kernel_agrees_with_numpy(epoch, estimator, tir):
    y, model = epoch
    one = rl.bayes_raim(y, model, tir, estimator=estimator)
    with in_kernels():
        batch = rl.bayes_raim([y], model, tir, estimator=estimator)[0]
    assert batch.protection_level == approx(one.protection_level, rel=1e-6)
    assert batch.estimate == approx(one.estimate, abs=1e-4 * one.protection_level)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_one_gaussian_has_one_estimate_on_each_axis(estimator):
    geometry, y = np.array([[1, 0], [1, 0], [0, 1.0]]), np.array([1, 3, 2e7])
    options = {"geometry": geometry, "estimator": estimator}
    for fix in (
        rl.bayes_raim(y, rl.Model(1, 0), **options),
        in_kernels()(rl.bayes_raim)([y], rl.Model(1, 0), **options)[0],
    ):
        assert fix.estimate == approx([2, 2e7], abs=1e-5, rel=0)
        assert fix.protection_level == approx(norm.isf(5e-4) * np.sqrt([0.5, 1]))


def test_an_unknown_estimator_is_named():
    with pytest.raises(ValueError, match="estimator"):
        rl.bayes_raim(EPOCHS["no fault"], MODEL, estimator="median")
