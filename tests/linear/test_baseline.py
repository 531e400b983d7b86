import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.linear.separation import fault_modes

from ..oracles import SNAPSHOTS, epochs, literal_araim, random_model, risks
from .layers import in_kernels, in_numpy


@pytest.mark.parametrize("case", SNAPSHOTS, ids=lambda case: case["name"])
def test_reference_snapshots(case):
    model, expected = rl.Model(**case["model"]), case["araim"]
    for fix in rl.araim(case["y"], model), rl.araim([case["y"]], model)[0]:
        assert fix.fault_prob is None
        if expected["estimate"] is None:
            assert (fix.status, fix.protection_level) == ("exclusion failed", np.inf)
            assert np.isnan(fix.estimate) and not fix.available
        else:
            assert fix.estimate == approx(expected["estimate"], abs=1e-7)
            assert fix.protection_level == approx(expected["protection_level"], rel=1e-7)
            assert (~fix.excluded).sum() == expected["kept"]


@given(epochs(least=2, most=6, priors=False), risks, st.sampled_from([2, 3, 4]))
def test_agrees_with_the_paper_read_literally(epoch, tir, min_kept):
    fix = rl.araim(*epoch, tir, false_alarm=0.1, min_kept=min_kept)
    expected = literal_araim(*epoch, tir, 0.1, min_kept)
    assert fix.available == (expected is not None)
    if expected:
        assert fix.estimate == approx(expected[0][0])
        assert fix.protection_level == approx(expected[1][0], rel=1e-7)
        assert np.flatnonzero(~fix.excluded).tolist() == expected[2]


@pytest.mark.parametrize("layer", [in_numpy, in_kernels])
def test_a_mixed_batch_equals_its_epochs_one_by_one(layer):
    rng = np.random.default_rng(0)
    model = random_model(rng, 6)
    y = model.sample(300, position=2e7, rng=rng).y
    y[rng.random(y.shape) < 0.15] = np.nan
    with layer():
        batch = rl.araim(y, model)
    singles = [rl.araim(epoch, model) for epoch in y]
    assert set(batch.status) == {"ok", "excluded", "exclusion failed", "too few measurements"}
    for name in "status", "excluded", "estimate", "protection_level":
        np.testing.assert_equal(getattr(batch, name).tolist(), [getattr(s, name) for s in singles])


def test_equally_probable_modes_come_in_lexicographic_order():
    modes, probabilities = fault_modes(np.array([0.07, 0.3, 0.07, 0.07]), 2)
    listed = [tuple(np.flatnonzero(mode)) for mode in modes]
    assert listed == [(1,), (0,), (2,), (3,), (0, 1), (1, 2), (1, 3), (0, 2), (0, 3), (2, 3)]
    assert probabilities[0] == approx(0.3 * 0.93**3)


def test_false_alarms_stay_within_their_budget():
    fix = rl.araim(rl.Model(1, 0).sample(50_000, 5, rng=0).y, MODEL, false_alarm=0.05)
    assert 0.01 < np.mean(fix.status != "ok") < 0.05


@pytest.mark.parametrize("outlier", [1e9, -1e9, 1e200])
def test_a_huge_outlier_leaves_no_trace(outlier):
    fix = rl.araim([outlier, 2e7 + 0.5, 2e7 - 1, 2e7 + 1, 2e7], MODEL)
    assert fix.estimate == approx(2e7 + 0.125, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "value"), [("false_alarm", 0), ("min_kept", 1), ("min_kept", 2.5)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        rl.araim(EPOCHS["no fault"], MODEL, **{name: value})
