"""Bayesian RAIM: posterior, optional exclusion, estimate and protection level."""

from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Floats
from ..core.fix import ALL_EXCLUDED, EXCLUDED, OK, OVERFLOW, UNDECIDED, WORK_LIMIT, Fix
from ..core.mixture import GaussianMixture
from ..core.model import Model, Prior
from ..core.patterns import refuse_too_many
from .estimators import ESTIMATORS
from .patterns import all_pattern_fits, refuse_too_many_to_prune
from .posteriors import Method, estimates_and_levels, solve
from .problem import Problem, blank_batch, checked_problem, why_unsolvable
from .safeguards import fit
from .safeguards.screening import screen
from .safeguards.wild import trial_errors
from .vector_mixture import VectorMixture

_JUDGED = 256  # epochs, at most, on which the fit of a batch is tested


def posterior(
    y: ArrayLike, model: Model, *, geometry: ArrayLike | None = None, prior: Prior | None = None
) -> GaussianMixture | VectorMixture:
    """The exact posterior of the position in one epoch, with a component for each fault pattern.

    Parameters
    ----------
    y : (M,) array_like
        The measurements in metres, at most 16. NaN means not measured.
    model : Model
    geometry : (M, d) array_like, optional
        H, for the linear model y = Hx + b + n.
    prior : GaussianMixture or VectorMixture, optional
        Takes the place of the model's prior.

    Returns
    -------
    GaussianMixture, or VectorMixture with a geometry
        Components are in the order of `fault_patterns` over the measurements that are present.

    Raises
    ------
    ValueError
        Also when the measurements do not determine the position, for then no posterior exists.
    """
    problem = checked_problem(y, model, geometry, prior)
    if not problem.single:
        raise ValueError(f"y must be one epoch, of shape (M,), got {problem.y.shape}")
    present = problem.present[0]
    model, rows = problem.model.select(present), problem.geometry[present]
    refuse_too_many(len(rows), model.prior)
    if model.prior is None and (reason := why_unsolvable(rows)):
        raise ValueError(f"y gives no posterior under a flat prior: {reason}")
    log_weights, means, covariances, origin = all_pattern_fits(problem.y[0, present], model, rows)
    if not np.isfinite(log_weights.max()):
        raise OverflowError("y is too large to compute with: every pattern's weight overflows")
    mixture = VectorMixture(log_weights, means + origin, covariances)
    return mixture.marginal(0) if problem.scalar else mixture


def bayes_raim(
    y: ArrayLike,
    model: Model,
    tir: float = 1e-3,
    *,
    exclude_above: float | None = None,
    estimator: str = "mean",
    geometry: ArrayLike | None = None,
    prior: Prior | None = None,
    max_nodes: int | None = None,
    workers: int | None = None,
) -> Fix:
    """Estimate the position and bound its error, from the exact posterior.

    A measurement far beyond any fault that the model allows is *wild*. It gets a fault probability
    of 1, and the fix is that of the others. If it cannot be told which are wild, there is no fix.

    Parameters
    ----------
    y : (M,) or (N, M) array_like
        One epoch or a batch, in metres. NaN means not measured. Up to 16 measurements, every fault
        pattern is listed. From 17 to 64 the patterns are pruned, and a bound on the weight that is
        lost is charged to `tir`.
    model : Model
        For a batch its fields may be (N, M), with a value for each measurement of each epoch.
    tir : float
        Target integrity risk: the probability with which the error may exceed the level. With
        a geometry it applies to each axis.
    exclude_above : float, optional
        Drop each measurement whose posterior fault probability is above this, and solve again
        without it. This is the paper's FE. Its levels are mostly smaller, but **it misses**
        `tir`, because it treats a probable fault as a certain one.
    estimator : {"mean", "map", "shortest"}
        The weighted mean, the highest peak, or the centre of the shortest interval that holds
        1 - tir, which gives the smallest level. With a geometry, each axis is taken on its own.
    geometry : (M, d) or (N, M, d) array_like, optional
        H, for the linear model y = Hx + b + n.
    prior : GaussianMixture or VectorMixture, optional
        Takes the place of the model's prior.
    max_nodes : int, optional
        The work that pruning may spend on an epoch; the default is about four million nodes. At
        the limit the level widens, or there is no fix. Giving it turns pruning on for any M.
    workers : int, optional
        Threads for a batch. The default is one a core, or ``NUMBA_NUM_THREADS``.

    Warns
    -----
    ModelWarning
        If a batch as a whole clearly does not fit the model.

    References
    ----------
    L. Ding et al., "Bayesian Integrity Monitoring for Cellular Positioning: A Simplified Case
    Study", arXiv:2211.07322, section IV.

    Examples
    --------
    >>> model = Model(noise_std=1, fault_prob=0.05, bias_mean=[-20, 10, 35, -5, 15], bias_std=50)
    >>> fix = bayes_raim([0.4, -0.9, 31.0, 1.1, -0.3], model, tir=1e-3)
    >>> round(fix.estimate, 3), round(fix.protection_level, 3)
    (0.075, 1.654)
    """
    problem, tir = checked_problem(y, model, geometry, prior, workers), checks.risk("tir", tir)
    if exclude_above is not None:
        exclude_above = checks.probability("exclude_above", exclude_above)
    if estimator not in ESTIMATORS:
        raise ValueError(f"estimator must be one of {', '.join(ESTIMATORS)}, got {estimator!r}")
    if max_nodes is not None:
        max_nodes = checks.count("max_nodes", max_nodes)
    refuse_too_many_to_prune(problem.y)

    method = Method(tir, estimator, max_nodes)
    fix = _safely(problem, method)
    if _batch_fails(problem, fix):
        fit.warn("measurements")
    if exclude_above is not None:
        fix = _after_exclusion(fix, problem, method, exclude_above)
    return problem.as_given(fix)


def without_and_with_exclusion(
    y: Floats, model: Model, tir: float, exclude_above: float, workers: int
) -> tuple[Fix, Fix]:
    """Both fixes of `bayes_raim` for epochs drawn from the model, from one solution of each."""
    problem, method = checked_problem(y, model, None, workers=workers), Method(tir)
    fix = _safely(problem, method)
    excluded = _after_exclusion(fix, problem, method, exclude_above)
    return problem.as_given(fix), problem.as_given(excluded)


def _safely(problem: Problem, method: Method) -> Fix:
    """Solve every epoch, with its wild measurements set aside."""
    screened = screen(problem, method.tir)
    fix = _exactly(screened.problem, method)
    for places in screened.wild:
        fix.fault_prob[places] = 1.0
    for row, blended in screened.blends.items():
        block = blended.block(problem.epochs_in_call)
        fix.estimate[[row]], fix.protection_level[[row]] = estimates_and_levels(block, method)
        fix.fault_prob[row], fix.status[row] = blended.fault_prob, OK
    rows = screened.undecided
    fix.estimate[rows], fix.protection_level[rows], fix.status[rows] = np.nan, np.inf, UNDECIDED
    return fix


def _exactly(problem: Problem, method: Method) -> Fix:
    """Solve every epoch with the measurements that it has."""
    fix = blank_batch(*problem.blank_shape(), OK)
    prior_fault_prob = np.broadcast_to(problem.model.fault_prob, problem.y.shape)
    parts = list(problem.parts())
    if len(parts) == 1 and parts[0][1].all() and not parts[0][2]:  # the usual case needs no copy
        estimate, level, fault_prob = solve(problem, method)
    else:
        estimate, level, fault_prob = fix.estimate, fix.protection_level, prior_fault_prob.copy()
        for rows, kept, reason in parts:
            if reason:
                fix.status[rows] = reason
                continue
            solved = solve(problem.part(rows, kept), method)
            estimate[rows], level[rows], fault_prob[np.ix_(rows, kept)] = solved
    if not np.isfinite(level.sum()):
        lost = (fix.status == OK) & ~np.isfinite(level).all(axis=1)
        fix.status[lost] = np.where(np.isnan(level[lost]).any(axis=1), OVERFLOW, WORK_LIMIT)
        estimate[lost], level[lost], fault_prob[lost] = np.nan, np.inf, prior_fault_prob[lost]
    return replace(fix, estimate=estimate, protection_level=level, fault_prob=fault_prob)


def _batch_fails(problem: Problem, fix: Fix) -> bool:
    """Whether the batch contradicts the model, judged on epochs that are spread through it."""
    stride = max(1, ceil(len(problem.y) / _JUDGED))
    rows = np.arange(0, len(problem.y), stride)
    rows = rows[np.isfinite(fix.estimate[rows, 0]) | (fix.status[rows] == UNDECIDED)]
    judged = problem.epochs(rows)
    y, model = judged.y, judged.model
    with np.errstate(over="ignore", invalid="ignore"):
        errors = y - np.vecdot(judged.geometry, np.nan_to_num(fix.estimate[rows])[:, None])
        if len(rows) < 2 or not fit.batch_fails(errors, model):
            return False
        # An estimate may lie between two peaks, so look for a better fit before blaming the model.
        for some, kept, part in judged.alike():
            if not kept.any():
                continue
            cells = np.ix_(some, kept)
            trials = np.hstack(
                [errors[cells][:, None], trial_errors(part.y, part.model, part.geometry)]
            )
            best = fit.misfits(trials, part.model).sum(axis=2).argmin(axis=1)
            errors[cells] = trials[np.arange(len(some)), best]
    return fit.batch_fails(errors, model)


def _after_exclusion(fix: Fix, problem: Problem, method: Method, threshold: float) -> Fix:
    """Prune the branches that are probably faulty, which is to solve again without them."""
    excluded = (fix.fault_prob > threshold) & problem.present & fix.available[:, None]
    rows = np.flatnonzero(excluded.any(axis=1))
    survivors = np.where(excluded[rows], np.nan, problem.y[rows])
    pruned = _safely(replace(problem.epochs(rows), y=survivors), method)
    pruned.status[np.isnan(survivors).all(axis=1)] = ALL_EXCLUDED
    pruned.status[pruned.available] = EXCLUDED
    estimate, level, status = fix.estimate.copy(), fix.protection_level.copy(), fix.status.copy()
    estimate[rows], level[rows] = pruned.estimate, pruned.protection_level
    status[rows] = pruned.status
    return Fix(estimate, level, excluded, fix.fault_prob, status)
