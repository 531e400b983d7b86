"""The posterior at the points of a cloud. The arguments are those of `ranges`."""

from math import sqrt

import numpy as np

from ...core.checks import Floats
from ..machine.parts import part, short_loops, summing_part
from ..machine.runtime import kernel
from ..machine.single import CHUNK, Singles, new_scratch, rough_exp2
from ..machine.special import LOG2_E, exp
from .ranges import RANGE, X, Y, Z, log_terms

_LOG_NOTHING = -300.0  # far below any target risk, and its square is still a normal number
_ONE, _LOG2_E = np.float32(1), np.float32(LOG2_E)


@part
def _compare(
    points: Floats, start: int, table: Floats, i: int, axes: int, logs: Floats, gaps: Singles
) -> None:
    """From point `start` on, add the log of range i's larger term to `logs`, and write the log of
    the odds that it is sound to `gaps`."""
    x, y, z, measured = table[i, X], table[i, Y], table[i, Z], table[i, RANGE]
    has_height, has_clock = axes - 2.0, 1.0 * (len(points) - axes)
    xs, ys = points[0][start:], points[1][start:]
    zs, clocks = points[axes - 1][start:], points[len(points) - 1][start:]
    for n in range(len(logs)):
        dx, dy, dz = xs[n] - x, ys[n] - y, has_height * zs[n] - z
        residual = measured - sqrt(dx * dx + dy * dy + dz * dz) - has_clock * clocks[n]
        sound, faulty = log_terms(table, i, residual)
        logs[n] += sound if sound > faulty else faulty
        gaps[n] = sound - faulty


@part
def write_heights(
    points: Floats,
    first: int,
    table: Floats,
    axes: int,
    prior: Floats,
    reach: float,
    top: float,
    heights: Floats,
    scratch: Singles,
) -> None:
    """Write p(u | ranges) / e^top from point `first` on. It is zero beyond `reach`."""
    gaps, factors = scratch[0], scratch[1]
    for start in range(first, len(heights), CHUNK):
        logs = heights[start : start + CHUNK]
        for n in range(len(logs)):
            logs[n], factors[n] = -top, _ONE
        for i in range(len(table)):
            # a + b = max(a, b) (1 + e^-gap)
            _compare(points, start, table, i, axes, logs, gaps)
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
    shares, logs, scratch = np.zeros(len(table)), np.zeros(CHUNK), new_scratch()
    for start in range(0, len(weights), CHUNK):
        some = weights[start : start + CHUNK]
        for i in range(len(table)):
            _compare(points, start, table, i, axes, logs[: len(some)], scratch[0])
            shares[i] = min(shares[i] + _faulty_weight(scratch[0], some), 1.0)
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
