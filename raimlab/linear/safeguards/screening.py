"""Finding the wild measurements of a batch, at almost no cost to the epochs that have none.

Three sieves, each finer and dearer than the last. A linear test picks the epochs worth a look.
Bounds on the weights of their explanations settle most of those. The rest are worked out in full.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.checks import Bools, Floats
from ...core.model import WILD, Model
from ..patterns import pattern_fits, prior_rows
from ..posteriors import tests_need_kernels
from ..problem import Problem, groups, remembered
from .wild import (
    NEGLIGIBLE,
    Explanation,
    blend,
    credible,
    is_wild,
    log_plateau,
    subsets,
    trial_errors,
)

#: An epoch is looked at if a measurement is this many standard deviations from what the others
#: predict. It is well short of `WILD`, as their own faults blur the prediction.
_WORTH_A_LOOK = 4.0
UNSEEN = 1e-3  # an explanation with less than this share of a weight that matters is dropped
_CELLS = 2**20  # trial errors that are held at once


@dataclass(eq=False)
class Screened:
    """A batch, sorted by what is to be done with each epoch.

    `problem` lacks the measurements that are plainly wild, which `wild` lists as (epochs, columns).
    It lacks the whole of each epoch that has its own posterior in `blends`, or is `undecided`.
    """

    problem: Problem
    wild: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    blends: dict[int, Explanation] = field(default_factory=dict)
    undecided: list[int] = field(default_factory=list)


def screen(problem: Problem, tir: float) -> Screened:
    """Take the wild measurements out of a problem. Rival explanations count if they could
    matter beside `tir`."""
    found = Screened(problem)
    for rows, present, reason in problem.parts():
        if reason or not present.any():
            continue
        part = problem.part(rows, present)
        _, count, unknowns = part.blank_shape()
        step = 1 if problem.varies else max(1, _CELLS // (count * len(subsets(count, unknowns))))
        with np.errstate(over="ignore", invalid="ignore"):
            suspects = _worth_a_look(part)
            for start in range(0, len(suspects), step):
                _settle(found, rows[suspects[start : start + step]], present, tir)
    if found.wild or found.blends or found.undecided:
        y = problem.y.copy()
        for places in found.wild:
            y[places] = np.nan
        y[[*found.blends, *found.undecided]] = np.nan
        found.problem = replace(problem, y=y)
    return found


def _worth_a_look(part: Problem) -> np.ndarray:
    """The epochs with a measurement far from what the others predict, whichever component of
    the prior they are helped by."""
    y, model, geometry = part.y, part.model, part.geometry
    limits = _WORTH_A_LOOK * np.array([model.noise_std * (model.fault_prob < 1), model.faulty_std])
    predict = _prediction_errors if part.varies else _shared_prediction_errors
    far = np.ones(len(y), dtype=bool)
    for known in prior_rows(model.prior, geometry.shape[-1])[0]:
        gains, shifts = predict(geometry, model.noise_std, known)
        if part.varies or not tests_need_kernels(len(y)):
            errors = np.einsum("...ij,...j->...i", gains, y) + shifts
            near = (np.abs(errors) <= limits[0]) | (np.abs(errors - model.bias_mean) <= limits[1])
            far &= ~near.all(axis=1)
        else:
            from ..._kernels.linear.separation import passes  # loads Numba

            centres = np.array([-shifts, model.bias_mean - shifts])
            far &= ~passes(y, gains, limits, part.workers, centres)
    return np.flatnonzero(far)


def _prediction_errors(geometry: Floats, stds: Floats, known: Floats) -> tuple[Floats, Floats]:
    """G and s such that Gy + s is each measurement less its prediction from all the others.

    That is its least-squares residual over one minus its leverage, or zero if nothing checks it.
    """
    *epochs, count, unknowns = geometry.shape
    prior = np.broadcast_to(known[:, :-1], (*epochs, unknowns, unknowns))
    basis = np.linalg.qr(np.concatenate([geometry / stds[..., None], prior], axis=-2))[0]
    residual = (np.eye(count + unknowns) - basis @ basis.mT)[..., :count, :]
    freedom = residual.diagonal(axis1=-2, axis2=-1)
    rows = residual * np.where(freedom > 1e-12, stds / np.maximum(freedom, 1e-12), 0.0)[..., None]
    return rows[..., :count] / stds[..., None, :], rows[..., count:] @ known[:, -1]


_shared_prediction_errors = remembered(_prediction_errors)


def _settle(found: Screened, rows: np.ndarray, present: Bools, tir: float) -> None:
    """Decide the fate of some epochs that have the same measurements."""
    problem, columns = found.problem, np.flatnonzero(present)
    part = problem.part(rows, present)
    y, model, geometry = part.y, part.model, part.geometry
    epochs, sets = _contenders(y, model, geometry, tir)
    alone = np.bincount(epochs)[epochs] == 1
    plain = alone & credible(sets, model, geometry.shape[1])
    if (places := np.nonzero(sets & plain[:, None]))[0].size:
        found.wild.append((rows[epochs[places[0]]], columns[places[1]]))
    found.undecided += rows[epochs[alone & ~plain]].tolist()
    for epoch in np.unique(epochs[~alone]):
        if (blended := blend(y[epoch], sets[epochs == epoch], model, geometry, tir)) is None:
            continue
        if blended.lost >= tir:
            found.undecided.append(int(rows[epoch]))
            continue
        fault_prob = np.array(problem.model.at(rows[epoch]).fault_prob)
        fault_prob[present] = blended.fault_prob
        found.blends[int(rows[epoch])] = replace(blended, fault_prob=fault_prob)


def _contenders(y: Floats, model: Model, geometry: Floats, tir: float) -> tuple[np.ndarray, Bools]:
    """The sets of wild measurements whose explanations could matter: (their epochs, the sets).

    Each trial position proposes a set, and the empty one always stands. A set is dropped if the
    most that it could weigh is negligible beside the least that the best trial's does.
    """
    errors = trial_errors(y, model, geometry)
    proposed = np.concatenate([is_wild(errors, model), np.zeros_like(y, bool)[:, None]], axis=1)
    words = proposed @ (np.uint64(1) << np.arange(y.shape[1], dtype=np.uint64))
    order = words.argsort(axis=1)
    in_order = np.take_along_axis(words, order, axis=1)
    epochs, places = np.nonzero(np.insert(in_order[:, 1:] != in_order[:, :-1], 0, True, axis=1))
    sets = proposed[epochs, order[epochs, places]]
    if not sets.any():
        return epochs, sets
    least, any_wild = _least_weight(y, errors, model, geometry)
    margin = np.log(np.where(any_wild, UNSEEN * tir, UNSEEN * NEGLIGIBLE))
    stays = _most_weight(y[epochs], sets, model, geometry) >= (least + margin)[epochs]
    return epochs[stays], sets[stays]


def _least_weight(
    y: Floats, errors: Floats, model: Model, geometry: Floats
) -> tuple[Floats, Bools]:
    """A log weight that each epoch's explanations reach, and whether it took wild measurements.

    It is that of one pattern: the one that the best trial position points to.
    """
    wild, plateau = is_wild(errors, model), log_plateau(model)
    sound, faulty = model.log_terms(errors)
    heights = np.where(wild, plateau, np.maximum(sound, faulty) + np.log(2 * np.pi) / 2)
    best = np.arange(len(y)), heights.sum(axis=2).argmax(axis=1)
    scores = (errors[best] - model.bias_mean) / model.faulty_std
    added = np.log(-np.expm1(np.fmin(WILD**2 - scores**2, -1e-300) / 2))
    wild, pattern = wild[best], faulty[best] > sound[best]
    least = np.where(wild, plateau + added, 0.0).sum(axis=1)
    for rows, kept in groups(~wild):
        fits = pattern_fits(
            y[rows][:, kept], pattern[rows][:, kept], model.select(kept), geometry[kept]
        )
        least[rows] += fits[0].reshape(len(rows), -1).max(axis=1)
    return np.nan_to_num(least, nan=-np.inf, neginf=-np.inf), wild.any(axis=1)


def _most_weight(y: Floats, wild: Bools, model: Model, geometry: Floats) -> Floats:
    """A log weight that no explanation with these wild measurements can pass.

    Every pattern of the others fits no better, and is no wider, than if all had the width of
    faults. The bias means can shorten the residual by no more than their own length.
    """
    sharpness = ~wild / model.faulty_std
    measured = np.dstack([geometry * sharpness[..., None], np.where(wild, 0.0, y) * sharpness])
    slack = np.linalg.norm(model.bias_mean * sharpness, axis=1)
    fits = []
    for known, log_prior in zip(*prior_rows(model.prior, geometry.shape[1]), strict=True):
        rows = np.hstack([measured, np.broadcast_to(known, (len(y), *known.shape))])
        upper = np.abs(np.diagonal(np.linalg.qr(rows, mode="r"), axis1=1, axis2=2))
        misfit = np.maximum(upper[:, -1] - slack, 0) ** 2
        fits.append(log_prior - misfit / 2 - np.log(upper[:, :-1] + 1e-300).sum(axis=1))
    peaks = (1 - model.fault_prob) / model.noise_std + model.fault_prob / model.faulty_std
    heights = np.where(wild, log_plateau(model), np.log(peaks)).sum(axis=1)
    return heights + np.logaddexp.reduce(fits, axis=0)
