"""Writing to files that exist, that are open, or that cannot be written."""

import ast
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import raimlab as rl
from raimlab._support.files import check_outputs, try_writing_in, write_text, written_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and POSIX permissions")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@linux
@pytest.mark.parametrize("opened", ["ab", "r+b"])
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_an_open_file_is_written_from_where_it_stands(tmp_path, folder, linked, opened):
    (tmp_path / "all").write_text("old ")
    with open(tmp_path / "all", opened, buffering=0) as shell:
        shell.seek(0, os.SEEK_END)
        name = Path(folder, str(shell.fileno()))
        if linked:
            (tmp_path / "first").symlink_to(name)
            (name := tmp_path / "second").symlink_to("first")
        check_outputs([name], [])
        write_text(name, "new ")
        shell.write(b"later")
    assert (tmp_path / "all").read_text() == "old new later"


@posix
def test_standard_output_is_appended_to_in_order(tmp_path):
    (tmp_path / "all").write_text("old\n")
    script = "import raimlab._support.files as f\n"
    script += "print('a'); f.write_text('/dev/stdout', 'b'); print('c')"
    with open(tmp_path / "all", "ab") as shell:
        subprocess.run([sys.executable, "-c", script], stdout=shell, check=True)
    assert (tmp_path / "all").read_text() == "old\na\nbc\n"


@posix
def test_a_descriptor_that_is_open_for_reading_is_refused(tmp_path):
    (tmp_path / "a").write_text("old")
    with open(tmp_path / "a") as reader, pytest.raises(ValueError, match="not open for writing"):
        check_outputs([Path(f"/dev/fd/{reader.fileno()}")], [])


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755])
def test_a_replaced_file_keeps_its_mode_and_is_private_until_then(tmp_path, umask, mode):
    write_text(path := tmp_path / "a", "old")
    assert mode_of(path) == 0o644
    path.chmod(mode)
    with written_whole(path) as stream:
        (scratch,) = set(tmp_path.iterdir()) - {path}
        assert mode_of(scratch) & 0o077 == 0
        stream.write(b"new")
    assert (path.read_text(), mode_of(path)) == ("new", mode)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root gives files away")
def test_a_replaced_file_keeps_its_owners_or_else_shuts_the_new_group_out(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    write_text(path := tmp_path / "a", "old")
    os.chown(path, 1234, 5678)
    path.chmod(0o664)
    write_text(path, "new")
    assert (path.stat().st_uid, path.stat().st_gid, mode_of(path)) == (1234, 5678, 0o664)
    monkeypatch.setattr(os, "fchown", refuse)
    write_text(path, "newer")
    assert mode_of(path) == 0o644


def test_a_folder_is_tried_once_and_left_as_it_was(tmp_path, monkeypatch):
    def refuse(name, *_):
        tries.append(name)
        raise PermissionError(13, "Access is denied")

    tries = []
    try_writing_in(tmp_path)
    assert not list(tmp_path.iterdir())
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="Access is denied"):
        patch.setattr(os, "open", refuse)
        check_outputs([tmp_path / "a"], [])
    assert len(tries) == 1


def test_nothing_uses_tempfile_which_retries_a_refusal_on_windows():
    users = []
    for path in Path(rl.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            imported = isinstance(node, ast.alias) and node.name == "tempfile"
            imported_from = isinstance(node, ast.ImportFrom) and node.module == "tempfile"
            numba_cache = isinstance(node, ast.keyword) and node.arg == "cache"
            if imported or imported_from or numba_cache:
                users.append(path.name)
    assert users == []
