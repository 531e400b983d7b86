"""From drawn points to a protection level, in plain NumPy. The kernels are held to this."""

import numpy as np

from ..core.checks import Floats
from ..core.mixture import normalise


def importance_weights(log_posterior: Floats, log_proposal: Floats) -> Floats:
    """Each point's share of the probability, given the density that it was drawn from."""
    return np.exp(normalise(log_posterior - log_proposal))


def sampled_level(distances: Floats, weights: Floats, tir: float) -> float:
    """The distance beyond which the weight, plus three standard errors, is within `tir`."""
    furthest_first = np.argsort(-distances)
    tail = np.cumsum(weights[furthest_first])
    squares = np.cumsum(weights[furthest_first] ** 2)
    # Each point adds its weight squared, times (1 - tail)² if it is outside and tail² if inside.
    variance = (1 - tail) ** 2 * squares + tail**2 * (squares[-1] - squares)
    too_much = tail + 3 * np.sqrt(variance) > tir
    return float(distances[furthest_first[too_much.argmax()]])
