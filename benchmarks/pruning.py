"""One epoch of 30 measurements, pruned, beside NumPy enumeration of 12."""

import numpy as np

import raimlab as rl

from .baselines import numpy_linear, sky
from .measure import best_times, report


def run() -> None:
    """Print the cost of an epoch at M = 30, d = 4, fault probability 0.02."""
    rng = np.random.default_rng(0)
    geometry, model = sky(30, rng), rl.Model(1, 0.02, rng.uniform(-50, 50, 30), 50)
    y, twelve = model.sample(60, geometry=geometry, rng=rng).y, model.select(slice(12))
    listed, *pruned = best_times(
        lambda: numpy_linear(y[:16, :12], twelve, geometry[:12], 1e-3),
        *(lambda epoch=epoch: rl.bayes_raim(epoch, model, 1e-3, geometry=geometry) for epoch in y),
        rounds=3,
    )
    listed, (median, worst) = 1e3 * listed / 16, 1e3 * np.quantile(pruned, [0.5, 1])
    note = f"{median:.1f} / {listed:.1f} ms"
    report("median epoch over enumeration at M = 12", median / listed, at_most=1, note=note)
    report("slowest of 60 epochs over the same", worst / listed)
