from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.special import ndtr

import raimlab as rl
from raimlab.core.fix import TOO_FEW
from raimlab.linear.block import Block
from raimlab.linear.horizontal import horizontal_fix, horizontal_level


def mass_outside(radius, weights, means, covariances):
    """By slices: integrate over x, with the Gaussian of y given x in closed form."""
    (mean_x, mean_y), xx, xy = means.T, covariances[:, 0, 0], covariances[:, 0, 1]
    std = np.sqrt(covariances[:, 1, 1] - xy**2 / xx)

    def inside(angle):
        x, half = radius * np.sin(angle), radius * np.cos(angle)
        density = np.exp(-((x - mean_x) ** 2) / (2 * xx)) / np.sqrt(2 * np.pi * xx)
        centre = mean_y + xy / xx * (x - mean_x)
        within = ndtr((half - centre) / std) - ndtr((-half - centre) / std)
        return half * weights @ (density * within)

    points = np.linspace(-1.5, 1.5, 16)
    return 1 - quad_vec(inside, -np.pi / 2, np.pi / 2, epsabs=1e-12, points=points)[0]


def level_of(weights, means, covariances, tir):
    stds = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    origin = np.zeros((1, 2))
    block = Block(weights[None], means.T[:, None], 1 / stds.T, origin, origin)
    return horizontal_level(replace(block, covariance=covariances[:, 0, 1]), origin[0], tir)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 300]), st.sampled_from([0.3, 1e-2, 1e-6]))
def test_the_level_is_safe_and_tight_for_any_mixture(seed, count, tir):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(count, 2, 2)) * rng.uniform(0.3, 5, (count, 1, 1))
    means = rng.normal(0, rng.uniform(0, 20), (count, 2))
    mixture = rng.dirichlet(np.full(count, 0.3)), means, factors @ factors.mT + 0.1 * np.eye(2)
    level = level_of(*mixture, tir)
    assert mass_outside(level, *mixture) <= tir < mass_outside(level / 1.005, *mixture)


@pytest.mark.parametrize("tir", [1e-2, 1e-7, 1e-9, 1e-14])
def test_a_round_gaussian_has_rayleighs_level(tir):
    level = level_of(np.ones(1), np.zeros((1, 2)), 4 * np.eye(2)[None], tir)
    assert 1 <= level / (2 * np.sqrt(-2 * np.log(tir))) < 1.005


def test_a_narrow_component_far_away_is_reached():
    means, covariances = np.array([[0.0, 0], [300, 400]]), np.tile(1e-6 * np.eye(2), (2, 1, 1))
    assert 500 < level_of(np.array([0.9, 0.1]), means, covariances, 1e-2) < 502


@pytest.mark.parametrize("count", [6, 11])  # NumPy, and the kernels
@pytest.mark.parametrize("shared", [(0, 0, 0), (1.5, 0.5, 3)])
def test_the_levels_are_those_of_the_whole_posterior_with_the_shared_error(count, shared):
    rng, tir = np.random.default_rng(count), 1e-2
    geometry = np.column_stack([rng.normal(size=(count, 3)), np.ones(count)])
    geometry[:, 1] += geometry[:, 0]  # so that the errors east and north are correlated
    model = rl.Model(1.0, rng.uniform(0.05, 0.5, count), 10.0, 8.0)
    y = model.sample(1, geometry=geometry, position=[5, -3, 2, 1e4], rng=rng).y
    fix = horizontal_fix(y, model, geometry, tir, shared)[0]

    exact = rl.posterior(y[0], model, geometry=geometry)
    np.testing.assert_allclose(fix.estimate, exact.mean()[:3], atol=1e-6)
    means = exact.means[:, :3] - fix.estimate
    covariances = exact.covariances[:, :3, :3] + np.diag(np.square(shared))
    flat = exact.weights, means[:, :2], covariances
    assert 0.95 * tir < mass_outside(fix.horizontal_level, *flat) <= tir
    stds, level = np.sqrt(covariances.diagonal(axis1=1, axis2=2)), fix.protection_level
    risks = exact.weights @ (ndtr((means - level) / stds) + ndtr((-means - level) / stds))
    assert np.all((0.95 * tir < risks) & (risks <= tir * (1 + 1e-6)))


def test_too_few_measurements_are_a_status():
    geometry = [[1, 0], [0, 1], [1, 1]]
    fix = horizontal_fix([[0, 1, 1], [0, np.nan, np.nan]], rl.Model(1, 0.1), geometry, 1e-2)
    assert fix.status.tolist() == ["ok", TOO_FEW]
    assert np.isfinite(fix.horizontal_level).tolist() == [True, False]
