"""The figures of the Monte Carlo study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from .._support.files import written_whole
from ..core.checks import Floats
from ..study.results import Study
from ..study.tally import Counts
from .style import COLOURS, GREY, INK, LABELS, RED, STYLE, axes

_LINES: Final = "-", "--", ":", "-."
_MARKERS = "os^Dv"
_PIXELS_SHOWN = 400


def stanford(
    study: Study, measurements: int, noise_std: float, method: str, ax: Axes | None = None
) -> Axes:
    """One method's epochs by error and level. A pixel is 1 cm at a noise level of 1 m."""
    ax, tally = axes(ax, figsize=(5.2, 4.4)), study[measurements, noise_std, method]
    counts = tally.stanford[:_PIXELS_SHOWN, :_PIXELS_SHOWN]
    image = _cloud(ax, counts, _PIXELS_SHOWN * tally.pixel, counts.max())
    beyond = tally.stanford.sum() - counts.sum()
    note = (
        f"error > PL: {tally.failures:,} of {tally.realisations:,}\n"
        f"risk {tally.integrity_risk:.2e}\n"
        f"off the chart: {beyond:,}; no fix: {tally.unavailable:,}"
    )
    ax.text(0.98, 0.03, note, transform=ax.transAxes, ha="right", fontsize=9)
    ax.set_title(f"{LABELS[method]}, M = {measurements}, $\\sigma_n$ = {noise_std:g} m")
    ax.figure.colorbar(
        image, ax=ax, label=f"epochs per {100 * tally.pixel:g} cm pixel", shrink=0.85
    )
    return ax


def stanford_row(
    study: Study, measurements: int, noise_std: float, panels: Sequence[Axes]
) -> Sequence[Axes]:
    """Every method's Stanford diagram of one set, a panel each, on one scale of colours.

    The panels are small, so pixels are pooled four by four: else a thin line could vanish.
    """
    tallies = study.tallies[measurements, noise_std]
    blocks = (_PIXELS_SHOWN // 4, 4) * 2
    pooled = {
        method: tally.stanford[:_PIXELS_SHOWN, :_PIXELS_SHOWN].reshape(blocks).sum(axis=(1, 3))
        for method, tally in tallies.items()
    }
    most = max(counts.max() for counts in pooled.values())
    for ax, (method, tally) in zip(panels, tallies.items(), strict=True):
        image = _cloud(ax, pooled[method], _PIXELS_SHOWN * tally.pixel, most)
        note = f"{tally.failures:,} failures"
        ax.text(0.97, 0.04, note, transform=ax.transAxes, ha="right", fontsize=9)
        ax.set_title(LABELS[method])
    ax.figure.colorbar(image, cax=ax.inset_axes((1.05, 0, 0.05, 1)), label="epochs in a pixel")
    return panels


def risk_over_target(study: Study, methods: Sequence[str], ax: Axes | None = None) -> Axes:
    """Some methods' risks as multiples of the target, on a linear scale, with 95% intervals."""
    ax, tir = axes(ax), study.settings.tir
    for line, size in enumerate(study.settings.measurements):
        for method in methods:
            x, y, low, high = _columns(study, size, method, "integrity_risk")
            style = _MARKERS[line % 5] + _LINES[line % 4]
            ax.plot(x, y / tir, style, color=COLOURS[method], markersize=4)
            ax.vlines(x, low / tir, high / tir, color=COLOURS[method], linewidth=1)
    ax.axhline(1, color=INK, linewidth=0.8, zorder=0)
    ax.set(xlabel="noise level $\\sigma_n$ (m)", ylabel="integrity risk / target")
    ax.set_xticks(study.settings.noise_stds)
    return _with_legend(ax, study, methods, marked=True)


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
    ax.set(xlabel="protection level (m)", ylabel="share of epochs above it")
    ax.text(0.98, 0.95, f"$\\sigma_n$ = {noise_std:g} m", transform=ax.transAxes, ha="right")
    return _with_legend(ax, study, study.settings.methods, marked=False)


def against_noise(study: Study, column: str, ax: Axes | None = None) -> Axes:
    """A column of the summary against the noise level. The risk comes with its 95% intervals."""
    ax = axes(ax)
    for line, size in enumerate(study.settings.measurements):
        for method in study.settings.methods:
            x, y, low, high = _columns(study, size, method, column)
            style, label = _MARKERS[line % 5] + _LINES[line % 4], f"{LABELS[method]}, M = {size}"
            ax.plot(x, y, style, color=COLOURS[method], markersize=4, label=label)
            if column == "integrity_risk":
                ax.vlines(x, low, high, color=COLOURS[method])
    if column == "integrity_risk":
        ax.axhline(study.settings.tir, color=INK, linewidth=0.8, zorder=0)
        ax.annotate(
            "target", (0, study.settings.tir), (3, -11), ax.get_yaxis_transform(), "offset points"
        )
        ax.set_yscale("log", nonpositive="mask")
    names = {"integrity_risk": "integrity risk", "pl_99": "99th percentile of the level (m)"}
    ax.set(xlabel="noise level $\\sigma_n$ (m)", ylabel=names.get(column, column))
    ax.set_xticks(study.settings.noise_stds)
    return _with_legend(ax, study, study.settings.methods, marked=True)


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


def _cloud(ax: Axes, counts: Counts, side: float, most: int) -> AxesImage:
    """The pixels of a Stanford diagram, with the failures' half tinted."""
    image = ax.imshow(
        np.ma.masked_equal(counts.T, 0),
        origin="lower",
        extent=(0, side, 0, side),
        norm=LogNorm(1, max(most, 10)),
        interpolation="nearest",
    )
    ax.fill([0, side, side], [0, 0, side], color=RED, alpha=0.08, linewidth=0, zorder=-1)
    ax.plot([0, side], [0, side], color=INK, linewidth=0.8)
    ax.set(xlabel="position error (m)", ylabel="protection level (m)")
    return image


def _columns(study: Study, size: int, method: str, column: str) -> Floats:
    """One method's noise levels in rising order, a column of the summary, and the risk's bounds."""
    names = "noise_std", column, "risk_low", "risk_high"
    rows = [r for r in study.summary() if (r["measurements"], r["method"]) == (size, method)]
    return np.array(sorted([row[name] for name in names] for row in rows), dtype=float).T


def _with_legend(ax: Axes, study: Study, methods: Sequence[str], *, marked: bool) -> Axes:
    """A colour for each method and a line for each M, above the panel, where a phone has room."""
    colours = [Line2D([], [], color=COLOURS[method], label=LABELS[method]) for method in methods]
    lines = [
        Line2D(
            [],
            [],
            color=GREY,
            linestyle=_LINES[line % 4],
            marker=_MARKERS[line % 5] if marked else "",
            markersize=4,
            label=f"M = {size}",
        )
        for line, size in enumerate(study.settings.measurements)
    ]
    gap = [Line2D([], [], linestyle="", label=" ")] * (len(lines) - len(colours))
    ax.legend(handles=colours + gap + lines, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
