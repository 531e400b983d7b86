"""The search for the Bayesian protection level."""

import traitlets

from .base import EpochWidget, number, script


class LevelSearch(EpochWidget):
    """Step through the bisection that brings the posterior's tail mass down to the target.

    Attributes
    ----------
    tir : float
        As in `bayes_raim`.
    step : int
        How many times the bracket has been halved. A number past the end shows the last step.
    """

    _esm = script("search")

    tir = number(1e-3, 1e-100, 0.5)
    step = traitlets.Int(5, min=0).tag(sync=True)
