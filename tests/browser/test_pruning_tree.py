"""The pruning tree: its bound and its level against the exact posterior in Python."""

import numpy as np
import pytest
from pytest import approx

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.widgets import PruningTree

from .actions import page_with_module, picture, show

TIR = 1e-3


@pytest.fixture(scope="module")
def prune(browser):
    page = page_with_module(browser, "pruning")
    fields = MODEL.noise_std, MODEL.fault_prob, MODEL.bias_mean, MODEL.bias_std
    names = "noiseStd", "faultProb", "biasMean", "biasStd"
    model = dict(zip(names, np.array(np.broadcast_arrays(*fields)).tolist(), strict=True))
    call = "a => pruning.pruneEpoch(...a)"
    yield lambda y, threshold: page.evaluate(call, [y.tolist(), model, threshold, TIR])
    page.close()


@pytest.mark.parametrize("y", EPOCHS.values(), ids=EPOCHS)
def test_the_bound_covers_what_is_lost_and_the_level_is_safe(prune, y):
    weights = rl.posterior(y, MODEL).weights
    for threshold in np.geomspace(1e-4, 1e-22, 10).tolist():
        found = prune(y, threshold)
        assert found["trulyLost"] == approx(np.delete(weights, found["patterns"]).sum(), 1e-6, 0)
        assert found["trulyLost"] <= found["lost"] * (1 + 1e-9)
        assert np.isfinite(found["level"]) == (found["lost"] < TIR)
        if found["lost"] < TIR:
            needed = rl.level_around(y, MODEL, found["estimate"], TIR)
            assert found["exactLevel"] == approx(needed, rel=1e-5)
            assert found["level"] >= needed * (1 - 1e-5)
    assert found["level"] == approx(needed, rel=1e-4)


def test_it_finds_what_the_search_of_chapter_16_finds(prune):
    found = prune(EPOCHS["one fault"], PruningTree().threshold)
    assert (len(found["patterns"]), len(found["nodes"])) == (9, 41)
    assert f"{found['lost']:.1e} {found['level']:.4f}" == "4.4e-06 1.6543"


def test_a_search_that_keeps_nothing_has_no_level(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, PruningTree(threshold=1))
    assert "none: ε is too large" in picture(widget)[0]
    assert "NaN" not in widget.inner_html()
