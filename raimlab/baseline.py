"""Baseline ARAIM: test all the measurements, then search for a subset that passes."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Bools, Floats
from .fix import EXCLUDED, EXCLUSION_FAILED, OK, TOO_FEW, UNMONITORED, Fix, blank_batch
from .model import Model
from .patterns import refuse_too_many
from .problem import centred, checked_problem, groups, why_unsolvable
from .separation import Monitor, fault_modes

#: Says which of some epochs (N, M) pass a monitor's tests.
Test = Callable[[Monitor, Floats], Bools]


def araim(
    y: ArrayLike,
    model: Model,
    tir: float = 1e-3,
    *,
    false_alarm: float = 0.05,
    min_kept: int | None = None,
    geometry: ArrayLike | None = None,
    workers: int | None = None,
) -> Fix:
    """Estimate the position and bound its error by solution separation, the paper's baseline.

    Only the model's `noise_std` and `fault_prob` are used. As in the paper, the level leaves out
    the fault modes that would leave fewer than d + 1 measurements, since nothing can test them.
    It therefore meets `tir` only where such modes are rare.

    Parameters
    ----------
    y : (M,) or (N, M) array_like
        One epoch or a batch, in metres, with M at most 16. NaN means not measured.
    model : Model
    tir : float
        Target integrity risk. With a geometry it applies to each axis.
    false_alarm : float
        A bound on the probability that an epoch without faults fails some test.
    min_kept : int, optional
        The fewest measurements that a fix may rest on. The default, d + 2, is the fewest that
        still have a test. With d + 1, the paper's literal reading, they are accepted untested.
    geometry : (M, d) array_like, optional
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
    problem = checked_problem(y, model, geometry)
    tir, false_alarm = _checks.risk("tir", tir), _checks.risk("false_alarm", false_alarm)
    unknowns = problem.geometry.shape[1]
    least = unknowns + 2 if min_kept is None else _checks.count("min_kept", min_kept, unknowns + 1)
    if workers is not None:
        workers = _checks.count("workers", workers)
    refuse_too_many(problem.y.shape[1])

    test: Test = _test_in_numpy
    if not problem.single:
        from ._kernels.separation import passes  # loads Numba, which one epoch never waits for

        test = partial(passes, workers=workers)

    fix = blank_batch(*problem.blank_shape(), EXCLUSION_FAILED)
    for rows, present in groups(~np.isnan(problem.y)):
        geometry, model = problem.geometry[present], problem.model.select(present)
        if reason := TOO_FEW if len(geometry) < least else why_unsolvable(geometry):
            fix.status[rows] = reason
            continue
        y, origin = centred(problem.y[np.ix_(rows, present)], geometry)
        for passed, kept, design in _search(y, model, geometry, false_alarm, least, test):
            done, level = rows[passed], _level(design, false_alarm, tir)
            fix.excluded[np.ix_(done, present)] = ~kept
            if np.isinf(level).any():
                fix.status[done] = UNMONITORED
                continue
            gain = _monitor(design, false_alarm).gain
            fix.estimate[done] = origin[passed] + np.einsum("nm,dm->nd", y[passed][:, kept], gain)
            fix.protection_level[done] = level
            fix.status[done] = OK if kept.all() else EXCLUDED
    return problem.as_given(fix)


def exclusion_order(fault_prob: Floats, min_kept: int) -> Iterator[Bools]:
    """The sets of measurements to try keeping: all, then all but each fault mode in turn."""
    yield np.ones(len(fault_prob), dtype=bool)
    yield from ~fault_modes(fault_prob, len(fault_prob) - min_kept)[0]


#: The columns [H, noise_std, fault_prob] of some measurements, in a form that can key a cache.
Design = tuple[tuple[float, ...], ...]


def _search(
    y: Floats, model: Model, geometry: Floats, false_alarm: float, min_kept: int, test: Test
) -> Iterator[tuple[np.ndarray, Bools, Design]]:
    """Give each epoch the first subset whose tests it passes: (epochs, subset, its design)."""
    table = np.column_stack([geometry, model.noise_std, model.fault_prob])
    waiting = np.arange(len(y))
    for kept in exclusion_order(model.fault_prob, min_kept):
        design = tuple(map(tuple, table[kept].tolist()))
        if (screen := _screen(design, false_alarm)) is None:
            continue
        subset = y[:, kept]
        passed = test(screen, subset)
        if not passed.any():
            continue
        passed[passed] = test(_monitor(design, false_alarm), subset[passed])
        if passed.any():
            yield waiting[passed], kept, design
        waiting, y = waiting[~passed], y[~passed]
        if not len(waiting):
            return


def _test_in_numpy(monitor: Monitor, y: Floats) -> Bools:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([monitor.passes(epoch) for epoch in y])


# Designing a monitor costs far more than using one, and the same subsets come up again and again.
@lru_cache(maxsize=4096)
def _screen(design: Design, false_alarm: float) -> Monitor | None:
    table = np.array(design)
    if why_unsolvable(table[:, :-2]):
        return None
    return Monitor.design(table[:, :-2], table[:, -2], table[:, -1], false_alarm, singles_only=True)


@lru_cache(maxsize=16)
def _monitor(design: Design, false_alarm: float) -> Monitor:
    table = np.array(design)
    return Monitor.design(table[:, :-2], table[:, -2], table[:, -1], false_alarm)


@lru_cache(maxsize=4096)
def _level(design: Design, false_alarm: float, tir: float) -> Floats:
    return _monitor(design, false_alarm).protection_level(tir)
