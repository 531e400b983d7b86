"""nbval compares only what a notebook has stored, so these tests make sure that it is there."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "book").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(path, kind):
    return [c for c in json.loads(path.read_text("utf-8"))["cells"] if c["cell_type"] == kind]


@each_notebook
def test_outputs_are_stored_and_the_notebook_is_in_the_book(path):
    code = cells(path, "code")
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert any(output.get("name") == "stdout" for cell in code for output in cell["outputs"])
    assert f"book/{path.stem}\n" in (ROOT / "_toc.yml").read_text()


@each_notebook
def test_every_figure_has_a_caption_and_alt_text(path):
    for cell in cells(path, "code"):
        if any("image/png" in output.get("data", {}) for output in cell["outputs"]):
            described = cell["metadata"]["mystnb"]
            assert described["image"]["alt"] and described["figure"]["caption"]


@pytest.mark.parametrize("path", NOTEBOOKS[:-1], ids=lambda path: path.stem)
def test_a_chapter_has_three_exercises_each_with_a_folded_solution(path):
    text = "\n".join("".join(cell["source"]) for cell in cells(path, "markdown"))
    assert text.count("**Exercise ") == text.count("} Solution\n:class: dropdown") >= 3
    assert any("solution" in cell["metadata"].get("tags", []) for cell in cells(path, "code"))


def test_nbval_fails_when_a_printed_number_changes(tmp_path):
    notebook = json.loads((ROOT / "book/index.ipynb").read_text("utf-8"))
    printed = next(o for c in notebook["cells"] for o in c.get("outputs", []) if "text" in o)
    assert "1.65" in "".join(printed["text"])
    printed["text"] = "".join(printed["text"]).replace("1.65", "1.64")
    (tmp_path / "changed.ipynb").write_text(json.dumps(notebook))
    options = ["--nbval", "-c", ROOT / "pyproject.toml", "-p", "no:cacheprovider"]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", *options, tmp_path], capture_output=True, text=True
    )
    assert result.returncode == 1 and "1 failed" in result.stdout
