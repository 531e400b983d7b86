"""The test of fit, for one epoch and for a batch."""

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy.stats import chi2

import raimlab as rl
from raimlab.linear.counting import risk_interval
from raimlab.linear.safeguards import fit

from ..oracles import random_model, seeds
from ..ranging.scenes import INDOORS, ring, simulate

pytestmark = pytest.mark.filterwarnings("error::raimlab.ModelWarning")
ROOM = rl.Model(0.1, 0.05, 1, 2)


def room(model, epochs=300):
    rng = np.random.default_rng(0)
    anchors = ring(rng, 6, 12)
    return anchors, *simulate(rng, anchors, model, epochs, 6)


def test_without_faults_it_is_the_chi_square_test():
    errors = np.outer(np.linspace(0.5, 2.5, 9), np.full(6, 2.0))
    exact = chi2.sf((errors**2).sum(axis=1) / 4, 6)
    ratios = fit.chance(errors, rl.Model(2, 0).for_measurements(6)) / exact
    assert ratios.min() >= 1 and ratios == approx(1, abs=0.4)


@settings(max_examples=10)
@given(seeds)
@pytest.mark.slow
def test_false_alarms_are_bounded_even_at_the_true_position(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, count := rng.integers(2, 12))
    errors = model.sample(200_000, position=0, rng=rng).y
    errors[rng.random(len(errors)) < 0.3, 0] = np.nan
    chances = fit.chance(errors, model.for_measurements(count))
    for bound in 1e-4, 1e-2, 0.5:
        assert risk_interval((chances < bound).sum(), len(chances), 0.999)[0] <= bound


@pytest.mark.parametrize("model", [ROOM, INDOORS], ids=str)
@pytest.mark.parametrize("scale", [1 / 0.3048, 2])
def test_ranges_in_feet_or_doubled_raise_one_warning(model, scale):
    anchors, ranges, truth = room(model)
    with pytest.warns(rl.ModelWarning, match="do not fit") as caught:
        fix = rl.locate(scale * ranges, anchors, model, 1e-2)
    misled = np.linalg.norm(fix.estimate - truth, axis=1) > fix.horizontal_level
    assert len(caught) == 1 and caught[0].filename == __file__
    # Faults as wide and as common as those of INDOORS explain a quarter of the epochs in feet.
    assert misled.mean() < 0.2 or scale == 2 or model is INDOORS
    assert "the ranges contradict the model" in fix.status


def test_sound_ranges_keep_their_fixes_and_so_does_one_anchor_that_is_blocked_throughout():
    anchors, ranges, _ = room(ROOM, 1000)
    assert rl.locate(ranges, anchors, ROOM, 1e-2).available.mean() >= 0.997
    assert rl.locate(ranges[:200] + 3 * np.eye(6)[0], anchors, ROOM, 1e-2).available.mean() > 0.95


@pytest.mark.parametrize("fault_prob", [1e-8, 1e-3])
def test_one_fault_of_any_size_passes_however_rare_faults_are(fault_prob):
    anchors, ranges, truth = room(rl.Model(0.1, 0), 1)
    batch = ranges + np.outer(np.geomspace(2, 200, 30), np.eye(6)[0])
    fix = rl.locate(batch, anchors, rl.Model(0.1, fault_prob, 0, 2))
    assert np.linalg.norm(fix.estimate - truth, axis=1).max() < 0.3


def test_a_prior_that_the_ranges_rule_out_gives_no_fix():
    anchors, ranges, truth = room(ROOM, 1)
    prior = rl.VectorMixture.normal(truth[0] + 3, 0.01 * np.eye(2))
    assert rl.locate(ranges[0], anchors, ROOM, prior=prior).status.endswith("contradict the model")


@pytest.mark.parametrize("unknowns", [None, 3])
@pytest.mark.parametrize("exclude_above", [None, 0.5])
def test_a_linear_batch_warns_once_and_only_if_it_does_not_fit(unknowns, exclude_above):
    rng, model = np.random.default_rng(0), rl.Model(1, 0.05)
    geometry = unknowns and rng.normal(size=(8, unknowns))
    y = model.sample(2000, 8, geometry=geometry, rng=rng).y
    rl.bayes_raim(y, model, geometry=geometry, exclude_above=exclude_above)
    with pytest.warns(rl.ModelWarning) as caught:
        rl.bayes_raim(y / 0.3048, model, geometry=geometry, exclude_above=exclude_above)
    assert len(caught) == 1


@settings(max_examples=30)
@given(seeds)
@pytest.mark.slow
def test_a_batch_drawn_from_the_model_never_warns(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, count := rng.integers(3, 8))
    geometry = rng.normal(size=(count, rng.integers(1, count)))
    y = model.sample(rng.choice([5, 30, 1000]), geometry=geometry, rng=rng).y
    assert rl.bayes_raim(y, model, geometry=geometry).available.mean() >= 0.997
