"""Real drives and stations, beside weighted least squares and RTKLIB."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pymap3d
from scipy.stats import chi2, norm

from raimlab.core.checks import Floats
from raimlab.gnss import Observations, read_observations
from raimlab.gnss.linearise import linearised
from raimlab.gnss.model import START, model_of
from raimlab.gnss.solve import SHARED_STD, fit_log, prior_std, solve, usable

from .measure import report

TIR = 1e-2
#: The files, and the highest median level: 10% above that of the method's first trial.
DRIVES = {
    "berlin": ("ranges.csv", None, 55.0),
    "hong_kong_2019": ("*.obs", "hksc*", 35.2),
    "hong_kong_2021": ("*.obs", "*.nav", 19.5),
}
#: The files, and the surveyed position.
STATIONS = {
    "nagoya": ("nagoya/*.obs", "nagoya/*.nav", (35.13469901, 136.97757549, 104.863)),
    "ESBC": ("stations/ESBC*crx.gz", "stations/ESBC*rnx.gz", (55.493562765, 8.456821389, 59.69)),
    "KMS3": ("stations/KMS3*crx", "stations/KMS3*rnx.gz", (55.704671209, 12.536246855, 64.26)),
    "0759": ("stations/0759*o", "stations/0759*n", (35.160875039, 139.613837253, 70.15)),
}
_WHOLE_RUN = """
import sys
from raimlab.gnss import read_observations
from raimlab.gnss.solve import solve
solve(read_observations(sys.argv[1], sys.argv[2:]), 1e-2)
"""


def run() -> None:
    """Print the failures, the levels and the cost on each file."""
    if not (folder := os.environ.get("RAIMLAB_GNSS_DATA")) or not Path(folder).is_dir():
        print("  skipped: set RAIMLAB_GNSS_DATA to the folder that docs/benchmarks.md describes")
        return
    data = Path(folder)
    solve(read_observations(data / "berlin/ranges.csv"), TIR)  # loads or compiles the kernels
    for name, (ranges, nav, level) in DRIVES.items():
        observations, fixes = _ours(name, _files(data / name, ranges, nav))
        truth = _truth(_files(data / name, ranges, nav))
        _judge(name, *fixes, truth, failures=2, level=level)
        blind = replace(observations, cn0=np.full_like(observations.cn0, np.nan))
        _judge("  without C/N0", *_positions_and_levels(blind), truth)
        for rival, exclude in ("least squares", False), ("with exclusion", True):
            _judge(f"  {rival}", *_least_squares(observations, exclude), truth)
    for name, (ranges, nav, place) in STATIONS.items():
        observations, fixes = _ours(name, _files(data, ranges, nav))
        truth = np.tile(pymap3d.geodetic2ecef(*place), (len(observations.times), 1))
        _judge(name, *fixes, truth, failures=1, level=6.5)
    _beside_rtklib(_files(data / "hong_kong_2021", "*.obs", "*.nav"))
    _ten_times(data / "berlin/ranges.csv")


def _files(folder: Path, ranges: str, nav: str | None) -> list[Path]:
    return [next(folder.glob(ranges)), *(sorted(folder.glob(nav)) if nav else [])]


def _ours(name: str, files: list[Path]) -> tuple[Observations, tuple[Floats, Floats]]:
    """The observations, and their positions and levels (horizontal, vertical). Prints the cost."""
    start = time.process_time()
    observations = read_observations(files[0], files[1:])
    read = time.process_time()
    fixes = _positions_and_levels(observations)
    each = 1e3 / len(observations.times)
    reading, solving = each * (read - start), each * (time.process_time() - read)
    target = 3 if files[1:] else None  # a table is corrected already
    note = f"{solving:.1f} / {reading:.2f} ms an epoch"
    report(f"{name}: solving over reading", solving / reading, at_most=target, note=note)
    return observations, fixes


def _positions_and_levels(observations: Observations) -> tuple[Floats, Floats]:
    solution = solve(observations, TIR)
    return solution.positions, solution.fix.levels[:, [3, 2]]


def _truth(files: list[Path]) -> Floats:
    truth = read_observations(files[0], files[1:], files[0].with_name("truth.csv")).truth
    assert truth is not None
    return truth


def _judge(
    name: str,
    positions: Floats,
    levels: Floats,
    truth: Floats,
    failures: float | None = None,
    level: float | None = None,
) -> None:
    known, fixed = np.isfinite(truth[:, 0]), np.isfinite(levels[:, 0])
    judged = known & fixed
    place = pymap3d.ecef2geodetic(*truth[judged].T)
    east, north, up = pymap3d.ecef2enu(*positions[judged].T, *place)
    errors = np.column_stack([np.hypot(east, north), np.abs(up)])
    horizontal, vertical = 100 * (errors > levels[judged]).mean(axis=0)
    medians = np.median(levels[judged], axis=0)
    note = f"vertical {medians[1]:.1f}; best constant {np.quantile(errors[:, 0], 1 - TIR):.1f}"
    least = 90 if level else None
    report(f"{name}: fixes, %", 100 * fixed.mean(), at_least=least, note=f"{judged.sum()} judged")
    report(f"{name}: horizontal failures, %", horizontal, at_most=failures)
    report(f"{name}: vertical failures, %", vertical, at_most=failures)
    report(f"{name}: median horizontal level, m", medians[0], at_most=level, note=note)


def _least_squares(observations: Observations, exclude: bool) -> tuple[Floats, Floats]:
    """Positions and levels from all the usable satellites, weighted by their strength."""
    fit, epochs = fit_log(observations), len(observations.times)
    part = linearised(observations, np.arange(epochs), fit.clocks)
    y, features = usable(part, fit.offsets, fit.strong)
    stds = model_of(START, features).noise_std
    whitened = np.dstack([part.geometry, y]) / stds[..., None]
    positions, levels = np.full((epochs, 3), np.nan), np.full((epochs, 2), np.inf)
    for n in np.flatnonzero(np.isfinite(y).sum(axis=1) >= 5):
        step, covariance = _one_epoch(whitened[n, ~np.isnan(y[n])], prior_std(part), exclude)
        covariance = covariance[:3, :3] + np.diag(SHARED_STD**2)
        positions[n] = part.origins[n] + step[:3] @ part.axes[n]
        levels[n, 0] = np.sqrt(chi2.isf(TIR, 2) * np.linalg.eigvalsh(covariance[:2, :2])[-1])
        levels[n, 1] = norm.isf(TIR / 2) * np.sqrt(covariance[2, 2])
    return positions, levels


def _one_epoch(rows: Floats, prior_stds: Floats, exclude: bool) -> tuple[Floats, Floats]:
    """The estimate from [H | y] with unit noise, and its covariance, widened to fit the residuals.

    Exclusion drops the largest standardised residual until the chi-squared test passes.
    """
    while True:
        geometry, y, freedom = rows[:, :-1], rows[:, -1], len(rows) - 4
        covariance = np.linalg.inv(geometry.T @ geometry + np.diag(prior_stds**-2.0))
        estimate = covariance @ geometry.T @ y
        residuals = y - geometry @ estimate
        misfit = residuals @ residuals
        if not exclude or freedom == 1 or misfit <= chi2.isf(TIR, freedom):
            return estimate, covariance * max(1, misfit / freedom)
        leverage = np.vecdot(geometry @ covariance, geometry)
        rows = np.delete(rows, (residuals**2 / (1 - leverage)).argmax(), axis=0)


def _cost(*command: object) -> tuple[float, float]:
    """A program's processor time in seconds, and its peak memory in MB."""
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def _beside_rtklib(files: list[Path]) -> None:
    if not shutil.which("rnx2rtkp"):
        print("  skipped: RTKLIB's rnx2rtkp is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        options = "-p", 0, "-m", 10, "-sys", "G,R,E,C,J", "-o", Path(folder, "fixes.pos")
        theirs, _ = _cost("rnx2rtkp", *options, *files)
    ours, _ = _cost(sys.executable, "-c", _WHOLE_RUN, *files)
    report("a whole run over rnx2rtkp's", ours / theirs, note=f"{ours:.1f} / {theirs:.2f} s")


def _ten_times(path: Path) -> None:
    table = pd.read_csv(path)
    span = np.ceil(table["time"].max()) + 1
    repeated = pd.concat(table.assign(time=table["time"] + span * k) for k in range(10))
    with tempfile.TemporaryDirectory() as folder:
        repeated.to_csv(Path(folder, "long.csv"), index=False)
        short, _ = _cost(sys.executable, "-c", _WHOLE_RUN, path)
        long, memory = _cost(sys.executable, "-c", _WHOLE_RUN, Path(folder, "long.csv"))
    report("ten times the epochs: time", long / short, at_most=12, note=f"{long:.0f} s")
    report("ten times the epochs: peak memory, MB", memory, at_most=1000)
