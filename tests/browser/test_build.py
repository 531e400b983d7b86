"""Building the site, and the rule for when a chapter runs again."""

import shutil

import chapters
import nbformat
import pytest

import raimlab

from .conftest import ROOT, build_site, site_is_current


def test_the_book_builds_with_no_warning():
    build_site()
    assert site_is_current()


def test_a_chapter_is_run_and_kept_with_its_widgets_and_one_that_fails_is_named(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(chapters, "RESULTS", tmp_path / "results")
    sources = {"sound": "import raimlab.widgets as w; w.LevelSearch()", "broken": "assert 1 > 2"}
    for name, source in sources.items():
        cells = [nbformat.v4.new_code_cell(source)]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / f"{name}.ipynb")
    for _ in range(2):
        chapters.run_stale([tmp_path / "sound.ipynb"])
    assert capsys.readouterr().out.count("Running sound") == 1
    kept = chapters.with_results(tmp_path / "sound.ipynb")
    assert "LevelSearch" in kept.cells[0].outputs[0].data["text/plain"] and kept.metadata.widgets
    with pytest.raises(RuntimeError, match=r"broken\.ipynb failed"):
        chapters.run_stale([tmp_path / "broken.ipynb"])
    assert not chapters.is_current(tmp_path / "broken.ipynb", chapters.surroundings())


CHAPTER = """
import inspect, threading
import raimlab as rl
rl.Model(1, 0.05).sample(1, 5, rng=0)
thread = threading.Thread(target=rl.fault_patterns, args=[3])
thread.start(), thread.join()
shown = inspect.getsource(rl.Tracker)
"""
IN_A_BODY = "\n    return ", "\n    print(1)\n    return "
A_CONSTANT = "\ndef ", "\nMORE = 1\ndef "


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """A folder with a copy of the package, and two chapters that have been run on it."""
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(ROOT / "raimlab", folder / "raimlab", ignore=shutil.ignore_patterns("__pyc*"))
    in_a_process = "import subprocess, sys; subprocess.run([sys.executable, '-c', 'pass'])"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(raimlab, "__file__", str(folder / "raimlab/__init__.py"))
        patch.setattr(chapters, "RESULTS", folder / "results")
        patch.setenv("PYTHONPATH", str(folder))
        for name, code in ("chapter", CHAPTER), ("process", in_a_process):
            cells = [nbformat.v4.new_markdown_cell("Words."), nbformat.v4.new_code_cell(code)]
            nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")
            chapters.run(folder / f"{name}.ipynb", chapters.surroundings())
    return folder


@pytest.mark.parametrize(
    "chapter, file, edit, runs_again",
    [
        ("chapter", "chapter.ipynb", ("Words.", "More words."), False),
        ("chapter", "chapter.ipynb", ("0.05", "0.06"), True),
        ("chapter", "raimlab/core/checks.py", IN_A_BODY, True),  # called
        ("chapter", "raimlab/core/patterns.py", IN_A_BODY, True),  # called in a thread
        (
            "chapter",
            "raimlab/tracking/tracker.py",
            ("\nclass", "\n# a remark\nclass"),
            True,
        ),  # shown
        ("chapter", "raimlab/tables/read.py", IN_A_BODY, False),  # only imported
        ("chapter", "raimlab/tables/read.py", A_CONSTANT, True),
        ("chapter", "raimlab/linear/estimators.py", IN_A_BODY, True),  # compiled into kernels
        ("chapter", "raimlab/cli/monitor.py", A_CONSTANT, False),  # not even imported
        ("chapter", "raimlab/widgets/js/maths.js", ("const ", "let "), True),
        ("chapter", "raimlab/sample/simulated_anchors.csv", ("0", "1"), True),
        ("process", "raimlab/cli/monitor.py", IN_A_BODY, True),
    ],
)
def test_a_chapter_runs_again_only_if_what_it_used_has_changed(
    copy, monkeypatch, chapter, file, edit, runs_again
):
    monkeypatch.setattr(raimlab, "__file__", str(copy / "raimlab/__init__.py"))
    monkeypatch.setattr(chapters, "RESULTS", copy / "results")
    path, before = copy / f"{chapter}.ipynb", (copy / file).read_text("utf-8")
    assert chapters.is_current(path, chapters.surroundings()) and edit[0] in before
    try:
        (copy / file).write_text(before.replace(*edit, 1), "utf-8")
        assert chapters.is_current(path, chapters.surroundings()) != runs_again
    finally:
        (copy / file).write_text(before, "utf-8")
