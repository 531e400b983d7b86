"""The cache of compiled kernels, in a copy of the package whose source can be changed."""

import ast
import inspect
import os
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest
from scipy.stats import norm

import raimlab as rl
from raimlab._kernels.machine import cache
from raimlab.linear import estimators

PACKAGE = Path(rl.__file__).parent

# The cheapest kernel that uses a helper from another file: two epochs' risks outside ± 1 std.
RISKS = """
import numpy as np
from raimlab._kernels.linear import reading
one = np.ones((2, 1))
risks = reading.risks(one, 0 * one, one[0], -np.ones(2), np.ones(2))
print(risks[0], len(reading.risks.stats.cache_hits))
"""
RISK = 2 * norm.sf(1)


def run(folder, script=RISKS, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def risk_and_hits(folder, script=RISKS):
    result = run(folder, script)
    assert result.returncode == 0, result.stderr
    risk, hits = result.stdout.split()
    return pytest.approx(float(risk), rel=1e-8), int(hits)


def stored(folder):
    return {path for path in folder.rglob("__pycache__/*") if path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    shutil.copytree(PACKAGE, folder / "raimlab", ignore=shutil.ignore_patterns("__pycache__"))
    assert risk_and_hits(folder) == (RISK, 0)
    return folder


@pytest.fixture
def copy(compiled, tmp_path):
    """A package that has run once, and is put back afterwards."""
    shutil.copytree(compiled, tmp_path / "saved")
    yield compiled
    shutil.rmtree(compiled)
    shutil.move(tmp_path / "saved", compiled)


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


@pytest.mark.slow
def test_a_changed_helper_changes_the_batch_and_the_old_files_go(copy):
    (copy / "raimlab/_kernels/__pycache__/level.gone-12.py311.nbi").touch()
    before = stored(copy)
    helper = "\n@inlined\ndef tail(z):\n    return 0.125, 0.0\n"
    append(copy / "raimlab/_kernels/machine/special.py", helper)
    assert risk_and_hits(copy) == (0.25, 0)
    assert stored(copy) and not stored(copy) & before


@pytest.mark.slow
def test_a_change_outside_the_kernels_recompiles_only_if_they_borrow_from_it(copy):
    append(copy / "raimlab/core/examples.py", "\n# changed\n")
    assert risk_and_hits(copy) == (RISK, 1)
    append(copy / "raimlab/linear/estimators.py", "\n# changed\n")
    assert risk_and_hits(copy) == (RISK, 0)


@pytest.mark.slow
def test_code_that_was_loaded_before_an_upgrade_is_not_served_after_it(copy):
    upgrade = (
        "import raimlab.linear.estimators as e; print('\\nSTEPS = 1', file=open(e.__file__, 'a'))"
    )
    assert risk_and_hits(copy, upgrade + RISKS) == (RISK, 0)
    assert risk_and_hits(copy) == (RISK, 0)


@pytest.mark.slow
def test_a_warm_cache_is_read_whichever_folder_is_written_to(copy, tmp_path):
    result = run(copy, NUMBA_CACHE_DIR=str(tmp_path / "named"))
    assert result.stdout.split()[1] == "1" and not list(tmp_path.glob("named/**/*.kernel"))


@pytest.mark.slow
def test_a_warm_cache_moves_with_its_package(copy, tmp_path):
    shutil.copytree(copy, tmp_path / "moved", ignore=shutil.ignore_patterns("*.pyc"))
    assert risk_and_hits(tmp_path / "moved") == (RISK, 1)


def test_borrowed_code_is_told_apart_by_its_constant_slices(monkeypatch):
    """Python 3.14 makes a constant of ``[1:]``. Here any version is given one."""

    def loaded_with(constant):
        def outer():
            pass

        inner = outer.__code__.replace(co_consts=(constant,))
        outer.__code__ = outer.__code__.replace(co_consts=(inner,))
        monkeypatch.setattr(estimators, "added", outer, raising=False)
        return cache._loaded()

    assert loaded_with(slice(1, None)) == loaded_with(slice(1, None)) != loaded_with(slice(2, None))


@pytest.mark.slow
def test_a_damaged_file_is_compiled_again_and_repaired(copy):
    for path in stored(copy):
        path.write_bytes(path.read_bytes()[:1000])
    assert risk_and_hits(copy) == (RISK, 0)
    assert risk_and_hits(copy) == (RISK, 1)


def test_no_damage_reaches_the_loader_and_a_failed_write_is_no_error(tmp_path, monkeypatch):
    from raimlab._kernels.machine.runtime import kernel

    def double(x):
        return 2 * x

    def hits():
        fresh = kernel(double)
        assert fresh(2) == 4
        return len(fresh.stats.cache_hits)

    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path])
    assert (hits(), hits()) == (0, 1)
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    flipped = whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]
    for damaged in b"", bytes(len(whole)), flipped:
        path.write_bytes(damaged)
        assert (hits(), hits()) == (0, 1)
    monkeypatch.setattr(cache, "_folders", lambda: [path / "not a folder"])
    assert hits() == 0


def test_without_the_compiler_one_epoch_works_and_the_study_says_why_not(tmp_path):
    script = """
import raimlab as rl, raimlab.cli
assert rl.bayes_raim([0, 1, 30], rl.Model(1, 0.05)).available
raise SystemExit(raimlab.cli.main(["study"]))
"""
    result = run(tmp_path, script, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(PACKAGE.parent))
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and line.startswith("raimlab: NUMBA_DISABLE_JIT is set")


def names_in(statement):
    """The plain and dotted names that a statement reads, outside its annotations."""
    for node in ast.walk(statement):
        for field in {"annotation", "returns"} & set(node._fields):
            setattr(node, field, None)
    nodes = ast.walk(statement)
    return {ast.unparse(node) for node in nodes if isinstance(node, ast.Name | ast.Attribute)}


def reached_from(module, name, found):
    """Add to `found` the (module, name) of everything in raimlab that a name depends on."""
    if (module, name) in found or module.endswith(".runtime"):  # decorators are not compiled
        return
    found.add((module, name))
    first, _, rest = name.partition(".")
    loaded = import_module(module)
    for statement in ast.parse(inspect.getsource(loaded)).body:
        if isinstance(statement, ast.ImportFrom) and statement.level:
            source = resolve_name(
                "." * statement.level + (statement.module or ""), loaded.__package__
            )
            for alias in statement.names:
                if (alias.asname or alias.name) != first:
                    continue
                if inspect.ismodule(value := getattr(loaded, first)):
                    reached_from(value.__name__, rest, found)
                else:
                    reached_from(source, alias.name, found)
        elif first in defined_by(statement):
            for used in names_in(statement):
                reached_from(module, used, found)


def defined_by(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def test_the_borrowed_modules_are_those_that_compiled_code_reaches():
    found = set()
    for path in PACKAGE.glob("_kernels/*/[!_]*.py"):
        if path.stem in ("cache", "runtime"):
            continue
        for statement in ast.parse(path.read_text("utf-8")).body:
            if isinstance(statement, ast.FunctionDef) and statement.decorator_list:
                statement.decorator_list = []
                for name in names_in(statement):
                    reached_from(f"raimlab._kernels.{path.parent.name}.{path.stem}", name, found)
    for search in estimators.SEARCHES.values():  # `linear.compiled` hands these to the compiler
        reached_from(search.__module__, search.__name__, found)
    modules = {module.removeprefix("raimlab.") for module, _ in found}
    outside = {module for module in modules if not module.startswith("_kernels")}
    assert outside == set(cache.BORROWED)
