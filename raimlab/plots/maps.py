"""Maps of the plane: anchors, posteriors and the regions that protection levels mark out."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.contour import QuadContourSet
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from ..core.checks import Floats
from ..core.fix import Fix
from .style import BLUE, COLOURS, GREY, INK, LABELS, PURPLE, axes

Span = tuple[float, float]
_SHADES = LinearSegmentedColormap.from_list("posterior", ["#FBF1F7", PURPLE, "#5A2346"])


def layout(anchors: Floats, receiver: Floats, ax: Axes | None = None) -> Axes:
    """Masts (M, 3) seen from above, each with its number and height, and the receiver."""
    ax = axes(ax, figsize=(5.5, 4.2))
    for number, (east, north, up) in enumerate(anchors, start=1):
        ax.plot([east, receiver[0]], [north, receiver[1]], color=GREY, linewidth=0.5)
        side = np.copysign(1, north - receiver[1])
        words = f"{number} ({up:g} m)"
        place = (0, 11 * side - 3)
        ax.annotate(words, (east, north), place, textcoords="offset points", ha="center", size=9)
    _mark(ax, anchors, receiver)
    ax.margins(0.14)
    ax.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
    return ax


def regions(points: Floats, box: Floats, radius: float, ax: Axes | None = None) -> Axes:
    """Errors (N, 2), the box of two axis levels, the circle round it, and the horizontal level."""
    ax = axes(ax, figsize=(4.5, 4.6))
    ax.plot(*points.T, ".", color=PURPLE, markersize=1.5, alpha=0.5)
    ax.add_patch(Rectangle(tuple(-box), *2 * box, fill=False, color=INK, label="the two axis PLs"))
    corner = float(np.hypot(*box))
    ax.add_patch(Circle((0, 0), corner, fill=False, color=GREY, ls="--", label="their hypotenuse"))
    ax.add_patch(Circle((0, 0), radius, fill=False, color=BLUE, lw=1.5, label="horizontal PL"))
    ax.set(xlabel="east of the estimate (m)", ylabel="north of the estimate (m)", aspect="equal")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, handlelength=1, columnspacing=1)
    return ax


def exceedance(levels: dict[str, Floats], xlabel: str, ax: Axes | None = None) -> Axes:
    """For each method, the share of epochs whose level exceeds a length."""
    ax, shares = axes(ax), np.geomspace(1, 1e-3, 300)
    for method, values in levels.items():
        lengths = np.quantile(values, 1 - shares, method="lower")
        ax.semilogy(lengths, shares, color=COLOURS[method], label=LABELS[method])
    ax.set(xlim=(0, None), xlabel=xlabel, ylabel="share of epochs with a larger PL")
    ax.grid()
    return ax


def posterior(
    log_density: Callable[[Floats], Floats],
    spans: tuple[Span, Span],
    anchors: Floats,
    receiver: ArrayLike,
    ax: Axes | None = None,
    *,
    ylabel: str = "north (m)",
) -> Axes:
    """Shade a log density of points (..., 2), with a tone for each factor of ten below its peak."""
    ax = axes(ax)
    x, y = np.meshgrid(*(np.linspace(*span, 400) for span in spans))
    logs = log_density(np.stack([x, y], axis=-1))
    ax.contourf(x, y, (logs - logs.max()) / np.log(10), np.arange(-6, 1), cmap=_SHADES)
    _mark(ax, anchors, np.asarray(receiver))
    ax.set(xlim=spans[0], ylim=spans[1], xlabel="east (m)", ylabel=ylabel, aspect="equal")
    return ax


def shade_key(ax: Axes) -> Axes:
    """Add a colour bar to a `posterior`."""
    shades = next(child for child in ax.get_children() if isinstance(child, QuadContourSet))
    bar = ax.inset_axes((1.04, 0, 0.04, 1))
    ax.figure.colorbar(shades, cax=bar, label="log₁₀ of density over its peak")
    return ax


def protection_circle(fix: Fix, ax: Axes) -> Axes:
    """Add the estimate and the horizontal level of one epoch from `locate`."""
    ax.plot(*fix.estimate[:2], "o", color=BLUE, markersize=4)
    ax.add_patch(Circle(fix.estimate[:2], fix.horizontal_level, fill=False, color=BLUE, lw=1.5))
    return ax


def _mark(ax: Axes, anchors: Floats, receiver: Floats) -> None:
    ax.plot(*anchors.T[:2], "^", color=INK, markersize=5)
    ax.plot(*receiver[:2], "x", color=INK, markeredgecolor="black", markersize=7)
