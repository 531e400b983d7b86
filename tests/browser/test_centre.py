"""The interval whose centre can be dragged."""

import pytest

import raimlab as rl
from raimlab.linear.estimators import estimate_from
from raimlab.plots.table import written
from raimlab.widgets import IntervalCentre
from raimlab.widgets.centre import CASES, TIR

from .actions import drag, picture, show


def test_each_estimate_has_the_level_of_the_library(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, IntervalCentre())
    for case, (posterior, _, _) in CASES.items():
        widget.get_by_role("button", name=case).click()
        for button, estimator in ("mean", "mean"), ("peak", "map"), ("shortest", "shortest"):
            widget.get_by_role("button", name=button).click()
            centre = estimate_from(posterior, estimator, TIR)
            level = rl.protection_level(posterior, centre, TIR)
            assert f"{written(centre)} ± {level:.2f} m" in picture(widget)[0]
        _, lower, upper = widget.locator("td").all_text_contents()
        assert lower == upper


def test_either_handle_moves_the_centre(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, IntervalCentre())
    for handle in widget.locator(".rl-handle").all():
        before = picture(widget)
        drag(handle)
        assert picture(widget) != before


def test_an_unknown_case_is_named():
    with pytest.raises(ValueError, match="case must be one of"):
        IntervalCentre(case="three camps")
