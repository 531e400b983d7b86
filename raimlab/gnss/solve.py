"""From corrected pseudoranges to fixes with levels, by a model fitted to the log itself."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..core import checks
from ..core.checks import Bools, Floats
from ..core.fix import TOO_FEW, UNBOUNDED, Fix
from ..core.model import WILD
from ..linear.horizontal import horizontal_fix
from ..linear.problem import blank_batch
from ..linear.vector_mixture import VectorMixture
from .choice import chosen
from .linearise import Linearised, clock_columns, linearised
from .model import START, description, features, fitted, model_of, tempered
from .observations import Observations

MASK = 10.0  # degrees of elevation, below which a satellite is not used
FURTHEST = 1000.0  # metres from the first fix, beyond which no range is used and no level is given
FEWEST = 5  # satellites: four for the unknowns, and one to check them
MOST = 16  # satellites, as every pattern of their faults is listed
OFFSET_STD = 10.0  # metres, of a constellation's clock offset around its median in the log
#: Errors in one street are not independent, so each range counts as this much of a measurement.
POWER = 0.5
#: Metres east, north and up: the error that all satellites share, which leaves no residual.
SHARED_STD = np.array([1.5, 1.5, 3.0])
#: The same, where the ionosphere is corrected for a typical day.
SHARED_STD_WITHOUT_IONOSPHERE = np.array([2.0, 2.0, 6.0])
_FLAT_STD = 1e4  # metres: a prior that says nothing of the position and the clock
_FITTED, _SLICE = 400, 200  # epochs that the model is fitted to, and that are solved at once

#: How far a satellite got, and so why it was never used. The last step is to be used.
_REASONS = (
    f"never in an epoch with the {FEWEST} satellites that a fix needs",
    f"always lower than {MASK:.0f}°",
    "its range was always far from what the others gave",
    f"never among the {MOST} most useful of an epoch",
)
_SEEN, _SOLVED, _HIGH, _PLAUSIBLE, _USED = range(5)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fixes of N epochs with M satellites.

    Attributes
    ----------
    fix : Fix
        Its axes are east, north and up at each epoch's position, so its `estimate` is zero where
        there is a fix. `fault_prob` is (N, M), and NaN for a range that was not used. `excluded`
        marks the ranges that were too far out for any fault of the model.
    positions : (N, 3)
        Metres from the Earth's centre. NaN where there is no fix.
    model : str
        What was fitted, in words.
    left_out : dict
        Why a satellite that has pseudoranges was never used, by its name.
    notes, warnings : tuple of str
        What solving did, and what it found wrong.
    """

    fix: Fix
    positions: Floats
    model: str
    left_out: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fitted:
    """What is learnt from the whole log before any epoch is solved."""

    clocks: Floats  # the `clock_columns`
    offsets: Floats  # each further constellation's median offset
    strong: float  # the C/N0 of a strong signal, or NaN
    trend: Floats


def solve(observations: Observations, tir: float, progress: bool = False) -> Solution:
    """Fit a model to the observations, and give each epoch a position and its levels.

    Parameters
    ----------
    observations : Observations
    tir : float
        Target integrity risk, for each level on its own.
    progress : bool
        Whether to show a progress bar on standard error.
    """
    tir = checks.risk("tir", tir)
    epochs, count = observations.pseudoranges.shape
    fit = fit_log(observations)
    shared_std = SHARED_STD if observations.has_ionosphere else SHARED_STD_WITHOUT_IONOSPHERE
    fix = replace(
        blank_batch(epochs, count, 3, TOO_FEW),
        fault_prob=np.full((epochs, count), np.nan),
        horizontal_level=np.full(epochs, np.inf),
    )
    positions, furthest_step = np.full((epochs, 3), np.nan), np.full(count, _SEEN)
    solvable = _solvable(observations)
    with tqdm(total=len(solvable), unit="epoch", disable=not progress, leave=False) as bar:
        for start in range(0, len(solvable), _SLICE):
            rows = solvable[start : start + _SLICE]
            part = linearised(observations, rows, fit.clocks)
            found, steps = _solve_slice(part, fit, tir, shared_std)
            _store(found, fix, rows, part.columns)
            positions[rows] = part.origins + (found.estimate[:, None] @ part.axes)[:, 0]
            np.maximum.at(furthest_step, part.columns, steps)
            bar.update(len(rows))

    never_used = np.isfinite(observations.pseudoranges).any(axis=0) & (furthest_step < _USED)
    names = observations.satellites
    left_out = {names[m]: _REASONS[furthest_step[m]] for m in np.flatnonzero(never_used)}
    model = description(fit.trend, fit.strong)
    return Solution(fix, positions, model, left_out, *_remarks(observations, fit))


def fit_log(observations: Observations) -> Fitted:
    """Fit the model to epochs that are spread evenly through the log."""
    present = np.isfinite(observations.pseudoranges)
    clocks = clock_columns(observations.satellites, present.sum(axis=0))
    strengths = observations.cn0[present & np.isfinite(observations.cn0)]
    strong = float(np.percentile(strengths, 95)) if len(strengths) else np.nan
    rows = _solvable(observations)
    if not len(rows):
        return Fitted(clocks, np.zeros(clocks.shape[1] - 1), strong, START)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _FITTED)).astype(int)]
    part = linearised(observations, rows, clocks)

    seen = (part.geometry[..., 4:] * ~np.isnan(part.y)[..., None]).any(axis=1)
    offsets = np.ma.median(np.ma.array(part.offsets, mask=~seen), axis=0).filled(0.0)
    y, found = usable(part, offsets, strong)
    trend = fitted(y, part.geometry, found, prior_std(part))
    return Fitted(clocks, offsets, strong, trend)


def _solvable(observations: Observations) -> NDArray[np.intp]:
    return np.flatnonzero(np.isfinite(observations.pseudoranges).sum(axis=1) >= FEWEST)


def _is_high(part: Linearised) -> Bools:
    return ~np.isnan(part.y) & (part.sin_elevation >= np.sin(np.radians(MASK)))


def usable(part: Linearised, offsets: Floats, strong: float) -> tuple[Floats, Floats]:
    """The measurements without the constellations' usual offsets, or NaN, and their features."""
    y = part.y - part.geometry[..., 4:] @ offsets
    kept = _is_high(part) & (np.abs(y) <= FURTHEST)
    found = features(part.cn0, np.where(kept, part.sin_elevation, 1.0), strong)
    return np.where(kept, y, np.nan), found


def prior_std(part: Linearised) -> Floats:
    """Of each unknown, in metres."""
    return np.where(np.arange(part.geometry.shape[2]) < 4, _FLAT_STD, OFFSET_STD)


def _solve_slice(
    part: Linearised, fit: Fitted, tir: float, shared_std: Floats
) -> tuple[Fix, NDArray[np.intp]]:
    """The steps from the first fixes with their levels, and how far each range got."""
    y, found = usable(part, fit.offsets, fit.strong)
    model = model_of(fit.trend, found)
    cautious = tempered(model, POWER)
    # Gaussian faults have thin tails, so one range far beyond them would drag the whole fix.
    residuals = part.y - np.vecdot(part.geometry[..., 4:], part.offsets[:, None])
    wild = np.abs(residuals - cautious.bias_mean) > WILD * cautious.faulty_std
    plausible = ~np.isnan(y) & ~wild

    enough = plausible.sum(axis=1) >= FEWEST
    stds = prior_std(part)
    used = chosen(plausible & enough[:, None], model, part.geometry, stds, MOST)
    prior = VectorMixture.normal(np.zeros_like(stds), np.diag(stds**2))
    fix = horizontal_fix(
        np.where(used, y, np.nan), replace(cautious, prior=prior), part.geometry, tir, shared_std
    )
    # So far out the problem is not linear, and the level owes something to the width of the prior.
    _withhold(fix, fix.available & (fix.levels.max(axis=1) > FURTHEST), UNBOUNDED)
    _withhold(fix, ~enough, TOO_FEW)
    fix.excluded[:] = _is_high(part) & ~plausible & enough[:, None]
    fix.fault_prob[~used] = np.nan
    fix.fault_prob[fix.excluded] = 1.0
    steps = np.sum([~np.isnan(part.y), _is_high(part), plausible, used], axis=0)
    return fix, steps * enough[:, None]


def _withhold(fix: Fix, rows: Bools, status: str) -> None:
    fix.estimate[rows], fix.status[rows] = np.nan, status
    fix.protection_level[rows] = fix.horizontal_level[rows] = np.inf


def _store(found: Fix, fix: Fix, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
    """Put a slice's fixes among those of the whole log."""
    fix.estimate[rows] = np.where(np.isnan(found.estimate), np.nan, 0.0)
    fix.protection_level[rows] = found.protection_level
    fix.horizontal_level[rows] = found.horizontal_level
    fix.status[rows] = found.status
    fix.fault_prob[rows[:, None], columns] = found.fault_prob
    fix.excluded[rows[:, None], columns] = found.excluded


def _remarks(observations: Observations, fit: Fitted) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the warnings."""
    notes, warnings = [], []
    if not observations.has_ionosphere:
        (across, _, up), (usual_across, _, usual_up) = SHARED_STD_WITHOUT_IONOSPHERE, SHARED_STD
        notes.append(
            "Without the day's ionosphere coefficients, the levels allow for a wider error that "
            f"all satellites share: {across:g} m east and north and {up:g} m up, in place of "
            f"{usual_across:g} m and {usual_up:g} m."
        )
    if np.isnan(fit.strong):
        warnings.append(
            "The observations have no signal strength (C/N0), so each signal is judged by its "
            "elevation alone. Among buildings the levels can then fail far more often than the "
            "target: record C/N0 if the receiver can."
        )
    return tuple(notes), tuple(warnings)
