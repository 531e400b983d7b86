"""Climbing to the peaks of the nonlinear posterior, and its shape near a point.

The arguments are those of `ranges`. `room` is a length that no width may exceed.

Points are surveyed `_LANES` at a time, each in a vector lane. The *survey* is one flat array of the
rows named below, so that the compiler can see that they do not overlap. It is padded to four
unknowns, and entry (a, b) of the precision is in row `_PRECISION + 4 a + b`.
"""

from math import log, sqrt

import numpy as np

from ...core.checks import Floats
from ...core.model import WILD
from ..machine.parts import part, short_loops
from ..machine.runtime import kernel
from ..machine.special import exp
from .ranges import BIAS, FAULTY_SCALE, LOG_FAULTY, LOG_SOUND, RANGE, SOUND_SCALE, X, Y, Z

_STEPS = 12
_LANES = 32
_X, _Y, _Z, _CLOCK, _LOG, _FACTORS, _BEND, _GRADIENT = range(8)
_PRECISION = _GRADIENT + 4
_ROWS = _PRECISION + 16


@kernel
def climb(
    points: Floats, table: Floats, axes: int, prior: Floats, reach: float, room: float, moving: int
) -> tuple[Floats, Floats]:
    """Move the first `moving` rows of `points` uphill in place, by Gauss-Newton within `reach`.

    Returns the log density at every row, and the Cholesky factor of its precision, (N, d, d).
    """
    short_loops()
    count, d = points.shape
    logs, lowers, steps = np.empty(count), np.zeros((count, d, d)), np.zeros((count, d))
    survey, lengths, queue = np.zeros(_ROWS * _LANES), np.zeros(count), np.empty(count, np.int64)
    for n in range(count):
        logs[n], queue[n] = -np.inf, n
    for _ in range(_STEPS + 1):
        unfinished = 0
        for start in range(0, count, _LANES):
            lanes = min(_LANES, count - start)
            for lane in range(lanes):
                n = queue[start + lane]
                for a in range(d):
                    row = a if a < axes else _CLOCK
                    survey[row * _LANES + lane] = points[n, a] + steps[n, a]
            _survey_ranges(survey, lanes, table, axes)
            for lane in range(lanes):
                n = queue[start + lane]
                value = _complete(survey, lane, axes, prior, room)
                x, y = survey[_X * _LANES + lane], survey[_Y * _LANES + lane]
                z = survey[_Z * _LANES + lane]
                improved = value > logs[n] and x * x + y * y + z * z <= reach * reach
                for a in range(d):
                    points[n, a] += steps[n, a] if improved else 0.0
                    steps[n, a] /= 3
                lengths[n] /= 9
                if improved:
                    logs[n] = value
                    _factor(survey, lane, lowers, n)
                    if n < moving:
                        lengths[n] = _newton_step(survey, lane, lowers, steps, n)
                if lengths[n] > 1e-3:
                    queue[unfinished] = n
                    unfinished += 1
        count = unfinished
    return logs, lowers


@part
def _survey_ranges(survey: Floats, lanes: int, table: Floats, axes: int) -> None:
    """Sum the ranges' log densities, gradients and precisions at the points of some lanes.

    Each range is weighted by how likely it is to be sound. It also limits the width across its
    line of sight, to where its circle has bent away by about one standard deviation.
    """
    for n in range(_LOG * _LANES, _ROWS * _LANES):
        survey[n] = 0.0
    for n in range(_LANES):
        survey[_FACTORS * _LANES + n] = 1.0
    for i in range(len(table)):
        x, y, z = table[i, X], table[i, Y], table[i, Z]
        measured, bias = table[i, RANGE], table[i, BIAS]
        log_sound, log_faulty = table[i, LOG_SOUND], table[i, LOG_FAULTY]
        sound_precision, faulty_precision = table[i, SOUND_SCALE] ** 2, table[i, FAULTY_SCALE] ** 2
        for n in range(min((lanes + 7) // 8 * 8, _LANES)):
            dx, dy = survey[_X * _LANES + n] - x, survey[_Y * _LANES + n] - y
            dz = survey[_Z * _LANES + n] - z
            square = dx * dx + dy * dy + dz * dz
            distance = sqrt(square)
            residual = measured - distance - survey[_CLOCK * _LANES + n]
            unbiased = residual - bias
            strain = unbiased * unbiased * faulty_precision
            tame = strain < WILD * WILD
            sound = log_sound - 0.5 * residual * residual * sound_precision
            faulty = log_faulty - 0.5 * (strain if tame else WILD * WILD)
            odds = exp(-abs(sound - faulty))
            share = (1.0 if sound > faulty else odds) / (1 + odds)
            sharp = share * sound_precision
            blunt = (1 - share) * faulty_precision if tame else 0.0
            survey[_LOG * _LANES + n] += sound if sound > faulty else faulty
            survey[_FACTORS * _LANES + n] *= 1 + odds
            survey[_BEND * _LANES + n] += (sharp + blunt) / (square + 1 / sound_precision)
            inverse = 1 / (distance + 1e-300)
            # The line of sight. Without a height the third unknown is the clock, as the fourth is.
            u, v, w = dx * inverse, dy * inverse, dz * inverse if axes == 3 else 1.0
            pull, precision = sharp * residual + blunt * unbiased, sharp + blunt
            survey[_GRADIENT * _LANES + n] += pull * u
            survey[(_GRADIENT + 1) * _LANES + n] += pull * v
            survey[(_GRADIENT + 2) * _LANES + n] += pull * w
            survey[(_GRADIENT + 3) * _LANES + n] += pull
            survey[_entry(0, 0, n)] += precision * u * u
            survey[_entry(1, 0, n)] += precision * v * u
            survey[_entry(1, 1, n)] += precision * v * v
            survey[_entry(2, 0, n)] += precision * w * u
            survey[_entry(2, 1, n)] += precision * w * v
            survey[_entry(2, 2, n)] += precision * w * w
            survey[_entry(3, 0, n)] += precision * u
            survey[_entry(3, 1, n)] += precision * v
            survey[_entry(3, 2, n)] += precision * w
            survey[_entry(3, 3, n)] += precision


@part
def _entry(a: int, b: int, lane: int) -> int:
    return (_PRECISION + 4 * a + b) * _LANES + lane


@part
def _complete(survey: Floats, lane: int, axes: int, prior: Floats, room: float) -> float:
    """Add the limits on the widths and the prior to one lane. Returns its log density."""
    short_loops()
    d = prior.shape[1] - 1
    across = 0.4 * sqrt(survey[_BEND * _LANES + lane]) * (1.0 if d == axes else 0.4)
    for a in range(d):
        survey[_entry(a, a, lane)] += 1 / (room * room) + (across if a < axes else 0.0)
    total = survey[_LOG * _LANES + lane] + log(survey[_FACTORS * _LANES + lane])
    for k in range(len(prior)):
        residual = prior[k, d]
        for a in range(d):
            residual -= prior[k, a] * survey[(a if a < axes else _CLOCK) * _LANES + lane]
        total -= 0.5 * residual * residual
        for a in range(d):
            survey[(_GRADIENT + a) * _LANES + lane] += prior[k, a] * residual
            for b in range(a + 1):
                survey[_entry(a, b, lane)] += prior[k, a] * prior[k, b]
    return total


@part
def _factor(survey: Floats, lane: int, lowers: Floats, n: int) -> None:
    """Write the Cholesky factor of a lane's precision."""
    short_loops()
    for a in range(lowers.shape[1]):
        for b in range(a + 1):
            rest = whole = survey[_entry(a, b, lane)]
            for k in range(b):
                rest -= lowers[n, a, k] * lowers[n, b, k]
            lowers[n, a, b] = rest / lowers[n, b, b] if b < a else sqrt(max(rest, 1e-14 * whole))


@part
def _newton_step(survey: Floats, lane: int, lowers: Floats, steps: Floats, n: int) -> float:
    """Write the step to a lane's peak. Returns its squared length in widths."""
    short_loops()
    d, length = steps.shape[1], 0.0
    for a in range(d):
        rest = survey[(_GRADIENT + a) * _LANES + lane]
        for b in range(a):
            rest -= lowers[n, a, b] * steps[n, b]
        steps[n, a] = rest / lowers[n, a, a]
        length += steps[n, a] * steps[n, a]
    for a in range(d - 1, -1, -1):
        for b in range(a + 1, d):
            steps[n, a] -= lowers[n, b, a] * steps[n, b]
        steps[n, a] /= lowers[n, a, a]
    return length
