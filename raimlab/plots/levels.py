"""Figures of protection levels: tail mass, bisection, and the methods' intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Floats
from ..core.fix import Fix
from ..core.mixture import GaussianMixture
from ..core.protection import protection_level
from .mixtures import density, grid_for
from .style import BLUE, COLOURS, GREY, INK, LABELS, RED, axes


def tails(
    posterior: GaussianMixture,
    estimate: float,
    level: float,
    span: tuple[float, float],
    ax: Axes | None = None,
    *,
    color: str = BLUE,
) -> Axes:
    """Draw a density on a log scale, shaded where x is more than `level` from `estimate`."""
    ax = density(posterior, span, ax, log=True)
    low, high = estimate - level, estimate + level
    x = np.union1d(grid_for(posterior, span), [low, high])
    outside = ((x <= low).tolist(), (x >= high).tolist())
    for side, label in zip(outside, ("tail mass", None), strict=True):
        ax.fill_between(x, posterior.pdf(x), where=side, color=RED, alpha=0.4, label=label)
    ax.axvspan(low, high, color=color, alpha=0.15, linewidth=0, label="estimate ± level")
    ax.axvline(estimate, color=color, linewidth=1, label="estimate")
    ax.legend(loc="upper right")
    return ax


def brackets(steps: Sequence[tuple[float, float]], level: float, ax: Axes | None = None) -> Axes:
    """Draw the brackets (low, high) of a bisection, from the top down, closing on `level`."""
    ax, (low, high), at = axes(ax), np.transpose(steps), np.arange(len(steps))
    ax.hlines(at, low, high, color=GREY)
    ax.plot(low, at, "o", color=RED, markerfacecolor="white", label="too small")
    ax.plot(high, at, "o", color=BLUE, markersize=4, label="safe")
    ax.axvline(level, color=INK, linestyle=":", label=f"PL = {level:.3f} m", zorder=0)
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="trial level (m), logarithmic above 1 m", ylabel="step", yticks=at[::2])
    ax.set(xlim=(-0.15, 1.3 * high[0]), ylim=(len(steps) - 0.3, -0.7))
    ax.legend(loc="lower right")
    return ax


def level_against_risk(
    posteriors: Mapping[str, GaussianMixture], risks: Floats, ax: Axes | None = None
) -> Axes:
    """Draw the PL around each posterior's mean as the target risk tightens, left to right."""
    ax = axes(ax)
    for name, posterior in posteriors.items():
        levels = [protection_level(posterior, posterior.mean(), tir) for tir in risks]
        ax.loglog(risks, levels, label=name)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="target integrity risk", ylabel="PL (m)", xlim=(risks.max(), risks.min()))
    tight = {"handlelength": 1.2, "handletextpad": 0.5, "columnspacing": 1.2}  # to fit a phone
    ax.legend(ncols=len(posteriors), loc="lower center", bbox_to_anchor=(0.5, 1), **tight)
    return ax


def intervals(
    posterior: GaussianMixture,
    fixes: Mapping[str, Fix],
    span: tuple[float, float],
    ax: Axes | None = None,
    *,
    log: bool = False,
) -> Axes:
    """Draw a posterior with each method's estimate ± PL above it, labelled in place.

    `fixes` holds one epoch's `Fix` under each of some names in `style.COLOURS`.
    """
    ax = density(posterior, span, ax, log=log)
    # The rows take the top of the panel, so the density's axis is stretched to clear them.
    row = 0.16
    share, (bottom, top) = 1 - row * len(fixes), ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if bottom <= tick <= top]
    ax.set_yticks(ticks[:: 1 + len(ticks) // 6])
    ax.set_ylim(bottom, bottom * (top / bottom) ** (1 / share) if log else top / share)
    ax.spines["left"].set_bounds(bottom, top)
    frame = ax.get_xaxis_transform()
    for k, (name, fix) in enumerate(fixes.items()):
        height, text = 1 - row * (k + 0.75), f"{LABELS[name]}: no fix"
        if fix.available:
            text = f"{LABELS[name]}: PL {fix.protection_level:.2f} m"
            ends = fix.estimate + fix.protection_level * np.array([-1, 1])
            ax.plot(ends, [height] * 2, "|-", color=COLOURS[name], linewidth=2, transform=frame)
            ax.plot(fix.estimate, height, "o", color=COLOURS[name], transform=frame)
        ax.text(0.02, height + 0.04, text, fontsize=9, transform=ax.transAxes)
    return ax


def against_threshold(
    thresholds: Sequence[float],
    pruned: Sequence[float],
    unpruned: float,
    ylabel: str,
    ax: Axes | None = None,
    *,
    margins: Sequence[float] | None = None,
) -> Axes:
    """Draw a result at each exclusion threshold, ± `margins`, beside that without exclusion."""
    ax, green = axes(ax), COLOURS["bayes_fe"]
    ax.errorbar(thresholds, pruned, margins, fmt="o-", color=green, ms=4, label="with exclusion")
    ax.axhline(unpruned, color=COLOURS["bayes"], linestyle="--", label="without")
    ax.set_xscale("logit")
    ax.set_xticks(thresholds, [f"{threshold:g}" for threshold in thresholds])
    ax.minorticks_off()
    ax.set(xlabel="exclusion threshold", ylabel=ylabel)
    return ax
