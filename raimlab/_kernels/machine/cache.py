"""Compiled kernels on disk, valid only for the source that they were compiled from.

A kernel's machine code holds its helpers and its constants, but Numba's own cache looks only at
the file that defines the kernel: after a change in another, it would go on serving the old code.
It also trusts a damaged file, and probes folders with `tempfile`.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
import scipy
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from ..._support.files import try_writing_in, written_whole
from .announcement import announce

#: The modules outside this folder whose functions or constants are compiled into kernels.
BORROWED = ("core.model", "linear.estimators")

_HERE = Path(__file__).parents[1]
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _source_digest() -> str:
    paths = sorted(_HERE.rglob("[!.]*.py"))
    paths += [_HERE.parent / f"{name.replace('.', '/')}.py" for name in BORROWED]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _described(value: object) -> object:
    """Code or a constant as text that is alike in every process, wherever the package lies."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_described(each) for each in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _loaded() -> bytes:
    """The libraries and the borrowed code in memory, which an upgrade may since have replaced."""
    found: list[object] = [numba.__version__, np.__version__, scipy.__version__]
    for name in BORROWED:
        for value in vars(import_module(f"raimlab.{name}")).values():
            if isinstance(value, FunctionType):
                found.append(value.__code__)
            elif isinstance(value, int | float | tuple):
                found.append(value)
    return repr([_described(each) for each in found]).encode()


try:
    _SOURCE: str | None = _source_digest()
except OSError:  # a frozen program has no source to check against
    _SOURCE = None
_LOADED = _loaded()


def _folders() -> list[Path]:
    """Numba's places for a cache. Each is read, and the first that allows it is written to."""
    own = f"{_HERE.name}_{hashlib.sha1(bytes(_HERE), usedforsecurity=False).hexdigest()}"
    named = config.CACHE_DIR  # type: ignore[attr-defined]
    user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    usual = [_HERE / "__pycache__", Path(user, own)]
    return [Path(named, own), *usual] if named else usual


def _writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(folder)
            return folder
    return None


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(_LOADED + code).digest()


def _undamaged(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return code if checksum == _checksum(code) else None


def _remove_stale(folder: Path) -> None:
    for pattern in "*.kernel*", "*.nb[ic]":  # the second are Numba's, from an earlier raimlab
        for path in folder.glob(pattern):
            if f".{_SOURCE}." not in path.name:
                path.unlink(missing_ok=True)


class KernelCache(NullCache):
    """Stands in for a dispatcher's cache. A file holds a checksum and one compiled signature."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def _file_name(self, signature: Any, codegen: Any) -> str | None:
        code = self._function.__code__
        # Two closures can differ where their source does not.
        if not _SOURCE or code.co_freevars:
            return None
        variant = (code.co_firstlineno, signature, codegen.magic_tuple(), sys.version_info[:2])
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        return f"{Path(code.co_filename).stem}.{code.co_name}.{digest}.{_SOURCE}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The stored kernel, or None if it has to be compiled."""
        target_context.refresh()
        if name := self._file_name(sig, target_context.codegen()):
            for folder in _folders():
                if code := _undamaged(folder / name):
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a kernel if that can be done. A full disk costs only the next compilation."""
        name, folder = self._file_name(sig, cres.codegen), _writable_folder()
        # Dynamic globals are addresses, which hold in this process only.
        if not name or not folder or cres.library.has_dynamic_globals:
            return
        with suppress(OSError):
            if _source_digest() == _SOURCE:  # or else the files have changed under this process
                code = dumps(cres._reduce())
                with written_whole(folder / name) as stream:
                    stream.write(_checksum(code) + code)
                _remove_stale(folder)
