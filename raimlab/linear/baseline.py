"""Baseline ARAIM: test all the measurements, then search for a subset that passes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Bools, Floats
from ..core.fix import EXCLUDED, EXCLUSION_FAILED, OK, TOO_FEW, UNMONITORED, Fix
from ..core.model import Model
from .patterns import refuse_too_many_to_prune
from .posteriors import tests_need_kernels
from .problem import Problem, blank_batch, cells, centred, checked_problem, why_unsolvable
from .separation import (
    Monitor,
    chance_of_more,
    depth_and_factor,
    fault_modes,
    mode_count,
    subset_gains,
)

#: Up to this many measurements every fault mode is monitored, unless the caller sets a limit.
MAX_COMPLETE = 12
#: The most fault modes that one set of measurements may have.
MAX_MODES = 2**17


def araim(
    y: ArrayLike,
    model: Model,
    tir: float = 1e-3,
    *,
    false_alarm: float = 0.05,
    min_kept: int | None = None,
    max_faults: int | None = None,
    geometry: ArrayLike | None = None,
    workers: int | None = None,
) -> Fix:
    """Estimate the position and bound its error by solution separation, the paper's baseline.

    Only the model's `noise_std` and `fault_prob` are used. As in the paper, the level leaves out
    the fault modes that would leave fewer than d + 1 measurements, since nothing can test them.
    It therefore meets `tir` only where such modes are rare, or where `max_faults` charges them.

    Parameters
    ----------
    y : (M,) or (N, M) array_like
        One epoch or a batch, in metres, with M at most 64. NaN means not measured.
    model : Model
        For a batch its fields may be (N, M). Each distinct epoch then needs its own tests.
    tir : float
        Target integrity risk. With a geometry it applies to each axis.
    false_alarm : float
        A bound on the probability that an epoch without faults fails some test.
    min_kept : int, optional
        The fewest measurements that a fix may rest on. The default, d + 2, is the fewest that
        still have a test. With d + 1, the paper's literal reading, they are accepted untested.
    max_faults : int, optional
        Monitor and exclude at most this many faults at once, and charge the probability of more
        to `tir`. Past 12 measurements the default is the fewest that leave half of `tir`.
    geometry : (M, d) or (N, M, d) array_like, optional
        H, for the linear model y = Hx + b + n.
    workers : int, optional
        Threads for a batch. The default is one a core, or ``NUMBA_NUM_THREADS``.

    References
    ----------
    L. Ding et al., arXiv:2211.07322, section III, which adapts Blanch et al. (2015).

    Examples
    --------
    >>> fix = araim([0.4, -0.9, 31.0, 1.1, -0.3], Model(noise_std=1, fault_prob=0.05), tir=1e-3)
    >>> fix.status, round(fix.estimate, 3), round(fix.protection_level, 3)
    ('excluded', 0.075, 2.53)
    """
    problem = checked_problem(y, model, geometry, workers=workers)
    tir, false_alarm = checks.risk("tir", tir), checks.risk("false_alarm", false_alarm)
    unknowns = problem.geometry.shape[-1]
    least = unknowns + 2 if min_kept is None else checks.count("min_kept", min_kept, unknowns + 1)
    if max_faults is not None:
        max_faults = checks.count("max_faults", max_faults)
    refuse_too_many_to_prune(problem.y)

    fix = blank_batch(*problem.blank_shape(), EXCLUSION_FAILED)
    for rows, present, part in problem.alike():
        geometry, model = part.geometry, part.model
        if reason := TOO_FEW if len(geometry) < least else why_unsolvable(geometry):
            fix.status[rows] = reason
            continue
        limit = _fault_limit(model.fault_prob, unknowns, tir, max_faults)
        table = np.column_stack([geometry, model.noise_std, model.fault_prob])
        everything = _Design(tuple(map(tuple, table.tolist())), false_alarm, limit)
        y, origin = centred(part.y, geometry)
        for passed, kept in _search(y, everything, least, problem):
            done, (gain, level) = rows[passed], _solution(everything.keeping(kept), tir)
            for column in np.flatnonzero(present)[~kept]:
                fix.excluded[done, column] = True
            if np.isinf(level).any():
                fix.status[done] = UNMONITORED
                continue
            step = np.einsum("nm,dm->nd", cells(y, passed, kept), gain)
            fix.estimate[done] = origin.take(passed, axis=0) + step
            fix.protection_level[done] = level
            fix.status[done] = OK if kept.all() else EXCLUDED
    return problem.as_given(fix)


def _fault_limit(fault_prob: Floats, unknowns: int, tir: float, asked: int | None) -> int | None:
    """The limit on faults at once: the caller's, none for a small M, or else one that fits."""
    count = len(fault_prob)
    if asked is not None:
        if (modes := mode_count(count, min(asked, count - unknowns - 1))) > MAX_MODES:
            raise ValueError(
                f"max_faults={asked} makes {modes} fault modes of {count} measurements, "
                f"which is past the limit of {MAX_MODES}"
            )
        return asked
    if count <= MAX_COMPLETE:
        return None
    affordable = [k for k in range(1, count) if mode_count(count, k) <= MAX_MODES]
    return next((k for k in affordable if chance_of_more(fault_prob, k) <= tir / 2), affordable[-1])


@dataclass(frozen=True)
class _Design:
    """What a monitor depends on, as a key for a cache. A row is [H, noise_std, fault_prob]."""

    rows: tuple[tuple[float, ...], ...]
    false_alarm: float
    max_faults: int | None

    def keeping(self, kept: Bools) -> "_Design":
        return replace(self, rows=tuple(compress(self.rows, kept)))

    def columns(self) -> tuple[Floats, Floats, Floats]:
        table = np.array(self.rows)
        return table[:, :-2], table[:, -2], table[:, -1]


# Designing a monitor costs far more than using one, and the same subsets come up again and again.
@lru_cache(maxsize=4)
def _monitor(design: _Design) -> Monitor:
    return Monitor.design(*design.columns(), design.false_alarm, design.max_faults)


@lru_cache(maxsize=1024)
def _solution(design: _Design, tir: float) -> tuple[Floats, Floats]:
    return _monitor(design).gain, _monitor(design).protection_level(tir)


def _search(
    y: Floats, design: _Design, min_kept: int, problem: Problem
) -> Iterator[tuple[np.ndarray, Bools]]:
    """Give each epoch the first subset whose tests it passes: (epochs, subset).

    All the measurements are tried first, and then all but each fault mode in turn.
    """
    waiting, candidates = np.arange(len(y)), np.ones((1, y.shape[1]), dtype=bool)
    tried = 0
    while len(waiting) and tried < len(candidates):
        some = candidates[tried : tried + 1 + 8192 // (len(waiting) + 16)]
        tried += len(some)
        hopeful, left = _screen(y, design, some, problem), np.ones(len(y), dtype=bool)
        for k in np.flatnonzero(hopeful.any(axis=1)):
            if len(rows := np.flatnonzero(hopeful[k] & left)):
                monitor = _monitor(design.keeping(some[k]))
                tests = monitor.separation_gains, monitor.thresholds
                rows = rows[_within(cells(y, rows, some[k]), *tests, problem)]
                left[rows] = False
            if len(rows):
                yield waiting[rows], some[k]
        waiting, y = waiting[left], y.compress(left, axis=0)
        if tried == 1 and len(waiting):
            most = min(y.shape[1] - min_kept, design.max_faults or y.shape[1])
            candidates = np.vstack([candidates, ~fault_modes(design.columns()[2], most)[0]])


def _screen(y: Floats, design: _Design, subsets: Bools, problem: Problem) -> Bools:
    """Which of K subsets each of N epochs could pass, (K, N), without designing their monitors.

    The separation of a one-fault mode, over its standard deviation, equals that measurement's
    residual over its own. A subset that fails on those would fail the full set of tests.
    """
    geometry, noise_std, _ = design.columns()
    gains, solvable = subset_gains(geometry, noise_std**2, subsets)
    residual = (np.eye(len(geometry)) - geometry @ gains) * subsets[:, :, None]
    freedom = np.diagonal(residual, axis1=1, axis2=2)
    sizes, of_size = np.unique(subsets.sum(axis=1), return_inverse=True)
    tests = geometry.shape[1], design.false_alarm, design.max_faults
    factors = np.array([depth_and_factor(size, *tests) for size in sizes.tolist()])[of_size]
    tested = (freedom > 1e-6) & (factors[:, :1] > 0)
    limits = np.where(tested, 1.001 * factors[:, 1:] * noise_std * np.sqrt(np.abs(freedom)), np.inf)
    if tests_need_kernels(len(y)):
        hopeful = [_within(y, *each, problem) for each in zip(residual, limits, strict=True)]
        return solvable[:, None] & hopeful
    with np.errstate(over="ignore", invalid="ignore"):
        failed = np.abs(np.einsum("kij,jn->kin", residual, y.T.copy())) > limits[..., None]
    return solvable[:, None] & ~failed.any(axis=1)


def _within(y: Floats, gains: Floats, limits: Floats, problem: Problem) -> Bools:
    """Which epochs keep every entry of `gains @ y` within its limit, as in `Monitor.passes`."""
    if tests_need_kernels(problem.epochs_in_call):
        from .._kernels.linear.separation import passes  # loads Numba

        return passes(y, gains, limits, problem.workers)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([(np.abs(gains @ epoch) <= limits).all() for epoch in y])
