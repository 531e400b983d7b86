"""Drawings of the cellular scene, of its linearisation, and of the line that it reduces to."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse, FancyBboxPatch, Rectangle

from ..core.checks import Floats
from .style import GREY, INK, PURPLE, RED, SKY, axes

Point = tuple[float, float]


def cellular_scene(ax: Axes | None = None) -> Axes:
    """Five masts and a vehicle, with one path blocked and reflected. A sketch, not to scale."""
    ax = axes(ax, figsize=(7.0, 4.9))
    ax.axhspan(-5, 5, color="#EEEEEE", zorder=0)
    ax.axhline(0, color="white", linestyle=(0, (5, 5)), linewidth=1.5, zorder=0)
    masts: list[Point] = [(-54, -19), (-48, 29), (-4, 46), (58, 16), (46, -21)]
    for number, mast in enumerate(masts, start=1):
        _mast(ax, mast, number)
        blocked = number == 3
        ax.plot([mast[0], 0], [mast[1], 0], ":" if blocked else "-", color=GREY, lw=1, zorder=1)

    # Aiming at the vehicle's mirror image in the wall makes the two angles equal.
    (east, north), wall = masts[2], 24
    bounce = (wall, north * wall / (2 * wall - east))
    _building(ax, (-14, 18), 20, 12)
    _building(ax, (wall, 15), 16, 20)
    _arrow(ax, masts[2], bounce, RED)
    _arrow(ax, bounce, (4.5, 4.5 * bounce[1] / wall), RED)
    ax.plot(-2.8, 32, "x", color=RED, markersize=8, markeredgewidth=2)
    ax.text(-15.5, 24, "direct path\nblocked", ha="right", va="center")
    ax.text(9, 38, "the reflection is longer:\na fault", color=RED)
    ax.text(-38, 14, "line of sight", color=GREY, rotation=-31, ha="center", va="center")

    ax.add_patch(Ellipse((0.8, -0.4), 21, 13, facecolor=(SKY, 0.3), edgecolor=SKY, lw=1.5))
    ax.add_patch(Ellipse((1.5, -16), 18, 11, facecolor=(RED, 0.12), edgecolor=RED, ls="--"))
    ax.plot(1.5, -16, "+", color=RED, markersize=8)
    ax.add_patch(FancyBboxPatch((-3, -0.8), 6, 1.6, "round,pad=1", color=INK, zorder=4))
    ax.add_patch(Rectangle((1, -1.3), 1.3, 2.6, color="white", linewidth=0, zorder=5))
    ax.text(21, 0, "fault recognised: the region\nholds the vehicle", va="center", fontsize=9)
    warning = "fault believed: the region\nmisses the vehicle"
    ax.text(1.5, -23, warning, color=RED, ha="center", va="top", fontsize=9)
    ax.set(xlim=(-66, 68), ylim=(-34, 54), aspect="equal")
    ax.set_axis_off()
    return ax


def linearisation(ax: Axes | None = None) -> Axes:
    """A circle of equal range and its tangent, with a step split along and across the sight."""
    ax = axes(ax, figsize=(7.0, 3.6))
    guess, truth = (70.0, 0.0), (88.0, 36.0)
    radius = float(np.hypot(*truth))
    _mast(ax, (0, 0), "i")
    ax.plot([0, guess[0]], [0, 0], color=GREY, linewidth=1)
    ax.plot([0, truth[0]], [0, truth[1]], color=GREY, linewidth=1)
    ax.add_patch(Circle((0, 0), radius, fill=False, color=PURPLE, linewidth=1.5))
    ax.plot([truth[0]] * 2, [-12, 50], "--", color=SKY, zorder=1)
    ax.plot([truth[0], radius], [0, 0], color=RED, linewidth=4, solid_capstyle="butt")
    for start, end in [(guess, truth), (guess, (truth[0], 0)), ((truth[0], 0), truth)]:
        _arrow(ax, start, end, INK)
    _arrow(ax, (20, 0), (34, 0), INK)
    ax.plot(*zip(guess, truth, strict=True), "o", color=INK)
    for east, north, text, colour in [
        (25, -5, r"$\mathbf{u}_i$", INK),
        (48, 2, "$r_i$", INK),
        (57, -5, r"guess $\mathbf{x}_0$", INK),
        (90, 37, r"truth $\mathbf{x}$", INK),
        (74, 18, r"$\boldsymbol{\delta}$", INK),
        (78, -5, r"$\delta_\parallel$", INK),
        (82.5, 12, r"$\delta_\perp$", INK),
        (97, -1, r"neglected: $\varepsilon_i$", RED),
        (96, 17, "equal range", PURPLE),
        (90, 46, "equal linearised range", INK),
    ]:
        ax.text(east, north, text, color=colour)
    ax.set(xlim=(-8, 126), ylim=(-13, 51), aspect="equal")
    ax.set_axis_off()
    return ax


def measurements_on_line(y: Floats, ax: Axes | None = None, *, position: float = 0.0) -> Axes:
    """One epoch, a row a station, with each measurement tied to the true `position`."""
    ax, stations = axes(ax), np.arange(1, len(y) + 1)
    ax.axvline(position, color=GREY, linestyle="--", linewidth=1)
    ax.hlines(stations, position, y, color=SKY)
    ax.plot(y, stations, "o", color=INK, markersize=5)
    ax.set(yticks=stations, ylim=(len(y) + 0.6, 0.4), xlabel="measurement (m)", ylabel="station")
    return ax


def _mast(ax: Axes, antenna: Point, name: int | str) -> None:
    lattice = np.array([(0, 0), (-2.4, -10), (1.6, -6.7), (-0.8, -3.3), (0, 0), (2.4, -10)])
    ax.plot(*(lattice + antenna).T, color=INK, linewidth=1.1)
    ax.plot(*antenna, "o", color=INK, markersize=5)
    ax.add_patch(Circle(antenna, 2.4, fill=False, color=GREY, linewidth=0.7))
    ax.text(antenna[0], antenna[1] + 3.8, f"station {name}", ha="center")


def _building(ax: Axes, corner: Point, width: float, height: float) -> None:
    ax.add_patch(Rectangle(corner, width, height, facecolor="#C8C8C8", edgecolor=GREY, zorder=2))
    windows = np.mgrid[2:width:4, 2:height:4].reshape(2, -1).T + corner
    ax.plot(*windows.T, "s", color="white", markersize=5, zorder=3)


def _arrow(ax: Axes, start: Point, end: Point, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=style)
