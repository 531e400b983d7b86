"""The NumPy statement of the density, and the kernels that are held to it."""

import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import raimlab as rl
from raimlab._kernels.ranging import heights, peaks
from raimlab.ranging.likelihood import log_density

from ..oracles import seeds
from .scenes import INDOORS, Epoch, likelihoods, ring


def test_the_statements_need_no_numba():
    script = "import sys, raimlab.ranging.likelihood, raimlab.ranging.importance\n"
    subprocess.run([sys.executable, "-c", script + "assert 'numba' not in sys.modules"], check=True)


def test_the_density_is_the_prior_times_each_ranges_two_terms():
    rng = np.random.default_rng(0)
    anchors, points = ring(rng, 5, 12, (0, 5)), rng.normal(size=(20, 3))
    ranges, prior = rng.uniform(8, 14, 5), rl.VectorMixture.normal([1, 2], 9 * np.eye(2))
    distances = np.linalg.norm(np.c_[points[:, :2], np.full(20, 1.5)][:, None] - anchors, axis=2)
    product = sum(likelihoods(ranges - distances - points[:, 2:], INDOORS)).prod(axis=1)
    product *= norm.pdf(points[:, :2], [1, 2], 3).prod(axis=1)
    found = log_density(points, ranges, anchors, INDOORS, clock=True, height=1.5, prior=prior)
    assert found == approx(np.log(product))


def test_a_wild_range_pulls_no_way():
    points = np.array([[0, 0], [50, 0]])
    found = log_density(points, np.array([1e3]), np.array([[10, 0]]), INDOORS)
    assert found == approx(np.log(0.05 * norm.pdf(6) / INDOORS.faulty_std))


@given(seeds, st.floats(0, 1e4))
def test_the_kernels_climb_and_sample_that_density(seed, excess):
    rng = np.random.default_rng(seed)
    epoch = Epoch(rng, excess)
    density, count = epoch.density, len(epoch.density.table)
    posterior = density.table, density.axes, density.prior
    peak = density.scouted().peak
    points = peak + rng.normal(size=(600, len(peak))) * rng.choice([0.1, 1, 5], (600, 1))
    exact = epoch.log_density(points)

    logs, _ = peaks.climb(points.copy(), *posterior, np.inf, density.room, 0)
    assert logs - logs[0] == approx(exact - exact[0], abs=1e-6)

    found = np.empty(len(points))
    heights.write_heights(points.T.copy(), 0, *posterior, np.inf, logs.max(), found)
    assert found == approx(np.exp(exact - exact.max()), rel=1e-5 * count, abs=1e-120)
