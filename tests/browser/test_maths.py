"""The JavaScript maths, run in Chromium, against the Python library."""

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.stats import norm

import raimlab as rl
from raimlab.examples import EPOCHS, MODEL

from ..oracles import SNAPSHOTS, epochs, risks
from .actions import page_with_module


@pytest.fixture(scope="module")
def js(browser):
    page = page_with_module(browser, "maths")
    yield lambda name, *args: page.evaluate("([f, args]) => maths[f](...args)", [name, list(args)])
    page.close()


def assert_same_mixture(found, expected):
    assert (found is None) == (expected is None)
    if found:
        for part in "weights", "means", "stds":
            assert found[part] == approx(getattr(expected, part), rel=1e-6, abs=1e-9)


def assert_agreement(js, y, model, tir):
    y, model = list(map(float, y)), model.for_measurements(len(y))
    fields = model.noise_std, model.fault_prob, model.bias_mean, model.bias_std
    names = "noiseStd", "faultProb", "biasMean", "biasStd"
    plain = dict(zip(names, (field.tolist() for field in fields), strict=True))
    for found, fix in [
        (js("bayesRaim", y, plain, tir), rl.bayes_raim(y, model, tir)),
        (js("bayesRaim", y, plain, tir, 0.4), rl.bayes_raim(y, model, tir, exclude_above=0.4)),
        (js("araim", y, plain, tir, 0.05), rl.araim(y, model, tir)),
    ]:
        assert (found["status"], found["excluded"]) == (fix.status, fix.excluded.tolist())
        assert found["estimate"] == approx(fix.estimate, abs=1e-6, rel=0, nan_ok=True)
        assert found["level"] == approx(fix.protection_level, rel=1e-6)
        if fix.fault_prob is not None:
            assert found["faultProb"] == approx(fix.fault_prob, rel=1e-6)

    found, messages = js("passMessages", y, plain), rl.pass_messages(y, model)
    assert found["faultProb"] == approx(messages.fault_prob, rel=1e-6)
    assert np.array(found["steps"][5]) == approx(messages.bias_to_fault, rel=1e-6)
    assert_same_mixture(found["posterior"], messages.posterior)
    for step, sent in zip(found["steps"][1:5], list(vars(messages).values())[1:5], strict=True):
        for pair in zip(step, sent, strict=True):
            assert_same_mixture(*pair)


@given(epochs(most=6, priors=False), risks)
def test_random_models(js, epoch, tir):
    assert_agreement(js, *epoch, tir)


@pytest.mark.parametrize("tir", [1e-3, 1e-12])
@pytest.mark.parametrize(
    ("y", "model"),
    [
        *((case["y"], rl.Model(**case["model"])) for case in SNAPSHOTS),
        (EPOCHS["two camps"] + 2e7, MODEL),
        ([0.4, -0.9, 1e9, 1.1, -0.3], MODEL),
        ([1e9, -0.9, 0.2, 1.1, -0.3], rl.Model(1, 0.05, 0, 1e9)),
        ([0.4, 3, 40, -2], rl.Model(1, [0, 0.1, 1, 0.1], 10, [50, 0, 50, 50])),
        ([0, 30], rl.Model(1, 1)),
    ],
)
def test_hard_cases(js, y, model, tir):
    assert_agreement(js, y, model, tir)


def test_the_gaussian_tail(js):
    for z in np.linspace(-8, 37, 91).tolist():
        assert js("q", z) == approx(norm.sf(z), rel=1e-10, abs=0)
