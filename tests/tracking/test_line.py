"""The filter on the line, against a sum over every history that uses no filter at all."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.special import softmax
from scipy.stats import norm

import raimlab as rl
from raimlab.linear.counting import risk_interval
from raimlab.tracking.line import LineFilter

MODEL = rl.Model([1.0, 0.7, 1.5], [0.05, 0.2, 0.1], [0.0, 4.0, -2.0], [20.0, 5.0, 9.0])


def station_histories(i, epochs, stays, rho):
    """The probability, mean and covariance of one station's errors, for each thing it can do."""
    theta, lag = MODEL.fault_prob[i], np.abs(np.subtract.outer(*[np.arange(epochs)] * 2))
    for moves in product(["sound", "struck", "as before"], repeat=epochs):
        chance, fault = 1.0, []  # the epoch at which the present fault began, or -1
        for t, move in enumerate(moves):
            kept = stays if t else 0.0
            chance *= {"sound": (1 - kept) * (1 - theta), "struck": (1 - kept) * theta}.get(
                move, kept
            )
            fault.append({"sound": -1, "struck": t}.get(move, fault[-1] if t else -1))
        faulty = np.array(fault) >= 0
        shared = np.equal.outer(fault, fault) & faulty
        covariance = MODEL.noise_std[i] ** 2 * rho**lag + MODEL.bias_std[i] ** 2 * shared
        if chance:
            yield chance, MODEL.bias_mean[i] * faulty, covariance


def enumerated(y, step_std, stays, rho, tir):
    """The estimate and level of the last position, by generalised least squares a history."""
    epochs, heard = len(y), ~np.isnan(y.T.ravel())
    steps_to_go = np.arange(epochs)[::-1]
    walk = np.tile(step_std**2 * np.minimum.outer(steps_to_go, steps_to_go), (3, 3))
    logs, means, stds = [], [], []
    for history in product(*(station_histories(i, epochs, stays, rho) for i in range(3))):
        chances, biases, blocks = zip(*history, strict=True)
        covariance = walk.copy()
        for i, block in enumerate(blocks):
            covariance[i * epochs : (i + 1) * epochs, i * epochs : (i + 1) * epochs] += block
        weight = np.linalg.inv(covariance[np.ix_(heard, heard)])
        offsets = (y.T.ravel() - np.concatenate(biases))[heard]
        mean = (weight @ offsets).sum() / weight.sum()
        misfit = (offsets - mean) @ weight @ (offsets - mean)
        volume = np.linalg.slogdet(weight)[1] - np.log(weight.sum())
        logs.append(np.log(chances).sum() + (volume - misfit) / 2)
        means.append(mean), stds.append(weight.sum() ** -0.5)
    weights, centre = softmax(logs), softmax(logs) @ means

    def excess(r):
        return (
            weights @ (norm.sf(centre + r, means, stds) + norm.cdf(centre - r, means, stds)) - tir
        )

    return centre, brentq(excess, 0, 1e3)


def last_fix(line, y, tir=1e-3):
    return [line.update(row, tir) for row in y][-1]


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    step_std=st.sampled_from([0.0, 0.3, 3.0]),
    stays=st.sampled_from([0.0, 0.6, 1.0]),
    rho=st.sampled_from([0.0, 0.9]),
)
def test_the_filter_matches_enumeration_over_three_epochs(seed, step_std, stays, rho):
    rng = np.random.default_rng(seed)
    y = 100 + rng.normal(0, 1, (3, 3)) + (rng.random((3, 3)) < 0.3) * rng.normal(0, 6, 3)
    y[rng.integers(3), rng.integers(3)] = np.nan
    line = LineFilter(MODEL, 3, step_std=step_std, fault_stays=stays, noise_stays=rho, most=10**4)
    fix = last_fix(line, y)
    assert line.charge == 0
    expected = enumerated(y, step_std, stays, rho, 1e-3)
    assert (fix.estimate, fix.protection_level) == approx(expected, rel=2e-6)


def test_the_last_posterior_as_a_prior_is_the_case_in_which_nothing_lasts():
    model, y = rl.Model(1.0, 0.05), [[0.4, -0.9, 3.3, 1.1, -0.3], [-0.4, 0.5, 3.3, -0.6, 0.2]]
    fix = last_fix(LineFilter(model, 5), y)
    textbook = rl.bayes_raim(y[1], model, prior=rl.posterior(y[0], model))
    assert (fix.estimate, fix.protection_level) == approx((0.63, 1.16), abs=0.005)
    assert fix.protection_level == approx(textbook.protection_level, rel=2e-6)
    assert fix.fault_prob == approx(textbook.fault_prob)


def test_what_is_cut_is_charged_until_no_risk_is_left():
    y = np.random.default_rng(0).normal(0, 1, (3, 3))
    whole, cut = (LineFilter(MODEL, 3, most=most) for most in (512, 60))
    exact, charged = last_fix(whole, y), last_fix(cut, y)
    assert whole.charge == 0 < cut.charge < 1e-3
    assert rl.tail_mass(whole.posterior, charged.estimate, charged.protection_level) <= 1e-3
    assert charged.protection_level == approx(exact.protection_level, rel=0.1)
    assert last_fix(LineFilter(MODEL, 3, most=1), y).status == "work limit reached"


def test_nothing_heard_is_no_fix():
    assert LineFilter(MODEL, 3).update([np.nan] * 3).status == "too few measurements"


@pytest.mark.slow
def test_a_filter_that_knows_how_errors_last_keeps_its_risk_and_the_textbook_one_does_not():
    rng, calm, runs, failures = np.random.default_rng(0), rl.Model(1.0, 0.0), 200, [0, 0]
    for _ in range(runs):
        y = [rng.normal(0, 1, 2)]
        for _ in range(5):
            y.append(0.95 * y[-1] + np.sqrt(1 - 0.95**2) * rng.normal(0, 1, 2))
        for k, rho in enumerate((0.95, 0.0)):
            fix = last_fix(LineFilter(calm, 2, noise_stays=rho), y, 0.05)
            failures[k] += abs(fix.estimate) > fix.protection_level
    assert risk_interval(failures[0], runs)[0] <= 0.05 < risk_interval(failures[1], runs)[0]


@pytest.mark.parametrize("wrong", [{"noise_stays": 1}, {"step_std": -1}, {"most": 0}])
def test_a_bad_setting_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        LineFilter(MODEL, 3, **wrong)
