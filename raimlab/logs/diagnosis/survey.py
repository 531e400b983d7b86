"""What is wrong with a survey: ranges whose true positions are known."""

import numpy as np

from ...core.checks import Floats
from ...ranging.scene import Scene, evenly
from ...ranging.self_fit import rough_model
from .judges import Judge
from .repairs import GAIN, Repair, Setup, likeliest
from .verdict import SAMPLE

_EPOCHS = 200
_GLARING = 0.05  # of a typical range
_CONFIRMED, _SUITS = 2.0, 1.2  # by how much a repair must shrink the other kind of scatter


def check_survey(scene: Scene, truth: Floats, setup: Setup) -> Repair | None:
    """The likeliest mistake, if the ranges agree with the truth far worse than they could."""
    rows = evenly(len(scene), _EPOCHS)
    scene, judge = scene[rows].under(rough_model(scene)), Judge(truth[rows])
    testable = scene[scene.spare > 0]
    against_truth, alone = judge.scatter(scene), Judge().scatter(testable)
    # The truth has errors too, which a repair can soak up: seen from afar, a step looks like a
    # clock. So a small disagreement counts only if the ranges show it among themselves.
    glaring = against_truth > _GLARING * np.median(scene.sight_lines(truth[rows])[0])
    repair = likeliest(scene, setup, judge)
    if repair and (glaring or _CONFIRMED * Judge().scatter(repair.apply(testable)) < alone):
        return repair
    # An offset absorbs most of one anchor's move, but a repair that also suits the truth is real.
    repair = likeliest(testable.thinned(SAMPLE), setup, Judge()) if len(testable) else None
    lone = repair and repair.layout and not repair.sweeping
    if repair and lone and _SUITS * judge.scatter(repair.apply(scene)) < against_truth:
        return repair
    if glaring and against_truth > 4 * GAIN * alone:
        cause = (
            f"the ranges agree with each other to {alone:.2g} m, but with the truth only to "
            f"{against_truth:.2g} m: check that the truth has their clock, and the anchors' frame"
        )
        return Repair(cause, lambda same: same, gross=False)
    return None
