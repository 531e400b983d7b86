"""The posterior at the points of a cloud. The arguments are those of `ranges`."""

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part, short_loops, summing_part
from ..machine.runtime import kernel
from ..machine.single import CHUNK, Singles, rough_exp2
from ..machine.special import LOG2_E, exp
from .ranges import log_terms, residuals

_LOG_NOTHING = -300.0  # far below any target risk, and its square is still a normal number
_ONE, _LOG2_E = np.float32(1), np.float32(LOG2_E)


@part
def _compare(errors: Floats, table: Floats, i: int, logs: Floats, gaps: Singles) -> None:
    """Add the log of range i's larger term to `logs`. `gaps` gets the log odds that it is sound."""
    for n in range(len(logs)):
        sound, faulty = log_terms(table, i, errors[n])
        logs[n] += sound if sound > faulty else faulty
        gaps[n] = sound - faulty


@kernel
def write_heights(
    points: Floats,
    first: int,
    table: Floats,
    axes: int,
    prior: Floats,
    reach: float,
    top: float,
    heights: Floats,
) -> None:
    """Write p(u | ranges) / e^top from point `first` on. It is zero beyond `reach`."""
    errors = np.empty(CHUNK)
    gaps, factors = np.empty(CHUNK, np.float32), np.empty(CHUNK, np.float32)
    for start in range(first, len(heights), CHUNK):
        logs = heights[start : start + CHUNK]
        for n in range(len(logs)):
            logs[n], factors[n] = -top, _ONE
        for i in range(len(table)):
            residuals(points, table, i, axes, errors[: len(logs)], start)
            # a + b = max(a, b) (1 + e^-gap)
            _compare(errors, table, i, logs, gaps)
            for n in range(len(logs)):
                factors[n] *= _ONE + rough_exp2(-abs(gaps[n]) * _LOG2_E)
        _add_prior(points, start, prior, logs)
        xs, ys, zs = points[0][start:], points[1][start:], points[axes - 1][start:]
        for n in range(len(logs)):
            square = xs[n] * xs[n] + ys[n] * ys[n] + (axes - 2) * zs[n] * zs[n]
            height = exp(logs[n]) * factors[n] if logs[n] < 600 else np.inf
            logs[n] = 0.0 if square > reach * reach or logs[n] < _LOG_NOTHING else height


@part
def _add_prior(points: Floats, start: int, prior: Floats, logs: Floats) -> None:
    short_loops()
    d = len(points)
    for row in range(len(prior)):
        for n in range(len(logs)):
            strain = -prior[row, d]
            for a in range(d):
                strain += prior[row, a] * points[a, start + n]
            logs[n] -= 0.5 * strain * strain


@kernel
def fault_prob(points: Floats, weights: Floats, table: Floats, axes: int) -> Floats:
    """Each range's probability of a fault, averaged over weighted points."""
    short_loops()
    shares, logs = np.zeros(len(table)), np.zeros(CHUNK)
    errors, gaps = np.empty(CHUNK), np.empty(CHUNK, np.float32)
    for start in range(0, len(weights), CHUNK):
        some = weights[start : start + CHUNK]
        for i in range(len(table)):
            residuals(points, table, i, axes, errors[: len(some)], start)
            _compare(errors, table, i, logs[: len(some)], gaps)
            shares[i] = min(shares[i] + _faulty_weight(gaps, some), 1.0)
    return shares


@summing_part
def _faulty_weight(gaps: Singles, weights: Floats) -> float:
    for n in range(len(weights)):
        odds = rough_exp2(-abs(gaps[n]) * _LOG2_E)
        gaps[n] = (odds if gaps[n] > 0 else _ONE) / (_ONE + odds)
    total = 0.0
    for n in range(len(weights)):
        total += weights[n] * gaps[n]
    return total
