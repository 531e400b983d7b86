"""`locate`: positions and protection levels from ranges to known anchors."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.fix import Fix
from ..core.model import Model, Prior
from ..linear.safeguards import fit
from .scene import checked_scene


def locate(
    ranges: ArrayLike,
    anchors: ArrayLike,
    model: Model,
    tir: float = 1e-3,
    *,
    clock: bool = False,
    height: float | None = None,
    method: str = "bayes",
    prior: Prior | None = None,
    exclude_above: float = 0.5,
    false_alarm: float = 0.05,
    workers: int | None = None,
) -> Fix:
    """Solve range = ‖position - anchor‖ + clock + bias + noise, with no initial guess.

    The Bayesian levels come from the exact nonlinear posterior, so they cover mirror solutions
    and curved ridges. They are rounded up by an allowance for sampling, typically 2%.
    An epoch whose ranges the model could hardly have produced has no fix. That happens to at most
    one sound epoch in 10,000.

    Parameters
    ----------
    ranges : (M,) or (N, M) array_like
        One epoch or a batch, in metres. NaN means that an anchor was not heard.
    anchors : (M, 2 or 3), or (N, M, 2 or 3) if they move, array_like
        Their positions in metres. The first two axes are the horizontal ones.
    model : Model
        For a batch its fields may be (N, M), with a value for each range of each epoch.
    tir : float
        Target integrity risk, for each axis and for the horizontal circle.
    clock : bool
        Whether each epoch's ranges share an unknown offset, as pseudoranges do.
    height : float, optional
        The receiver's known z in metres. Only x and y are then solved.
    method : {"bayes", "bayes_fe", "araim"}
        ARAIM is run on the linearised problem, and its levels are then raised to those of the
        exact posterior wherever they fall short of them.
    prior : VectorMixture, optional
        One Gaussian, ``VectorMixture.normal(mean, covariance)``, over the coordinates that are
        solved, with or without the clock as a last one. It takes the place of the model's prior.
    exclude_above, false_alarm : float
        For ``"bayes_fe"`` and ``"araim"``, as in `bayes_raim` and `araim`.
    workers : int, optional
        Threads for a batch. The default is one a core.

    Returns
    -------
    Fix
        `estimate` and `protection_level` hold the position alone, and `horizontal_level` is set.

    Warns
    -----
    ModelWarning
        If a batch as a whole clearly does not fit the model.

    Examples
    --------
    >>> anchors = [[0, 0], [20, 0], [20, 20], [0, 20], [10, -5]]
    >>> ranges = [10.0, 13.4, 31.0, 16.1, 11.2]  # from (8, 6), with the third 12 m too long
    >>> fix = locate(ranges, anchors, Model(noise_std=0.1, fault_prob=0.02, bias_std=10), tir=1e-2)
    >>> fix.estimate.round().tolist(), fix.fault_prob.round().tolist()
    ([8.0, 6.0], [0.0, 0.0, 1.0, 0.0, 0.0])
    """
    scene = checked_scene(ranges, anchors, model, clock, height, prior)
    tir, workers = checks.risk("tir", tir), checks.workers(workers)
    from . import batch  # loads Numba

    fix, peaks = batch.solve(scene, tir, batch.Method(method, exclude_above, false_alarm), workers)
    if fit.batch_fails(peaks.errors[peaks.found], scene.model.at(peaks.found)):
        fit.warn("ranges")
    return fix[0] if np.ndim(ranges) == 1 else fix
