"""The count of cores, in the layouts that containers give to control groups."""

from math import inf

import numba
import pytest

from raimlab._kernels.machine import runtime
from raimlab._kernels.machine.quota import cpu_quota

V2 = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw"
V1 = "33 32 0:30 {} /cg/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct"


def version_1(folder, quota):
    start = f"cpu,cpuacct/{folder}/cpu.cfs_"
    return {f"{start}quota_us": f"{quota}\n", f"{start}period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "cores"),
    [
        ("0::/", V2, {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", V2, {"cpu.max": "max 100000\n"}, inf),
        ("0::/a/b", V2, {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, 2),
        ("0::/a/b", V2, {"a/cpu.max": "max 100000", "a/b/cpu.max": "25000 50000"}, 0.5),
        ("0::/a", V2, {"b/cpu.max": "100000 100000"}, inf),
        ("4:cpu,cpuacct:/docker/x", V1.format("/docker/x"), version_1(".", 300000), 3),
        (
            "4:cpu,cpuacct:/a\n3:cpuset:/b\n0::/",
            f"{V2}\n{V1.format('/')}",
            version_1("a", 10**5),
            1,
        ),
        ("4:cpu,cpuacct:/", V1.format("/"), version_1(".", -1), inf),
        ("0::/", V2, {"cpu.max": "unheard of"}, inf),
    ],
)
def test_the_tightest_quota_is_found(tmp_path, groups, mounts, files, cores):
    files = {f"cg/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert cpu_quota(tmp_path) == inf


@pytest.mark.parametrize(("quota", "cores"), [(0.1, 1), (1.5, 2), (64, 32), (inf, 32)])
def test_cores_keep_to_the_quota_unless_they_are_named(monkeypatch, quota, cores):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 32)
    monkeypatch.setattr(runtime, "_quota", lambda: quota)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert runtime.cores() == cores
    monkeypatch.setenv("NUMBA_NUM_THREADS", "32")
    assert runtime.cores() == 32
