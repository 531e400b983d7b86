import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy.stats import multivariate_normal, ncx2

import raimlab as rl
from raimlab.linear.counting import risk_interval

from ..oracles import enumerated_fix, literal_araim, seeds
from .scenes import INDOORS, OUTDOORS, grid_levels, grid_posterior, levels_of, ring, simulate

SQUARE = np.array([[0, 0], [20, 0], [20, 20], [0, 20], [10, -5], [-4, 9.0]])


def ranges_to(point, anchors):
    return np.linalg.norm(np.subtract(anchors, point), axis=1)


def assert_just_above_the_grid(fix, grid, tir):
    points, weights, fault_prob = grid
    ratios = levels_of(fix) / grid_levels(points, weights, fix.estimate, tir)
    assert ratios.min() >= 1 and ratios[-1] <= 1.05, ratios
    assert np.linalg.norm(fix.estimate - weights @ points) < 0.01 * fix.horizontal_level
    assert fix.fault_prob == approx(fault_prob, abs=0.01)


@settings(max_examples=20)
@given(seeds)
@pytest.mark.slow
def test_levels_lie_just_above_those_of_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    anchors = ring(rng, rng.integers(2, 9), 10) * [1, rng.choice([1, 1, 0.2, 0.03, 0])]
    model = rl.Model(rng.choice([0.3, 0.7]), rng.choice([0.01, 0.05, 0.2]), 3, rng.choice([3, 10]))
    ranges, tir = simulate(rng, anchors, model, 1, 12)[0][0], rng.choice([1e-2, 1e-3, 1e-5])
    fix = rl.locate(ranges, anchors, model, tir)
    assert_just_above_the_grid(fix, grid_posterior(ranges, anchors, model, fix, 700), tir)


@pytest.mark.parametrize("size", [15, 2e7])
@pytest.mark.parametrize("faults", [0, 2, 5])
def test_a_bias_of_known_size_is_subtracted(size, faults):
    anchors, model = ring(np.random.default_rng(0), 5, size), rl.Model(0.5, 0.3, 30, 0.5)
    ranges = ranges_to([1, 2], anchors) + 30 * (np.arange(5) < faults)
    fix = rl.locate(ranges, anchors, model, 1e-2)
    assert fix.estimate == approx([1, 2], abs=0.05) and fix.horizontal_level < 2
    assert fix.fault_prob == approx(1.0 * (np.arange(5) < faults), abs=1e-3)


@pytest.mark.slow
def test_three_dimensions_against_the_grid():
    rng = np.random.default_rng(0)
    anchors, model = ring(rng, 6, 8, heights=(2.5, 3.5)), rl.Model(0.3, 0.05, 1, 3)
    ranges = simulate(rng, anchors, model, 1, 4)[0][0]
    fix = rl.locate(ranges, anchors, model, 1e-3)
    assert_just_above_the_grid(
        fix, grid_posterior(ranges, anchors, model, fix, 140, reach=20), 1e-3
    )


def test_a_clock_and_a_prior_against_the_grid():
    model, moments = rl.Model(0.7, 0.05, 2, 4), ([9, 4], [[9, 3], [3, 4]])
    ranges = ranges_to([8, 6], SQUARE[:4]) + np.array([0.3, -0.5, 3, 0.1])
    prior = rl.VectorMixture.normal(*moments)
    fix = rl.locate(ranges + 3e8, SQUARE[:4], model, 1e-3, clock=True, prior=prior)
    density, clocks = multivariate_normal(*moments).pdf, np.arange(-12, 12, 0.4)
    grid = grid_posterior(ranges, SQUARE[:4], model, fix, 300, density, clocks, reach=20)
    assert_just_above_the_grid(fix, grid, 1e-3)


@pytest.mark.parametrize("tir", [1e-2, 1e-7, 1e-12])
def test_far_anchors_give_the_linear_levels_and_the_exact_circle(tir):
    angles = np.arange(8) * np.pi / 4
    anchors = 2e7 * np.c_[np.cos(angles), np.sin(angles)]
    y, model = np.array([0.3, -1, 25, 0.2, 0.9, -0.4, 3.5, 0]), rl.Model(1, 0.05, 0, 30)
    fix = rl.locate(2e7 + y, anchors, model, tir)
    estimate, levels, _ = enumerated_fix(y, model, tir, -anchors / 2e7)
    assert fix.estimate == approx(estimate, abs=1e-4)
    assert (levels <= fix.protection_level).all() and (fix.protection_level < 1.001 * levels).all()
    # Without faults the error is a round Gaussian, of variance 2/M on each axis.
    radius = rl.locate(2e7 + y / 30, anchors, rl.Model(1, 0), tir).horizontal_level
    assert 1 <= radius / np.sqrt(ncx2.isf(tir, 2, 0) / 4) <= 1.05


@pytest.mark.parametrize(
    ("model", "size", "heights", "options", "epochs"),
    [
        (INDOORS, 12, (3, 4), {"height": 1.0}, 2000),
        (INDOORS, 12, (0, 5), {"clock": True}, 400),
        (OUTDOORS, 250, (10, 40), {"clock": True}, 600),
        (OUTDOORS, 250, (10, 40), {"clock": True, "height": 1.0, "method": "araim"}, 400),
    ],
)
@pytest.mark.slow
def test_simulated_ranges_meet_the_target(model, size, heights, options, epochs):
    rng, tir = np.random.default_rng(0), 0.02
    anchors = ring(rng, 9, size, heights)
    ranges, truth = simulate(rng, anchors, model, epochs, size / 2, options.get("clock", False))
    ranges[rng.random(ranges.shape) < 0.02] = np.nan
    fix = rl.locate(ranges, anchors, model, tir, **options)
    errors = np.abs(fix.estimate - truth[:, : fix.estimate.shape[1]])
    failures = [*(errors > fix.protection_level).sum(axis=0)]
    failures.append((np.hypot(*errors.T[:2]) > fix.horizontal_level).sum())
    assert risk_interval(max(failures), epochs, 0.99)[0] <= tir
    assert fix.available.mean() >= 0.99
    assert np.median(fix.horizontal_level) < 5 * model.noise_std


@pytest.mark.parametrize("method", ["bayes", "bayes_fe", "araim"])
@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("tilt", [0, 1e-3])
@pytest.mark.parametrize("axes", [2, 3])
def test_a_mirror_image_is_covered_or_refused(method, clock, tilt, axes):
    rng = np.random.default_rng(1)
    anchors = np.c_[rng.uniform(-15, 15, (8, axes - 1)), tilt * rng.normal(size=8)]
    truth = np.array([1, 2, 6.0])[-axes:]
    fix = rl.locate(ranges_to(truth, anchors), anchors, INDOORS, clock=clock, method=method)
    assert fix.available or method == "araim"
    if fix.available:
        assert abs(fix.estimate[-1]) + 6 < fix.protection_level[-1]


def test_araim_on_far_anchors_is_linear_araim_with_half_the_risk_for_the_circle():
    angles = np.arange(8) * np.pi / 4
    sights, y = np.c_[np.cos(angles), np.sin(angles)], np.array([0.3, -1, 25, 0, 1, -0.4, 0.5, 0])
    fix = rl.locate(2e7 + y, 2e7 * sights, OUTDOORS, method="araim")
    whole, half = (literal_araim(y, OUTDOORS, tir, 0.05, 4, -sights) for tir in (1e-3, 5e-4))
    assert fix.estimate == approx(whole[0], abs=1e-4)
    assert levels_of(fix) == approx([*whole[1], np.hypot(*half[1])], rel=1e-5)


def test_a_prior_settles_the_mirror():
    anchors, prior = SQUARE * [1, 0], rl.VectorMixture.normal([10, 10], 9 * np.eye(2))
    fix = rl.locate(ranges_to([8, 9], anchors), anchors, INDOORS, prior=prior)
    assert fix.estimate == approx([8, 9], abs=0.05) and fix.horizontal_level < 1


@pytest.mark.parametrize("distance", [40, 150, 3000])
def test_a_receiver_far_outside_the_anchors_is_covered_or_refused(distance):
    rng, truth = np.random.default_rng(0), np.array([distance, 10.0])
    ranges = ranges_to(truth, SQUARE) + rng.normal(0, 0.05, (8, 6))
    fix = rl.locate(ranges, SQUARE, rl.Model(0.05, 0.01, 0, 5), clock=True)
    assert not (np.linalg.norm(fix.estimate - truth, axis=1) > fix.horizontal_level).any()
    assert fix.available.all() or distance > 40


@pytest.mark.parametrize("method", ["bayes", "bayes_fe", "araim"])
@pytest.mark.parametrize("fault", [8, -300, 1e4, 1e9])
def test_a_wild_range_does_not_drag_the_fix(method, fault):
    offset = np.array([5e5, 6e6])  # map coordinates
    ranges = ranges_to([8, 6], SQUARE) + fault * (np.arange(6) == 2)
    fix = rl.locate(ranges, SQUARE + offset, INDOORS, 1e-2, method=method)
    assert fix.estimate - offset == approx([8, 6], abs=0.02) and fix.horizontal_level < 2
    assert fix.excluded.tolist() == [i == 2 and method != "bayes" for i in range(6)]


def test_no_fix_is_a_status_and_spoils_no_other_epoch():
    good, anchors = ranges_to([8, 6], SQUARE), np.vstack([SQUARE, SQUARE[:1]])
    batch = np.full((5, 7), np.nan)
    batch[0, :6], batch[2, 0], batch[3, [0, 6]] = good, 10, 10
    batch[4, :6] = 1e3 * np.arange(1, 7)
    fix = rl.locate(batch, anchors, INDOORS)
    few, wrong = "too few measurements", "the ranges contradict the model"
    assert fix.status.tolist() == ["ok", few, few, "singular geometry", wrong]
    assert np.isinf(fix.horizontal_level[1:]).all() and np.isnan(fix.estimate[1:]).all()
    assert fix.horizontal_level[0] == rl.locate(good, SQUARE, INDOORS).horizontal_level


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ranges", [np.inf] * 6),
        ("anchors", SQUARE[:5]),
        ("anchors", SQUARE * np.nan),
        ("height", 1.0),
        ("method", "fe"),
        ("clock", "yes"),
        ("tir", 2),
        ("prior", rl.GaussianMixture.normal(0, 1)),
        ("prior", rl.VectorMixture.normal([0, 0], [[1, 2], [2, 1]])),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        rl.locate(**{"ranges": np.ones(6), "anchors": SQUARE, "model": INDOORS, name: value})
