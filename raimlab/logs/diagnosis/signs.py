"""What shows without a refit: an anchor that is often suspect, a mirror, a log with no fix."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.options import option
from ...core.fix import CONTRADICTED, SINGULAR, TOO_FEW, UNBOUNDED, Fix
from ...linear.safeguards import fit
from ...ranging.batch import Peaks
from ...ranging.scene import Scene, evenly

#: An anchor is named if it is suspect in this share of its epochs.
OFTEN = 0.25
_FLAT = 0.2  # the anchors' thickness over their length


def often_suspect(scene: Scene, peaks: Peaks, names: Sequence[str]) -> Iterator[str]:
    """A line for each anchor whose ranges are often faulty."""
    errors = peaks.errors[scene.spare > 0]
    blamed, heard = fit.blamed(errors, scene.model), (~np.isnan(errors)).sum(axis=0)
    for i in np.flatnonzero(blamed.sum(axis=0) > np.maximum(OFTEN * heard, 8)).tolist():
        typical = float(np.median(errors[blamed[:, i], i]))
        why = "its path may be blocked, or " if typical > 0 else ""
        yield (
            f"anchor {names[i]} is suspect in {blamed[:, i].sum() / heard[i]:.0%} of its epochs, "
            f"typically {abs(typical):.2g} m too {'long' if typical > 0 else 'short'}: {why}its "
            "position may be wrong. The levels allow for that."
        )


def mirror(scene: Scene, fix: Fix, peaks: Peaks) -> Iterator[str]:
    """A line if the anchors lie flat, and most levels reach the position's mirror image in them."""
    if not len(rows := np.flatnonzero(peaks.found & fix.available)):
        return
    rows = rows[evenly(len(rows), 200)]
    sites, axes = scene.sites[rows, :, : scene.axes], scene.axes
    centres = sites.mean(axis=1)
    _, spreads, directions = np.linalg.svd(sites - centres[:, None])
    normals, flat = directions[:, -1], spreads[:, -1] < _FLAT * spreads[:, 0]
    heights = np.einsum("nd,nd->n", peaks.positions[rows] - centres, normals)
    images = peaks.positions[rows] - 2 * heights[:, None] * normals
    reached = (fix[rows].errors(images) <= fix[rows].levels).all(axis=1)
    apart = np.abs(heights) > 3 * scene.model.noise_std.mean()
    if (flat & reached & apart).mean() >= 0.5:
        shape = "plane" if axes == 3 else "line"
        cure = f"give the receiver's {option('height')}" if axes == 3 else "add an anchor off it"
        yield (
            f"the anchors lie near one {shape}, so each position has a mirror image that fits as "
            f"well, and the levels span both: {cure}."
        )


def why_no_fix(scene: Scene, fix: Fix) -> str:
    """The commonest reason for which the epochs have no fix, with a remedy if it has one."""
    status = Counter(fix.status).most_common(1)[0][0]
    if status == TOO_FEW:
        most = scene.heard.sum(axis=1).max()
        fewer_unknowns = f", or give {option('height')}" if scene.axes == 3 else ""
        return (
            f"{status}, with at most {most} in an epoch for {scene.unknowns} unknowns. If each "
            f"range has its own time, set {option('epoch', of='read_log')} to the seconds that a "
            f"round takes{fewer_unknowns}"
        )
    cures = {
        SINGULAR: "the anchors stand on one point or one line: check their positions, or "
        f"give {option('height')}",
        UNBOUNDED: "the receiver may be too far outside the anchors for its clock to be solved",
        CONTRADICTED: "check the unit of the ranges, and the anchors' names and positions",
    }
    return f"{status}; {cures[status]}" if status in cures else str(status)
