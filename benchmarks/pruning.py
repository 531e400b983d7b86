"""Pruning beside listing: 30 measurements against NumPy's 12, and up to 16 against 20."""

from functools import partial

import numpy as np

import raimlab as rl

from .baselines import numpy_linear, sky
from .measure import best_times, report

_EPOCHS = 5


def run() -> None:
    """Print the cost of a pruned epoch, and the most that a listed one costs beside it."""
    _thirty()
    for unknowns in 1, 2, 3, 4:
        for fault_prob in 0.001, 0.02, 0.2:
            _listed_over_pruned(unknowns, fault_prob)


def _listed_over_pruned(unknowns: int, fault_prob: float) -> None:
    """The slowest M up to 16 over M = 20, for the median epoch and for a batch."""
    rng, sizes = np.random.default_rng(0), [*range(unknowns, 17), 20]
    geometry = sky(20, rng)[:, -unknowns:]
    model = rl.Model(1, fault_prob, rng.uniform(-50, 50, 20), 50)
    y, tasks = model.sample(_EPOCHS, geometry=geometry, rng=rng).y, []
    for size in sizes:
        first = {"model": model.select(slice(size)), "geometry": geometry[:size], "workers": 1}
        tasks += [partial(rl.bayes_raim, some, **first) for some in (*y[:, :size], y[:, :size])]
    times = 1e3 * np.reshape(best_times(*tasks, rounds=3), (len(sizes), -1))
    costs = {"one epoch": np.median(times[:, :-1], axis=1), "a batch": times[:, -1] / _EPOCHS}
    for kind, (*listed, pruned) in costs.items():
        name = f"d = {unknowns}, θ = {fault_prob}, {kind}: worst M over 20"
        note = f"{max(listed):.1f} ms at M = {sizes[np.argmax(listed)]} / {pruned:.1f} ms"
        report(name, max(listed) / pruned, at_most=3, note=note)


def _thirty() -> None:
    """The cost of an epoch at M = 30, d = 4, fault probability 0.02."""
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
