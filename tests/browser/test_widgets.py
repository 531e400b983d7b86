import pytest

import raimlab as rl
from raimlab import widgets

from .actions import drag, picture, press, show

MARKUP = '<img src=x onerror="console.error(1)"></script><b>'
WITH_LABELS = [widgets.PosteriorInspector, widgets.MessageStepper, widgets.AraimExplorer]


def test_the_inspector_shows_the_numbers_of_the_library(new_page, tmp_path):
    inspector = widgets.PosteriorInspector(y=[0, 1, -2, 9, 3, 2, 40, -1], noise_std=2, tir=1e-5)
    (widget,) = show(new_page(), tmp_path, inspector)
    y, model = inspector.y, inspector.model
    fixes = [
        rl.bayes_raim(y, model, 1e-5),
        rl.bayes_raim(y, model, 1e-5, exclude_above=0.5),
        rl.araim(y, model, 1e-5),
    ]
    shown = widget.locator(".rl-methods td:nth-child(3)").all_text_contents()
    assert shown == [f"{fix.protection_level:.2f} m" for fix in fixes]


@pytest.mark.parametrize(
    "kind", [*WITH_LABELS, widgets.LevelSearch, widgets.MixtureProduct, widgets.StanfordDiagram]
)
def test_two_widgets_on_a_page_share_nothing(new_page, tmp_path, kind):
    first, second = show(new_page(), tmp_path, kind(), kind())
    before = picture(second)
    drag(first.locator(".rl-handle").first)
    press(first.locator("input[type=range], .rl-handle").last)
    assert picture(first) != before == picture(second)


@pytest.mark.parametrize("kind", WITH_LABELS)
def test_labels_are_text_and_never_markup(new_page, tmp_path, kind):
    (widget,) = show(new_page(), tmp_path, kind(labels=[MARKUP] * 5))
    assert "<img" in widget.text_content()
    assert widget.page.locator("img, b").count() == 0


@pytest.mark.parametrize("kind", [*WITH_LABELS, widgets.LevelSearch])
@pytest.mark.parametrize(
    "traits",
    [{"y": [3.0]}, {"y": [0, 1e9, 1]}, {"fault_prob": 0}, {"fault_prob": 1, "bias_std": 0}],
    ids=str,
)
def test_edge_cases_are_drawn(new_page, tmp_path, kind, traits):
    (widget,) = show(new_page(), tmp_path, kind(**traits))
    assert "NaN" not in widget.inner_html()


@pytest.mark.parametrize(
    "traits",
    [{"y": [0] * 11}, {"y": [0, float("nan")]}, {"bias_mean": [0]}, {"tir": 0}, {"nose_std": 1}],
    ids=str,
)
def test_bad_traits_are_named(traits):
    with pytest.raises(ValueError, match=next(iter(traits))):
        widgets.PosteriorInspector(**traits)
