"""The NumPy statement of importance sampling, and the kernels that are held to it."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from raimlab._kernels.ranging import sampling
from raimlab.ranging import cloud
from raimlab.ranging.importance import importance_weights, sampled_level

from ..oracles import seeds
from .scenes import Epoch


def test_a_sampled_level_is_seldom_too_small_and_never_far_too_large():
    """Three standard errors fall short about once in 700 times."""
    rng, levels = np.random.default_rng(0), []
    for points in rng.normal(0, 2, (200, 2000)):
        weights = importance_weights(norm.logpdf(points), norm.logpdf(points, 0, 2))
        levels.append(sampled_level(np.abs(points), weights, 1e-3))
    ratios = np.array(levels) / norm.isf(1e-3 / 2)
    assert np.sum(ratios < 1) <= 3 and ratios.max() < 1.1


@settings(max_examples=25)
@given(seeds, st.sampled_from([1e-2, 1e-3, 1e-5]))
def test_a_cloud_has_those_weights_and_those_levels_rounded_up(seed, tir):
    epoch = Epoch(np.random.default_rng(seed), excess=3.0)
    density, scouted = epoch.density, epoch.density.scouted()
    peaks, d = scouted.peaks, density.unknowns
    posterior = density.table, density.axes, density.prior, scouted.reach, scouted.room
    start = peaks.points, peaks.logs, peaks.lowers
    followed, rows, mean, levels = sampling.sample(*posterior, *start, tir, cloud._normals(d))
    assert followed

    points = rows[:d].T
    within_reach = np.linalg.norm(points[:, : density.axes], axis=1) <= scouted.reach
    log_posterior = np.where(within_reach, epoch.log_density(points), -np.inf)
    weights = importance_weights(log_posterior, np.log(rows[sampling.CROWDING]))
    np.testing.assert_allclose(rows[sampling.WEIGHT], weights, rtol=2e-4, atol=1e-100)
    assert mean == approx(weights @ points, abs=1e-4 * levels.max())

    errors = np.abs(points - mean).T[: density.axes]
    stated = [sampled_level(each, weights, tir) for each in (*errors, np.hypot(*errors[:2]))]
    assert (stated <= levels).all() and levels == approx(stated, rel=0.006)
