"""`Tracker`: its time and storage, its risk in dropouts and under long errors, and a rival."""

import os
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter

import raimlab as rl
from raimlab.linear.counting import risk_interval
from raimlab.sample.ipin import recording
from raimlab.sample.simulate import ANCHORS, HEIGHT
from tests.tracking import dropouts, walks

from .measure import best_times, report

TIR, STEP, SPEED, GATE = 1e-2, 0.1, 1.0, 3.0
RUNS, EPOCHS = 500, 30
MODEL = rl.Model(0.5, 0.05, 2.0, 8.0)
DROPOUT_RUNS, DROPOUT_RUNS_IN_SPACE, DROPOUT_EPOCHS = 20, 8, 108


def run() -> None:
    """Print every figure."""
    _times()
    _storage()
    _dropouts()
    _long_errors()
    _against_kalman()


def _times() -> None:
    sharp = rl.Model(0.1, 0.05, 2.0, 8.0)
    _time("fixed height", MODEL, clock=False, height=HEIGHT)
    _time("fixed height, a clock", MODEL, clock=True, height=HEIGHT)
    _time("fixed height, noise 0.1 m", sharp, clock=False, height=HEIGHT)
    _time("3-D", MODEL, clock=False, height=None)
    _time("3-D, noise 0.1 m", sharp, clock=False, height=None)


def _time(case: str, model: rl.Model, clock: bool, height: float | None) -> None:
    rng, epochs = np.random.default_rng(0), 100
    path = walks.circling(rng, epochs, SPEED)
    path[:, 2] = HEIGHT
    ranges = walks.distances(path, ANCHORS) + walks.lasting_errors(rng, epochs, 6, 1, model)

    def tracked() -> None:
        tracker = rl.Tracker(
            ANCHORS, model, TIR, speed=SPEED, memory=STEP, clock=clock, height=height
        )
        for k, row in enumerate(ranges):
            tracker.update(STEP * k, row)

    def alone() -> None:
        for row in ranges:
            rl.locate(row, ANCHORS, model, TIR, clock=clock, height=height, workers=1)

    update, locate = best_times(tracked, alone, rounds=3)
    note = f"{1e3 * update / epochs:.2g} ms an update"
    report(f"an update over locate: {case}", update / locate, at_most=1, note=note)


def _storage() -> None:
    """The memory that the process holds, as Linux counts it, so that a leak in a kernel shows."""
    seconds, _, ranges = _walk(np.random.default_rng(0), 100_000, 1)
    tracker = rl.Tracker(ANCHORS, MODEL, TIR, speed=SPEED, memory=STEP, height=HEIGHT)
    megabytes = []
    for tenth in np.split(np.arange(len(seconds)), 10):
        for k in tenth:
            tracker.update(seconds[k], ranges[k])
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        megabytes.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
    growth = max(megabytes) - megabytes[0]
    note = f"of {megabytes[0]:.0f} MB"
    report("MB gained from update 10,000 to update 100,000", growth, at_most=1, note=note)


def _dropouts() -> None:
    """Each scene, and all of them together. The worst of the axes and the circle is reported."""
    for tir, memory in product((1e-2, 1e-3), (0.0, 0.3)):
        setting, lasts, pooled = f"{tir:g}, memory {memory:g} s", memory / walks.STEP, []
        for k, name in enumerate(dropouts.SCENES):
            rng = np.random.default_rng([k, round(10 * memory), round(1 / tir), 1])
            count = DROPOUT_RUNS_IN_SPACE if "space" in name else DROPOUT_RUNS
            runs = [dropouts.run(name, rng, DROPOUT_EPOCHS, memory, tir) for _ in range(count)]
            errors, levels = np.stack(runs, axis=1)
            failed, fixed = errors > levels, np.isfinite(levels[..., -1])
            worst = failed.sum(axis=(0, 1)).argmax()
            pooled.append((failed[..., worst], fixed))
            _risk(f"{name}, {setting}", *pooled[-1], lasts, tir)
        failed, fixed = (np.vstack(each) for each in zip(*pooled, strict=True))
        _risk(f"all scenes, {setting}", failed, fixed, lasts, tir)


def _risk(case: str, failed: np.ndarray, fixed: np.ndarray, lasts: float, tir: float) -> None:
    """Report the risk over its target, from independent runs of epochs, (runs, epochs).

    Failures come in spells, so the interval counts several epochs as one. That is as many as the
    scatter between the runs shows, and at least as many as share an error that `lasts` so long.
    """
    failures, fixes = failed.sum(axis=1), fixed.sum(axis=1)
    risk = failures.sum() / fixes.sum()
    scatter = len(fixes) * np.var(failures - risk * fixes, ddof=1)
    spell = max(scatter / max(failures.sum(), 1), 1 + 2 * lasts)
    low, high = risk_interval(failures.sum() / spell, fixes.sum() / spell)
    verdict = "OVER the target" if low > tir else "not shown to be over"
    interval = f"95%: {low / tir:.2f} to {high / tir:.2f}"
    note = f"{interval}, {verdict}; {fixes.sum()} fixes in {fixed.size} epochs"
    report(f"risk over target: {case}", risk / tir, note=note)


def _long_errors() -> None:
    """One epoch a second at 0.1 m/s, with errors that last 30 s: an hour to learn, four to test."""
    rng, lasts = np.random.default_rng(0), 30
    train, test = (_log(*_walk(rng, 3600 * hours, lasts, 1.0, 0.1)) for hours in (1, 4))
    found = rl.calibrate(train, height=HEIGHT, track=True, speed=0.1)
    assert found.tracking and test.truth is not None
    report("long errors: the memory found, in seconds", found.tracking.memory)
    for case, memory in ("as calibrated", None), ("with no memory", 0.0):
        fix = rl.monitor(test, found, TIR, track=True, memory=memory).fix
        failed = fix.errors(test.truth[:, :2])[:, -1] > fix.horizontal_level
        stretches = failed.reshape(-1, 600), fix.available.reshape(-1, 600)  # of ten minutes
        _risk(f"long errors, {case}", *stretches, lasts, TIR)
        report(f"long errors, {case}: median level", np.median(fix.horizontal_level))
    ranges = test.ranges[::10] - found.offsets
    alone = rl.locate(ranges, test.positions, found.model, TIR, height=HEIGHT, workers=1)
    report("long errors, single epochs: median level", np.median(alone.horizontal_level))


def _log(seconds: np.ndarray, path: np.ndarray, ranges: np.ndarray) -> rl.Log:
    names = [f"A{k}" for k in range(len(ANCHORS))]
    measured = pd.DataFrame(ranges, columns=names).assign(time=seconds)
    truth = pd.DataFrame(path[:, :2], columns=["x", "y"]).assign(time=seconds)
    return rl.read_log(measured, dict(zip(names, ANCHORS, strict=True)), truth)


def _against_kalman() -> None:
    for lasts in 0, 10, 100:
        rng, rows = np.random.default_rng(0), []
        for _ in range(RUNS):
            seconds, path, ranges = _walk(rng, EPOCHS, lasts)
            path[:-1] = np.nan  # only the last epochs of the runs are independent of each other
            tracked = _tracked(seconds, ranges, lasts * STEP)
            filtered = _kalman(seconds, ranges, ANCHORS, MODEL, SPEED, clock=False)
            rows.append([_judged(*tracked, path), _judged(*filtered, path)])
        _compare(f"errors last {lasts} epochs", rows)

    found, rows = rl.calibrate(recording("D2"), clock=True, height=HEIGHT, track=True), []
    assert found.tracking
    for log in map(recording, ("D5", "D6", "D8")):
        fix, ranges = rl.monitor(log, found, TIR, track=True).fix, log.ranges - found.offsets
        how = log.positions, found.model, found.tracking.speed
        answers = (fix.estimate, fix.horizontal_level), _kalman(log.seconds, ranges, *how, True)
        rows.append([_judged(*answer, log.truth) for answer in answers])
    _compare("5G", rows)


def _walk(
    rng: np.random.Generator, epochs: int, lasts: int, step: float = STEP, speed: float = SPEED
) -> tuple[np.ndarray, ...]:
    """Times, positions and ranges round a circle, with noise and faults that last."""
    seconds, rho = step * np.arange(epochs), np.exp(-1 / lasts) if lasts else 0.0
    angles = rng.uniform(0, 2 * np.pi) + speed * seconds / 7
    path = [15, 10, HEIGHT] + 7 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    shape = epochs, len(ANCHORS)
    noise = rng.normal(0, MODEL.noise_std, shape)
    bias = (rng.random(shape) < MODEL.fault_prob) * rng.normal(
        MODEL.bias_mean, MODEL.bias_std, shape
    )
    for t in range(1, epochs):
        noise[t] = rho * noise[t - 1] + np.sqrt(1 - rho**2) * noise[t]
        bias[t] = np.where(rng.random(len(ANCHORS)) < rho, bias[t - 1], bias[t])
    return seconds, path, np.linalg.norm(path[:, None] - ANCHORS, axis=2) + noise + bias


def _tracked(seconds: np.ndarray, ranges: np.ndarray, memory: float) -> tuple[np.ndarray, ...]:
    tracker = rl.Tracker(ANCHORS, MODEL, TIR, speed=SPEED, memory=memory, height=HEIGHT)
    fixes = [tracker.update(*epoch) for epoch in zip(seconds, ranges, strict=True)]
    return np.array([f.estimate for f in fixes]), np.array([f.horizontal_level for f in fixes])


def _kalman(
    seconds: np.ndarray,
    ranges: np.ndarray,
    anchors: np.ndarray,
    model: rl.Model,
    speed: float,
    clock: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Constant velocity, with the state (x, y, vx, vy, clock), started from `locate`'s first fix.

    A range more than `GATE` standard deviations from its prediction is dropped. The level is that
    of a circular Gaussian as wide as the covariance's longer axis, which can only err high.
    """

    def predicted(state: np.ndarray, site: np.ndarray) -> np.ndarray:
        return np.linalg.norm([*state[:2], HEIGHT] - site, axis=-1, keepdims=True) + state[4]

    def slope(state: np.ndarray, site: np.ndarray) -> np.ndarray:
        towards = [*state[:2], HEIGHT] - site
        return np.array([[*towards[:2] / np.linalg.norm(towards), 0, 0, 1]])

    noise, ekf = float(np.mean(model.noise_std)), ExtendedKalmanFilter(5, 1)
    first = rl.locate(ranges[0], anchors, model, TIR, clock=clock, height=HEIGHT)
    ekf.x, ekf.R = np.array([*first.estimate, 0, 0, 0]), np.array([[noise**2]])
    ekf.P = np.diag([*first.protection_level / 2, speed, speed, 0]) ** 2
    estimates, variances = [], []
    for step, row in zip(np.diff(seconds, prepend=seconds[0]), ranges, strict=True):
        ekf.F = np.eye(5) + step * np.eye(5, k=2) * [0, 0, 1, 1, 0]
        # The velocity may change by half the top speed in a second.
        ekf.Q = np.pad(Q_continuous_white_noise(2, step, speed**2 / 4, 2, False), (0, 1))
        ekf.predict()
        if clock:  # a new one in each epoch
            ekf.x[4] += np.nanmedian(row - predicted(ekf.x, anchors)[:, 0])
            ekf.P[4] = ekf.P[:, 4] = 0
            ekf.P[4, 4] = (3 * noise) ** 2
        for measured, site in zip(row, anchors, strict=True):
            spread = np.sqrt(slope(ekf.x, site) @ ekf.P @ slope(ekf.x, site).T + ekf.R).item()
            if abs(measured - predicted(ekf.x, site).item()) < GATE * spread:
                ekf.update(np.array([measured]), slope, predicted, args=site, hx_args=site)
        estimates.append(ekf.x[:2].copy())
        variances.append(np.linalg.eigvalsh(ekf.P[:2, :2])[-1])
    return np.array(estimates), np.sqrt(-2 * np.log(TIR) * np.array(variances))


def _judged(estimates: np.ndarray, levels: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The horizontal errors and levels, (2, N), of the epochs that have truth and a fix."""
    errors = np.linalg.norm(estimates - truth[:, :2], axis=1)
    return np.array([errors, levels])[:, ~np.isnan(errors)]


def _compare(case: str, rows: list[list[np.ndarray]]) -> None:
    for name, runs in zip(("Tracker", "gated EKF"), zip(*rows, strict=True), strict=True):
        errors, levels = np.hstack(runs)
        note = f"median error {np.median(errors):.2f} m, median level {np.median(levels):.2f} m"
        report(f"{case}, {name}: failures in %", 100 * np.mean(errors > levels), note=note)
