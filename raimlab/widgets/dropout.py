"""Anchors drop out, and a random walk or a top speed must say where the receiver went."""

from typing import Any, NamedTuple

import numpy as np
import traitlets

from ..core.checks import Floats
from ..core.model import Model
from ..tracking import reach
from .base import Widget, number, script

ANCHORS = np.array([[-7.0, 0.0], [7.0, 0.0], [7.0, 7.0], [-7.0, 7.0]])
MODEL = Model(noise_std=0.2, fault_prob=0.01, bias_mean=0.0, bias_std=5.0)
#: The receiver goes one stride in each interval, which is its top speed of 1.5 m/s.
STRIDE, INTERVAL, EPOCHS = 0.3, 0.2, 36
#: The grid has this spacing, and runs so many metres each way from the origin.
CELL, EXTENT = 0.2, 8.0
KEEP, TIR = 0.5, 1e-3
_ALL_HEARD = 3  # epochs before the dropout


class Journey(NamedTuple):
    """A path, (N, 2), and each epoch's ranges to as many of the first anchors as it hears."""

    path: Floats
    ranges: list[Floats]


def _journey(path: Floats, left: int) -> Journey:
    ranges = np.linalg.norm(path[:, None] - ANCHORS, axis=2)
    ranges += np.random.default_rng(0).normal(0, MODEL.noise_std, ranges.shape)
    return Journey(path, [*ranges[:_ALL_HEARD], *ranges[_ALL_HEARD:, :left]])


_gone = STRIDE * np.arange(EPOCHS)
_angles = 0.7 - _gone / 8
JOURNEYS = {
    "across": _journey(np.column_stack([np.ones(EPOCHS), 5 - _gone]), left=2),
    "round": _journey(ANCHORS[0] + 8 * np.column_stack([np.cos(_angles), np.sin(_angles)]), left=1),
}


class AnchorDropout(Widget):
    """Follow a receiver through a dropout, with a random walk or with reach.

    Attributes
    ----------
    journey : {"across", "round"}
        Across the line of the two anchors that are left, or round the only one.
    motion : {"walk", "reach"}
        How the filter predicts.
    epoch : float
        The epoch on show, from 0 to 35.
    step_std : float
        The random walk's step along each axis, from 0.1 to 0.6 m.
    """

    _esm = script("dropout")
    _site = traitlets.Dict().tag(sync=True)

    journey = traitlets.Enum(list(JOURNEYS), "across").tag(sync=True)
    motion = traitlets.Enum(["walk", "reach"], "walk").tag(sync=True)
    epoch = number(0, 0, EPOCHS - 1)
    step_std = number(0.2, 0.1, 0.6)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._site = {
            "anchors": ANCHORS.tolist(),
            "model": {
                "noiseStd": float(MODEL.noise_std),
                "faultProb": float(MODEL.fault_prob),
                "biasMean": float(MODEL.bias_mean),
                "biasStd": float(MODEL.bias_std),
            },
            "grid": {"cell": CELL, "extent": EXTENT},
            "filter": {"reach": reach.HEADROOM * STRIDE, "flat": reach.FLAT, "keep": KEEP},
            "interval": INTERVAL,
            "tir": TIR,
            "journeys": {
                name: {"path": path.tolist(), "ranges": [row.tolist() for row in ranges]}
                for name, (path, ranges) in JOURNEYS.items()
            },
        }
