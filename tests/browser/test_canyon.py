"""The street and its sky: its level against the library's, and what a reader does to it."""

import numpy as np
import pytest
from pytest import approx

import raimlab as rl
from raimlab.aviation import sky_geometry
from raimlab.linear.vector_mixture import VectorMixture
from raimlab.widgets import StreetCanyon

from .actions import page_with_module, picture, show


def test_the_estimates_and_the_level_are_those_of_the_library(browser):
    page, setting = page_with_module(browser, "echoes"), StreetCanyon()._setting
    given, rng = setting["model"], np.random.default_rng(0)
    prior = VectorMixture.normal(np.zeros(4), given["prior_std"] ** 2 * np.eye(4))
    for trial in range(8):
        west, east, width = rng.uniform([0, 0, 10], 60)
        state = {"west": west, "east": east, "width": width, "use_strength": trial % 2 == 1}
        signals = page.evaluate("a => echoes.signalsOf(...a)", [state, setting["satellites"]])
        found = page.evaluate("a => echoes.acrossStreet(...a)", [signals, given, setting["tir"]])
        azimuth, elevation, y, fault_prob = (
            np.array([signal[name] for signal in signals])
            for name in ("azimuth", "elevation", "y", "faultProb")
        )
        geometry = sky_geometry(azimuth, elevation, [0] * len(y))
        model = rl.Model(
            given["noise_std"], fault_prob, given["bias_mean"], given["bias_std"], prior=prior
        )
        posterior = rl.posterior(y, model, geometry=geometry).marginal(0)
        assert found["estimate"] == approx(posterior.mean(), abs=1e-4)
        risk = rl.tail_mass(posterior, found["estimate"], found["level"])
        assert risk == approx(setting["tir"], rel=1e-3)
        assert found["leastSquares"] == approx(np.linalg.lstsq(geometry, y)[0][0], abs=1e-3)
    page.close()


def test_without_buildings_there_is_no_echo_until_a_roof_is_raised(new_page, tmp_path):
    (widget,) = show(new_page(), tmp_path, StreetCanyon(west=0, east=0))
    assert "Echoes0 of 12" in picture(widget)[0]
    widget.get_by_role("slider", name="west building").press("Shift+ArrowUp")
    assert "Echoes0 of 12" not in picture(widget)[0] and "NaN" not in widget.inner_html()


@pytest.mark.parametrize(
    "traits, shown",
    [
        ({"west": 20, "east": 5}, ["3 of 12", "squares25.5 m", "estimate1.3 m"]),
        ({"west": 30, "east": 30}, ["8 of 12", "estimate14.6 m", "level24.8 m"]),
        ({"west": 30, "east": 30, "use_strength": True}, ["level6.7 m"]),
    ],
    ids=str,
)
def test_it_shows_what_the_chapter_says(new_page, tmp_path, traits, shown):
    (widget,) = show(new_page(), tmp_path, StreetCanyon(**traits))
    assert all(words in picture(widget)[0] for words in shown)


@pytest.mark.parametrize("traits", [{"west": -1}, {"width": 0}], ids=str)
def test_a_bad_size_is_named(traits):
    with pytest.raises(ValueError, match=next(iter(traits))):
        StreetCanyon(**traits)
