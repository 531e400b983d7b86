from functools import partial

import numpy as np
import pytest
from scipy import stats

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.linear.mismatch import assess, sample_heavy_tails, sample_joint_faults, sample_nlos

N = 100_000
UNLIKELY = 1e-4
UNEQUAL = rl.Model([1, 2, 3], [0.05, 0.2, 0.5], [-20, 0, 30], [5, 10, 40])
SAMPLERS = [
    partial(sample_nlos, mean_excess=5),
    partial(sample_heavy_tails, dof=4),
    partial(sample_joint_faults, correlation=0.6),
    partial(sample_joint_faults, correlation=0.6, shared_bias=True),
]


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > UNLIKELY


def happens_with(events, probability):
    return stats.binomtest(int(events.sum()), len(events), probability).pvalue > UNLIKELY


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_each_measurement_keeps_its_fault_probability(sampler):
    faulty = sampler(UNEQUAL, N, rng=0).faulty
    assert all(map(happens_with, faulty.T, UNEQUAL.fault_prob))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_decides_the_epochs(sampler):
    first, again, other = (sampler(MODEL, 50, rng=r).y for r in (1, np.random.default_rng(1), 2))
    assert first.shape == (50, 5) and np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_measurements_follow_a_position_drawn_from_the_prior(sampler):
    model = rl.Model(1e-6, 0, prior=rl.GaussianMixture([0.0], [100.0], [7.0]))
    y, _, position = sampler(model, 2000, 2, rng=0)
    assert follows(position, stats.norm(100, 7)) and np.allclose(y, position[:, None], atol=1e-3)


def test_an_nlos_error_is_a_gaussian_plus_an_exponential():
    y, faulty, _ = sample_nlos(UNEQUAL, N, mean_excess=5, rng=0)
    for errors, hit, std in zip(y.T, faulty.T, UNEQUAL.noise_std, strict=True):
        assert follows(errors[hit], stats.exponnorm(5 / std, scale=std))
        assert follows(errors[~hit], stats.norm(0, std))


def test_heavy_tailed_noise_is_a_t_with_the_models_variance():
    y, faulty, _ = sample_heavy_tails(UNEQUAL, N, dof=5, rng=0)
    for errors, hit, std in zip(y.T, faulty.T, UNEQUAL.noise_std, strict=True):
        assert follows(errors[~hit], stats.t(5, scale=std / stats.t(5).std()))


def test_heavy_tails_leave_the_biases_gaussian():
    y = sample_heavy_tails(rl.Model(1e-6, 1, 30, 4), N, 1, dof=3, rng=0).y
    assert follows(y[:, 0], stats.norm(30, 4))


@pytest.mark.parametrize("shared", [False, True])
def test_joint_faults_leave_each_measurement_as_the_model_has_it(shared):
    y, faulty, _ = sample_joint_faults(UNEQUAL, N, correlation=0.8, shared_bias=shared, rng=0)
    for i, hit in enumerate(faulty.T):
        assert follows(y[hit, i], stats.norm(UNEQUAL.bias_mean[i], UNEQUAL.faulty_std[i]))
        assert follows(y[~hit, i], stats.norm(0, UNEQUAL.noise_std[i]))


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9, 1])
def test_two_faults_coincide_as_the_gaussian_quadrant_formula_says(correlation):
    faulty = sample_joint_faults(rl.Model(1, 0.5), N, 2, correlation=correlation, rng=0).faulty
    assert happens_with(faulty.all(axis=1), 1 / 4 + np.arcsin(correlation) / (2 * np.pi))


@pytest.mark.parametrize(("shared", "variance"), [(True, 2), (False, 2 + 2 * 50**2)])
def test_only_a_shared_bias_cancels_between_measurements(shared, variance):
    y = sample_joint_faults(rl.Model(1, 1), N, 2, correlation=0, shared_bias=shared, rng=0).y
    assert follows(y[:, 0] - y[:, 1], stats.norm(0, np.sqrt(variance)))


def test_understated_noise_gives_the_closed_form_risk():
    world = rl.Model(1.5, 0).sample(N, 4, position=12.0, rng=0)
    result = assess(rl.bayes_raim(world.y, rl.Model(1, 0), 1e-2), world.position)
    score = stats.norm.isf(1e-2 / 2)
    test = stats.binomtest(result.failures, N, 2 * stats.norm.sf(score / 1.5))
    assert test.pvalue > UNLIKELY and result.risk == test.statistic
    assert (result.risk_low, result.risk_high) == pytest.approx(test.proportion_ci())
    assert result.median_level == pytest.approx(score / 2) and result.availability == 1


def test_an_epoch_without_a_fix_is_unavailable_and_never_a_failure():
    fix = rl.araim(list(EPOCHS.values()), MODEL)  # levels of 2.25, 2.53 and 2.53 m, and no fix
    result = assess(fix, [0, 0, 100, 100])
    assert (result.epochs, result.failures, result.risk, result.availability) == (4, 1, 0.25, 0.75)
    assert result.median_level == fix.protection_level[1]
    limited = assess(fix, [0, 0, 100, 100], alert_limit=2.4)
    assert limited == result._replace(availability=0.25)
    assert assess(fix[3:], 0).median_level == np.inf


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("mean_excess", lambda _: sample_nlos(MODEL, 5, mean_excess=0)),
        ("mean_excess", lambda _: sample_nlos(MODEL, 5, mean_excess=[1, 2])),
        ("dof", lambda _: sample_heavy_tails(MODEL, 5, dof=2)),
        ("dof", lambda _: sample_heavy_tails(MODEL, 5, dof=np.nan)),
        ("correlation", lambda _: sample_joint_faults(MODEL, 5, correlation=-0.1)),
        ("shared_bias", lambda _: sample_joint_faults(MODEL, 5, correlation=0, shared_bias=0.5)),
        ("model", lambda _: sample_nlos(None, 5, mean_excess=1)),
        ("epochs", lambda _: sample_nlos(MODEL, -1, mean_excess=1)),
        ("measurements", lambda _: sample_nlos(rl.Model(1, 0.05), 5, mean_excess=1)),
        ("fix", lambda fix: assess(fix.estimate, 0)),
        ("fix", lambda fix: assess(fix[0], 0)),
        ("fix", lambda fix: assess(fix[:0], 0)),
        ("fix", lambda _: assess(rl.bayes_raim(np.ones(5), MODEL, geometry=np.ones((5, 1))), 0)),
        ("position", lambda fix: assess(fix, [0, 0])),
        ("position", lambda fix: assess(fix, np.nan)),
        ("alert_limit", lambda fix: assess(fix, 0, alert_limit=-1)),
    ],
)
def test_a_bad_argument_is_named(name, call):
    fix = rl.bayes_raim(list(EPOCHS.values()), MODEL)
    with pytest.raises(ValueError, match=f"^{name} "):
        call(fix)
