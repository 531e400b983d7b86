"""The live figure of a dropout, against `tracking.reach` and against SciPy's blur."""

import numpy as np
import pytest
from pytest import approx
from scipy.ndimage import gaussian_filter

from raimlab.ranging.likelihood import log_density
from raimlab.tracking import reach
from raimlab.widgets import AnchorDropout
from raimlab.widgets.dropout import ANCHORS, CELL, EXTENT, JOURNEYS, KEEP, MODEL, STRIDE, TIR

from .actions import page_with_module, picture, show

AXIS = np.arange(-EXTENT, EXTENT + CELL / 2, CELL)
POINTS = np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1)


def posteriors(journey, motion, step_std):
    average = reachable = np.zeros(POINTS.shape[:2])
    for heard in JOURNEYS[journey].ranges:
        logs = log_density(POINTS, heard, ANCHORS[: len(heard)], MODEL)
        logs -= logs.max()
        if motion == "walk":
            spread = gaussian_filter(np.exp(average), step_std / CELL, mode="constant", truncate=6)
            density = spread * np.exp(logs)
            with np.errstate(divide="ignore"):
                average = np.log(density / density.max())
        else:
            average = reach.predict(average, reach.HEADROOM * STRIDE, CELL)
            reachable = reach.predict(reachable, reach.HEADROOM * STRIDE, CELL)
            average, reachable = reach.update(average, reachable, logs, KEEP, 1.0, len(heard) > 1)
        yield np.minimum(average, reachable)


@pytest.mark.parametrize("journey", JOURNEYS)
@pytest.mark.parametrize(("motion", "step_std"), [("reach", 0.2), ("walk", 0.1), ("walk", 0.45)])
def test_every_fix_is_that_of_numpy(browser, journey, motion, step_std):
    settings = {"journey": journey, "motion": motion, "step_std": step_std}
    page = page_with_module(browser, "dropout")
    fixes = "given => dropout.followed(...given).map(fix => [...fix.estimate, fix.level])"
    found = page.evaluate(fixes, [AnchorDropout()._site, settings])
    page.close()
    for fix, logs in zip(found, posteriors(**settings), strict=True):
        estimate, level = reach.level(POINTS, logs, logs, TIR)
        assert fix == approx([*estimate, level], abs=1e-6)


def test_the_walk_loses_the_receiver_and_reach_does_not(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, AnchorDropout())
    assert "inside the circle" in picture(widget)[0]
    widget.locator("input[name=epoch]").press("End")
    for journey in "two anchors left", "one anchor left":
        widget.get_by_role("button", name=journey).click()
        widget.get_by_role("button", name="random walk").click()
        assert "outside the circle" in picture(widget)[0]
        widget.get_by_role("button", name="reach").click()
        assert "inside the circle. In all, 0 of" in picture(widget)[0]


@pytest.mark.parametrize("wrong", [{"epoch": 36}, {"step_std": 0}])
def test_a_bad_trait_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        AnchorDropout(**wrong)
