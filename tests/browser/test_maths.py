"""The JavaScript maths, run in Chromium, against the Python library."""

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.stats import norm

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.widgets import LevelSearch, PosteriorInspector

from ..oracles import SNAPSHOTS, epochs, risks
from .actions import page_with_module, picture, show


@pytest.fixture(scope="module")
def js(browser):
    page = page_with_module(browser, "bayes")
    yield lambda name, *args: page.evaluate("([f, args]) => bayes[f](...args)", [name, list(args)])
    page.close()


def assert_same_mixture(found, expected):
    assert (found is None) == (expected is None)
    if found:
        for part in "weights", "means", "stds":
            assert found[part] == approx(getattr(expected, part), rel=1e-6, abs=1e-9)


def assert_same_fixes(js, y, model, tir):
    """Returns the measurements and the model as the JavaScript takes them."""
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
    return y, plain


def assert_agreement(js, y, model, tir):
    y, plain = assert_same_fixes(js, y, model, tir)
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
        ([0, 3], rl.Model(1, 1, 1000, 1)),
    ],
)
def test_hard_cases(js, y, model, tir):
    assert_agreement(js, y, model, tir)


OUTLIERS = [30, 200, *range(260, 361, 5), 500, 700, 800, 1000, 3e5, 1e9]


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("others", "model"),
    [
        ([0.4, -0.9, 1.1, -0.3], MODEL),
        ([0.4, -0.9, 30, 31], rl.Model(1, 0.05)),
        ([0.4, -0.9], rl.Model(1, 0.05)),
        ([0.4], rl.Model(1, 0.05)),
        ([0.4, -0.9, 1.1, -0.3, 5, -4000, 0.2], rl.Model(1, 0.2)),
    ],
)
def test_an_outlier_of_any_size_gives_the_fixes_and_risks_of_python(js, others, model, sign):
    for outlier in OUTLIERS:
        y, plain = assert_same_fixes(js, [*others, sign * outlier], model, 1e-3)
        found = js("trueRisk", js("bayesRaim", y, plain, 1e-3), 0.5, 2)
        assert found == approx(rl.true_risk(y, model, 0.5, 2), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("y", [[0, 1e9], [0, 1, 5000, 5001], [0, 1, 1e4, 2e4, -3e4]])
def test_no_fix_where_it_cannot_be_told_which_are_wild(js, y):
    y, plain = assert_same_fixes(js, y, rl.Model(1, 0.05), 1e-3)
    assert js("bayesRaim", y, plain, 1e-3)["status"] == "cannot tell which measurements are wild"


@pytest.mark.parametrize("kind", [PosteriorInspector, LevelSearch])
def test_a_widget_sets_a_wild_reading_aside_or_says_why_not(new_page, tmp_path, kind):
    epochs = [0.4, -0.9, -1e9, 1.1, -0.3], [0, 1, 1e9, 1e9]
    wild, undecided = show(new_page(), tmp_path, *(kind(y=y) for y in epochs))
    assert "1.65" in picture(wild)[0] and "off the scale" in picture(wild)[0]
    places = [handle.bounding_box()["x"] for handle in wild.get_by_role("slider").all()[:5]]
    assert places[3] - places[1] > 20  # the sound readings can still be told apart
    assert "cannot tell which measurements are wild" in picture(undecided)[0]
    assert "NaN" not in wild.inner_html() + undecided.inner_html()


def test_the_gaussian_tail(js):
    for z in np.linspace(-8, 37, 91).tolist():
        assert js("q", z) == approx(norm.sf(z), rel=1e-10, abs=0)
