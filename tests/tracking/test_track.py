"""The filter's cells against fixed grids: its statement in NumPy, and the density of `locate`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import logsumexp

import raimlab as rl
from raimlab._kernels.ranging import likelihood, ranges
from raimlab.ranging.density import range_table
from raimlab.ranging.likelihood import log_density
from raimlab.tracking import latest, pace, reach

from ..oracles import seeds
from .walks import STEP, distances

SQUARE = 20.0 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
MODEL = rl.Model(0.1, 0.05, 0, 5)


def grid(low, high, cell):
    return np.stack(np.meshgrid(*[np.arange(low, high, cell)] * 2, indexing="ij"), axis=-1)


def random_epoch(seed, count):
    rng = np.random.default_rng(seed)
    model = rl.Model(rng.uniform(0.2, 0.6, count), 0.05, rng.uniform(0, 3, count), 8.0)
    anchors, truth = rng.uniform(0, 20, (count, 2)), rng.uniform(0, 20, 2)
    table = range_table(model.for_measurements(count))
    table[:, :2] = anchors
    table[:, ranges.RANGE] = distances(truth, anchors) + model.sample(1, rng=rng).y[0]
    points = truth + rng.normal(size=(30, 2)) * np.geomspace(0.01, 5, 30)[:, None]
    return points, table, (table[:, ranges.RANGE], anchors, model)


@given(seeds, st.integers(1, 8))
def test_the_likelihood_in_fine_cells_is_the_density_of_locate(seed, count):
    points, table, epoch = random_epoch(seed, count)
    found = likelihood.of_ranges(points.T.copy(), np.full(30, 1e-3), table, np.ones(count), True)
    assert np.ptp(found[0] - log_density(points, *epoch)) < 1e-6


@settings(max_examples=25)
@given(seeds, st.integers(2, 8))
def test_the_clock_is_integrated_out(seed, count):
    points, table, epoch = random_epoch(seed, count)
    clocks = np.broadcast_to(np.arange(-60, 60, 0.05)[:, None, None], (2400, 30, 1))
    states = np.concatenate([np.broadcast_to(points, (2400, 30, 2)), clocks], axis=-1)
    exact = logsumexp(log_density(states, *epoch, clock=True), axis=0)
    sharp, ones = np.full(30, 1e-3), np.ones(count)
    found = likelihood.of_pseudoranges(points.T.copy(), sharp, table, ones, True)[0]
    errors = (found - found[0]) - (exact - exact[0])
    weights = np.exp(exact - logsumexp(exact))
    assert weights @ np.abs(errors) < 0.1 and np.median(np.abs(errors)) < 0.05


@pytest.mark.parametrize("heard", [4, 2, 1, 0])
@pytest.mark.parametrize("memory", [0.0, 0.3])
def test_the_cells_follow_the_statement_on_a_fixed_grid(heard, memory, monkeypatch):
    monkeypatch.setattr(pace, "horizon", lambda *_: 0.4)
    monkeypatch.setattr(latest, "_ROUNDS", 0)  # the statement does not wait for a missing anchor
    model, speed, points = rl.Model(0.4, 0.02, 0, 5), 0.2 / STEP / reach.HEADROOM, grid(0, 14, 0.05)
    path = np.outer(np.arange(16), [0.1, -0.05]) + np.array([6, 7])
    measured = distances(path, SQUARE) + np.random.default_rng(0).normal(0, 0.4, (16, 4))
    measured[6:, heard:] = np.nan
    tracker = rl.Tracker(SQUARE, model, 1e-2, speed=speed, memory=memory)
    average = reachable = np.zeros(points.shape[:2])
    for k, row in enumerate(measured):
        fix, used = tracker.update(STEP * k, row), ~np.isnan(row)
        logs = log_density(points, row[used], SQUARE[used], model)
        keep = pace.keep(STEP, 0.4) if k else 0.0
        new = pace.new_shares(np.array([STEP if k else np.inf]), memory)[0]
        # The statement rounds a reach up by half a cell, so this is one of 0.2 m.
        average, reachable = (reach.predict(each, 0.18, 0.05) for each in (average, reachable))
        average, reachable = reach.update(average, reachable, logs, keep, new, k < 6 or heard > 1)
    mean, level = reach.level(points, average, reachable, 1e-2)
    assert np.linalg.norm(fix.estimate - mean) < 0.1 * level
    assert 0.97 * level < fix.horizontal_level < 1.25 * level


def true_risks(measured, fix):
    """Of the horizontal level, on a grid that holds every mode of these ranges."""
    coarse = grid(-25, 45, 0.1)
    logs = log_density(coarse, measured, SQUARE, MODEL)
    points = coarse[logs > logs.max() - 26][:, None, None] + grid(-0.04, 0.05, 0.02)
    weights = np.exp(log_density(points, measured, SQUARE, MODEL) - logs.max())
    away = np.linalg.norm(points - fix.estimate, axis=-1)
    outside = np.clip((away - fix.horizontal_level) / 0.02 + 0.5, 0, 1)
    return (weights * outside).sum() / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize("tir", [1e-3, 1e-5])
def test_with_no_past_to_go_on_the_true_risk_is_within_the_target(tir):
    """The first fix is that of `locate`. One that follows a long silence comes from the cells."""
    rng = np.random.default_rng(0)
    drawn = distances(rng.uniform(2, 18, (7, 2)), SQUARE) + MODEL.sample(7, 4, rng=rng).y
    risks = []
    for measured in [24.11, 16.37, 11.57, 12.12], *drawn:
        tracker = rl.Tracker(SQUARE, MODEL, tir, speed=1.5, memory=0)
        first, later = (tracker.update(time, measured) for time in (0, 1e3))
        assert first.levels == approx(rl.locate(measured, SQUARE, MODEL, tir).levels)
        risks.append(true_risks(np.array(measured), later) / tir)
    assert 0.5 < np.mean(risks) <= 1
