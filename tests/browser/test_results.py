"""The widgets that show what Python computed: the study, the cost and the spending of risk."""

import numpy as np
import pytest

import raimlab as rl
from raimlab.linear.separation import fault_modes
from raimlab.study import run_study
from raimlab.widgets import CostExplorer, RiskSpending, StudyExplorer
from raimlab.widgets.cost import operation_counts

from .actions import drag, picture, press, show

RISKS = {"bayes": np.full(100, 1.00001e-3), "araim": np.r_[np.zeros(90), [1e-4] * 9, 0.0991]}


@pytest.fixture(scope="module")
def study():
    return run_study(realisations=2000, measurements=[5, 4], noise_stds=[3, 1], progress=False)


def column(widget, number):
    picture(widget)
    return widget.locator(f".rl-methods td:nth-child({number})").all_text_contents()


def test_the_study_explorer_shows_the_share_of_levels_above_the_limit(new_page, tmp_path, study):
    (widget,) = show(new_page(), tmp_path, StudyExplorer(study, limit=1.7))
    widget.get_by_role("button", name="5 stations").click()
    widget.locator("input[type=range]").press("ArrowRight")
    model = study.settings.model((5, 3.0))
    y = model.sample(2000, rng=study.settings.rng((5, 3.0), chunk=0)).y
    fixes = rl.bayes_raim(y, model), rl.bayes_raim(y, model, exclude_above=0.5), rl.araim(y, model)
    expected = [100 * np.mean(fix.protection_level > 5.1) for fix in fixes]
    assert [float(cell[:-1]) for cell in column(widget, 2)] == pytest.approx(expected, abs=0.6)


def test_the_counts_are_those_of_the_library():
    messages = rl.pass_messages(np.zeros(6), rl.Model(1, 0.05))
    counts = operation_counts(6)
    assert counts["messages"] == 3 * sum(map(len, messages.position_to_measurement))
    assert counts["araim_quiet"] == len(fault_modes(np.full(6, 0.05), 4)[0])


def test_the_cost_falls_with_each_saving(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, CostExplorer())
    assert column(widget, 2) == ["19,456", "16,384", "246", "5,034"]
    for saving, total in ("take better steps", "4,096"), ("share the work", "2,048"):
        widget.get_by_role("button", name=saving).click()
        assert column(widget, 2)[0] == total
    assert column(widget, 3)[0] == "2 µs"


def test_one_epoch_can_hold_most_of_the_risk_and_the_target_is_not_above_itself(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, RiskSpending(RISKS, 1e-3, power=0))
    assert column(widget, 2) == ["0%", "0%"]
    widget.get_by_role("button", name="ARAIM").click()
    assert column(widget, 2) == ["1%", "99%"]


def test_each_handle_reaches_both_ends_and_resets(new_page, tmp_path, study):
    made = StudyExplorer(study), CostExplorer(), RiskSpending(RISKS, 1e-3)
    for widget in show(new_page(390), tmp_path, *made):
        start, handle = picture(widget), widget.locator(".rl-handle")
        for action in drag, press:
            before = picture(widget)
            action(handle)
            assert picture(widget) != before
        for key, end in ("Shift+ArrowRight", "max"), ("Shift+ArrowLeft", "min"):
            for _ in range(21):
                handle.press(key)
            assert "NaN" not in str(picture(widget))
            assert handle.get_attribute("aria-valuenow") == handle.get_attribute(f"aria-value{end}")
        widget.get_by_role("button", name="Reset").click()
        assert picture(widget) == start


def test_bad_arguments_are_named(study):
    cases = {
        "measurements": lambda: StudyExplorer(study, measurements=8),
        "noise_std": lambda: StudyExplorer(study, noise_std=2),
        "method": lambda: RiskSpending(RISKS, 1e-3, method="bayes_fe"),
        "risks must be named": lambda: RiskSpending({"mine": [0.1]}, 1e-3),
        "risks must be zero or more": lambda: RiskSpending({"araim": []}, 1e-3),
    }
    for name, make in cases.items():
        with pytest.raises(ValueError, match=name):
            make()
