import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.stats import kstest, norm

from raimlab import GaussianMixture

from ..oracles import seeds


def random_mixture(rng):
    k = rng.integers(1, 4)
    return GaussianMixture(rng.normal(size=k), rng.normal(0, 3, k), rng.uniform(0.5, 4, k))


@given(seeds)
def test_product_is_the_normalised_product_of_densities(seed):
    rng = np.random.default_rng(seed)
    a, b, x = random_mixture(rng), random_mixture(rng), np.linspace(-60, 60, 6001)
    raw = (norm.pdf(x[:, None], a.means, a.stds) @ a.weights) * b.pdf(x)
    density = raw / (raw.sum() * 0.02)
    assert (a * b).pdf(x) == approx(density, rel=1e-8)
    assert (a * b).mean() == approx(density @ x * 0.02, abs=1e-9)
    assert (a * b).std() ** 2 == approx(density @ (x - (a * b).mean()) ** 2 * 0.02)


def test_both_tails_keep_their_accuracy():
    mixture = GaussianMixture(weights=[1, 3], means=[0, 1], stds=[1, 1])
    assert mixture.sf(30) == approx(0.25 * norm.sf(30) + 0.75 * norm.sf(29), rel=1e-12, abs=0)
    assert mixture.cdf(-30) == approx(0.25 * norm.sf(30) + 0.75 * norm.sf(31), rel=1e-12, abs=0)
    assert mixture.logpdf(1001) == approx(np.log(0.75) + norm.logpdf(1000))


def test_a_point_mass_is_a_step_and_survives_a_product():
    spike = GaussianMixture(weights=[0.9, 0.1], means=[0, 0], stds=[0, 1])
    assert spike.cdf([-1e-12, 0]) == approx([0.05, 0.95])
    assert spike.sf(0) == approx(0.05)
    product = spike * GaussianMixture.normal(1, 1)
    assert product.stds[0] == 0 and product.means[0] == 0
    odds = 0.9 * norm.pdf(1) / (0.1 * norm.pdf(1, scale=2**0.5))
    assert product.weights[0] / product.weights[1] == approx(odds)
    with pytest.raises(ValueError, match="two point masses"):
        spike * spike


def test_samples_follow_the_cdf():
    mixture = GaussianMixture(weights=[0.3, 0.7], means=[-4, 2], stds=[1, 3])
    assert kstest(mixture.sample(20_000, rng=0), mixture.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"weights": [-1, 2]}, "weights"),
        ({"weights": [0, 0]}, "weights"),
        ({"log_weights": [0, 0]}, "either"),
        ({"means": [0]}, "means"),
        ({"means": [0, np.nan]}, "means"),
        ({"stds": [1, -1]}, "stds"),
    ],
)
def test_bad_arguments_are_named(change, named):
    with pytest.raises(ValueError, match=named):
        GaussianMixture(**{"weights": [1, 1], "means": [0, 1], "stds": [1, 1], **change})
