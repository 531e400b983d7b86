"""Compiled kernels on disk, valid only for the source that they were compiled from.

A kernel's machine code holds its helpers and its constants, but Numba's own cache looks only at
the file that defines the kernel. It also trusts a damaged file, and probes folders with `tempfile`.
"""

import hashlib
import marshal
import pickle
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType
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


def _loaded() -> bytes:
    """The libraries and the borrowed code in memory, which an upgrade may since have replaced."""
    found: list[object] = [numba.__version__, np.__version__, scipy.__version__]
    for name in BORROWED:
        for value in vars(import_module(f"raimlab.{name}")).values():
            if isinstance(value, FunctionType):
                found.append(value.__code__)
            elif isinstance(value, int | float | tuple):
                found.append(repr(value))
    return marshal.dumps(found, 2)  # later formats vary with reference counts


try:
    _SOURCE: str | None = _source_digest()
except OSError:  # a frozen program has no source to check against
    _SOURCE = None
_LOADED = _loaded()


@cache
def _folder() -> Path | None:
    """The first of Numba's three places for a cache that can be written to."""
    own = f"{_HERE.name}_{hashlib.sha1(bytes(_HERE), usedforsecurity=False).hexdigest()}"
    named = config.CACHE_DIR  # type: ignore[attr-defined]
    user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    for folder in filter(
        None, [named and Path(named, own), _HERE / "__pycache__", Path(user, own)]
    ):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(folder)
            return folder
    return None


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(_LOADED + code).digest()


def _remove_stale(folder: Path) -> None:
    for pattern in "*.kernel*", "*.nb[ic]":  # the second are Numba's, from an earlier raimlab
        for path in folder.glob(pattern):
            if f".{_SOURCE}." not in path.name:
                path.unlink(missing_ok=True)


class KernelCache(NullCache):
    """Stands in for a dispatcher's cache. A file holds a checksum and one compiled signature."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        code = self._function.__code__
        # Two closures can differ where their source does not.
        if not _SOURCE or code.co_freevars or not (folder := _folder()):
            return None
        variant = (code.co_firstlineno, signature, codegen.magic_tuple(), sys.version_info[:2])
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        return folder / f"{Path(code.co_filename).stem}.{code.co_name}.{digest}.{_SOURCE}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The stored kernel, or None if it has to be compiled."""
        target_context.refresh()
        if code := self._stored(self._path(sig, target_context.codegen())):
            return CompileResult._rebuild(target_context, *pickle.loads(code))
        announce()
        return None

    @staticmethod
    def _stored(path: Path | None) -> bytes | None:
        try:
            stored = path.read_bytes() if path else b""
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        return code if checksum == _checksum(code) else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a kernel if that can be done. A full disk costs only the next compilation."""
        path = self._path(sig, cres.codegen)
        if not path or cres.library.has_dynamic_globals:  # addresses hold in this process only
            return
        with suppress(OSError):
            if _source_digest() == _SOURCE:  # or else the files have changed under this process
                code = dumps(cres._reduce())
                with written_whole(path) as stream:
                    stream.write(_checksum(code) + code)
                _remove_stale(path.parent)
