"""Random sites with truth, and the mistakes that can be made in calibrating them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import raimlab as rl

HEIGHT, STEP = 1.1, 0.25


@dataclass(frozen=True)
class Site:
    anchors: np.ndarray
    truth: np.ndarray
    ranges: np.ndarray
    height: float = HEIGHT
    lag: float = 0.0

    @property
    def names(self):
        return [f"A{i}" for i in range(len(self.anchors))]

    def log(self):
        times = STEP * np.arange(len(self.truth))
        ranges = pd.DataFrame({"time": times, **dict(zip(self.names, self.ranges.T, strict=True))})
        truth = pd.DataFrame(np.c_[times + self.lag, self.truth], columns=["time", *"xyz"])
        return rl.read_log(ranges, dict(zip(self.names, self.anchors, strict=True)), truth)


def draw(rng, errors="white", epochs=240):
    """A room, symmetric one time in three, and a walk that wanders through it."""
    size, count = rng.uniform([8, 6], [30, 20]), rng.integers(4, 9)
    spots = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [0.5, 1], [0, 0.5], [1, 0.5]][:count]
    anchors = np.c_[spots * size, np.full(count, 2.8)]
    anchors += (rng.random() > 1 / 3) * rng.uniform(-0.5, 0.5, anchors.shape)
    turns = np.outer(np.arange(epochs) / epochs, rng.uniform([8, 15], [13, 22]))
    path = size * (0.5 + 0.38 * np.sin(turns + rng.uniform(0, 6, 2)))
    if errors == "places":
        places = rng.integers(6, 20)
        visit = np.arange(epochs) * places // epochs
        path = size * rng.uniform(0.1, 0.9, (places, 2))[visit]
    truth = np.c_[path, np.full(epochs, HEIGHT)]
    ranges = np.linalg.norm(truth[:, None] - anchors, axis=2) + rng.normal(0, 0.15, count)
    ranges += rng.normal(0, rng.uniform(0.02, 0.08), ranges.shape)
    ranges += (rng.random(ranges.shape) < 0.03) * rng.uniform(0.5, 3, ranges.shape)
    if errors == "places":
        ranges += rng.exponential(rng.uniform(0.1, 0.5), (places, count))[visit]
    if errors == "walls":
        for anchor in rng.choice(count, 2, replace=False):
            depth = path @ rng.normal(size=2)
            behind = depth > np.quantile(depth, rng.uniform(0.4, 0.8))
            ranges[:, anchor] += behind * rng.uniform(0.3, 2) * rng.uniform(0.7, 1.3, epochs)
    return Site(anchors, truth, ranges)


def _turned(site, rng):
    angle = rng.choice([-1, 1]) * rng.uniform(0.15, 3)
    turn = [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    return replace(site, truth=site.truth @ turn + [*rng.normal(0, 5, 2), 0])


def _exchanged(site, rng):
    return replace(site, anchors=site.anchors[[0, 2, 1, *range(3, len(site.anchors))]])


def _moved(site, rng):
    return replace(site, anchors=site.anchors + np.eye(len(site.anchors))[:, [1]] * [1.5, 1, 0])


def taped(site, rng):
    angles = rng.uniform(0, 7, len(site.anchors))
    return replace(
        site, anchors=site.anchors + 0.5 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    )


def _clocked(site, rng):
    return replace(
        site, ranges=site.ranges + 30 + rng.normal(0, 0.5, (len(site.ranges), 1)).cumsum(0)
    )


#: Each mistake, and the words that name it.
MISTAKES = {
    "turned": (_turned, "another frame"),
    "shifted": (lambda s, rng: replace(s, truth=s.truth + np.array([2, -1.5, 0])), "another frame"),
    "x for y": (lambda s, rng: replace(s, truth=s.truth[:, [1, 0, 2]]), "frame.*mirrored"),
    "y up": (lambda s, rng: replace(s, truth=s.truth[:, [0, 2, 1]]), "frame.*y up"),
    "truth in mm": (lambda s, rng: replace(s, truth=s.truth * 1000), "truth seems to be in mm"),
    "anchors in ft": (lambda s, rng: replace(s, anchors=s.anchors / 0.3048), "anchors.* in ft"),
    "late truth": (lambda s, rng: replace(s, lag=2.0), r"add -(2|2\.0\d|1\.9\d) s"),
    "ranges in mm": (lambda s, rng: replace(s, ranges=s.ranges * 1000), 'unit="mm"'),
    "scale": (lambda s, rng: replace(s, ranges=s.ranges * 1.07), r"unit=0\.9[234]"),
    "height": (lambda s, rng: replace(s, height=-2.0), r"height=(1|0\.[89])"),
    "clock": (_clocked, "clock=True"),
    "exchanged": (_exchanged, "A1 and A2 seem to be exchanged"),
    "moved": (_moved, "anchor A1 may stand"),
    "taped": (taped, "may stand"),
}


def factory(rng, places, visits, skewed):
    """Anchors, and the ranges and truth of a calibration and of 150 other places."""
    anchors = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [0.5, 1]]) * [30, 20]
    anchors = anchors + rng.normal(0, 1, anchors.shape)
    truth = rng.uniform([3, 3], [27, 17], (places + 150, 2))
    errors = (rng.exponential if skewed else rng.normal)(scale=0.2, size=(len(truth), 6))
    rows = np.r_[np.repeat(range(places), visits), places : len(truth)]
    ranges = (np.linalg.norm(truth[:, None] - anchors, axis=2) + errors)[rows]
    ranges += rng.normal(0, 0.03, ranges.shape)
    return anchors, (ranges[:-150], truth[rows][:-150]), (ranges[-150:], truth[-150:])
