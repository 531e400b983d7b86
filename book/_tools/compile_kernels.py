"""Compile the kernels that are not stored, so that parallel chapters or tests do not each do so.

A kernel that these calls miss is compiled on its first use, as ever.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import raimlab as rl
from raimlab import sample

MODEL = rl.Model(1, 0.05, bias_std=10)


def linear() -> None:
    """Linear problems that are large enough to go to the kernels."""
    y = MODEL.sample(20_000, 8, rng=0).y
    fix = rl.bayes_raim(y, MODEL, exclude_above=0.5)
    rl.true_risk(y, MODEL, fix.estimate, fix.protection_level)
    rl.araim(y, MODEL)
    for estimator in "map", "shortest":
        rl.bayes_raim(y[:2_000], MODEL, estimator=estimator)
    rng = np.random.default_rng(0)
    rl.bayes_raim(y[:2_000], MODEL, geometry=rng.normal(size=(8, 3)))
    for count in 16, 20:  # listed, and pruned
        rl.bayes_raim(MODEL.sample(4, count, rng=0).y, MODEL)


def ranging() -> None:
    """The sample log, one epoch at a time and tracked."""
    names = "test_ranges", "anchors"
    log = rl.read_log(*(sample.FOLDER / f"simulated_{name}.csv" for name in names))
    rl.monitor(log, noise=0.3)
    for clock in False, True:
        rl.monitor(log, noise=0.3, height=1.2, clock=clock, track=True)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(linear), pool.submit(ranging)]:
            job.result()
