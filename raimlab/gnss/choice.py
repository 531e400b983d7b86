"""Which satellites to use, when an epoch has more than can have their fault patterns listed."""

import numpy as np

from ..core.checks import Bools, Floats
from ..core.model import Model


def chosen(
    candidates: Bools, model: Model, geometry: Floats, prior_std: Floats, most: int
) -> Bools:
    """At most so many of each epoch's candidates, (N, K), by their reliability and their geometry.

    One by one, the satellite goes whose loss adds least to the variance east and north. No range is
    looked at, so the posterior of those that stay is exact.
    """
    kept = candidates.copy()
    # What a range would tell on average, if one knew whether it was faulty.
    information = (1 - model.fault_prob) / model.noise_std**2
    information += model.fault_prob / model.faulty_std**2
    rows = geometry * np.sqrt(information)[..., None]
    while len(crowded := np.flatnonzero(kept.sum(axis=1) > most)):
        used = rows[crowded] * kept[crowded, :, None]
        gains = used @ np.linalg.inv(used.mT @ used + np.diag(prior_std**-2.0))
        freedom = np.maximum(1 - np.vecdot(gains, used), 1e-12)
        added = (gains[..., :2] ** 2).sum(axis=2) / freedom  # by Sherman and Morrison's formula
        kept[crowded, np.where(kept[crowded], added, np.inf).argmin(axis=1)] = False
    return kept
