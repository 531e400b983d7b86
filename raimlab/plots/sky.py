"""Figures of aviation ARAIM: the sky, what each fault mode asks for, and levels over many skies."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Floats
from .style import GREY, INK, ORANGE, PURPLE, RED, SKY, axes


def sky_plot(geometry: Floats, names: Sequence[str], ax: Axes | None = None) -> Axes:
    """Draw numbered satellites on polar axes: north at the top, the zenith in the middle."""
    ax = axes(ax, figsize=(4.2, 4.4), subplot_kw={"projection": "polar"})
    east, north, up = -geometry[:, :3].T
    azimuth, zenith = np.arctan2(east, north), np.degrees(np.arctan2(np.hypot(east, north), up))
    looks = cycle([("o", SKY), ("s", PURPLE), ("D", GREY)])
    for name, marks, (marker, colour) in zip(names, geometry[:, 3:].T == 1, looks, strict=False):
        ax.plot(azimuth[marks], zenith[marks], marker, color=colour, ms=7, label=name)
    for i, first in enumerate(geometry[:, 3] == 1):
        # Constellations are labelled on opposite sides, since their satellites may coincide.
        place, shift = (azimuth[i], zenith[i]), (-11 if first else 11, 0)
        ax.annotate(str(i + 1), place, shift, textcoords="offset points", ha="center", va="center")
    ax.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90), rlabel_position=315)
    ax.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    ax.set_yticks([30, 60], ["60°", "30°"], color=GREY)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2)
    return ax


def mode_reach(
    parts: Mapping[str, Floats], names: Sequence[str], level: float, ax: Axes | None = None
) -> Axes:
    """Stack the lengths that make up each mode's own level, under a line at the VPL."""
    ax, bottom = axes(ax), np.zeros(len(names))
    for (label, lengths), colour in zip(parts.items(), cycle([INK, PURPLE, SKY])):
        ax.bar(names, lengths, bottom=bottom, color=colour, label=label)
        bottom = bottom + lengths
    ax.axhline(level, color=ORANGE, label="VPL")
    ax.set(xlabel="fault mode", ylabel="height error (m)", ylim=(0, 1.22 * level))
    ax.legend(ncols=len(parts) + 1, loc="upper center", handlelength=1, columnspacing=1)
    return ax


def unmonitored_search(
    histories: Mapping[str, Floats], target: float, threshold: float, ax: Axes | None = None
) -> Axes:
    """Draw each sky's unmonitored probability after 0, 1, 2, ... combinations of faults."""
    ax = axes(ax)
    for (label, history), dashes in zip(histories.items(), cycle(["-", "--", "-."])):
        ax.plot(history, dashes, marker="o", markevery=[len(history) - 1], label=label)
    ax.axhline(target, color=ORANGE, label="target")
    ax.axhline(threshold, color=GREY, linestyle=":", label="threshold")
    ax.set(xlabel="combinations added", ylabel="unmonitored probability", ylim=(0, None))
    ax.legend(loc="upper right")
    return ax


def availability(levels: Mapping[str, Floats], limit: float, ax: Axes | None = None) -> Axes:
    """Draw the share of skies whose VPL is within an alert limit, and mark one limit."""
    ax, limits = axes(ax), np.linspace(0, 3 * limit, 400)
    for (label, values), dashes in zip(levels.items(), cycle([":", "-.", "--", "-"])):
        ax.plot(limits, 100 * (values[:, None] <= limits).mean(axis=0), dashes, label=label)
    ax.axvline(limit, color=GREY, linewidth=0.8)
    ax.set(xlabel="vertical alert limit (m)", ylabel="skies available (%)")
    ax.set(xlim=(0, limits[-1]), ylim=(0, 102))
    ax.legend(title="satellites", loc="lower right")
    return ax


def level_against(lengths: Floats, levels: Floats, label: str, ax: Axes | None = None) -> Axes:
    """Scatter the VPL of many skies against another length, both on logarithmic axes."""
    ax = axes(ax)
    ax.loglog(lengths, levels, ".", color=RED, markersize=3, alpha=0.4)
    ax.set(xlabel=label, ylabel="VPL (m)")
    for axis, values in (ax.xaxis, lengths), (ax.yaxis, levels):
        steps = [1, 2, 5] if values.max() > 5 * values.min() else [1, 1.2, 1.5, 2, 3, 5, 8]
        ticks = np.outer(10.0 ** np.arange(-1, 5), steps).ravel()
        ticks = ticks[(ticks >= values.min()) & (ticks <= values.max())]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    return ax
