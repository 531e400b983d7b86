"""The steps of sampling, and posteriors that are hard to follow."""

from functools import partial

import numpy as np
import pytest
from numba import njit
from pytest import approx
from scipy.optimize import least_squares
from scipy.stats import multivariate_normal, norm

import raimlab as rl
from raimlab._kernels.machine import single
from raimlab._kernels.ranging import cloud_levels, crowding, heights
from raimlab.ranging.density import Density, range_table

from .scenes import INDOORS, levels_of, likelihoods, ring, simulate


@njit
def crowding_at(points, centres, lowers, counts):
    found, scratch = np.zeros(points.shape[1]), single.new_scratch()
    crowding.add_crowding(points, 0, len(found), centres, lowers, counts, found, scratch)
    return found


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("apart", [1, 4e7])
def test_crowding_is_the_sum_of_the_gaussians_however_far_apart(d, apart):
    rng, counts = np.random.default_rng(0), np.array([20.0, 3000, 100])
    centres, roots = apart * rng.normal(size=(3, d)), rng.normal(size=(3, d, d))
    covariances = 0.01 * (roots @ roots.mT + np.eye(d))
    patches = list(map(multivariate_normal, centres, covariances))
    points = np.vstack([patch.rvs(333, rng) for patch in patches])
    lowers = np.linalg.cholesky(np.linalg.inv(covariances))
    exact = counts @ [patch.pdf(points) for patch in patches]
    assert crowding_at(points.T.copy(), centres, lowers, counts) == approx(exact, rel=1e-4)


def test_fault_probabilities_are_the_weighted_shares_of_the_faulty_terms():
    rng = np.random.default_rng(0)
    anchors = ring(rng, 6, 12, (0, 5))
    ranges = simulate(rng, anchors, INDOORS, 1, 0)[0][0]
    table = range_table(INDOORS.for_measurements(6))
    density, origin = Density.around(table, anchors, ranges, 3, np.zeros((0, 4)))
    points, weights = rng.normal([0, 0, 1], 0.5, (1300, 3)), rng.dirichlet(np.ones(1300))
    sound, faulty = likelihoods(ranges - np.linalg.norm(points[:, None] - anchors, axis=2), INDOORS)
    found = heights.fault_prob((points - origin).T.copy(), weights, density.table, 3)
    assert found == approx(weights @ (faulty / (sound + faulty)), rel=1e-4)


@pytest.mark.parametrize("tir", [0.5, 1e-3, 1e-30, 1e-100])
def test_the_level_of_a_finely_weighted_gaussian_is_its_quantile(tir):
    spans = np.linspace(0, 25, 200_000, dtype=np.float32)
    weights = norm.pdf(spans.astype(float))
    safe, plain = cloud_levels.levels(spans[None], weights / weights.sum(), tir)[:, 0]
    assert norm.isf(tir / 2) <= min(plain, safe) and plain <= 1.006 * norm.isf(tir / 2)


def hall(epochs):
    rng = np.random.default_rng(0)
    anchors = ring(rng, 8, 12, (0, 5))
    return anchors, *simulate(rng, anchors, INDOORS, epochs, 6, clock=True)


def test_many_faint_ridges_still_bound_the_position():
    anchors, ranges, truth = hall(12)
    looser, fix = (rl.locate(ranges, anchors, INDOORS, tir, clock=True) for tir in (1e-7, 1e-9))
    assert fix.available.all() and (np.abs(fix.estimate - truth) < fix.protection_level).all()
    assert (fix.horizontal_level > looser.horizontal_level).all()


@pytest.mark.parametrize("fault_prob", [0, 0.05])
def test_a_thin_ring_is_followed_all_the_way_round(fault_prob):
    """One range, and a prior too wide to favour a side: x is the radius times a cosine."""
    radius, prior = 1000.0, rl.VectorMixture.normal([0, 0], 1e8 * np.eye(2))
    fix = rl.locate([radius], [[0, 0]], rl.Model(0.1, fault_prob, 0, 5), 1e-2, prior=prior)
    assert np.linalg.norm(fix.estimate) < 0.02 * radius
    assert (radius * np.cos(1e-2 * np.pi / 2) <= levels_of(fix)).all()
    assert (levels_of(fix) < 1.05 * radius).all()


def test_a_ridge_that_leads_to_a_peak_out_of_reach_is_covered():
    anchors = np.transpose(
        [
            [11.698, 5.302, -3.502, -7.876, -10.702, -6.709, 0.449, 11.044],
            [3.506, 9.247, 12.718, 5.426, -0.935, -11.354, -10.673, -6.229],
            [3.063, 4.705, 4.958, 3.618, 4.044, 0.764, 3.564, 4.238],
        ]
    )
    ranges, tir = np.array([10.584, 11.854, 16.071, 12.146, 12.327, 19.4, 8.006, 9.014]), 1e-7

    def errors(u):
        return ranges - np.linalg.norm(u[..., None, :3] - anchors, axis=-1) - u[..., 3:]

    def mass_near(sound, start, counted):
        """Of the points that are `counted`, by plain Monte Carlo around where some ranges fit."""
        start = np.array(start)
        fit = least_squares(
            lambda u: np.append(errors(u)[sound] / INDOORS.noise_std, (u - start)[2] / 2), start
        )
        draws = multivariate_normal(fit.x, 2 * np.linalg.inv(fit.jac.T @ fit.jac))
        u = draws.rvs(20_000, np.random.default_rng(0))
        return np.mean(
            counted(u) * sum(likelihoods(errors(u), INDOORS)).prod(axis=1) / draws.pdf(u)
        )

    def beyond(share, u):
        within_reach = np.linalg.norm(u[:, :3] - centre, axis=1) < reach
        return within_reach & (np.abs(u[:, 0] - fix.estimate[0]) > share * fix.protection_level[0])

    fix, centre = rl.locate(ranges, anchors, INDOORS, tir, clock=True), anchors.mean(axis=0)
    reach = 2 * np.linalg.norm(anchors - centre, axis=1).max()
    total = mass_near(fix.fault_prob < 0.5, [*fix.estimate, 0], lambda u: 1)
    ridge = partial(mass_near, [0, 1, 2, 5, 7], [11, -2, 26, -15])
    assert ridge(partial(beyond, 1)) <= tir * total < ridge(partial(beyond, 0.8))


@pytest.mark.parametrize("tir", [1e-2, 1e-5])
def test_a_fix_depends_neither_on_the_workers_nor_on_its_batch(tir):
    anchors, ranges, _ = hall(16)
    ranges[::3, 2] = np.nan
    one, two = (rl.locate(ranges, anchors, INDOORS, tir, clock=True, workers=n) for n in (1, 2))
    for row in 0, 7, 15:
        alone = rl.locate(ranges[row], anchors, INDOORS, tir, clock=True)
        for fix in one[row], two[row]:
            assert (levels_of(fix) == levels_of(alone)).all()
            assert (fix.estimate == alone.estimate).all()
            assert (fix.fault_prob == alone.fault_prob).all()
