"""The version to read gives what the version to use gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab import core
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import SNAPSHOTS, epochs, risks


@given(epochs(most=10), risks, st.sampled_from([None, 0.5, 0.1, 0.0]), st.sets(st.integers(0, 9)))
def test_it_equals_the_library_on_ordinary_epochs(epoch, tir, exclude_above, missing):
    y, model = epoch
    y[[i for i in list(missing)[:2] if i < len(y)]] = np.nan
    plain = core.bayes_raim(y, model, tir, exclude_above)
    fix = rl.bayes_raim(y, model, tir, exclude_above=exclude_above)
    assert plain.status == fix.status
    assert plain.excluded.tolist() == fix.excluded.tolist()
    assert plain.fault_prob == approx(fix.fault_prob, rel=1e-7)
    assert plain.estimate == approx(fix.estimate, abs=1e-7, nan_ok=True)
    assert plain.protection_level == approx(fix.protection_level, rel=1e-6)


@pytest.mark.parametrize("case", SNAPSHOTS, ids=lambda case: case["name"])
@pytest.mark.parametrize(("method", "threshold"), [("bayes", None), ("bayes_fe", 0.5)])
def test_reference_snapshots(case, method, threshold):
    fix = core.bayes_raim(case["y"], rl.Model(**case["model"]), exclude_above=threshold)
    assert fix.estimate == approx(case[method]["estimate"], abs=1e-7)
    assert fix.protection_level == approx(case[method]["protection_level"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "value"), [("y", [[0] * 5] * 2), ("model", None), ("tir", 0), ("exclude_above", 2)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        core.bayes_raim(**{"y": EPOCHS["no fault"], "model": MODEL, name: value})
