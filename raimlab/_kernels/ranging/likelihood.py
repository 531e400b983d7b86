"""The likelihood of ranges at the cells of a grid, with the clock integrated out if there is one.

The arguments are those of `ranges`.
"""

from math import sqrt

import numpy as np

from ...core.checks import Floats
from ...core.model import WILD
from ..machine.runtime import kernel
from ..machine.special import exp, ln
from .ranges import BIAS, FAULTY_SCALE, LOG_FAULTY, LOG_SOUND, SOUND_SCALE, log_terms, residuals

_CLOCKS, _CLOCK_STEP = 7, 1.7  # nodes for the clock, and their spacing in its standard deviations
_AGREES = 4.0  # standard deviations within which two ranges vouch for one clock


@kernel
def widened(table: Floats, variances: Floats) -> Floats:
    """The table with more noise in each range."""
    table = table.copy()
    for i in range(len(table)):
        for height, scale in (LOG_SOUND, SOUND_SCALE), (LOG_FAULTY, FAULTY_SCALE):
            shrink = 1 / sqrt(1 + variances[i] * table[i, scale] ** 2)
            table[i, height] += np.log(shrink)
            table[i, scale] *= shrink
    return table


@kernel
def on_grid(table: Floats, frame: Floats, edges: Floats, near: Floats) -> Floats:
    """The table in a grid's frame.

    The depth of the finest cell along each line of sight to `near` counts as more noise, so that a
    coarse grid cannot step over a narrow peak.
    """
    axes, turned = len(frame), table.copy()
    depths, squares = np.zeros(len(table)), np.full(len(table), 1e-30)
    for a in range(axes):
        finest = np.inf
        for j in range(edges.shape[1] - 1):
            finest = min(finest, edges[a, j + 1] - edges[a, j])
        for i in range(len(table)):
            turned[i, a] = sight = 0.0
            for w in range(axes):
                turned[i, a] += frame[a, w] * table[i, w]
                sight += frame[a, w] * (near[w] - table[i, w])
            depths[i] += (sight * finest) ** 2
            squares[i] += sight**2
    for i in range(len(table)):
        depths[i] /= 10 * squares[i]
    return widened(turned, depths)


@kernel
def of_ranges(centres: Floats, table: Floats, powers: Floats) -> tuple[Floats, Floats, Floats]:
    """The log likelihood with each range raised to its power, the same without, and no clocks."""
    axes, count = centres.shape
    tempered, plain, errors = np.zeros(count), np.zeros(count), np.empty(count)
    for i in range(len(table)):
        residuals(centres, table, i, axes, errors)
        power = powers[i]
        for n in range(count):
            sound, faulty = log_terms(table, i, errors[n])
            errors[n] = (sound if sound > faulty else faulty) + ln(1 + exp(-abs(sound - faulty)))
        for n in range(count):
            tempered[n] += power * errors[n]
            plain[n] += errors[n]
    return tempered, plain, np.zeros(0)


@kernel
def _agreed_clock(errors: Floats, table: Floats) -> tuple[Floats, Floats]:
    """For each cell, the mean of the largest cluster of errors, and its standard deviation."""
    count = errors.shape[1]
    best, centre, votes = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(len(errors)):
        for i in range(len(errors)):
            scale = table[i, SOUND_SCALE] / _AGREES
            for n in range(count):
                vote = 1 - ((errors[i, n] - errors[j, n]) * scale) ** 2
                votes[n] += vote if vote > 0 else 0.0
        for n in range(count):
            centre[n] = errors[j, n] if votes[n] > best[n] else centre[n]
            best[n], votes[n] = votes[n] if votes[n] > best[n] else best[n], 0.0
    shift, weights = np.zeros(count), np.zeros(count)
    for i in range(len(errors)):
        scale = table[i, SOUND_SCALE]
        for n in range(count):
            offset = errors[i, n] - centre[n]
            weight = scale * scale if abs(offset) * scale < _AGREES else 0.0
            shift[n] += weight * offset
            weights[n] += weight
    for n in range(count):
        centre[n], weights[n] = centre[n] + shift[n] / weights[n], 1 / sqrt(weights[n])
    return centre, weights


@kernel
def of_pseudoranges(
    centres: Floats, table: Floats, powers: Floats
) -> tuple[Floats, Floats, Floats]:
    """`of_ranges` with a clock, and its best value at each cell. The least power serves all."""
    (axes, count), power = centres.shape, 1.0
    errors = np.empty((len(table), count))
    for i in range(len(table)):
        residuals(centres, table, i, axes, errors[i])
        power = min(power, powers[i])
    clocks, spreads = _agreed_clock(errors, table)

    products, floors = np.ones((_CLOCKS, count)), np.empty(count)
    for i in range(len(table)):
        sound, faulty = np.exp(table[i, LOG_SOUND]), np.exp(table[i, LOG_FAULTY])
        sharp, bias, blunt = table[i, SOUND_SCALE], table[i, BIAS], table[i, FAULTY_SCALE]
        for n in range(count):  # a fault's density hardly changes over the nodes
            errors[i, n] -= clocks[n]
            square = ((errors[i, n] - bias) * blunt) ** 2
            floors[n] = faulty * exp(-0.5 * (square if square < WILD**2 else WILD**2))
        for k in range(_CLOCKS):
            node = (k - _CLOCKS // 2) * _CLOCK_STEP
            for n in range(count):
                square = ((errors[i, n] - node * spreads[n]) * sharp) ** 2
                products[k, n] *= floors[n] + sound * exp(-0.5 * square)
    tempered, plain = np.empty(count), np.zeros(count)
    for k in range(_CLOCKS):
        for n in range(count):
            plain[n] += products[k, n]
    for n in range(count):
        plain[n] = ln(plain[n] * _CLOCK_STEP * spreads[n])
        tempered[n] = power * plain[n]
    return tempered, plain, clocks
