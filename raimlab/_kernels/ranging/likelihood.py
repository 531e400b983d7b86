"""The log likelihood of ranges in cells, with the clock integrated out if there is one.

It is `ranging.likelihood` at each cell's centre, less its value for a perfect fit. No error counts
as narrower than a cell's `blur`, so a coarse cell cannot step over a peak. A blurred term keeps its
height if that is `at_best`, which overrates the cell. Otherwise it keeps its area, as in a mean.
"""

from math import pi, sqrt

import numpy as np

from ...core.checks import Floats
from ...core.model import WILD
from ..machine.runtime import inlined, kernel
from ..machine.special import exp, ln
from .ranges import BIAS, FAULTY_SCALE, LOG_FAULTY, LOG_SOUND, SOUND_SCALE, residuals


@inlined
def _smaller(a: float, b: float) -> float:
    return a if a < b else b


@inlined
def _blurred(height: float, scale: float, sharpest: float, at_best: bool) -> tuple[float, float]:
    """A term's height and 1/std in a cell."""
    blurred = _smaller(scale, sharpest)
    return height if at_best else height * blurred * (1 / scale), blurred


@kernel
def of_ranges(
    centres: Floats, blurs: Floats, table: Floats, shares: Floats, at_best: bool
) -> Floats:
    """Two rows: the sum over the ranges, and the same with each range weighted by its share."""
    axes, count = centres.shape
    found, errors, sharpest = np.zeros((3, count)), np.empty(count), 1 / blurs
    for i in range(len(table)):
        residuals(centres, table, i, axes, errors)
        terms, bias = _terms(table, i), table[i, BIAS]
        for n in range(count):
            height, scale = _blurred(terms[0], terms[1], sharpest[n], at_best)
            sound = height * exp(-0.5 * (errors[n] * scale) ** 2)
            height, scale = _blurred(terms[2], terms[3], sharpest[n], at_best)
            faulty = height * exp(-0.5 * _smaller(((errors[n] - bias) * scale) ** 2, WILD**2))
            errors[n] = ln(sound + faulty + 1e-300)
        for n in range(count):
            found[0, n] += errors[n]
            found[1, n] += shares[i] * errors[n]
    return found


@kernel
def of_pseudoranges(
    centres: Floats, blurs: Floats, table: Floats, shares: Floats, at_best: bool
) -> Floats:
    """`of_ranges` with a clock, whose likeliest value is a third row. The least share serves all.

    At a given position the clock is a problem on a line. Its 2^M patterns are grouped by their
    first sound range, and each group is kept as one Gaussian while the other ranges are taken in.
    """
    (axes, count), measured = centres.shape, len(table)
    errors, found = np.empty((measured, count)), np.zeros((3, count))
    for i in range(measured):
        residuals(centres, table, i, axes, errors[i])
    sharpest = 1 / blurs
    total, heaviest, clocks = found[0], found[1], found[2]
    weights, means, variances = np.empty(count), np.empty(count), np.empty(count)
    for first in range(measured):
        terms = _terms(table, first)
        for n in range(count):
            height, scale = _blurred(terms[0], terms[1], sharpest[n], at_best)
            weights[n] = height * sqrt(2 * pi) / scale
            means[n], variances[n] = errors[first, n], 1 / scale**2
        for step in range(1, measured):
            i = (first + step) % measured
            _take_in(table, i, i > first, errors[i], sharpest, at_best, weights, means, variances)
        for n in range(count):
            clocks[n] = means[n] if weights[n] > heaviest[n] else clocks[n]
            heaviest[n] = weights[n] if weights[n] > heaviest[n] else heaviest[n]
            total[n] += weights[n]
    share = shares.min()
    for n in range(count):
        found[0, n] = ln(total[n] + 1e-300)
        found[1, n] = share * found[0, n]
    return found


@inlined
def _terms(table: Floats, i: int) -> tuple[float, float, float, float]:
    """The heights of range i as sound and as faulty, of which the larger is 1, each with 1/std."""
    perfect = max(table[i, LOG_SOUND], table[i, LOG_FAULTY])
    sound, faulty = np.exp(table[i, LOG_SOUND] - perfect), np.exp(table[i, LOG_FAULTY] - perfect)
    return sound, table[i, SOUND_SCALE], faulty, table[i, FAULTY_SCALE]


@kernel
def _take_in(
    table: Floats,
    i: int,
    may_be_sound: bool,
    errors: Floats,
    sharpest: Floats,
    at_best: bool,
    weights: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    """Multiply each cell's Gaussian over the clock by range i's two terms, and match moments."""
    terms, bias = _terms(table, i), table[i, BIAS]
    for n in range(len(errors)):
        innovation = errors[n] - means[n]
        height, scale = _blurred(terms[2], terms[3], sharpest[n], at_best)
        faulty = height * exp(-0.5 * _smaller(((innovation - bias) * scale) ** 2, WILD**2))
        if not may_be_sound:
            weights[n] *= faulty
            continue
        height, scale = _blurred(terms[0], terms[1], sharpest[n], at_best)
        kept = 1 / (1 + variances[n] * scale**2)
        sound = height * sqrt(kept) * exp(-0.5 * kept * (innovation * scale) ** 2)
        gain = 1 - kept
        chance, move = sound / (sound + faulty + 1e-300), gain * innovation
        weights[n] *= sound + faulty
        means[n] += chance * move
        variances[n] += chance * ((1 - chance) * move**2 - gain * variances[n])
