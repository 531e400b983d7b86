import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

import raimlab as rl
from raimlab.core import Model, bayes_raim, six_steps
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.core.messages import prior_to_fault

from ..oracles import SNAPSHOTS, enumerated, epochs


@pytest.mark.parametrize("case", SNAPSHOTS, ids=lambda case: case["name"])
def test_messages_give_the_reference_values(case):
    messages = rl.pass_messages(case["y"], rl.Model(**case["model"]))
    assert messages.fault_prob == approx(case["fault_prob"], rel=1e-6)
    assert messages.posterior.mean() == approx(case["bayes"]["estimate"], abs=1e-7)


@given(epochs())
def test_messages_agree_with_enumeration_component_by_component(epoch):
    messages, direct = rl.pass_messages(*epoch), rl.posterior(*epoch)
    assert messages.fault_prob == approx(enumerated(*epoch)[3], rel=1e-7)
    for part in "weights", "means", "stds":
        assert getattr(messages.posterior, part) == approx(getattr(direct, part), abs=1e-9)


def test_outward_messages_equal_their_defining_integrals():
    y, i, step = EPOCHS["a doubtful one"], 2, 0.25
    messages, x = rl.pass_messages(y, MODEL), np.arange(-300, 300, step)
    wide = norm.pdf(y, x[:, None] + MODEL.bias_mean, np.hypot(1, 50))
    third = 0.95 * norm.pdf(y, x[:, None]) + 0.05 * wide
    assert messages.measurement_to_position[i].pdf(x) == approx(third[:, i])
    fourth = np.delete(third, i, axis=1).prod(axis=1)
    fourth /= fourth.sum() * step
    assert messages.position_to_measurement[i].pdf(x) == approx(fourth)
    fifth = norm.pdf(y[i], x[:, None] + x) @ fourth * step
    assert messages.measurement_to_bias[i].pdf(x) == approx(fifth)
    sixth = fifth[x == 0][0], norm.pdf(x, 35, 50) @ fifth * step
    assert np.exp(messages.bias_to_fault[i]) == approx(sixth)


def test_the_bias_prior_holds_a_point_mass():
    bias = rl.pass_messages(EPOCHS["no fault"], MODEL).fault_to_bias[0]
    assert np.array([bias.weights, bias.means, bias.stds]) == approx(
        np.array([[0.95, 0.05], [0, -20], [0, 50]])
    )


def test_a_branch_that_hears_nothing_keeps_its_prior():
    messages = rl.pass_messages([3.0, np.nan], rl.Model(1, [0.1, 0.2]))
    assert messages.position_to_measurement[0] is None
    assert messages.measurement_to_position[1] is None
    assert messages.fault_prob == approx([0.1, 0.2])


def test_certain_faults_stay_certain_far_from_the_origin():
    model, y = rl.Model(1, [0, 1, 0.1, 0.1]), np.array([0.25, 30, 3.5, -0.5])
    assert rl.pass_messages(y + 2e7, model).fault_prob == approx(enumerated(y, model)[3], rel=1e-10)


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_several_kinds_of_fault_agree_with_integration_on_a_grid(seed, count, kinds, missing):
    rng, shape = np.random.default_rng(seed), (count, kinds)
    y, noise = rng.normal(0, 4, count), rng.uniform(1, 2, count)
    prob, mean = rng.uniform(0, 0.3, shape), rng.normal(0, 5, shape)
    std = rng.uniform(0, 10, shape)
    x, step = np.linspace(-150, 150, 3001, retstep=True)
    errors = y - x[:, None]
    sound = (1 - prob.sum(axis=1)) * norm.pdf(errors, 0, noise)
    faulty = (prob * norm.pdf(errors[..., None], mean, np.hypot(noise[:, None], std))).sum(axis=2)
    if missing and count > 1:
        y[0], sound[:, 0], faulty[:, 0] = np.nan, 1 - prob[0].sum(), prob[0].sum()
    either = sound + faulty
    joint = either.prod(axis=1)
    blamed = [faulty[:, i] @ np.delete(either, i, axis=1).prod(axis=1) for i in range(count)]

    messages = six_steps(y, noise, prob, mean, std)
    assert messages.posterior.pdf(x) == approx(joint / (joint.sum() * step), abs=1e-9)
    assert messages.fault_prob == approx(np.array(blamed) / joint.sum())


def test_a_second_kind_of_fault_reaches_the_fix_after_exclusion():
    y, model = np.array([0.4, -0.9, 4.6, 1.1]), Model(1, 0.05, 10, 20)
    fix = bayes_raim(y, model, exclude_above=0.5, more_faults=[(0.1, 4, 1)])
    assert fix.excluded.tolist() == [False, False, True, False]

    def density(x):
        errors = y[~fix.excluded] - x
        large, echo = norm.pdf(errors, 10, np.hypot(1, 20)), norm.pdf(errors, 4, np.hypot(1, 1))
        return np.prod(0.85 * norm.pdf(errors) + 0.05 * large + 0.1 * echo)

    def integral(function, reach):
        return quad(function, fix.estimate - reach, fix.estimate + reach, points=[-4, 0])[0]

    total = integral(density, 150)
    assert integral(lambda x: x * density(x), 150) / total == pytest.approx(fix.estimate)
    assert 1 - integral(density, fix.protection_level) / total == pytest.approx(1e-3, rel=1e-5)


def test_six_steps_takes_one_noise_level_for_all():
    faults = np.full((3, 2), 0.1), np.ones((3, 2)), np.full((3, 2), 5)
    one, each = (six_steps([0, 1, 9], noise, *faults) for noise in (2, [2, 2, 2]))
    assert one.fault_prob.tolist() == each.fault_prob.tolist()


@pytest.mark.parametrize(
    "shapes", [[(2,)] * 3, [(2, 3)] * 3, [(3,), (3, 2), (3, 2)], [()] * 3, [(3, 2, 1)] * 3]
)
def test_six_steps_names_the_shapes_that_it_needs(shapes):
    with pytest.raises(ValueError, match=r"must all have shape \(3,\), or all \(3, K\)"):
        six_steps([0, 1, 9], 1, *(np.full(shape, 0.1) for shape in shapes))


def test_other_mistakes_with_kinds_of_fault_say_what_to_do():
    with pytest.raises(ValueError, match="noise_std must be one number or 3 of them"):
        six_steps([0, 1, 9], [1, 1], *np.full((3, 3), 0.1))
    with pytest.raises(ValueError, match="more_faults must be a list of"):
        bayes_raim([0, 1, 9], Model(1, 0.05), more_faults=(0.1, 4, 1))
    with pytest.raises(ValueError, match="pass more_faults"):
        bayes_raim([0, 1, 9], Model(1, np.full((3, 2), 0.1)))


def test_kinds_of_fault_cannot_be_more_than_certain_between_them():
    with pytest.raises(ValueError, match="the sum of fault_prob must be a number from 0 to 1"):
        prior_to_fault([0.6, 0.5])
