"""Errors against protection levels: over time, in the tail, and in the Stanford diagram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Polygon
from numpy.typing import ArrayLike

from ..core.checks import Floats
from ..linear.counting import regions
from .style import GREY, INK, RED, axes

#: The regions of the Stanford diagram, and the tint of each.
REGIONS = {
    "nominal": "#FFFFFF",
    "misleading": "#FBE3D3",
    "hazardous": "#EFAE85",
    "unavailable": "#E8E8E8",
    "unavailable and misleading": "#EBD0E0",
}


def region_counts(errors: ArrayLike, levels: ArrayLike, alert_limit: float) -> dict[str, int]:
    """How many epochs fall in each region. One with no fix (an infinite level) is unavailable.

    Examples
    --------
    >>> list(region_counts([0.5, -2.0, 4.0, np.nan], [1.5, 1.5, 1.5, np.inf], 3.0).values())
    [1, 1, 1, 1, 0]
    """
    masks = regions(*_paired(errors, levels), alert_limit)
    return {name: int(mask.sum()) for name, mask in masks.items()}


def stanford_map(alert_limit: float, ax: Axes | None = None) -> Axes:
    """The empty Stanford diagram, with each region named."""
    ax = _regions(axes(ax, figsize=(4.8, 4.6)), alert_limit, 2 * alert_limit)
    centres = [(0.3, 0.75), (0.68, 0.22), (1.5, 0.5), (0.6, 1.55), (1.68, 1.2)]
    for name, (error, level) in zip(REGIONS, centres, strict=True):
        text = name.replace(" ", "\n")
        ax.text(error * alert_limit, level * alert_limit, text, ha="center", va="center")
    return ax


def stanford(
    errors: ArrayLike,
    levels: ArrayLike,
    alert_limit: float,
    ax: Axes | None = None,
    *,
    span: float | None = None,
    color: str = INK,
) -> Axes:
    """A dot an epoch, with the count of each region in the legend.

    The axes end at `span`, twice the alert limit by default. A dot beyond them is moved onto
    their edge, on its own side of the diagonal. An epoch with no fix is counted but not drawn.
    """
    span = 2 * alert_limit if span is None else span
    ax = _regions(axes(ax, figsize=(4.8, 5.6)), alert_limit, span)
    error, level = _paired(errors, levels)
    dots = np.array([error, level])[:, np.isfinite(error) & np.isfinite(level)]
    shown, far = np.minimum(dots, span), dots.min(axis=0) > span
    shown[:, far] = span * dots[:, far] / dots[:, far].max(axis=0)
    shown[:, far] = np.maximum(shown[:, far], (alert_limit + span) / 2)
    ax.plot(*shown, ".", color=color, markersize=2.5, alpha=0.6, clip_on=False, rasterized=True)
    handles = [
        Patch(facecolor=REGIONS[name], edgecolor=GREY, label=f"{name}: {count:,}")
        for name, count in region_counts(error, level, alert_limit).items()
    ]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    return ax


def timeline(
    errors: ArrayLike, levels: ArrayLike, ax: Axes | None = None, *, color: str = INK
) -> Axes:
    """Errors and their protection levels, epoch by epoch, with a cross on each failure."""
    ax, (error, level) = axes(ax), _paired(errors, levels)
    epoch, failed = np.arange(1, len(error) + 1), error > level
    ax.plot(epoch, level, drawstyle="steps-mid", color=color, label="protection level")
    ax.plot(epoch[~failed], error[~failed], ".", color=GREY, label="error within it")
    ax.plot(epoch[failed], error[failed], "x", color=RED, label="integrity failure")
    ax.set(xlabel="epoch", ylabel="size of the error (m)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def availability(
    levels: ArrayLike,
    alert_limits: Floats,
    ax: Axes | None = None,
    *,
    color: str = INK,
    label: str | None = None,
) -> Axes:
    """The share of epochs whose protection level is within each of `alert_limits`."""
    ax, ordered = axes(ax), np.sort(np.ravel(levels))
    share = np.searchsorted(ordered, alert_limits, side="right") / len(ordered)
    ax.plot(alert_limits, 100 * share, color=color, label=label)
    ax.set(xlabel="alert limit (m)", ylabel="availability (%)")
    return ax


def _paired(errors: ArrayLike, levels: ArrayLike) -> tuple[Floats, Floats]:
    error, level = np.broadcast_arrays(np.asarray(errors, float), np.asarray(levels, float))
    return np.abs(error).ravel(), level.ravel()


def _regions(ax: Axes, limit: float, span: float) -> Axes:
    if not 0 < limit < span:
        raise ValueError(f"alert_limit must lie between 0 and the span, {span}, got {limit}")
    outlines = (
        [(0, 0), (limit, limit), (0, limit)],
        [(0, 0), (limit, 0), (limit, limit)],
        [(limit, 0), (span, 0), (span, limit), (limit, limit)],
        [(0, limit), (limit, limit), (span, span), (0, span)],
        [(limit, limit), (span, limit), (span, span)],
    )
    for outline, tint in zip(outlines, REGIONS.values(), strict=True):
        ax.add_patch(Polygon(outline, facecolor=tint, edgecolor=GREY, linewidth=0.8, zorder=0))
    ax.set(xlim=(0, span), ylim=(0, span), aspect="equal")
    ax.set(xlabel="size of the error (m)", ylabel="protection level (m)")
    return ax
