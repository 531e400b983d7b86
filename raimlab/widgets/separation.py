"""The ARAIM explorer."""

import traitlets

from .base import EpochWidget, number, script


class AraimExplorer(EpochWidget):
    """Drag the measurements, and follow ARAIM's tests, its exclusion search and its PL equation.

    Attributes
    ----------
    tir, false_alarm : float
        As in `araim`.
    attempt : int or None
        Whose tests are shown: the sets that the search tried are counted from 1, which is all in
        view. None, or a number past the end, shows the last set tried.
    """

    _esm = script("separation")

    tir = number(1e-3, 1e-100, 0.5)
    false_alarm = number(0.05, 1e-100, 0.5)
    attempt = traitlets.Int(1, min=1, allow_none=True).tag(sync=True)
