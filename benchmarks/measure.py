"""Timing two things fairly, and reporting a ratio beside its target."""

import time
from collections.abc import Callable
from typing import Any


def best_times(*tasks: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Each task's best time in seconds. They take turns, so a busy spell hits them all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, record in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            record.append(time.perf_counter() - start)
    return [min(record) for record in times]


def report(
    what: str,
    value: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    note: str = "",
) -> None:
    """Print one figure, and whether it meets its target if it has one."""
    target = ""
    if at_least is not None:
        target = f"{'met' if value >= at_least else 'MISSED'}: at least {at_least:g}"
    elif at_most is not None:
        target = f"{'met' if value <= at_most else 'MISSED'}: at most {at_most:g}"
    print(f"  {what:52} {value:8.3g}  {target:22} {note}".rstrip(), flush=True)
