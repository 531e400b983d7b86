import ast
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_one_epoch_loads_no_heavy_package():
    script = """
import sys, raimlab as rl
model = rl.Model(1, 0.05)
rl.bayes_raim([0, 1, 30], model, exclude_above=0.5), rl.araim([0, 1, 0, 30], model)
print({"numba", "matplotlib", "pandas"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def layers():
    """For each folder in the architecture table of the docs, the folders that it may use."""
    page = (ROOT / "docs/development.md").read_text("utf-8").split("## Architecture")[1]
    rows = [line.split("|") for line in page.split("\n## ")[0].splitlines() if line[:3] == "| `"]
    table = {}
    for _, folders, _, uses, _ in rows:
        allowed = set(table) if "above" in uses else set(re.findall(r"`(\w+)", uses))
        table |= dict.fromkeys(re.findall(r"`(\w+)", folders), allowed)
    return table


def imported_by(path):
    """The full name of everything that a file imports, inside its functions too."""
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def folder_imports():
    found = {}
    for path in (ROOT / "raimlab").glob("*/**/*.py"):
        folder = path.relative_to(ROOT).parts[1]
        own = {name.split(".")[1] for name in imported_by(path) if name.startswith("raimlab.")}
        found.setdefault(folder, set()).update(own - {folder, "__version__"})
    return found


def test_each_folder_uses_only_what_the_table_allows():
    table, found = layers(), folder_imports()
    assert set(table) == set(found)
    assert {(a, b) for a in found for b in found[a] - table[a]} == set()


def test_no_folders_import_each_other():
    TopologicalSorter(folder_imports()).prepare()  # raises CycleError, with the cycle


def test_the_core_needs_only_numpy_and_scipy():
    names = {name for path in (ROOT / "raimlab/core").glob("*.py") for name in imported_by(path)}
    outside = {name.split(".")[0] for name in names if not name.startswith("raimlab.core.")}
    assert outside - sys.stdlib_module_names == {"numpy", "scipy"}


def test_the_core_runs_as_a_package_of_its_own(tmp_path):
    shutil.copytree(ROOT / "raimlab/core", tmp_path / "paper")
    script = """
import sys, paper
y, model = [0.4, -0.9, 31.0, 1.1, -0.3], paper.Model(1, 0.05)
print(paper.bayes_raim(y, model).status, paper.araim(y, model).status, "raimlab" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == ["ok", "excluded", "False"]


def test_the_readme_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code)
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", code)
