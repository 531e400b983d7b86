"""`bayes_raim` with a geometry, beside enumeration in batched NumPy."""

import numpy as np

import raimlab as rl

from .baselines import numpy_linear, sky
from .measure import best_times, report


def run() -> None:
    """Print the speed-up and the accuracy at M = 10, d = 4."""
    rng = np.random.default_rng(0)
    geometry, model = sky(10, rng), rl.Model(1, 0.05, rng.uniform(-50, 50, 10), 50)
    y = model.sample(5000, geometry=geometry, rng=rng).y
    few = y[:64]
    slow, fast = best_times(
        lambda: numpy_linear(few, model, geometry, 1e-3),
        lambda: rl.bayes_raim(y, model, 1e-3, geometry=geometry, workers=1),
    )
    slow, fast = 1e6 * slow / len(few), 1e6 * fast / len(y)
    report("M = 10, d = 4: speed-up", slow / fast, at_least=10, note=f"{slow:.0f} / {fast:.0f} us")
    levels = rl.bayes_raim(few, model, 1e-3, geometry=geometry).protection_level
    error = np.abs(levels / numpy_linear(few, model, geometry, 1e-3)[1] - 1).max()
    report("M = 10, d = 4: largest relative error", error, at_most=1e-6)
