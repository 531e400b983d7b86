"""Slow, literal computations that share no code with the library, and the cases to try them on."""

import json
from itertools import combinations, product
from pathlib import Path

import mpmath
import numpy as np
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import raimlab as rl

REFERENCE = Path(__file__).parent / "reference"
SNAPSHOTS = json.loads((REFERENCE / "snapshots.json").read_text())["cases"]

seeds = st.integers(0, 2**32 - 1)
risks = st.sampled_from([0.3, 1e-2, 1e-3, 1e-7, 1e-12])


def random_model(rng, size, prior=None):
    return rl.Model(
        rng.uniform(0.3, 4, size),
        rng.uniform(0.001, 0.4, size),
        rng.uniform(-40, 40, size),
        rng.uniform(1, 60, size),
        prior,
    )


@st.composite
def epochs(draw, least=1, most=7, priors=True):
    """A random 1-D model and one epoch from it."""
    rng, size = np.random.default_rng(draw(seeds)), draw(st.integers(least, most))
    k = draw(st.integers(0, 3)) if priors else 0
    parts = rng.normal(size=k), rng.normal(0, 10, k), rng.uniform(0.5, 20, k)
    model = random_model(rng, size, rl.GaussianMixture(*parts) if k else None)
    return model.sample(1, rng=rng).y[0], model


def level_of(weights, means, stds, estimate, tir):
    def excess(level):
        tails = norm.sf(estimate + level, means, stds) + norm.cdf(estimate - level, means, stds)
        return weights @ tails - tir

    return brentq(excess, 0, np.max(np.abs(means - estimate) + 40 * stds), xtol=1e-13, maxiter=500)


def enumerated(y, model, geometry=None, prior=None):
    """(weights, means, covariances, fault probabilities) by normal equations, pattern by pattern.

    The prior is a list of (weight, mean, covariance).
    """
    model = model.for_measurements(len(y))
    geometry = np.ones((len(y), 1)) if geometry is None else geometry
    if isinstance(model.prior, rl.GaussianMixture):
        parts = zip(model.prior.weights, model.prior.means, model.prior.stds, strict=True)
        prior = [(w, np.array([m]), np.array([[s**2]])) for w, m, s in parts]
    rows = []
    for faulty in map(np.array, product([0, 1], repeat=len(y))):
        chance = np.prod(np.where(faulty, model.fault_prob, 1 - model.fault_prob))
        variance, z = model.noise_std**2 + faulty * model.bias_std**2, y - faulty * model.bias_mean
        for weight, centre, spread in (prior or [(1, np.zeros(geometry.shape[1]), None)]) * int(
            chance > 0
        ):
            known = 0 * np.diag(centre) if spread is None else np.linalg.inv(spread)
            covariance = np.linalg.inv(geometry.T / variance @ geometry + known)
            mean = covariance @ (geometry.T @ (z / variance) + known @ centre)
            log = np.log(weight * chance) + norm.logpdf(z, geometry @ mean, variance**0.5).sum()
            log += 0.5 * (
                np.linalg.slogdet(covariance)[1] - (mean - centre) @ known @ (mean - centre)
            )
            log -= 0 if spread is None else 0.5 * np.linalg.slogdet(spread)[1]
            rows.append((log, mean, covariance, faulty))
    logs, means, covariances, patterns = map(np.array, zip(*rows, strict=True))
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    return weights, means, covariances, weights @ patterns


def enumerated_fix(y, model, tir, geometry=None, prior=None):
    weights, means, covariances, fault_prob = enumerated(y, model, geometry, prior)
    estimate = weights @ means
    levels = [
        level_of(weights, means[:, k], covariances[:, k, k] ** 0.5, estimate[k], tir)
        for k in range(len(estimate))
    ]
    return estimate, np.array(levels), fault_prob


def sixty_digit_fix(y, model, tir):
    """The 1-D estimate and level under a flat prior, where doubles would cancel."""
    model = model.for_measurements(len(y))
    with mpmath.workdps(60):
        rows = []
        for faulty in product([0, 1], repeat=len(y)):
            z = [mpmath.mpf(v) - f * m for v, f, m in zip(y, faulty, model.bias_mean, strict=True)]
            p = [
                1 / (mpmath.mpf(n) ** 2 + f * mpmath.mpf(b) ** 2)
                for n, f, b in zip(model.noise_std, faulty, model.bias_std, strict=True)
            ]
            mean = mpmath.fdot(p, z) / sum(p)
            weight = mpmath.exp(-mpmath.fdot(p, [(v - mean) ** 2 for v in z]) / 2)
            weight *= np.prod(np.where(faulty, model.fault_prob, 1 - model.fault_prob))
            rows.append((weight * mpmath.sqrt(mpmath.fprod(p) / sum(p)), mean, sum(p) ** -0.5))
        total = sum(row[0] for row in rows)
        estimate = sum(w * m for w, m, _ in rows) / total
        table = np.array([(w / total, m - estimate, s) for w, m, s in rows], dtype=float)
    return float(estimate), level_of(*table.T, 0.0, tir)


def literal_araim(y, model, tir, false_alarm, min_kept, geometry=None, max_faults=None):
    """(estimate, level, kept) by the paper's text, in loops. None if every exclusion fails."""
    model = model.for_measurements(len(y))
    geometry = np.ones((len(y), 1)) if geometry is None else geometry
    d, theta, variance = geometry.shape[1], model.fault_prob, model.noise_std**2

    def gain(kept):
        weight = np.diag([1 / v if i in kept else 0 for i, v in enumerate(variance)])
        return np.linalg.inv(geometry.T @ weight @ geometry) @ geometry.T @ weight

    def modes(kept):
        sets = [
            s for size in range(1, len(kept) - d)[:max_faults] for s in combinations(kept, size)
        ]
        chance = {s: np.prod([theta[i] if i in s else 1 - theta[i] for i in kept]) for s in sets}
        return sorted(chance.items(), key=lambda item: (-float(f"{item[1]:.10e}"), item[0]))

    everything = range(len(y))
    for removed, _ in [((), 1), *modes(everything)]:
        kept = [i for i in everything if i not in removed]
        if len(kept) < min_kept:
            continue
        full, tests = gain(kept), modes(kept)
        terms = [(2, np.zeros(d), np.sqrt(full**2 @ variance))]
        for faulty, chance in tests:
            part = gain(set(kept) - set(faulty))
            limit = norm.isf(false_alarm / (2 * d * len(tests))) * np.sqrt(
                (full - part) ** 2 @ variance
            )
            if (np.abs((full - part) @ y) > limit).any():
                break
            terms.append((chance, limit, np.sqrt(part**2 @ variance)))
        else:
            covered = np.prod(1 - theta[kept]) + sum(chance for _, chance in tests)
            left = tir - (1 - covered if max_faults else 0)

            def excess(level, k, terms=terms, left=left):
                return sum(p * norm.sf(level, t[k], s[k]) for p, t, s in terms) - left

            return full @ y, np.array([brentq(excess, 0, 1e7, (k,)) for k in range(d)]), kept
    return None
