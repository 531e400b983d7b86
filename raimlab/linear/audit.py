"""Judging any method by the exact posterior: its true risk, and the level that it needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Floats
from ..core.model import Model, Prior
from .block import Block
from .patterns import refuse_too_many_to_prune
from .posteriors import Method, each_block
from .problem import Problem, checked_problem
from .safeguards.screening import UNSEEN, screen

#: Pruning goes deeper until what it has lost is under this share of a risk, or under `_FLOOR`.
_SHARE, _FLOOR = 0.01, 1e-15
_FIRST_TARGET = 1e-3


def true_risk(
    y: ArrayLike,
    model: Model,
    estimate: ArrayLike,
    level: ArrayLike,
    *,
    geometry: ArrayLike | None = None,
    prior: Prior | None = None,
    workers: int | None = None,
) -> Any:
    """The probability, given `y`, that the position is further than `level` from `estimate`.

    Its mean over simulated epochs is the integrity risk of the method that gave the estimates and
    levels, with far less noise than a count of failures. Wild measurements are set aside, as in
    `bayes_raim`.

    Parameters
    ----------
    y, model, geometry, prior, workers
        As in `bayes_raim`.
    estimate, level : array_like
        In metres, shaped as in a `Fix` for this `y`, from any method.

    Returns
    -------
    float or array
        Shaped like `estimate`. It is 0 where the level is infinite, since no fix makes no claim,
        and NaN where no posterior exists. Past 16 measurements it is an upper bound: it includes
        the weight that pruning may have lost, which is under 1% of it, or under 1e-15, unless
        the search reaches its work limit.

    Examples
    --------
    >>> from raimlab import bayes_raim
    >>> from raimlab.core.examples import EPOCHS, MODEL
    >>> fix = bayes_raim(EPOCHS["two camps"], MODEL, exclude_above=0.5)
    >>> round(true_risk(EPOCHS["two camps"], MODEL, fix.estimate, fix.protection_level), 2)
    0.41
    """
    problem = checked_problem(y, model, geometry, prior, workers)
    centres, levels = _per_axis("estimate", estimate, problem), _per_axis("level", level, problem)
    checks.require("level", levels, levels >= 0, "zero or positive")
    risks, unseen = _risks(problem, centres, levels, _FIRST_TARGET)
    for row in np.flatnonzero(unseen > 0):
        epoch = problem.epochs([row])
        risks[row] = _sharpened(epoch, centres[[row]], levels[[row]], risks[row], unseen[row])
    return _as_given(np.where(np.isinf(levels), 0.0, np.minimum(risks, 1.0)), problem)


def level_around(
    y: ArrayLike,
    model: Model,
    estimate: ArrayLike,
    tir: float = 1e-3,
    *,
    geometry: ArrayLike | None = None,
    prior: Prior | None = None,
    workers: int | None = None,
) -> Any:
    """The smallest level around any estimate whose `true_risk` is at most `tir`.

    Around the estimate of ``bayes_raim(..., exclude_above=0.5)``, this repairs exclusion's risk.
    The arguments are those of `true_risk`. The level, in metres, is infinite where the estimate
    is NaN or no posterior exists.
    """
    problem, tir = checked_problem(y, model, geometry, prior, workers), checks.risk("tir", tir)
    centres = _per_axis("estimate", estimate, problem)
    levels, _ = _read(lambda block, around, _: block.levels(around, tir), problem, centres, tir)
    return _as_given(np.where(np.isnan(levels), np.inf, levels), problem)


def _risks(
    problem: Problem, centres: Floats, levels: Floats, target: float
) -> tuple[Floats, Floats]:
    """`_read` the risks, from posteriors that are pruned for a target."""
    return _read(
        lambda block, around, rows: block.risks(around, levels[rows]), problem, centres, target
    )


def _sharpened(
    epoch: Problem, centres: Floats, levels: Floats, risks: Floats, unseen: float
) -> Floats:
    """One epoch's risks, pruned for ever lower targets while what is unseen matters beside them."""
    target, claims = _FIRST_TARGET, np.isfinite(levels[0])
    while unseen > max(_SHARE * risks[claims].min(initial=np.inf), _FLOOR):
        target = min(target, risks[claims].min()) / 10
        (deeper,), (left,) = _risks(epoch, centres, levels, max(target, _FLOOR))
        if left < unseen and not np.isnan(deeper).any():
            risks, unseen = deeper, left
        if left >= target or np.isnan(deeper).any():  # the work has run out
            break
    return risks


def _read(
    read: Callable[[Block, Floats, Any], Floats], problem: Problem, centres: Floats, tir: float
) -> tuple[Floats, Floats]:
    """One number an epoch and axis, (N, d), or NaN, and the weight that each posterior left unseen.

    `read` gets a block, the centres as seen from its origins, and its epochs' rows.
    """
    refuse_too_many_to_prune(problem.y)
    found, unseen = np.full(centres.shape, np.nan), np.zeros(len(centres))

    def use(rows: Any, some: slice, block: Block) -> None:
        rows = rows[some]
        found[rows] = read(block, centres[rows] - block.origins, rows)
        unseen[rows] = block.lost

    screened, usable = screen(problem, tir), np.isfinite(centres.sum(axis=1))
    for row, blended in screened.blends.items():
        if usable[row]:
            use(np.array([row]), slice(None), blended.block(problem.epochs_in_call))
    usable[[*screened.blends, *screened.undecided]] = False
    for rows, kept, reason in screened.problem.parts():
        if len(rows := rows[usable[rows]]) and not reason:
            each_block(partial(use, rows), screened.problem.part(rows, kept), Method(tir))
    rows = [*screened.blends, *(row for epochs, _ in screened.wild for row in epochs)]
    unseen[rows] = np.maximum(unseen[rows], UNSEEN * tir)  # the sieve drops unlikely explanations
    return found, unseen


def _per_axis(name: str, value: ArrayLike, problem: Problem) -> Floats:
    """A caller's estimates or levels as (N, d)."""
    epochs, _, unknowns = problem.blank_shape()
    shape = (epochs,) * (not problem.single) + (unknowns,) * (not problem.scalar)
    array = checks.numbers(name, value)
    if array.shape not in ((), shape):
        raise ValueError(f"{name} must have shape {shape}, as in a Fix, got {array.shape}")
    return np.broadcast_to(array, shape).reshape(epochs, unknowns)


def _as_given(values: Floats, problem: Problem) -> Any:
    picked = values[0 if problem.single else slice(None), 0 if problem.scalar else slice(None)]
    return float(picked) if problem.single and problem.scalar else picked
