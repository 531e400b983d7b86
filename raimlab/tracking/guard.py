"""A guard on the fit that uses only the past: has the site changed under the model?

One epoch that fits poorly is bad luck. A run of them means a common delay, a moved anchor or
blocked paths, and then the epochs among them that happen to fit are wrong too. The guard is a
cumulative sum: each epoch adds the log of how much less probable its fit is than is tolerated.
"""

from dataclasses import dataclass
from functools import cache
from math import log

from scipy.special import chdtri

from ..core.checks import Floats
from ..core.model import Model
from ..linear.safeguards.fit import blamed
from ..ranging.batch import chance_of_fit

#: The least chance of its fit that is tolerated in an epoch. It is *strained* if two or more ranges
#: are blamed, and they use up half of those to spare. Short of that, the others vouch for the fix.
_IF_STRAINED, _IF_VOUCHED = 0.5, 0.003
#: One epoch moves the sum by no more than these, so an alarm takes four, and ends within twelve.
_FALL, _RISE, _ALARM, _MOST = 2.0, 2.5, 8.0, 24.0


def surprise(errors: Floats, model: Model, spare: int) -> float:
    """What an epoch adds to the sum, given its errors at its highest peak, (M,), or NaN."""
    strained = 2 * blamed(errors, model).sum() >= max(spare, 4)
    chance = max(float(chance_of_fit(errors[None], model)[0]), 1e-300)
    return log((_IF_STRAINED if strained else _IF_VOUCHED) / chance)


def plainly_fit(misfits: Floats, spare: int) -> bool:
    """Whether the ranges fit at some place, but for at most one that the others can do without.

    Such an epoch is no surprise, and this is much quicker to see.
    """
    count, total = len(misfits), misfits.sum()
    return bool(total < _usual(count) or (spare > 1 and total - misfits.max() < _usual(count - 1)))


@cache
def _usual(count: int) -> float:
    return float(chdtri(count, 0.02) / 2)


@dataclass(frozen=True)
class Guard:
    """The sum so far. The alarm starts when it is high, and ends when it is back at zero."""

    score: float = 0.0
    alarm: bool = False

    def after(self, surprise: float, share: float = 1.0) -> "Guard":
        """The guard after an epoch with a range to spare, of whose ranges a share are new."""
        added = share * min(max(surprise, -_FALL), _RISE)
        score = float(min(max(self.score + added, 0.0), _MOST))
        return Guard(score, score > _ALARM or (self.alarm and score > 0))
