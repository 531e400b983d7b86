"""A container's share of the processor, which Linux does not reflect in its count of cores."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota on this process's control group and those above it, in cores."""
    try:
        return min(map(_quota_in, _groups(root)), default=math.inf)
    except (OSError, ValueError):  # not Linux, or not a layout that is known
        return math.inf


def _groups(root: Path) -> Iterator[Path]:
    """The folders of this process's control groups, and of their parents."""
    own = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            own["cgroup2"] = PurePosixPath(group)
        elif "cpu" in controllers.split(","):
            own["cgroup"] = PurePosixPath(group)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in own:
            top, mounted_at = mount.split()[3:5]
            # A container often sees only its own branch, mounted as if it were the whole tree.
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else PurePosixPath()
            for folder in below, *below.parents:
                yield root / mounted_at.lstrip("/") / folder


def _lines(path: Path) -> list[str]:
    return path.read_text("utf-8", "surrogateescape").splitlines()


def _quota_in(group: Path) -> float:
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # version 2, and 1
        with suppress(OSError):
            quota, period = " ".join((group / name).read_text() for name in names).split()
            return math.inf if quota in ("max", "-1") else int(quota) / int(period)
    return math.inf
