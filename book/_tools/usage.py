"""Which of the library's files a chapter uses. `start` and `report` run in the chapter's kernel.

``import raimlab`` imports most files, so importing one counts as using only its `outline`. The
whole file is used once a function in it runs, in any thread, or once it is read as text.

Tracing calls would slow all of Python. Instead each function, as it is imported, gains a first
statement that sets ``__ran__`` in its module.
"""

import ast
import json
import os
import sys
from collections.abc import Collection, Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

WHOLE, OUTLINE = "whole", "outline"
Function = ast.FunctionDef | ast.AsyncFunctionDef

# What another process runs cannot be seen from here, so any sign of one counts as using all.
_PROCESS_EVENTS = {"subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn"}
_PROCESS_MODULES = ("multiprocessing.popen_", "distributed", "joblib")


def sources_in(package: Path) -> dict[str, bytes]:
    """Each Python file of a package, by its path within it."""
    paths = package.rglob("[!.]*.py")
    return {path.relative_to(package).as_posix(): path.read_bytes() for path in paths}


def _functions(node: ast.Module | ast.ClassDef) -> Iterator[Function]:
    """The functions and methods of a file, but not those nested in them."""
    for child in node.body:
        if isinstance(child, ast.ClassDef):
            yield from _functions(child)
        elif isinstance(child, Function):
            yield child


def _first_step(function: Function) -> int:
    """Where its body starts, after any docstring."""
    return 0 if ast.get_docstring(function, clean=False) is None else 1


@cache
def outline(source: bytes) -> str:
    """A file less its functions' bodies: imports, constants, classes, signatures, docstrings."""
    tree = ast.parse(source)
    for function in _functions(tree):
        del function.body[_first_step(function) :]
    return ast.dump(tree)


def _marked(source: bytes) -> ast.Module:
    """A file in which every function first sets ``__ran__``. No line changes its number."""
    tree = ast.parse(source)
    for function in _functions(tree):
        mark = ast.parse("global __ran__; __ran__ = True")
        ast.increment_lineno(mark, function.body[0].lineno - 1)
        first = _first_step(function)
        function.body[first:first] = mark.body
    return tree


class Watcher:
    """Imports the library with its functions marked, and hears which of its files are read."""

    def __init__(self, compiled: Collection[str]) -> None:
        self.package = Path(find_spec("raimlab").origin).resolve().parent
        self.sources = sources_in(self.package)
        self.compiled = tuple(compiled)
        self.modules: list[tuple[str, ModuleType]] = []
        self.whole: set[str] = set()
        self.blind = "raimlab" in sys.modules

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        """Python asks this of every import. The library's own files get this as their loader."""
        if name.partition(".")[0] != "raimlab":
            return None
        spec = PathFinder.find_spec(name, path or [str(self.package.parent)])
        if spec is None or spec.origin is None:
            return spec
        file = self._within(spec.origin)
        if file not in self.sources:
            self.blind = True
        elif name.startswith(self.compiled):  # Numba could not compile the mark
            self.whole.add(file)
        else:
            spec.loader = _Loader(name, spec.origin, file, self)
        return spec

    def hear(self, event: str, details: tuple[Any, ...]) -> None:
        """An audit hook."""
        if event in _PROCESS_EVENTS:
            self.blind = True
        elif event == "open" and not isinstance(details[0], int):
            path = os.fsdecode(details[0])
            if path.endswith(".py") and (file := self._within(path)) in self.sources:
                self.whole.add(file)

    def used(self) -> dict[str, str]:
        """For each file that was used, how much of it."""
        if self.blind or any(name.startswith(_PROCESS_MODULES) for name in list(sys.modules)):
            return dict.fromkeys(self.sources, WHOLE)
        imported = {file for file, _ in self.modules}
        ran = {file for file, module in self.modules if module.__ran__}
        return dict.fromkeys(imported, OUTLINE) | dict.fromkeys(ran | self.whole, WHOLE)

    def _within(self, path: str) -> str | None:
        real = Path(path).resolve()
        inside = real.is_relative_to(self.package)
        return real.relative_to(self.package).as_posix() if inside else None


class _Loader(SourceFileLoader):
    """Neither reads nor writes ``__pycache__``, which must not come to hold marked code."""

    def __init__(self, name: str, path: str, file: str, watcher: Watcher) -> None:
        super().__init__(name, path)
        self.file, self.watcher = file, watcher

    def exec_module(self, module: ModuleType) -> None:
        vars(module).setdefault("__ran__", False)
        self.watcher.modules.append((self.file, module))
        tree = _marked(self.watcher.sources[self.file])
        exec(compile(tree, self.path, "exec", dont_inherit=True), vars(module))


def start(compiled: Collection[str]) -> None:
    """Begin to watch. `compiled` names the modules and packages whose code goes into kernels."""
    watcher = Watcher(compiled)
    sys.meta_path.insert(0, watcher)
    sys.addaudithook(watcher.hear)


def report() -> None:
    """Print what has been used since `start`, as JSON."""
    (watcher,) = (finder for finder in sys.meta_path if isinstance(finder, Watcher))
    print(json.dumps(watcher.used()), flush=True)
