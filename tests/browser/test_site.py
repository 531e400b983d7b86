import re
from html import unescape
from urllib.parse import unquote, urlsplit

import pytest

from .actions import drag, picture, press, swipe
from .conftest import ROOT, SITE

PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
SOURCES = {name: next(ROOT.glob(f"{name}.*")).read_text("utf-8") for name in PAGES}
WIDGETS = {name: text.count("run this cell to see the widget>") for name, text in SOURCES.items()}
LIVE = [name for name in PAGES if WIDGETS[name]]


def opened(page, site, name):
    page.goto(f"{site}{name}.html")
    page.wait_for_function(f"document.querySelectorAll('.raimlab').length == {WIDGETS[name]}")
    page.evaluate("window.MathJax?.startup.promise")
    return page


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_typeset_and_fits_a_phone(new_page, site, name):
    page = opened(new_page(390), site, name)
    assert page.locator(".math").count() == page.locator(".math:has(mjx-container)").count()
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    prose = page.locator("article p").all_text_contents()
    assert not [line for line in prose if re.search(r"\$|:::|\{eq\}|\]\(", line)]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    for widget in page.locator(".raimlab").all():
        assert widget.evaluate("w => w.scrollWidth <= w.clientWidth")


@pytest.mark.parametrize("name", LIVE)
@pytest.mark.parametrize("act", [drag, press, swipe])
def test_each_widget_responds_and_resets(new_page, site, name, act):
    options = {"width": 390, "has_touch": True, "color_scheme": "dark"} if act is swipe else {}
    for widget in opened(new_page(**options), site, name).locator(".raimlab").all():
        before = picture(widget)
        act(widget.locator(".rl-handle").first)
        assert picture(widget) != before
        widget.get_by_role("button", name="Reset").click()
        assert picture(widget) == before


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_widgets_follow_the_theme(new_page, site, theme):
    page = opened(new_page(color_scheme=theme), site, "book/index")
    styles = "w => [getComputedStyle(w).color, getComputedStyle(w).backgroundColor]"
    ink, paper = (int(re.findall(r"\d+", c)[1]) for c in page.locator(".raimlab").evaluate(styles))
    assert (ink - paper if theme == "dark" else paper - ink) > 150


@pytest.mark.parametrize("name", LIVE)
def test_without_javascript_a_static_figure_remains(new_page, site, name):
    page = new_page(java_script_enabled=False)
    page.goto(f"{site}{name}.html")
    views = page.locator("script[type*='widget-view']").all()
    assert len(views) == WIDGETS[name]
    for view in views:
        assert view.locator("xpath=ancestor::section[1]//figure//img").first.is_visible()


def test_solutions_are_folded_until_asked_for(new_page, site):
    page = opened(new_page(), site, "book/09_study")
    solution = page.locator(".admonition.dropdown").first
    assert solution.locator("p").nth(1).bounding_box()["height"] == 0
    solution.locator(".admonition-title").click()
    page.wait_for_function(
        "e => e.offsetHeight > 0", arg=solution.locator("p").nth(1).element_handle()
    )


def test_no_link_within_the_site_is_broken(site):
    broken = []
    for name in PAGES:
        path = SITE / f"{name}.html"
        for link in re.findall(r'<[^<>]*?\s(?:href|src)="([^"]+)"', path.read_text("utf-8")):
            if (parts := urlsplit(unescape(link))).scheme:
                continue
            target = path.parent / unquote(parts.path) if parts.path else path
            if not target.is_file() or (
                parts.fragment
                and f'id="{unquote(parts.fragment)}"' not in target.read_text("utf-8")
            ):
                broken.append((name, link))
    assert broken == []
