"""Figures that compare the three estimates of a position."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..core.checks import Floats
from ..core.fix import Fix
from ..core.mixture import GaussianMixture
from .mixtures import density
from .style import GREY, INK, PURPLE, RED, axes

#: Each estimator's colour, marker and line.
LOOKS = {"mean": (INK, "o", "-"), "map": (PURPLE, "^", ":"), "shortest": (RED, "s", "--")}


def intervals(
    posterior: GaussianMixture,
    fixes: Mapping[str, Fix],
    span: tuple[float, float],
    ax: Axes | None = None,
) -> Axes:
    """A posterior, under each estimator's estimate and level."""
    ax = density(posterior, span, ax, color=GREY)
    top = ax.get_ylim()[1]
    for row, (name, fix) in enumerate(fixes.items()):
        colour, marker, _ = LOOKS[name]
        height = top * (1.4 - 0.17 * row)
        ax.errorbar(fix.estimate, height, xerr=fix.protection_level, fmt=marker, color=colour)
        ax.annotate(
            name, (float(fix.estimate), height), (0, 6), textcoords="offset points", ha="center"
        )
    ax.set_ylim(0, 1.6 * top)
    return ax


def level_against_centre(
    centres: ArrayLike, levels: ArrayLike, fixes: Mapping[str, Fix], ax: Axes | None = None
) -> Axes:
    """The level around each possible estimate, with the estimators' choices marked."""
    ax = axes(ax)
    ax.plot(centres, levels, color=GREY)
    for name, fix in fixes.items():
        colour, marker, _ = LOOKS[name]
        ax.plot(fix.estimate, fix.protection_level, marker, color=colour, label=name)
    ax.set(xlabel="centre a (m)", ylabel="level around a (m)")
    if fixes:
        ax.legend(loc="upper center")
    return ax


def curves(x: ArrayLike, values: Mapping[str, ArrayLike], ax: Axes | None = None) -> Axes:
    """A curve for each estimator. The caller labels the axes."""
    ax = axes(ax)
    for name, curve in values.items():
        colour, _, line = LOOKS[name]
        ax.plot(x, curve, line, color=colour, label=name, linewidth=1.8)
    return ax


def exceedance(lengths: Mapping[str, Floats], xlabel: str, ax: Axes | None = None) -> Axes:
    """The share of epochs in which each estimator's error or level exceeds a length."""
    ax, shares = axes(ax), np.geomspace(1, 2e-4, 300)
    for name, values in lengths.items():
        curves(np.quantile(values, 1 - shares), {name: shares}, ax)
    ax.set(yscale="log", xlabel=xlabel, ylabel="share of epochs above")
    return ax
