"""How much a new range may count, and how fast the past must fade. Chapter 18 explains both.

Each update of the average is  log p ← keep · log p(past) + power · log p(range | position).
"""

import numpy as np

from ..core.checks import Floats

#: The past never counts for more than this many independent epochs. Some error outlasts any
#: memory, as a wrong offset does, and it must not be averaged away.
MOST_EPOCHS = 32
#: What is reachable fades over this many. Its cuts are blunt, so they are worth no more than that.
LONGEST = 20 * MOST_EPOCHS
_CROSSINGS = 0.2, 3.0  # the least and the most of the horizon, in times to cross one epoch's spread


def spread(std: float, level: float, tir: float) -> float:
    """One epoch's horizontal standard deviation, or up to twice that if the level shows that the
    tails are long. Averaging shortens those far more than it shrinks the bulk."""
    return min(max(level / (0.8 * np.sqrt(-2 * np.log(tir))), std), 2 * std)


def horizon(spread: float, speed: float, memory: float, interval: float) -> float:
    """The seconds over which it pays to average, for epochs `interval` apart.

    `spread` is the standard deviation of one epoch's position. Averaging for longer than errors
    last shrinks it, and averaging while the receiver crosses it does the opposite.
    """
    longest = MOST_EPOCHS * max(2 * memory, interval)
    if speed == 0:
        return longest if memory < np.inf else interval
    crossing = spread / speed
    gain = (crossing / max(2 * memory, 1e-9)) ** 3
    return min(crossing * min(max(gain, _CROSSINGS[0]), _CROSSINGS[1]), longest)


def keep(elapsed: float, horizon: float) -> float:
    """The power to which the past is raised."""
    return float(np.exp(-elapsed / horizon)) if elapsed else 1.0


def new_shares(since: Floats, memory: float) -> Floats:
    """How much of each range is new, `since` seconds after its anchor's last one.

    It is (1 - ρ) / (1 + ρ) of an independent range, where ρ = exp(-since / memory).
    """
    if memory == np.inf:  # only an anchor's first range is news
        return np.where(since == np.inf, 1.0, 0.0)
    return np.tanh(since / (2 * memory)) if memory else np.where(since > 0, 1.0, 0.0)


def powers(keep: float, since: Floats, memory: float) -> Floats:
    """The power of each range. It replaces what the past lost, and adds what is new."""
    return 1 - keep + keep * new_shares(since, memory)
