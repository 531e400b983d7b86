"""The posterior inspector."""

import traitlets

from .base import EpochWidget, number, script


class PosteriorInspector(EpochWidget):
    """Drag the measurements, and see the posterior and each method's interval with its true risk.

    Attributes
    ----------
    tir, exclude_above, false_alarm : float
        As in `bayes_raim` and `araim`.
    log_scale : bool
        Whether the density is drawn on a log scale.
    """

    _esm = script("inspector")

    tir = number(1e-3, 1e-100, 0.5)
    exclude_above = number(0.5, 0, 1)
    false_alarm = number(0.05, 1e-100, 0.5)
    log_scale = traitlets.Bool(False).tag(sync=True)
