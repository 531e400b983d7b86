"""A batch whose model and geometry vary from epoch to epoch, beside a loop over its epochs."""

from functools import partial

import numpy as np

import raimlab as rl

from .baselines import sky
from .measure import best_times, report

_EPOCHS, _COUNT = 400, 8


def run() -> None:
    """Print the speed-up of the batch at M = 8, on a line and with four unknowns."""
    rng, shape = np.random.default_rng(0), (_EPOCHS, _COUNT)
    model = rl.Model(rng.uniform(0.5, 2, shape), rng.uniform(0.01, 0.1, shape), 10, 50)
    for unknowns in 1, 4:
        geometry = np.array([sky(_COUNT, rng)[:, -unknowns:] for _ in range(_EPOCHS)])
        y = model.sample(_EPOCHS, geometry=geometry, rng=rng).y
        batch = partial(rl.bayes_raim, y, model, geometry=geometry, workers=1)
        slow, fast = best_times(partial(_loop, y, model, geometry), batch, rounds=3)
        note = f"{1e6 * slow / _EPOCHS:.0f} / {1e6 * fast / _EPOCHS:.0f} us"
        report(f"d = {unknowns}: speed-up over a loop", slow / fast, at_least=5, note=note)
        gaps = np.array(_loop(y, model, geometry)) / batch().protection_level - 1
        report(f"d = {unknowns}: largest relative difference", np.abs(gaps).max(), at_most=1e-5)


def _loop(y: np.ndarray, model: rl.Model, geometry: np.ndarray) -> list[np.ndarray]:
    fixes = (rl.bayes_raim(y[n], model.at(n), geometry=geometry[n]) for n in range(len(y)))
    return [fix.protection_level for fix in fixes]
