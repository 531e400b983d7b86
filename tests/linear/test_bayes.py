from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy.integrate import quad
from scipy.stats import binomtest, norm

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import SNAPSHOTS, enumerated_fix, epochs, random_model, risks, seeds, sixty_digit_fix
from .layers import in_kernels, in_numpy


def in_a_batch(y, *args, **kwargs):
    with in_kernels():
        return rl.bayes_raim([y, y], *args, **kwargs)[1]


both_layers = pytest.mark.parametrize("solve", [rl.bayes_raim, in_a_batch], ids=["numpy", "kernel"])


@both_layers
@pytest.mark.parametrize("case", SNAPSHOTS, ids=lambda case: case["name"])
@pytest.mark.parametrize(("method", "threshold"), [("bayes", None), ("bayes_fe", 0.5)])
def test_reference_snapshots(solve, case, method, threshold):
    fix = solve(case["y"], rl.Model(**case["model"]), tir=1e-3, exclude_above=threshold)
    assert fix.estimate == approx(case[method]["estimate"], abs=1e-7)
    assert fix.protection_level == approx(case[method]["protection_level"], rel=1e-6)
    assert fix.fault_prob == approx(case["fault_prob"], rel=1e-6)
    assert fix.excluded.tolist() == [p > (threshold or 1) for p in case["fault_prob"]]
    assert fix.status == ("excluded" if fix.excluded.any() else "ok")
    assert type(fix.estimate) is float and fix.available is True


@both_layers
@given(epochs(), risks)
def test_agrees_with_enumeration_and_is_never_below_it(solve, epoch, tir):
    fix, (estimate, level, fault_prob) = solve(*epoch, tir), enumerated_fix(*epoch, tir)
    assert fix.estimate == approx(estimate[0], abs=1e-7)
    assert 1 - 1e-10 <= fix.protection_level / level[0] <= 1 + 1e-6
    assert fix.fault_prob == approx(fault_prob, rel=1e-7)


@settings(max_examples=8)
@given(epochs(most=6))
def test_numerical_integration_finds_the_target_outside_the_level(epoch):
    y, model = epoch
    fix, theta = rl.bayes_raim(y, model, 1e-3), model.fault_prob

    def density(x):
        sound = (1 - theta) * norm.pdf(y - x, 0, model.noise_std)
        faulty = theta * norm.pdf(y - x, model.bias_mean, np.hypot(model.noise_std, model.bias_std))
        return np.prod(sound + faulty) * (1 if model.prior is None else model.prior.pdf(x))

    ends = fix.estimate + np.array([-1, 1]) * fix.protection_level
    cuts = np.unique([-1e3, *ends, *(y - 6), *(y + 6), 1e3])
    pieces = np.array(
        [quad(density, *cuts[k : k + 2], epsabs=0, epsrel=1e-7)[0] for k in range(len(cuts) - 1)]
    )
    outside = (cuts[1:] <= ends[0]) | (cuts[:-1] >= ends[1])
    assert pieces[outside].sum() / pieces.sum() == approx(1e-3, rel=1e-5)


@settings(max_examples=15)
@given(seeds, risks)
def test_a_mixed_batch_equals_its_epochs_one_by_one(seed, tir):
    rng = np.random.default_rng(seed)
    model = random_model(rng, rng.integers(2, 9))
    y = model.sample(300, rng=rng).y
    y[rng.random(y.shape) < 0.05] = np.nan
    for threshold in None, 0.5:
        batch = rl.bayes_raim(y, model, tir, exclude_above=threshold)
        for row in rng.choice(len(y), 15):
            one = rl.bayes_raim(y[row], model, tir, exclude_above=threshold)
            assert batch.status[row] == one.status
            assert batch.estimate[row] == approx(one.estimate, abs=1e-7, nan_ok=True)
            assert batch.protection_level[row] == approx(one.protection_level, rel=1e-6)


@both_layers
@pytest.mark.parametrize("tir", [1e-3, 1e-12, 1e-40])
@pytest.mark.parametrize(
    ("y", "model"),
    [
        (EPOCHS["two camps"] + 2e7, MODEL),
        (EPOCHS["a doubtful one"] / 1e3 + 2e7, rl.Model(1e-3, 0.05, 0, 0.05)),
        ([1e9, -0.9, 0.2, 1.1, -0.3], rl.Model(1, 0.05, 0, 1e9)),
        ([1e9, 2e7, 2e7 + 1, 2e7 - 3, 2e7], rl.Model(1, 0.05, [1e9 - 2e7, 0, 0, 0, 0], 50)),
        ([0, 1, 1e9, 1e9 + 1], rl.Model(1, 0.05, 0, 1e9)),
        ([0.4, 3, 40, -2], rl.Model(1, [0, 0.1, 1, 0.1], 10, [50, 0, 50, 50])),
        ([0.4, 3, 40], rl.Model([1e-4, 1, 1e4], 0.05, 10, 50)),
    ],
)
def test_extreme_scales_cost_no_accuracy(solve, y, model, tir):
    fix, (estimate, level) = solve(y, model, tir), sixty_digit_fix(y, model, tir)
    assert fix.protection_level == approx(level, rel=1e-6)
    assert abs(fix.estimate - estimate) <= 1e-6 * level + np.spacing(abs(estimate))


def test_the_exact_posterior_of_a_wild_measurement_costs_no_accuracy():
    y = [0.4, -0.9, 1e9, 1.1, -0.3]
    posterior, (estimate, level) = rl.posterior(y, MODEL), sixty_digit_fix(y, MODEL, 1e-12)
    assert rl.protection_level(posterior, posterior.mean(), 1e-12) == approx(level, rel=1e-6)
    assert abs(posterior.mean() - estimate) <= 1e-6 * level


@both_layers
def test_a_far_mode_just_over_the_target_is_covered(solve):
    y, model = [0, 0.1, -0.1, 40, 40.1], rl.Model(1, 0.05)
    posterior = rl.posterior(y, model)
    far = posterior.sf(30)
    for tir in far * (1 - 1e-4), far * (1 + 1e-4), far * 0.9:
        assert solve(y, model, tir).protection_level == approx(
            enumerated_fix(np.array(y), model, tir)[1][0], rel=1e-6
        )


def test_the_level_is_exceeded_as_often_as_the_target_says():
    fix = rl.bayes_raim(MODEL.sample(400_000, rng=0).y, MODEL, 1e-2)
    failures = int((np.abs(fix.estimate) > fix.protection_level).sum())
    assert binomtest(failures, 400_000, 1e-2).pvalue > 1e-3


@pytest.mark.parametrize("tir", [0.1, 1e-3, 1e-9])
@pytest.mark.parametrize("noise_std", [1, 9])
def test_single_precision_never_leaves_a_level_too_small(noise_std, tir):
    model = rl.Model(noise_std, 0.05, np.linspace(-50, 50, 8), 50)
    y = model.sample(30_000, rng=0).y
    fix = rl.bayes_raim(y, model, tir)
    assert rl.true_risk(y, model, fix.estimate, fix.protection_level).max() <= tir
    assert rl.true_risk(y, model, fix.estimate, fix.protection_level * (1 - 1e-6)).min() > tir


def test_a_target_below_the_least_rough_tail_costs_no_accuracy():
    model, tir = rl.Model(1, 1e-3, 0, 3), 1e-25
    y = model.sample(10_000, 11, rng=0).y
    fix = rl.bayes_raim(y, model, tir)
    assert rl.true_risk(y, model, fix.estimate, fix.protection_level).max() <= tir
    assert rl.true_risk(y, model, fix.estimate, fix.protection_level * (1 - 1e-6)).min() > tir


@pytest.mark.parametrize("size", [5, 8])
def test_neither_threads_nor_neighbours_change_a_result(size):
    model = random_model(np.random.default_rng(0), size)
    y = model.sample(30_001, rng=0).y
    one, three = (rl.bayes_raim(y, model, workers=workers) for workers in (1, 3))
    assert np.array_equal(one.protection_level, three.protection_level)
    for row in range(0, len(y), 1000):
        alone = rl.bayes_raim(y[row], model)
        assert 1 - 1e-9 <= one.protection_level[row] / alone.protection_level <= 1 + 1e-6
        assert one.estimate[row] == approx(alone.estimate, abs=1e-7)
        assert one.fault_prob[row] == approx(alone.fault_prob)


@both_layers
def test_no_fix_is_a_result(solve):
    for y, threshold, status in [
        ([np.nan] * 5, None, "too few measurements"),
        (EPOCHS["one fault"], 0.0, "every measurement excluded"),
        ([0, 1e200, -1e200, 2e200, 3], None, "cannot tell which measurements are wild"),
    ]:
        fix = solve(y, MODEL, exclude_above=threshold)
        assert (fix.status, fix.available, fix.protection_level) == (status, False, np.inf)
        assert np.isnan(fix.estimate) and np.isfinite(fix.fault_prob).all()


@pytest.mark.parametrize("layer", [in_numpy, in_kernels])
def test_one_bad_epoch_never_spoils_a_batch(layer):
    with layer():
        fix = rl.bayes_raim([[np.nan] * 5, EPOCHS["no fault"], [0, 1e200, -1e200, 2e200, 3]], MODEL)
    assert fix.available.tolist() == [False, True, False]
    assert fix.protection_level[1] == approx(1.4761985)
    assert rl.bayes_raim(np.empty((0, 5)), MODEL, exclude_above=0.5).estimate.shape == (0,)


@both_layers
def test_with_a_prior_and_nothing_left_the_prior_is_the_answer(solve):
    prior = rl.GaussianMixture.normal(3, 2)
    for fix in (
        solve([np.nan] * 5, replace(MODEL, prior=prior)),
        solve(EPOCHS["one fault"], MODEL, prior=prior, exclude_above=0.0),
    ):
        assert (fix.estimate, fix.protection_level) == approx((3, 2 * norm.isf(5e-4)))


@both_layers
def test_a_missing_measurement_is_as_if_absent(solve):
    fix = solve([0.4, np.nan, 4.6, 1.1], rl.Model(1, [0.05, 0.9, 0.05, 0.05]), exclude_above=0.5)
    without = solve([0.4, 4.6, 1.1], rl.Model(1, 0.05), exclude_above=0.5)
    assert fix.protection_level == approx(without.protection_level)
    assert not fix.excluded[1] and fix.fault_prob[1] == 0.9


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("y", 1.0),
        ("y", []),
        ("y", [0, 1, 2, 3, np.inf]),
        ("y", ["a"] * 5),
        ("y", [[0] * 5, [0]]),
        ("y", [1j] * 5),
        ("model", None),
        ("model", rl.Model([1, 1], 0.1)),
        ("tir", 0),
        ("tir", 1),
        ("tir", np.nan),
        ("exclude_above", 1.5),
        ("geometry", np.ones((4, 1))),
        ("prior", rl.VectorMixture.normal([0, 0], np.eye(2))),
        ("workers", 0),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        rl.bayes_raim(**{"y": EPOCHS["no fault"], "model": MODEL, name: value})


@pytest.mark.parametrize("function", [rl.bayes_raim, rl.araim, rl.posterior, rl.pass_messages])
def test_too_many_measurements_are_refused(function):
    with pytest.raises(ValueError, match="500 measurements"):
        function(np.zeros(500), rl.Model(1, 0.05))
