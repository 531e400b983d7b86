import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest, kstest

import raimlab as rl


def test_each_station_is_sampled_with_its_own_parameters():
    model = rl.Model([1, 2, 3], [0.1, 0.5, 0.9], [-20, 0, 30], [5, 10, 0])
    y, faulty, _ = model.sample(40_000, position=7, rng=0)
    for i in range(3):
        assert binomtest(faulty[:, i].sum(), len(y), model.fault_prob[i]).pvalue > 1e-3
        sound = (y[~faulty[:, i], i] - 7) / model.noise_std[i]
        biased = y[faulty[:, i], i] - 7 - model.bias_mean[i]
        assert kstest(sound, "norm").pvalue > 1e-3
        assert (
            kstest(biased / np.hypot(model.noise_std[i], model.bias_std[i]), "norm").pvalue > 1e-3
        )


def test_position_comes_from_the_prior_and_goes_through_the_geometry():
    covariance, geometry = [[4, 1], [1, 1]], np.array([[1, 0], [1, 1], [0, 2.0]])
    model = rl.Model(1e-9, 0, prior=rl.VectorMixture.normal([5, -5], covariance))
    y, _, position = model.sample(50_000, geometry=geometry, rng=0)
    assert np.allclose(y, position @ geometry.T, atol=1e-7)
    assert np.cov(position.T) == approx(np.array(covariance), abs=0.1)


def test_a_model_is_not_changed_through_the_array_it_was_given():
    noise = np.ones(3)
    model = rl.Model(noise, 0.1)
    noise[0] = 9
    assert model.noise_std[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        model.noise_std[0] = 9


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("noise_std", 0),
        ("noise_std", [1, -1]),
        ("noise_std", "1"),
        ("noise_std", [[[1, 1]]]),
        ("fault_prob", 1.1),
        ("fault_prob", np.nan),
        ("fault_prob", None),
        ("bias_mean", np.inf),
        ("bias_mean", [1, 2, 3]),
        ("bias_std", -1),
        ("prior", (0, 1)),
        ("prior", rl.GaussianMixture.normal(0, 0)),
    ],
)
def test_bad_fields_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        rl.Model(**{"noise_std": [1, 1], "fault_prob": 0.1, name: value})
