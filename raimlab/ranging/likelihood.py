"""The density of a position given its ranges, in plain NumPy. The kernels are held to this."""

import numpy as np
from scipy.stats import multivariate_normal

from ..core.checks import Floats
from ..core.model import WILD, Model
from ..linear.vector_mixture import VectorMixture


def log_density(
    points: Floats,
    ranges: Floats,
    anchors: Floats,
    model: Model,
    clock: bool = False,
    height: float | None = None,
    prior: VectorMixture | None = None,
) -> Floats:
    """log p(point | ranges) but for a constant, at points (..., d).

    A point holds the coordinates that are solved, and last the clock if there is one.
    """
    positions, clocks = (points[..., :-1], points[..., -1:]) if clock else (points, 0.0)
    if height is not None:
        positions = np.insert(positions.astype(float), 2, height, axis=-1)
    distances = np.linalg.norm(positions[..., None, :] - anchors, axis=-1)
    residuals = ranges - distances - clocks
    sound, faulty = model.log_terms(residuals, level_from=WILD)
    log_likelihood = np.logaddexp(sound, faulty).sum(axis=-1)
    if prior is None:
        return log_likelihood
    (mean,), (covariance,) = prior.means, prior.covariances  # one Gaussian, with or without a clock
    return log_likelihood + multivariate_normal.logpdf(points[..., : len(mean)], mean, covariance)
