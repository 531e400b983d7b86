"""Statuses and last words, from processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from .test_commands import MONITOR, edit, folder  # noqa: F401

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses links, signals and limits")
MODULE = [sys.executable, "-m", "raimlab"]


def run(*words, command=MODULE, when_importing=None, **how):
    """`when_importing` is a statement, which the process runs as it starts to import SciPy."""
    paths = [str(Path(__file__).parents[2])]
    if when_importing:
        # A test run in the background inherits an ignored SIGINT, so the usual handler is put back.
        hook = "import os, signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        hook += "def hook(event, args):\n"
        hook += f"    if event == 'import' and args[0] == 'scipy': {when_importing}\n"
        Path("sitecustomize.py").write_text(hook + "sys.addaudithook(hook)\n")
        paths.append(os.getcwd())
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "RAIMLAB_QUIET_COMPILE": "1"}
    return subprocess.run([*command, *words], capture_output=True, text=True, env=env, **how)


@pytest.mark.parametrize("command", [MODULE, [Path(sys.executable).with_name("raimlab")]])
@pytest.mark.parametrize(
    ("event", "status", "said"),
    [
        ("signal.raise_signal(signal.SIGINT)", 130, "raimlab: interrupted"),
        ("bytearray(2**60)", 1, "raimlab: out of memory"),
    ],
)
def test_a_stop_during_start_up_is_one_line(command, event, status, said):
    done = run(*MONITOR, command=command, when_importing=event)
    (line,) = done.stderr.splitlines()
    assert done.returncode == status and line.startswith(said)


def test_a_log_too_large_for_memory_is_one_line_and_leaves_the_output():
    os.truncate("ranges.csv", 200_000_000)  # sparse
    Path("fixes.csv").write_text("earlier")
    script = """
import resource, raimlab.cli
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000,) * 2)
raise SystemExit(raimlab.cli.main())
"""
    done = run(*MONITOR, "--out", "fixes.csv", command=[sys.executable, "-c", script])
    os.remove("ranges.csv")
    (line,) = done.stderr.splitlines()
    assert "out of memory" in line and Path("fixes.csv").read_text() == "earlier"


@pytest.mark.parametrize("output", [("--out", "loop.png/a.csv"), ("--plot", "loop.png")])
def test_a_loop_of_links_is_refused(output):
    os.symlink("loop.png", "loop.png")
    done = run(*MONITOR, *output)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "in a loop" in line and Path("loop.png").is_symlink()


@pytest.mark.parametrize("source", ["ranges.csv", "-"])
def test_strict_gives_a_status_after_a_warning_and_a_name_stays_text(source):
    for name in ("anchors.csv", "ranges.csv", "model.json"):
        edit(name, "A3", "A3;=1+1")
    edit("model.json", '"A2"', '"other"')
    done = run("monitor", source, *MONITOR[2:], "--strict", input=Path("ranges.csv").read_text())
    assert done.returncode == 3 and "Warning:" in done.stderr and "%|" not in done.stderr
    assert ";=" not in done.stdout and "A3;'=1+1" in done.stdout
