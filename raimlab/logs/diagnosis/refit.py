"""Where the anchors would have to stand for the ranges to fit."""

from dataclasses import replace

import numpy as np

from ...core.checks import Bools, Floats
from ...ranging.scene import Scene
from .judges import Judge

_ROUNDS, _STEPS = 2, 15


def anchor_shifts(scene: Scene, free: Bools, judge: Judge) -> Floats:
    """The moves (M, 3) of the `free` anchors that fit the ranges best, by robust Gauss-Newton.

    Without truth the positions move too. A round starts from fresh ones, in case some had been
    caught on the wrong side of the anchors.
    """
    shifts = np.zeros((len(free), 3))
    movable = free[:, None] & np.array([True, True, scene.sites[..., 2].any()])
    for _ in range(_ROUNDS):
        positions, clocks = judge.place(replace(scene, sites=scene.sites + shifts))
        placed = ~np.isnan(clocks)
        if not placed.any():
            break
        some, states = scene[placed], np.column_stack([positions, clocks])[placed]
        for _ in range(_STEPS):
            moved = replace(some, sites=some.sites + shifts)
            anchor_step, state_step = _step(moved, states, movable, judge.truth is None)
            shifts[movable] += anchor_step
            states[:, : scene.unknowns] += state_step
    return shifts


def _step(scene: Scene, states: Floats, movable: Bools, roaming: bool) -> tuple[Floats, Floats]:
    """One step of the movable coordinates, and of each epoch's position and clock.

    Whatever an epoch's own unknowns can absorb is projected out first, which leaves a small
    system in the anchors alone.
    """
    positions, count = states[:, : scene.axes], len(movable)
    distances, directions = scene.sight_lines(positions)
    errors = np.nan_to_num(scene.ranges - distances - states[:, -1:])
    scale = 3 * np.percentile(np.abs(errors[scene.heard]), 85) + 1e-6
    weights = scene.heard / np.sqrt(1 + (errors / scale) ** 2)

    own = scene.geometry(positions) * weights[..., None]
    own[..., : scene.axes] *= roaming
    by_anchor = -np.einsum("nm,nmk,mj->nmjk", weights, directions, np.eye(count))[..., movable]
    system = np.dstack([by_anchor, weights * errors])
    absorbed = np.linalg.pinv(own, rcond=1e-3) @ system
    left = (system - own @ absorbed).reshape(-1, system.shape[2])
    step = np.linalg.lstsq(left[:, :-1], left[:, -1], rcond=1e-2)[0]

    # Tangents hold over a fraction of a range, and the anchors' own spread is the shortest scale.
    spread = np.ptp(scene.sites, axis=1).max()
    step *= min(1.0, 0.2 * spread / (np.abs(step).max() + 1e-300))
    state_step = absorbed @ np.append(-step, 1.0)
    reach = 0.3 * np.median(distances, axis=1, keepdims=True)
    return step, state_step / np.maximum(np.abs(state_step).max(axis=1, keepdims=True) / reach, 1)
