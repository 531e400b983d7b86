import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import raimlab as rl
from raimlab import core

from ..oracles import SNAPSHOTS, epochs, risks


@given(epochs(priors=False), risks, st.sampled_from([0.05, 1e-3]), st.sets(st.integers(0, 6)))
def test_it_equals_the_library(epoch, tir, false_alarm, missing):
    y, model = epoch
    y[[i for i in list(missing)[:1] if i < len(y)]] = np.nan
    plain = core.araim(y, model, tir, false_alarm)
    fix = rl.araim(y, model, tir, false_alarm=false_alarm)
    assert plain.status == fix.status
    assert plain.excluded.tolist() == fix.excluded.tolist()
    assert plain.estimate == approx(fix.estimate, abs=1e-9, nan_ok=True)
    assert plain.protection_level == approx(fix.protection_level, rel=1e-8)


@pytest.mark.parametrize("case", SNAPSHOTS, ids=lambda case: case["name"])
def test_reference_snapshots(case):
    fix, expected = core.araim(case["y"], rl.Model(**case["model"])), case["araim"]
    assert fix.available == (expected["estimate"] is not None)
    if fix.available:
        assert fix.estimate == approx(expected["estimate"], abs=1e-7)
        assert fix.protection_level == approx(expected["protection_level"], rel=1e-6)
