"""The workbench against the library, driven through its boxes as a reader would drive it."""

import re
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import quad

import raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
from raimlab.widgets import Workbench


def report(bench):
    return bench.children[-2].value


def picture(bench):
    return bench.children[-1]


def test_the_widgets_use_only_what_ipywidgets_7_has():
    """Colab has that version. `make lowest` runs this whole file on it."""
    in_version_7 = {"Button", "HTML", "Image", "Layout", "Text", "VBox"}
    code = "".join(path.read_text("utf-8") for path in Path(rl.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"\bipywidgets\.(\w+)", code)) <= in_version_7
    assert "from ipywidgets" not in code
    assert {box.style.description_width for box in Workbench().boxes.values()} == {"19em"}


def test_typed_numbers_give_the_results_of_the_library():
    bench = Workbench()
    typed = {
        "y": "[0.4, −0.9, nan, 5.6, 1.1, -3e-1]",
        "noise_std": "1 1 2 1.2 0.8 1",
        "fault_prob": "0.02",
        "bias_mean": "-20;10;0;35;-5;15",
        "bias_std": "30\t40\t50\t60\t70\t80",
        "tir": "1e-4",
        "exclude_above": "0.3",
        "false_alarm": "0.01",
    }
    for name, text in typed.items():
        bench.boxes[name].value = text
    y = [0.4, -0.9, np.nan, 5.6, 1.1, -0.3]
    model = rl.Model([1, 1, 2, 1.2, 0.8, 1], 0.02, [-20, 10, 0, 35, -5, 15], range(30, 90, 10))
    expected = {
        "bayes": rl.bayes_raim(y, model, 1e-4),
        "bayes_fe": rl.bayes_raim(y, model, 1e-4, exclude_above=0.3),
        "araim": rl.araim(y, model, 1e-4, false_alarm=0.01),
    }
    assert expected["bayes_fe"].excluded.any()
    for name, fix in expected.items():
        shown = bench.results.fixes[name]
        assert (shown.estimate, shown.protection_level) == (fix.estimate, fix.protection_level)
        assert f">{fix.protection_level:.3f}<" in report(bench)
    assert all(f">{p:.4g}<" in report(bench) for p in expected["bayes"].fault_prob)


def test_true_risk_is_the_integral_of_the_full_posterior_outside_the_interval():
    bench = Workbench(EPOCHS["two camps"], bias_mean=MODEL.bias_mean)
    full = rl.posterior(EPOCHS["two camps"], MODEL)
    for name in ("bayes", "bayes_fe"):
        fix = bench.results.fixes[name]
        ends = fix.estimate + fix.protection_level * np.array([-1, 1])
        assert bench.results.risks[name] == pytest.approx(1 - quad(full.pdf, *ends)[0], rel=1e-4)
    assert report(bench).count("over target") == 1


@pytest.mark.parametrize("y", [[3.0], np.linspace(-1, 1, 12), 6.4e6 + EPOCHS["one fault"]])
def test_one_to_twelve_stations_are_solved_with_no_digit_lost(y):
    results = Workbench(y).results
    assert np.array_equal(results.y, y)
    assert results.fixes["bayes"].estimate == rl.bayes_raim(y, rl.Model(1, 0.05)).estimate


@pytest.mark.parametrize("reading", [290, 305, -320, 800, 1e4, -1e9, 1e9])
def test_the_posterior_on_show_is_the_one_behind_the_interval(reading):
    bench = Workbench([0.4, -0.9, reading, 1.1, -0.3])
    results, fix = bench.results, bench.results.fixes["bayes"]
    ends = fix.estimate + fix.protection_level * np.array([-1, 1])
    assert 1 - quad(results.posterior.pdf, *ends)[0] == pytest.approx(1e-3, rel=1e-4)
    for name, each in results.fixes.items():
        risk = rl.true_risk(results.y, results.model, each.estimate, each.protection_level)
        assert results.risks[name] == pytest.approx(risk, rel=1e-6)
    assert np.ptp(bench.figure.axes[0].get_xlim()) < (400 if abs(reading) < 600 else 10)


def test_no_posterior_is_shown_where_it_cannot_be_told_which_are_wild():
    bench = Workbench([0, 1, 5000, 5001])
    assert bench.results.posterior is None and not bench.problem
    assert "cannot tell which measurements are wild" in report(bench)
    assert ">nan<" not in report(bench)


def test_a_method_without_a_fix_says_why():
    bench = Workbench([0, 20, -25, 45, 70], bias_mean=MODEL.bias_mean)
    assert "every measurement excluded" in report(bench)
    assert np.isnan(bench.results.risks["bayes_fe"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("y", "", "y is empty"),
        ("y", "1 <b>two</b>", "not a number"),
        ("y", "0,4 1,2 0,9", "commas inside numbers"),
        ("y", "1,200.5 1,201.5", "commas inside numbers"),
        ("y", "1,,2", "empty entry"),
        ("y", "1\t\t2", "empty entry"),
        ("y", "1 inf", "no larger than"),
        ("y", "nan nan", "no posterior"),
        ("y", "1 " * 13, "1 to 12"),
        ("labels", "a, b", "2 names, for 5"),
        ("labels", "a, b, c, d, \x07", "printable"),
        ("noise_std", "0", "positive"),
        ("noise_std", "1e-300", "at least"),
        ("noise_std", "1 2", "2 values, for 5"),
        ("fault_prob", "5", "from 0 to 1"),
        ("bias_mean", "nan", "finite"),
        ("bias_std", "-1", "zero or positive"),
        ("tir", "0", "probability"),
        ("tir", "0.1 0.2", "probability"),
        ("exclude_above", "2", "from 0 to 1"),
        ("false_alarm", "1", "probability"),
    ],
)
@pytest.mark.slow
def test_bad_input_replaces_the_results_with_a_message_until_it_is_mended(name, text, message):
    bench = Workbench()
    good, before = bench.boxes[name].value, report(bench)
    bench.boxes[name].value = text
    assert name in bench.problem and message in bench.problem
    assert escape(bench.problem) in report(bench) and "<table" not in report(bench)
    assert bench.results is None and bench.figure is None
    assert picture(bench).layout.visibility == "hidden"
    bench.boxes[name].value = good
    assert not bench.problem and report(bench) == before
    assert picture(bench).layout.visibility == "visible"


@pytest.mark.filterwarnings("error::UserWarning")
def test_labels_are_text_in_the_tables_and_the_figure():
    labels = ["$x^2$", r"$\broken{$", "<b>mast</b>", "R&D", "東京"]
    bench = Workbench(EPOCHS["one fault"], labels=labels)
    cells = [cell.text for cell in ElementTree.fromstring(f"<p>{report(bench)}</p>").iter("td")]
    drawn = set(ElementTree.fromstring(bytes(picture(bench).value)).itertext())
    assert set(labels) <= set(cells) and set(labels) <= drawn


def test_reset_restores_the_arguments_and_leaves_other_workbenches_alone():
    bench, other = Workbench([1, 2, 3], tir=0.01), Workbench()
    before, others = report(bench), report(other)
    bench.boxes["y"].value, bench.boxes["tir"].value = "4 5", "oops"
    assert report(other) == others
    bench.children[-3].click()
    assert report(bench) == before and bench.results.tir == 0.01


def test_a_workbench_has_a_fixed_repr_and_opens_no_pyplot_figure():
    before = plt.get_fignums()
    assert repr(Workbench()) == repr(Workbench([1, 2]))
    assert plt.get_fignums() == before


@pytest.mark.parametrize("arguments", [{"labels": ["a,b"]}, {"y": [[1, 2]]}, {"tir": "small"}])
def test_an_argument_that_no_box_can_hold_is_refused(arguments):
    with pytest.raises(ValueError, match=f"^{next(iter(arguments))} must"):
        Workbench(**arguments)
