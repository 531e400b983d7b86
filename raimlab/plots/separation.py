"""Figures of baseline ARAIM in one dimension: its tests, its PL equation and its exclusions."""

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Floats
from ..core.fix import Fix
from ..core.protection import q
from ..linear.separation import Monitor
from .style import GREY, INK, ORANGE, PURPLE, RED, SKY, axes


def separation_tests(monitor: Monitor, y: Floats, ax: Axes | None = None) -> Axes:
    """Draw each mode's separation in one epoch, against a bar as tall as its threshold."""
    ax = axes(ax)
    sizes, thresholds = np.abs(monitor.separations(y)[:, 0]), monitor.thresholds[:, 0]
    at, failed = np.arange(len(sizes)), sizes > thresholds
    ax.bar(at, thresholds, color=ORANGE, alpha=0.4, label="threshold")
    ax.plot(at[~failed], sizes[~failed], "o", color=INK, markersize=4, label="passes")
    ax.plot(at[failed], sizes[failed], "X", color=RED, markersize=8, label="fails")
    names = [",".join(str(i + 1) for i in np.flatnonzero(mode)) for mode in monitor.modes]
    ax.set_xticks(at, names, rotation=90)
    ax.set(xlabel="stations left out", ylabel="size of separation (m)")
    ax.set_ylim(0, 1.25 * max(sizes.max(), thresholds.max()))
    ax.legend(ncols=3, loc="upper left")
    return ax


def missed_fault(
    shifts: Floats, too_far: Floats, unseen: Floats, bound: float, ax: Axes | None = None
) -> Axes:
    """Draw the chances that a fault misleads, that it passes its test, and that it does both."""
    ax = axes(ax)
    ax.semilogy(shifts, too_far, color=PURPLE, linestyle="--", label="error exceeds the PL")
    ax.semilogy(shifts, unseen, color=SKY, linestyle="-.", label="test passes")
    ax.semilogy(shifts, too_far * unseen, color=INK, label="both")
    ax.axhline(bound, color=ORANGE, label="ARAIM's bound")
    ax.set(xlabel="shift β of the all-in-view estimate (m)", ylabel="probability")
    ax.set(xlim=(shifts[0], shifts[-1]), ylim=(1e-8, 2))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def risk_terms(monitor: Monitor, tir: float, ax: Axes | None = None) -> Axes:
    """Draw the left side of the PL equation, and its terms summed by the number of faults."""
    ax, level = axes(ax), float(monitor.protection_level(tir)[0])
    levels = np.linspace(0, 1.7 * level, 300)
    weights, offsets, stds = monitor.terms
    terms = weights * q((levels - offsets) / stds)
    faults = np.append(0, monitor.modes.sum(axis=1))
    ax.semilogy(levels, terms.sum(axis=0), color=ORANGE, linewidth=3, label="sum")
    for count in np.unique(faults):
        label = {0: "no fault", 1: "1 fault"}.get(count, f"{count} faults")
        ax.semilogy(levels, terms[faults == count].sum(axis=0), "--", linewidth=1.2, label=label)
    ax.axhline(tir, color=GREY, linestyle=":", label="target")
    ax.plot(level, tir, "o", color=INK)
    ax.annotate(f"PL = {level:.2f} m", (level, tir), (6, 6), textcoords="offset points")
    ax.set(xlabel="trial level (m)", ylabel="bound on the risk")
    ax.set(xlim=(0, levels[-1]), ylim=(1e-4 * tir, 2))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def swept_interval(values: Floats, fix: Fix, xlabel: str, ax: Axes | None = None) -> Axes:
    """Draw ARAIM's estimate and interval for a batch in which one measurement takes `values`."""
    ax = axes(ax)
    low, high = fix.estimate - fix.protection_level, fix.estimate + fix.protection_level
    ax.fill_between(values, low, high, color=ORANGE, alpha=0.3, linewidth=0, label="estimate ± PL")
    ax.plot(values, fix.estimate, color=ORANGE, label="estimate")
    ax.axhline(0, color=GREY, linestyle=":", label="true position")
    ax.set(xlabel=xlabel, ylabel="position x (m)", xlim=(values[0], values[-1]))
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax
