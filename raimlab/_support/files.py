"""Writing a file whole or not at all, and checking beforehand that it can be."""

import errno
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
_MOST_LINKS = 40  # as in Linux


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a scratch file beside `path`, which takes its place only once the block has ended.

    A file that is replaced keeps its permissions. A pipe, a device and a file that is already
    open, such as ``/dev/stdout``, are not replaced but written to.
    """
    if in_place := _opened_in_place(Path(path)):
        with in_place:
            yield in_place
        return
    target = _target(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    old = target.stat() if os.name == "posix" and target.exists() else None
    # Private from the start: whoever opens a file can go on reading it after a change of mode.
    mode = old.st_mode & stat.S_IRWXU if old else 0o666
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            yield stream
            stream.flush()
            if old:
                _copy_permissions(old, stream.fileno())
            os.fsync(stream.fileno())
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def opened_to_grow(path: Path) -> BinaryIO:
    """Open an output whose reader must see each part as soon as it is written."""
    _target(path).parent.mkdir(parents=True, exist_ok=True)
    return _opened_in_place(path) or open(path, "wb")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with written_whole(path) as stream:
        stream.write(text.encode())


def try_writing_in(folder: Path) -> None:
    """Make a file in `folder` and remove it, or raise `OSError`.

    On Windows, `tempfile` takes a refusal for a clash of names, and tries others for hours.
    """
    probe = folder / f".{secrets.token_hex(8)}.part"
    probe.touch(0o600, exist_ok=False)
    probe.unlink()


def own_descriptor(path: Path) -> int | None:
    """The descriptor of this process that `path` names, as ``/dev/stdout`` names 1."""
    named = _descriptor_behind(path)
    if named and named["process"] in (None, Path(os.path.realpath("/proc/self")).name):
        return int(named["number"])
    return None


def _target(path: str | os.PathLike[str]) -> Path:
    """Where a path leads, whether or not there is a file yet. A loop of links is an `OSError`."""
    target = Path(os.path.realpath(path))
    if any(part.is_symlink() for part in (target, *target.parents)):  # only a loop leaves one
        raise OSError(errno.ELOOP, "its links lead round in a loop", str(path))
    return target


def _descriptor_behind(path: Path) -> re.Match[str] | None:
    # One link at a time, because the last would lead past the descriptor to its file.
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        named = _DESCRIPTOR.fullmatch(str(path))
        if named or not path.is_symlink():
            return named
        path = path.parent / path.readlink()
    return None


def _opened_in_place(path: Path) -> BinaryIO | None:
    if (descriptor := own_descriptor(path)) is not None:
        for printed in filter(None, (sys.stdout, sys.stderr)):  # what was printed comes first
            printed.flush()
        # Opening it by name would empty the file, and lose the place that the shell has in it.
        return open(descriptor, "wb", closefd=False)
    if _descriptor_behind(path):  # another process's
        return open(path, "ab")
    if path.exists() and not path.is_file():
        return open(path, "wb")
    return None


def _copy_permissions(old: os.stat_result, descriptor: int) -> None:
    # Only root may give a file away, and some file systems have neither owners nor modes.
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    mode = stat.S_IMODE(old.st_mode)
    if os.fstat(descriptor).st_gid != old.st_gid:  # another group gets no more than anyone had
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):
        os.fchmod(descriptor, mode)


def check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse a path that would replace an input or another output, or that cannot be written."""
    taken = [(path, "an input") for path in inputs if path]
    for path in filter(None, outputs):
        for other, role in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or os.path.realpath(path) == os.path.realpath(other):
                raise ValueError(f"{path} is also {role}; choose another name for the output")
        if cause := _why_unwritable(path):
            raise ValueError(f"{path} cannot be written: {cause}")
        taken.append((path, "the other output"))


def _why_unwritable(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if (descriptor := own_descriptor(path)) is not None:
        try:
            os.write(descriptor, b"")
        except (OSError, OverflowError):
            return "it is not open for writing"
        return None
    if path.exists() and not os.access(path, os.W_OK):
        return "it is read-only"
    if path.exists() and not path.is_file():  # a pipe or a device is written in place
        return None
    folder = next(parent for parent in _target(path).parents if parent.exists())
    try:
        try_writing_in(folder)
    except OSError as error:
        return f"no file can be made in {folder} ({error.strerror})"
    return None
