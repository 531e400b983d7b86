"""Random rooms in which anchors drop out, and a receiver that goes on at full speed."""

import numpy as np

import raimlab as rl

from .walks import STEP, distances, followed, lasting_errors

MODEL, SPEED, BEFORE = rl.Model(0.1, 0.05, 0.0, 5.0), 1.5, 8
SCENES = "across", "collinear", "one", "round one", "none", "two in space", "two and a clock", "any"


def walk(rng, start, epochs, heading=None):
    """At full speed: straight on if given a heading, and else with sharp turns."""
    turns = (rng.random(epochs) < 0.08 * (heading is None)) * rng.uniform(-np.pi, np.pi, epochs)
    angles = (rng.uniform(0, 7) if heading is None else heading) + turns.cumsum()
    return start + (SPEED * STEP * np.c_[np.cos(angles), np.sin(angles)]).cumsum(axis=0)


def scene(name, rng, epochs):
    """Anchors, a path, which ranges are heard, and whether they have a clock."""
    width, depth = rng.uniform(12, 30, 2)
    anchors = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 1.2], [-0.2, 0.5]]) * [width, depth]
    heard, clock = np.ones((epochs, 6), dtype=bool), name == "two and a clock"
    heard[:, 4:] = clock or name == "two in space"
    heard[
        BEFORE:, {"one": 1, "round one": 1, "none": 0, "collinear": 6, "any": 6}.get(name, 2) :
    ] = 0
    path = walk(
        rng, rng.uniform(0.3, 0.7, 2) * [width, depth], epochs, rng.choice([None, 0.0, 2.0])
    )
    if name in ("across", "collinear"):  # over the line of the first two, a third of the way in
        start = [width * rng.uniform(0.2, 0.8), SPEED * STEP * epochs / 3]
        path = walk(rng, start, epochs, rng.uniform(-2.2, -0.9))
    if name == "collinear":
        anchors[2:4] = np.outer(rng.uniform(0, width, 2), [1, 0])
    if name == "round one":
        radius = rng.uniform(3, 12)
        angles = rng.uniform(0, 1.5) + SPEED * STEP * np.arange(epochs) / radius
        path = radius * np.c_[np.cos(angles), np.sin(angles)]
    if name == "any":
        heard[BEFORE:] &= rng.random((epochs - BEFORE, 6)) < 0.5
    if name == "two in space":
        heights = rng.permutation([0.2, 0.3, 3, 3, 4, 6])
        return np.c_[anchors, heights], np.c_[path, np.ones(epochs)], heard, clock
    turn = rng.choice([0, rng.uniform(0, 7)])  # a room in line with the cells, or not
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return anchors @ rotation, path @ rotation, heard, clock


def run(name, rng, epochs, memory, tir):
    """The errors and the levels of one run, from the dropout on: (epochs, axes + 1) each."""
    anchors, path, heard, clock = scene(name, rng, epochs)
    ranges = distances(path, anchors) + lasting_errors(rng, epochs, 6, memory / STEP, MODEL)
    ranges += clock * rng.normal(0, 50, (epochs, 1))
    tracker = rl.Tracker(anchors, MODEL, tir, speed=SPEED, memory=memory, clock=clock)
    fix = followed(tracker, np.where(heard, ranges, np.nan))
    return fix.errors(path)[BEFORE:], fix.levels[BEFORE:]
