"""Figures of satellites over a street: what the buildings hide, and what the strength tells."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Bools, Floats
from .style import GREY, INK, RED, SKY, axes


def echo_path(width: float, elevation: float, ax: Axes | None = None) -> Axes:
    """Draw a street from the south, with the echo of a satellite that stands due east."""
    ax, half, slope = axes(ax), width / 2, np.tan(np.radians(elevation))
    roof, far = 2 * half * slope, 1.1 * width
    for wall in -half - 5, half:
        ax.bar(wall, roof, 5, align="edge", color=GREY, alpha=0.4)
    bounce = half * slope
    ax.plot([0, far], [0, far * slope], ":", color=INK, label="direct path, blocked")
    ax.plot([0, -half, far], [0, bounce, (far + width) * slope], color=RED, label="echo")
    ax.plot([-width, -half], [0, bounce], "--", color=RED)
    for place, name, face in (0, "receiver", INK), (-width, "its mirror image", "none"):
        ax.plot(place, 0, "o", color=INK, markerfacecolor=face, clip_on=False, label=name)
    ax.set(xlabel="east (m)", ylabel="height (m)", xlim=(-1.35 * width, far), aspect="equal")
    ax.set_ylim(0, 2.2 * width * slope)
    ax.legend(loc="upper left")
    return ax


def hidden_sky(
    azimuth: Floats,
    elevation: Floats,
    blocked: Bools,
    heights: Floats,
    width: float,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sky from the middle of a street that runs north. `heights` are west and east."""
    ax = axes(ax, figsize=(4.2, 4.4), subplot_kw={"projection": "polar"})
    around = np.radians(np.arange(361))
    roofs = np.where(np.sin(around) > 0, heights[1], heights[0])
    skyline = np.degrees(np.arctan2(roofs * np.abs(np.sin(around)), width / 2))
    ax.fill_between(around, 90 - skyline, 90, color=GREY, alpha=0.3, lw=0, label="buildings")
    for label, marks, marker, colour in ("direct", ~blocked, "o", SKY), ("echo", blocked, "X", RED):
        places = np.radians(azimuth[marks]), 90 - elevation[marks]
        ax.plot(*places, marker, color=colour, ms=8, label=label)
    ax.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90), rlabel_position=180)
    ax.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    ax.set_yticks([30, 60], ["60°", "30°"], color=GREY)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3, columnspacing=1)
    return ax


def faults_by_strength(
    cn0: Floats, blocked: Bools, fault_probs: Mapping[str, Floats], ax: Axes | None = None
) -> Axes:
    """Draw the share of echoes at each signal strength, and what some models expect there."""
    ax, heard = axes(ax), np.isfinite(cn0)
    strengths, group = np.unique(2 * np.round(cn0[heard] / 2), return_inverse=True)

    def percent(values: Floats | Bools) -> Floats:
        return 100 * np.bincount(group, values[heard]) / np.bincount(group)

    ax.bar(strengths, percent(blocked), 1.7, color=GREY, alpha=0.35, label="truly echoes")
    for (label, fault_prob), dashes in zip(fault_probs.items(), cycle(["--", "-"])):
        ax.plot(strengths, percent(fault_prob), dashes, label=label)
    ax.set(xlabel="signal strength C/N₀ (dB-Hz)", ylabel="share of signals (%)")
    ax.legend(loc="upper right")
    return ax
