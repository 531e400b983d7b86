"""`calibrate`: a model that overbounds, from ranges with ground truth."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from ..model import Model
from .calibration import Calibration, Coverage
from .locate import checked_anchors, locate
from .residuals import fit_bulk, independent_epochs, overbound, split_offsets

BLOCKS, LEAST_EPOCHS = 8, 24
MOST_WIDENING = 10.0
_TRIED_EPOCHS = 2000  # a longer log is thinned to this many, or to 20/tir, for the trials


def calibrate(
    ranges: ArrayLike,
    anchors: ArrayLike,
    truth: ArrayLike,
    *,
    clock: bool = False,
    height: float | None = None,
    tir: float = 1e-2,
    names: Sequence[str] | None = None,
    progress: bool = False,
) -> Calibration:
    """Find each anchor's offset, and a fault model whose levels hold on data that it did not fit.

    The log is cut into eight blocks in time. Each in turn is solved with offsets and a model
    fitted to the other seven, and the noise is widened step by step until the failure rate, plus
    one standard error, is within `tir`: in the horizontal over all blocks, and on each axis over
    all but its worst block. The coverage that is reported counts every block, and judges each at
    the widening that the other seven ask for.

    Parameters
    ----------
    ranges : (N, M) array_like
        In metres and in time order, at least 24 epochs. NaN means that an anchor was not heard.
    anchors : (M, 2) or (M, 3) array_like
    truth : (N, 2) or (N, 3) array_like
        The true positions. An epoch with NaN is left out. With `height`, z is not used, so that
        the error of assuming a height counts as part of the noise.
    clock, height
        As in `locate`.
    tir : float
        The target risk at which the levels are tried.
    names : sequence of str, optional
        The anchors' names, for ``model.json``. The default is their numbers, from 1.
    progress : bool
        Whether to show a progress bar on standard error.
    """
    from tqdm import tqdm

    measured, tir = np.atleast_2d(_checks.measurements("ranges", ranges)), _checks.risk("tir", tir)
    sites, axes = checked_anchors(anchors, measured.shape[1], height)
    names = tuple(map(str, range(1, len(sites) + 1) if names is None else names))
    if not len(sites) == len(set(names)) == len(names):
        raise ValueError(f"names must hold a different name for each of the {len(sites)} anchors")
    measured, positions = _surveyed(measured, truth, axes)
    true = np.linalg.norm(np.pad(positions, ((0, 0), (0, 3 - axes)))[:, None] - sites, axis=2)

    def fitted(rows: np.ndarray) -> tuple[Floats, Floats, Model]:
        offsets, residuals = split_offsets((measured - true)[rows], clock)
        if np.isfinite(offsets).sum() < axes + clock or np.isnan(residuals).all():
            raise ValueError("ranges: too few anchors were heard often enough to calibrate")
        return offsets, residuals, fit_bulk(residuals)

    block = np.arange(len(measured)) * BLOCKS // len(measured)
    tried = np.arange(len(measured)) % -(-len(measured) // max(_TRIED_EPOCHS, int(20 / tir))) == 0
    folds = [fitted(block != b) for b in range(BLOCKS)]

    def trial(b: int, widening: float) -> Floats:
        """One block's count of fixes, then of failures on each axis and in the horizontal."""
        (offsets, residuals, bulk), rows = folds[b], tried & (block == b)
        model = overbound(bulk, residuals, widening)
        fix = locate(measured[rows] - offsets, anchors, model, tir, clock=clock, height=height)
        errors = np.abs(fix.estimate - positions[rows])
        circle = np.hypot(errors[:, 0], errors[:, 1]) > fix.horizontal_level
        return np.column_stack([fix.available, errors > fix.protection_level, circle]).sum(axis=0)

    # The first choice uses every block. Each of the others leaves one out, to be judged on it.
    juries = [np.ones(BLOCKS, dtype=bool), *~np.eye(BLOCKS, dtype=bool)]
    widenings, counts = [1.0], []
    enough: list[list[bool]] = []
    with tqdm(desc="trying noise levels", unit=" blocks", disable=not progress) as bar:
        while widenings[-1] <= MOST_WIDENING and not (enough and np.any(enough, axis=0).all()):
            bar.total = bar.n + BLOCKS
            tallies = []
            for b in range(BLOCKS):
                tallies.append(trial(b, widenings[-1]))
                bar.update()
            counts.append(np.array(tallies))
            enough.append([_within_target(counts[-1][jury], tir) for jury in juries])
            fixes, *failures = counts[-1].sum(axis=0)
            far_off = max(failures) > 2.5 * tir * fixes
            widenings.append(widenings[-1] * (1.25 if far_off else 1.07))
    reached = np.any(enough, axis=0)
    chosen, *without = np.where(reached, np.argmax(enough, axis=0), len(counts) - 1)
    fixes, *failures = np.sum([counts[step][b] for b, step in enumerate(without)], axis=0).tolist()
    if not fixes:
        raise ValueError("ranges: no epoch has a fix; check the anchors, the clock and the height")

    offsets, residuals, bulk = fitted(block >= 0)
    worth = independent_epochs(residuals)
    coverage = Coverage(
        tir=tir,
        blocks=BLOCKS,
        epochs=fixes,
        failure_rates={
            name: count / fixes
            for name, count in zip([*"xyz"[:axes], "horizontal"], failures, strict=True)
        },
        widening=widenings[chosen],
        reached=bool(reached[0]),
        independent_epochs=worth,
        smallest_risk=1 - 0.05 ** (1 / worth),
    )
    model, z = overbound(bulk, residuals, coverage.widening), height
    return Calibration(model, names, offsets, bool(clock), z if z is None else float(z), coverage)


def _surveyed(measured: Floats, truth: ArrayLike, axes: int) -> tuple[Floats, Floats]:
    """The ranges and true positions of the epochs that have both."""
    positions = _checks.measurements("truth", truth)
    if positions.shape not in ((len(measured), axes), (len(measured), 3)):
        raise ValueError(f"truth must have shape ({len(measured)}, {axes}), got {positions.shape}")
    known = ~np.isnan(positions[:, :axes]).any(axis=1) & ~np.isnan(measured).all(axis=1)
    if known.sum() < LEAST_EPOCHS:
        raise ValueError(
            f"truth covers {known.sum()} epochs of ranges, and calibration needs {LEAST_EPOCHS}"
        )
    return measured[known], positions[known, :axes]


def _within_target(counts: Floats, tir: float) -> bool:
    """Whether each failure rate over some blocks is zero, or a standard error below the target.

    The horizontal is judged on every block, and each axis on all but its worst. Epochs at one spot
    share their errors, so one spot that errs along an axis could otherwise set every level.
    """
    fixes, failures = counts[:, 0].sum(), counts[:, 1:].sum(axis=0)
    worst = counts[:, 1:-1].argmax(axis=0)
    trials = np.append(fixes - counts[worst, 0], fixes)
    failures[:-1] -= counts[:, 1:-1].max(axis=0)
    return bool((failures <= np.maximum(trials * tir - np.sqrt(trials * tir * (1 - tir)), 0)).all())
