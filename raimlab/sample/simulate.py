"""Write the simulated sample: ``python -m raimlab.sample.simulate [DIR]``.

A tag at a height of 1.2 m tours a hall of 30 m by 20 m, under six anchors. Each range has its
anchor's constant offset and 0.1 m of noise. One in twenty takes a detour of about 3 m, and one in
thirty is lost.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._support.files import write_text

ANCHORS = np.array([[0, 0, 3], [15, -1, 4], [30, 0, 3], [30, 20, 4], [15, 21, 3], [0, 20, 4]])
OFFSETS = np.array([0.25, -0.1, 0.4, 0.0, 0.15, -0.3])
HEIGHT, NOISE_STD, INTERVAL = 1.2, 0.1, 0.5


def write_sample(folder: Path, train: int = 600, test: int = 200, seed: int = 0) -> None:
    """Write the anchors, and ranges with their truth for so many epochs of each of two tours."""
    rng = np.random.default_rng(seed)

    def write(name: str, header: str, rows: Iterable[str]) -> None:
        write_text(folder / f"simulated_{name}.csv", "\n".join([header, *rows, ""]))

    sites = (f"A{k},{x},{y},{z}" for k, (x, y, z) in enumerate(ANCHORS, 1))
    write("anchors", "anchor,x,y,z", sites)
    for name, epochs, lobes in (("train", train, 3), ("test", test, 2)):
        times, angle = INTERVAL * np.arange(epochs), 2 * np.pi * np.arange(epochs) / 200
        x, y = (15 + 11 * np.cos(angle)).round(2), (10 + 7 * np.sin(lobes * angle)).round(2)
        truth = np.column_stack([x, y, np.full(epochs, HEIGHT)])
        ranges = np.linalg.norm(truth[:, None] - ANCHORS, axis=2) + OFFSETS
        ranges += rng.normal(0, NOISE_STD, ranges.shape)
        ranges += (rng.random(ranges.shape) < 1 / 20) * rng.gamma(4, 0.75, ranges.shape)
        heard = np.argwhere(rng.random(ranges.shape) >= 1 / 30)
        rows = (f"{times[n]},A{k + 1},{ranges[n, k]:.2f}" for n, k in heard)
        write(f"{name}_ranges", "time,anchor,range", rows)
        write(f"{name}_truth", "time,x,y", (f"{times[n]},{x[n]},{y[n]}" for n in range(epochs)))


if __name__ == "__main__":
    write_sample(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
