"""Figures of monitors whose model is wrong."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ..core.checks import Floats
from ..core.fix import Fix
from ..linear.mismatch import Assessment
from .style import COLOURS, INK, LABELS, axes

_MARKERS = {"bayes": "o", "bayes_fe": "^", "araim": "s"}


def risk_against(
    results: Mapping[float, Mapping[str, Assessment]],
    label: str,
    tir: float,
    ax: Axes | None = None,
    *,
    log: bool = False,
) -> Axes:
    """Each method's risk, with 95% intervals, from results keyed by mismatch and then by method."""
    ax, values = axes(ax), list(results)
    for method in results[values[0]]:
        rows = [results[value][method] for value in values]
        risks, colour = [row.risk for row in rows], COLOURS[method]
        ax.plot(values, risks, marker=_MARKERS[method], ms=4, color=colour, label=LABELS[method])
        ax.vlines(values, [r.risk_low for r in rows], [r.risk_high for r in rows], color=colour)
    ax.axhline(tir, color=INK, linewidth=0.8, linestyle=":", label="target")
    ax.set(xlabel=label, ylabel="integrity risk", xscale="log" if log else "linear", yscale="log")
    ax.set_xticks(values, [f"{value:g}" for value in values])
    ax.xaxis.set_minor_locator(NullLocator())
    return ax


def far_fault(readings: Floats, fixes: Mapping[str, Fix], ax: Axes | None = None) -> Axes:
    """Each method's estimate and interval as one reading moves away from a receiver at zero."""
    ax = axes(ax)
    for method, fix in fixes.items():
        centre, level = fix.estimate, np.where(fix.available, fix.protection_level, np.nan)
        colour = COLOURS[method]
        ax.plot(readings, centre, color=colour, label=LABELS[method])
        ax.fill_between(readings, centre - level, centre + level, color=colour, alpha=0.2, lw=0)
    ax.set(xlabel="the faulty reading (m)", ylabel="estimate ± protection level (m)")
    ax.legend(loc="upper left")
    return ax


def level_on_the_way_out(
    readings: Floats, exact: Floats, safeguarded: Floats, ax: Axes | None = None
) -> Axes:
    """The levels of the exact posterior and of `bayes_raim`, as one reading moves far away."""
    ax = axes(ax)
    ax.loglog(readings, exact, color=INK, linestyle="--", linewidth=1, label="exact posterior")
    ax.loglog(readings, safeguarded, color=COLOURS["bayes"], label="with the safeguard")
    ax.set(xlabel="the faulty reading (m)", ylabel="protection level (m)")
    ax.legend(loc="center right")
    return ax
