"""What a study simulates. The defaults are the paper's."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._support.options import named
from ..core import checks
from ..core.fix import METHODS
from ..core.model import Model
from ..core.patterns import MAX_MEASUREMENTS

#: Realisations are drawn in chunks of this many, each from a random stream of its own. So a count
#: depends neither on which worker took a chunk, nor on where a run was interrupted.
CHUNK = 100_000

#: One set of simulations: (M, noise_std).
SetKey = tuple[int, float]


@dataclass(frozen=True)
class Settings:
    """Everything that a study's results depend on.

    Attributes
    ----------
    realisations : int
        Epochs in each set.
    seed : int
        Fixes the bias means and every draw.
    measurements, noise_stds : sequence
        There is one set for each pair of M and noise level, in metres.
    fault_prob, bias_std : float
        As in `Model`, the same for every station.
    bias_mean_range : (float, float)
        Each station's bias mean is drawn uniformly from this range, in metres, once a set.
    tir, exclude_above, false_alarm, min_kept
        As in `bayes_raim` and `araim`.
    methods : sequence of str
        Any of ``"bayes"``, ``"bayes_fe"`` and ``"araim"``. All see the same draws.
    true_risk : bool
        Whether to average each epoch's `true_risk` too, which measures the integrity risk with
        less noise than the count of failures.
    """

    realisations: int = 5_000_000
    seed: int = 0
    measurements: Sequence[int] = (5, 8)
    noise_stds: Sequence[float] = (1.0, 3.0, 5.0, 7.0, 9.0)
    fault_prob: float = 0.05
    bias_std: float = 50.0
    bias_mean_range: Sequence[float] = (-50.0, 50.0)
    tir: float = 1e-3
    exclude_above: float = 0.5
    false_alarm: float = 0.05
    min_kept: int = 3
    methods: Sequence[str] = METHODS
    true_risk: bool = False

    def __post_init__(self) -> None:
        noise_stds = checks.finite(named("noise_stds"), self.noise_stds).ravel()
        checks.require(named("noise_stds"), noise_stds, noise_stds > 0, "positive")
        span = checks.finite(named("bias_mean_range"), self.bias_mean_range)
        if span.shape != (2,) or span[0] > span[1]:
            raise ValueError(
                f"{named('bias_mean_range')} must be (low, high), got {self.bias_mean_range}"
            )
        bias_std = checks.finite(named("bias_std"), self.bias_std)
        if bias_std.ndim or bias_std < 0:
            raise ValueError(
                f"{named('bias_std')} must be one number, zero or more, got {self.bias_std}"
            )
        sizes, methods = np.ravel(self.measurements).tolist(), np.ravel(self.methods).tolist()
        if unknown := [method for method in methods if method not in METHODS]:
            raise ValueError(
                f"{named('methods')} must be among {', '.join(METHODS)}, got {unknown[0]!r}"
            )
        if not isinstance(self.true_risk, bool | np.bool_):
            raise ValueError(f"{named('true_risk')} must be True or False, got {self.true_risk!r}")

        # Plain numbers and tuples make equal settings compare, and be stored, alike.
        plain = {
            "realisations": checks.count(named("realisations"), self.realisations),
            "seed": checks.count(named("seed"), self.seed, 0),
            "measurements": tuple(checks.count(named("measurements"), size) for size in sizes),
            "noise_stds": tuple(noise_stds.tolist()),
            "fault_prob": checks.probability(named("fault_prob"), self.fault_prob),
            "bias_std": float(bias_std),
            "bias_mean_range": tuple(span.tolist()),
            "tir": checks.risk(named("tir"), self.tir),
            "exclude_above": checks.probability(named("exclude_above"), self.exclude_above),
            "false_alarm": checks.risk(named("false_alarm"), self.false_alarm),
            "min_kept": checks.count(named("min_kept"), self.min_kept, 2),
            "methods": tuple(methods),
            "true_risk": bool(self.true_risk),
        }
        vars(self).update(plain)
        for name in "measurements", "noise_stds", "methods":
            values = getattr(self, name)
            if not values or len(set(values)) < len(values):
                raise ValueError(
                    f"{named(name)} must list at least one value, each once, got {values}"
                )
        if (most := max(self.measurements)) > MAX_MEASUREMENTS:
            raise ValueError(
                f"{named('measurements')} must be at most {MAX_MEASUREMENTS}, got {most}: "
                f"the study would have to list 2^{most} fault patterns"
            )

    @property
    def sets(self) -> list[SetKey]:
        """Every pair of M and noise level."""
        return list(product(self.measurements, self.noise_stds))

    @property
    def chunks(self) -> int:
        """How many chunks make one set."""
        return -(-self.realisations // CHUNK)

    def chunk_size(self, chunk: int) -> int:
        """The realisations in one chunk. The last may be short."""
        return min(CHUNK, self.realisations - chunk * CHUNK)

    def rng(self, key: SetKey, chunk: int | None = None) -> np.random.Generator:
        """The stream of one chunk of a set, or with no chunk the stream of its bias means."""
        noise_bits = int(np.float64(key[1]).view(np.uint64))
        path = (key[0], noise_bits, 0 if chunk is None else chunk + 1)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=path))

    def model(self, key: SetKey) -> Model:
        """The model of one set."""
        low, high = self.bias_mean_range
        bias_mean = self.rng(key).uniform(low, high, key[0])
        return Model(key[1], self.fault_prob, bias_mean, self.bias_std)
