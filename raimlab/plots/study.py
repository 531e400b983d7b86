"""The figures of the Monte Carlo study."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..files import written_whole
from ..study.results import Study
from .style import COLOURS, GREY, INK, LABELS, RED, STYLE, axes

_LINES, _MARKERS = ("-", "--", ":", "-."), "os^Dv"


def stanford(
    study: Study, measurements: int, noise_std: float, method: str, ax: Axes | None = None
) -> Axes:
    """One method's epochs by error and level. A pixel is 1 cm at a noise level of 1 m."""
    ax, tally = axes(ax, figsize=(5.2, 4.4)), study[measurements, noise_std, method]
    shown = 400
    counts, side = tally.stanford[:shown, :shown], shown * tally.pixel
    image = ax.imshow(
        np.ma.masked_equal(counts.T, 0),
        origin="lower",
        extent=(0, side, 0, side),
        norm=LogNorm(1, max(counts.max(), 10)),
        interpolation="nearest",
    )
    ax.fill([0, side, side], [0, 0, side], color=RED, alpha=0.08, linewidth=0, zorder=-1)
    ax.plot([0, side], [0, side], color=INK, linewidth=0.8)
    beyond = tally.stanford.sum() - counts.sum()
    note = (
        f"error > PL: {tally.failures:,} of {tally.realisations:,}\n"
        f"risk {tally.integrity_risk:.2e}\n"
        f"off the chart: {beyond:,}; no fix: {tally.unavailable:,}"
    )
    ax.text(0.98, 0.03, note, transform=ax.transAxes, ha="right", fontsize=9)
    ax.set(xlabel="position error (m)", ylabel="protection level (m)")
    ax.set_title(f"{LABELS[method]}, M = {measurements}, $\\sigma_n$ = {noise_std:g} m")
    ax.figure.colorbar(
        image, ax=ax, label=f"epochs per {100 * tally.pixel:g} cm pixel", shrink=0.85
    )
    return ax


def level_ccdf(study: Study, noise_std: float, ax: Axes | None = None) -> Axes:
    """The share of epochs whose level exceeds each value, for every method and M."""
    ax, left, right = axes(ax), noise_std, noise_std
    for line, size in enumerate(study.settings.measurements):
        for method in study.settings.methods:
            levels, above = study[size, noise_std, method].ccdf()
            if not np.isfinite(levels).any():
                continue
            right = max(right, levels[(above > 1e-4).sum().clip(max=np.isfinite(levels).sum() - 1)])
            left = min(left, levels[0])
            x, y = np.r_[0, levels, 1e9 * noise_std], np.r_[1, above, above[-1]]
            label = f"{LABELS[method]}, M = {size}"
            ax.step(x, y, _LINES[line % 4], where="post", color=COLOURS[method], label=label)
    ax.axhline(0.01, color=GREY, linewidth=0.6)
    ax.set(xscale="log", xlim=(0.9 * left, 1.2 * right), ylim=(1e-4, 1.5))
    ax.set_yscale("log", nonpositive="clip")
    ax.xaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter=mpl.ticker.NullFormatter())
    ax.set(xlabel="protection level (m)", ylabel="share of epochs with a larger level")
    ax.set_title(f"$\\sigma_n$ = {noise_std:g} m")
    return _with_legend(ax)


def against_noise(study: Study, column: str, ax: Axes | None = None) -> Axes:
    """A column of the summary against the noise level. The risk comes with its 95% intervals."""
    ax, summary = axes(ax), sorted(study.summary(), key=lambda row: row["noise_std"])
    for line, size in enumerate(study.settings.measurements):
        for method in study.settings.methods:
            rows = [
                row for row in summary if (row["measurements"], row["method"]) == (size, method)
            ]
            x, y, low, high = (
                [row[name] for row in rows]
                for name in ("noise_std", column, "risk_low", "risk_high")
            )
            style, label = _MARKERS[line % 5] + _LINES[line % 4], f"{LABELS[method]}, M = {size}"
            ax.plot(x, y, style, color=COLOURS[method], markersize=4, label=label)
            if column == "integrity_risk":
                ax.vlines(x, low, high, color=COLOURS[method])
    if column == "integrity_risk":
        ax.axhline(study.settings.tir, color=INK, linewidth=0.8, zorder=0, label="target")
        ax.set_yscale("log", nonpositive="mask")
    names = {"integrity_risk": "integrity risk", "pl_99": "99th percentile of the level (m)"}
    ax.set(xlabel="noise level $\\sigma_n$ (m)", ylabel=names.get(column, column))
    ax.set_xticks(study.settings.noise_stds)
    return _with_legend(ax)


def save_figures(study: Study, out: str | Path) -> None:
    """Write the paper's figures, and one of the risk, as PNG files."""
    settings, out = study.settings, Path(out)
    size, least, most = (
        max(settings.measurements),
        min(settings.noise_stds),
        max(settings.noise_stds),
    )
    with mpl.rc_context(STYLE):
        drawn = {
            f"stanford_{method}": stanford(
                study, size, least, method, Figure((5.2, 4.4)).subplots()
            )
            for method in settings.methods
        }
        drawn["pl_ccdf_low_noise"] = level_ccdf(study, least, Figure().subplots())
        drawn["pl_ccdf_high_noise"] = level_ccdf(study, most, Figure().subplots())
        for column in "pl_99", "integrity_risk":
            drawn[column] = against_noise(study, column, Figure().subplots())
        for name, ax in drawn.items():
            with written_whole(out / f"{name}.png") as stream:
                ax.figure.savefig(stream, format="png", dpi=200)  # type: ignore[union-attr]
    for method in LABELS.keys() - set(settings.methods):  # left by a run with other settings
        (out / f"stanford_{method}.png").unlink(missing_ok=True)


def _with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return ax
