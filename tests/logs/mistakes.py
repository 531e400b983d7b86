"""Random sites, some of them symmetric, with blocked paths and one mistake or none."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import raimlab as rl

from ..ranging.rooms import true_calibration, write

TIR, EPOCHS = 0.01, 100
#: Each mistake, and the words by which a warning names it.
WORDS = {
    "unit": "ranges look",
    "scale": "% too",
    "delay": "cable delay",
    "clock": "as a clock",
    "height": "height seems|above or below",
    "exchanged": "exchanged",
    "moved": "moved by",
    "stale": "several anchors",
    "anchors' unit": "positions look like|like degrees",
}
MISTAKES = ("none", *WORDS)


@dataclass(frozen=True)
class Outcome:
    """The true mistake, the kinds that were named, and whether the truth was among the advice."""

    mistake: str
    named: tuple[str, ...]
    right: bool
    misled: float
    available: float
    warnings: tuple[str, ...]

    @property
    def wrong(self):
        """Some advice was given, and none of it was right. A wrong anchor is wrong."""
        return bool(self.named) and not self.right

    @property
    def given(self):
        return self.mistake if self.right else (*self.named, "none")[0]


def draw_site(rng):
    """Anchors (M, 3) on the walls of a room, and a path (N, 3) within it."""
    size = rng.uniform(8, 30) * np.array([1, rng.choice([1, rng.uniform(0.5, 1)], p=[0.2, 0.8])])
    places = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [0.5, 1], [0, 0.5], [1, 0.5]])
    count = rng.choice([4, 5, 6, 8])
    anchors = np.column_stack([places[:count] * size, np.full(count, rng.uniform(2.5, 4))])
    if rng.random() < 0.6:
        anchors += rng.uniform(-1, 1, (count, 3)) * [*(0.08 * size), 0.4]
    turns = np.linspace(0, 1, EPOCHS)[:, None] * rng.uniform(4, 14, 2) + rng.uniform(0, 6, 2)
    path = size * (0.5 + rng.uniform(0.2, 0.42, 2) * np.sin(turns))
    return anchors, np.column_stack([path, np.full(EPOCHS, 1.2)])


def draw_errors(rng, path, count, noise):
    """Noise and rare faults. In half of the logs, an anchor or two are blocked for long."""
    errors = rng.normal(0, noise, (EPOCHS, count))
    errors += (rng.random(errors.shape) < 0.03) * rng.uniform(0.5, 3, errors.shape)
    for anchor in rng.permutation(count)[: rng.choice([0, 0, 1, 1 + (count > 5)])]:
        by_place = 1 + 0.6 * np.sin(path @ rng.normal(0, 0.7, 3) + rng.uniform(0, 6))
        detours = [np.ones(EPOCHS), by_place, rng.uniform(0.3, 2, EPOCHS)][rng.integers(3)]
        start = rng.integers(-EPOCHS // 2, EPOCHS // 2)
        blocked = slice(max(start, 0), start + rng.integers(EPOCHS // 2 + 10, 2 * EPOCHS))
        errors[blocked, anchor] += rng.uniform(0.4, 2) * detours[blocked]
    return np.where(rng.random(errors.shape) < 0.02, np.nan, errors)


def try_site(seed, mistake, folder):
    """Monitor a random log that has this mistake, with a calibration, a stated noise or neither."""
    rng = np.random.default_rng([seed, MISTAKES.index(mistake)])
    (anchors, path), noise, height = draw_site(rng), rng.uniform(0.03, 0.1), 1.2
    names, (i, j) = "ABCDEFGH"[: len(anchors)], sorted(rng.permutation(len(anchors))[:2])
    ranges = np.linalg.norm(path[:, None] - anchors, axis=2)
    ranges += draw_errors(rng, path, len(anchors), noise)
    clock = mistake not in ("delay", "clock") and len(anchors) > 4 and rng.random() < 0.3
    if clock or mistake == "clock":
        ranges += rng.uniform(0, 30) + rng.normal(0, 0.5, (EPOCHS, 1)).cumsum(axis=0)

    words, sign, angles = WORDS.get(mistake, "$^"), rng.choice([-1, 1]), rng.uniform(0, 7, 8)
    shifts = rng.uniform(0.8, 2.5, (8, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    if mistake == "unit":
        metres, words = [(0.3048, "like feet"), (1e-3, "millimetres"), (0.5, "twice")][seed % 3]
        ranges /= metres
    elif mistake == "scale":
        ranges *= 1 + sign * rng.uniform(0.04, 0.12)
    elif mistake == "delay":
        ranges += rng.uniform(0.5, 3)
    elif mistake == "height":
        height -= rng.uniform(1.5, 4)
    elif mistake == "exchanged":
        anchors[[i, j]], words = anchors[[j, i]], f"{names[i]} and {names[j]} seem"
    elif mistake == "moved":
        anchors[i, :2] += shifts[i]
        words = f"anchor {names[i]} seems"
    elif mistake == "stale":
        anchors[:, :2] += shifts[: len(anchors)]
        words = "moved"
    elif mistake == "anchors' unit":
        anchors /= rng.choice([0.3048, 1e-2, 1e-3])

    rows = [(0.5 * n, names[m], ranges[n, m].round(3)) for n, m in np.argwhere(~np.isnan(ranges))]
    write(Path(folder, "ranges.csv"), "time,anchor,range", rows)
    table = [(name, *place) for name, place in zip(names, anchors, strict=True)]
    write(Path(folder, "anchors.csv"), "anchor,x,y,z", table)
    log = rl.read_log(Path(folder, "ranges.csv"), Path(folder, "anchors.csv"))
    model, offsets = rl.Model(noise, 0.03, 1.7, 1.0), np.zeros(len(names))
    known = rl.Calibration(model, tuple(names), offsets, clock, height, true_calibration().coverage)
    source = [{"calibration": known}, {"noise": noise}, {}][rng.integers(3)]
    report = rl.monitor(log, tir=TIR, clock=clock, height=height, **source)

    said, fix = " ".join(report.warnings), report.fix
    named = tuple(kind for kind, pattern in WORDS.items() if re.search(pattern, said))
    misled = np.hypot(*(fix.estimate - path[:, :2]).T) > fix.horizontal_level
    right = bool(re.search(words, said))
    return Outcome(mistake, named, right, misled.mean(), fix.available.mean(), report.warnings)
