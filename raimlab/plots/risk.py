"""Figures of the true risk: how it is spread over epochs, and how fast its mean settles."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..core.checks import Floats
from .style import COLOURS, GREY, INK, LABELS, PURPLE, axes


def running_means(
    failed: NDArray[np.bool_], risks: Floats, tir: float, method: str, ax: Axes | None = None
) -> Axes:
    """Draw two estimates of one method's integrity risk, as the epochs come in."""
    ax, epochs = axes(ax), np.unique(np.geomspace(1000, len(risks), 600).astype(int))
    for values, color, label in (
        (failed, GREY, "share of failures"),
        (risks, COLOURS[method], "mean true risk"),
    ):
        ax.semilogx(epochs, values.cumsum()[epochs - 1] / epochs / tir, color=color, label=label)
    ax.axhline(1, color=INK, linestyle=":", label="target")
    ax.set(xlabel="epochs simulated", ylabel="estimated risk / target")
    ax.legend()
    return ax


def spread(risks: Mapping[str, Floats], tir: float, ax: Axes | None = None) -> Axes:
    """Draw, for each method, the share of epochs whose true risk is above each value."""
    ax, grid = axes(ax), np.geomspace(tir / 1000, 1, 1500)
    for method, values in risks.items():
        ax.loglog(grid, _share_above(values, grid), color=COLOURS[method], label=LABELS[method])
    ax.set(xlabel="true risk of an epoch", ylabel="share of epochs above it")
    ax.grid()
    ax.legend(loc="lower left")
    return ax


def against_suspicion(suspicion: Floats, risks: Floats, tir: float, ax: Axes | None = None) -> Axes:
    """Draw epochs by their true risk, and the least fault probability of an excluded station."""
    ax = axes(ax)
    ax.semilogy(suspicion, risks, ".", color=COLOURS["bayes_fe"], markersize=2, alpha=0.4)
    ax.axhline(tir, color=INK, linestyle=":", label="target")
    ax.set(xlabel="least fault probability among the excluded stations", ylabel="true risk")
    ax.set_ylim(tir / 10, 1)
    ax.legend(loc="lower left")
    return ax


def repaired_levels(levels: Mapping[str, Floats], repaired: Floats, ax: Axes | None = None) -> Axes:
    """Draw the share of epochs above each level, for some methods and for repaired exclusion."""
    ax, grid = axes(ax), np.linspace(0.9 * repaired.min(), np.quantile(repaired, 0.999), 600)
    for method, values in levels.items():
        ax.semilogy(grid, _share_above(values, grid), color=COLOURS[method], label=LABELS[method])
    ax.semilogy(grid, _share_above(repaired, grid), "--", color=PURPLE, label="exclusion, repaired")
    ax.set(xlabel="protection level (m)", ylabel="share of epochs above it")
    ax.grid()
    ax.legend()
    return ax


def _share_above(values: Floats, grid: Floats) -> Floats:
    return 1 - np.searchsorted(np.sort(values), grid, side="right") / len(values)
