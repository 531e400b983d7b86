"""Which epochs carry a method's risk."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import traitlets
from numpy.typing import ArrayLike

from ..core import checks
from ..core.fix import METHODS
from .base import Widget, number, script

#: The cuts on offer, as powers of ten times the target.
POWERS = np.linspace(-4, 3, 141)
#: A level that was solved for the target meets it only to rounding, and must not count as above.
_SLACK = 1.001


class RiskSpending(Widget):
    """The share of epochs whose true risk is above a cut, and the share of all risk that they hold.

    Parameters
    ----------
    risks : mapping of str to array
        The true risk of each epoch, under any of ``"bayes"``, ``"bayes_fe"`` and ``"araim"``.
    tir : float
        The target integrity risk.

    Attributes
    ----------
    method : str
        The method on show, at first the first of `risks`.
    power : float
        The cut lies at ``10**power`` times the target. From -4 to 3.
    """

    _esm = script("spending")
    _results = traitlets.Dict().tag(sync=True)

    method = traitlets.Unicode().tag(sync=True)
    power = number(1.0, POWERS[0], POWERS[-1])

    def __init__(self, risks: Mapping[str, ArrayLike], tir: float, **traits: Any) -> None:
        if not risks or not set(risks) <= set(METHODS):
            raise ValueError(f"risks must be named among {', '.join(METHODS)}, got {list(risks)}")
        tir = checks.risk("tir", tir)
        self._curves = {method: _shares(values, tir) for method, values in risks.items()}
        super().__init__(**{"method": next(iter(risks))} | traits)
        self._results = {"powers": POWERS.round(2).tolist(), "curves": self._curves}

    @traitlets.validate("method")
    def _has_risks(self, proposal: Any) -> Any:
        if proposal.value not in self._curves:
            raise ValueError(f"method must be one of {list(self._curves)}, got {proposal.value!r}")
        return proposal.value


def _shares(risks: ArrayLike, tir: float) -> dict[str, Any]:
    ranked = np.sort(checks.finite("risks", risks), axis=None)
    if not ranked.any() or ranked[0] < 0:
        raise ValueError("risks must be zero or more, and not all zero")
    below = np.searchsorted(ranked, _SLACK * tir * 10**POWERS, side="right")
    held_from = np.r_[ranked[::-1].cumsum()[::-1], 0]
    return {
        "epochs": (1 - below / len(ranked)).tolist(),
        "risk": (held_from[below] / held_from[0]).tolist(),
        "mean": float(ranked.mean() / tir),
    }
