"""Plain vectorised NumPy, which the kernels are timed against."""

import numpy as np
from scipy.special import ndtr

import raimlab as rl


def numpy_bayes(y: np.ndarray, model: rl.Model, tir: float) -> tuple[np.ndarray, np.ndarray]:
    """A 1-D batch: all 2^M patterns by matrix products, then 32 bisections."""
    model, faulty = model.for_measurements(y.shape[1]), rl.fault_patterns(y.shape[1])
    precision = np.where(faulty, model.faulty_std, model.noise_std) ** -2.0
    bias = faulty * model.bias_mean
    chances = np.where(faulty, model.fault_prob, 1 - model.fault_prob)
    total = precision.sum(axis=1)
    first = y @ precision.T - (precision * bias).sum(axis=1)
    second = y**2 @ precision.T - 2 * y @ (precision * bias).T + (precision * bias**2).sum(axis=1)
    constant = np.log(chances * np.sqrt(precision)).sum(axis=1) - 0.5 * np.log(total)
    log_weights = constant - 0.5 * (second - first**2 / total)
    return _mean_and_level(log_weights, first / total, total**-0.5, tir)


def numpy_linear(
    y: np.ndarray, model: rl.Model, geometry: np.ndarray, tir: float
) -> tuple[np.ndarray, np.ndarray]:
    """A batch of the linear model: every pattern's fit by matrix products, then each axis."""
    model, faulty = model.for_measurements(y.shape[1]), rl.fault_patterns(y.shape[1])
    precision = np.where(faulty, model.faulty_std, model.noise_std) ** -2.0
    bias = faulty * model.bias_mean
    chances = np.where(faulty, model.fault_prob, 1 - model.fault_prob)
    weighted = geometry.T * precision[:, None, :]
    covariances = np.linalg.inv(weighted @ geometry)

    def applied(matrices: np.ndarray) -> np.ndarray:
        products = (y @ matrices.reshape(-1, y.shape[1]).T).reshape(len(y), len(faulty), -1)
        return products - (matrices @ bias[..., None])[..., 0]

    first, means = applied(weighted), applied(covariances @ weighted)
    second = y**2 @ precision.T - 2 * y @ (precision * bias).T + (precision * bias**2).sum(axis=1)
    constant = np.log(chances * precision**0.5).sum(axis=1) + np.linalg.slogdet(covariances)[1] / 2
    log_weights = constant - 0.5 * (second - (first * means).sum(axis=2))
    axes = [
        _mean_and_level(log_weights, means[..., k], covariances[:, k, k] ** 0.5, tir)
        for k in range(geometry.shape[1])
    ]
    return np.column_stack([axis[0] for axis in axes]), np.column_stack([axis[1] for axis in axes])


def sky(count: int, rng: np.random.Generator) -> np.ndarray:
    """A geometry (M, 4): lines of sight to sources spread over the sky, and a clock."""
    azimuth, up = rng.uniform(0, 2 * np.pi, count), rng.uniform(0.1, 1, count)
    flat = np.sqrt(1 - up**2)
    return np.column_stack([flat * np.sin(azimuth), flat * np.cos(azimuth), -up, np.ones(count)])


def _mean_and_level(
    log_weights: np.ndarray, means: np.ndarray, stds: np.ndarray, tir: float
) -> tuple[np.ndarray, np.ndarray]:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    estimate = (weights * means).sum(axis=1)
    offsets = means - estimate[:, None]
    low, high = np.zeros(len(means)), (np.abs(offsets) + 8 * stds).max(axis=1)
    for _ in range(32):
        middle = (low + high)[:, None] / 2
        tails = ndtr((offsets - middle) / stds) + ndtr((-offsets - middle) / stds)
        safe = (weights * tails).sum(axis=1) <= tir
        low, high = np.where(safe, low, middle[:, 0]), np.where(safe, middle[:, 0], high)
    return estimate, high
