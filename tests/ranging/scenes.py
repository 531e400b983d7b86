"""Layouts to simulate in, and the exact nonlinear posterior on a dense grid."""

import numpy as np
from scipy.stats import norm

import raimlab as rl
from raimlab.ranging.density import Density, range_table
from raimlab.ranging.likelihood import log_density
from raimlab.ranging.scene import checked_scene


def ring(rng, count, radius, heights=None):
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.5, count)) / count
    flat = radius * rng.uniform(0.7, 1.2, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return flat if heights is None else np.c_[flat, rng.uniform(*heights, count)]


def simulate(rng, anchors, model, epochs, spread, clock=False):
    """Ranges and true positions, for receivers at z = 1 within `spread` of the middle."""
    truth = np.c_[rng.uniform(-spread, spread, (epochs, 2)), np.ones(epochs)][:, : anchors.shape[1]]
    errors = model.sample(epochs, len(anchors), rng=rng).y + clock * rng.normal(0, 1e4, (epochs, 1))
    return np.linalg.norm(truth[:, None] - anchors, axis=2) + errors, truth


class Epoch:
    """A random epoch, with or without a clock, a height and a prior. Its first range is longer by
    `excess`. `density` is as the kernels take it."""

    def __init__(self, rng, excess):
        count, clock, height = rng.integers(6, 10), bool(rng.integers(2)), rng.choice([None, 1.0])
        bounds = (0.1, 0.4), (0.01, 0.1), (-3, 3), (2, 8)
        model = rl.Model(*(rng.uniform(*each, count) for each in bounds))
        anchors, axes = ring(rng, count, 12, (0, 8)), 2 if height else 3
        ranges = simulate(rng, anchors, model, 1, 4)[0][0] + clock * rng.normal(0, 5)
        ranges[0] += excess
        size = axes + clock * rng.integers(2)
        roots = rng.normal(0, 5, (size, 2 * size))
        prior = rl.VectorMixture.normal(rng.normal(size=size), roots @ roots.T)
        self.given = ranges, anchors, model, clock, height, prior if rng.integers(2) else None

        scene = checked_scene(*self.given)
        rows = np.zeros((0, scene.unknowns + 1)) if scene.prior is None else scene.prior
        table = range_table(scene.model)
        self.density, origin = Density.around(table, scene.sites[0], ranges, axes, rows)
        self.origin = np.append(origin, [self.density.clock] * clock)

    def log_density(self, points):
        """The statement, at points in the frame of `density`."""
        return log_density(points + self.origin, *self.given)


def likelihoods(residuals, model):
    model = model.for_measurements(residuals.shape[-1])
    sound = (1 - model.fault_prob) * norm.pdf(residuals, 0, model.noise_std)
    wide = np.hypot(model.noise_std, model.bias_std)
    return sound, model.fault_prob * norm.pdf(residuals, model.bias_mean, wide)


def grid_posterior(ranges, anchors, model, fix, size, prior=None, clocks=(0.0,), reach=100):
    """Points, weights and fault probabilities. The grid is finest across the fix's own circle, and
    is turned so that its rows do not line up with an axis."""
    centre, scale = fix.estimate, fix.horizontal_level / 2
    t = np.linspace(-1, 1, size) * np.arcsinh(reach / scale)
    line, axes = scale * np.sinh(t), len(centre)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(axes, axes)))[0]
    points = centre + np.stack(np.meshgrid(*[line] * axes), -1).reshape(-1, axes) @ turn
    cells = np.prod(np.meshgrid(*[np.cosh(t)] * axes), axis=0).ravel()
    cells *= 1 if prior is None else prior(points)
    residuals = ranges - np.linalg.norm(points[:, None] - anchors, axis=2)
    weights, faults = 0, 0
    for clock in clocks:
        sound, faulty = likelihoods(residuals - clock, model)
        weight = cells * (sound + faulty).prod(axis=1)
        weights, faults = weights + weight, faults + weight @ (faulty / (sound + faulty + 1e-300))
    return points, weights / weights.sum(), faults / weights.sum()


def grid_levels(points, weights, estimate, tir):
    """The exact levels around an estimate: each axis, then the horizontal."""
    offsets = np.abs(points - estimate).T
    levels = []
    for distances in *offsets, np.hypot(*offsets[:2]):
        order = np.argsort(-distances)
        levels.append(distances[order][np.searchsorted(weights[order].cumsum(), tir)])
    return np.array(levels)


def levels_of(fix):
    return np.append(fix.protection_level, fix.horizontal_level)


INDOORS = rl.Model(0.2, 0.05, 2, 5)
OUTDOORS = rl.Model(2, 0.05, 20, 50)
