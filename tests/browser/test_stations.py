"""The product of the stations' messages, and the message stepper."""

import numpy as np
import pytest

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.widgets import MessageStepper, StationProduct

from .actions import picture, show

CAMPS = EPOCHS["two camps"]


def test_the_weights_are_those_of_the_stations_that_are_on(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, StationProduct(y=CAMPS))
    for station in 4, 3, 2:
        widget.get_by_role("button", name=f"station {station}").click()
    assert "16 components" in picture(widget)[0]
    expected = rl.posterior(CAMPS[:4], rl.Model(1, 0.05, MODEL.bias_mean[:4], 50))
    shown = widget.locator("td:nth-child(3)").all_text_contents()
    assert shown[:2] == [f"{weight:.3f}" for weight in np.sort(expected.weights)[:-3:-1]]
    blamed = "3, 4" if expected.means[expected.weights.argmax()] < 10 else "1, 2"
    assert widget.locator("td [role=img]").first.get_attribute("aria-label") == f"faulty: {blamed}"


@pytest.mark.parametrize("traits", [{"heard": []}, {"y": [3.0]}, {"fault_prob": 0}], ids=str)
def test_edge_cases_are_drawn(new_page, tmp_path, traits):
    (widget,) = show(new_page(), tmp_path, StationProduct(**traits))
    assert "NaN" not in widget.inner_html()


def test_only_a_station_can_be_on():
    with pytest.raises(ValueError, match="heard"):
        StationProduct(heard=[5])


def test_the_stepper_ends_on_the_posterior(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, MessageStepper(step=6))
    widget.get_by_role("button", name="Next").click()
    assert "posterior (1/m)" in picture(widget)[0]
    widget.get_by_role("button", name="Restart").click()
    assert "Step 1 of 6" in picture(widget)[0]


@pytest.mark.parametrize("traits", [{}, {"log_scale": True}, {"noise_std": 10}], ids=str)
def test_the_steppers_positions_line_up_with_its_strip(new_page, tmp_path, traits):
    steppers = [MessageStepper(y=CAMPS, step=step, **traits) for step in (3, 4, 7)]
    ticks = """axes => [...axes.querySelectorAll('text[text-anchor=middle][x]')]
        .slice(0, -1).map(tick => [tick.textContent, tick.getAttribute('x')])"""
    for widget in show(new_page(), tmp_path, *steppers):
        _, plot, strip = widget.locator(".rl-axes").all()
        assert plot.evaluate(ticks) == strip.evaluate(ticks) != []
