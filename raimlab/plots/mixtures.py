"""Drawing a Gaussian mixture."""

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Floats
from ..core.mixture import GaussianMixture, normal_logpdf
from .style import GREY, INK, PURPLE, SKY, axes


def grid_for(mixture: GaussianMixture, span: tuple[float, float]) -> Floats:
    """Points across `span`, closer together at the heavy components, so no peak is missed."""
    heavy = np.argsort(-mixture.log_weights)[:32]
    peaks = mixture.means[heavy, None] + mixture.stds[heavy, None] * np.linspace(-5, 5, 81)
    x = np.union1d(np.linspace(*span, 600), peaks)
    return x[(x >= span[0]) & (x <= span[1])]


def density(
    mixture: GaussianMixture,
    span: tuple[float, float],
    ax: Axes | None = None,
    *,
    log: bool = False,
    floor: float = 1e-8,
    components: int = 0,
    color: str = INK,
    label: str | None = None,
    xlabel: str = "position x (m)",
) -> Axes:
    """Draw a density over `span`, with its heaviest `components` dashed beneath it.

    On a `log` scale the axis ends at `floor`. A point mass is an arrow marked with its weight.
    """
    ax, x = axes(ax), grid_for(mixture, span)
    smooth = np.flatnonzero(mixture.stds > 0)
    smooth = smooth[np.argsort(-mixture.log_weights[smooth])]
    bells = normal_logpdf(x[:, None], mixture.means[smooth], mixture.stds[smooth])
    terms = np.exp(mixture.log_weights[smooth] + bells)
    ax.plot(x, terms.sum(axis=1), color=color, label=label)
    if components:
        ax.plot(x, terms[:, :components], color=GREY, linestyle="--", linewidth=0.8, zorder=1)
    in_view = (mixture.means >= span[0]) & (mixture.means <= span[1])
    for k in np.flatnonzero((mixture.stds == 0) & (mixture.weights > 0) & in_view):
        _point_mass(ax, mixture.means[k], mixture.weights[k], color)
    peak = max(np.max(line.get_ydata()) for line in ax.lines)
    ax.set(xlim=span, xlabel=xlabel, ylabel="density (1/m)", yscale="log" if log else "linear")
    top = 3 * peak if log else 1.1 * peak
    if ax.texts:  # every curve stays in the lower part, clear of the labels of point masses
        top = floor * (top / floor) ** 1.35 if log else 1.35 * top
    ax.set_ylim((floor, max(top, 10 * floor)) if log else (0, top or 1))
    return ax


def gaussian_product(
    first: GaussianMixture,
    second: GaussianMixture,
    span: tuple[float, float],
    ax: Axes | None = None,
) -> Axes:
    """Draw two densities, their pointwise product (shaded), and that product normalised."""
    ax = density(first, span, ax, color=PURPLE, label="first")
    density(second, span, ax, color=SKY, label="second")
    density(first * second, span, ax, label="product, normalised")
    x = grid_for(first * second, span)
    ax.fill_between(x, first.pdf(x) * second.pdf(x), color=GREY, alpha=0.6, label="product")
    return ax


def _point_mass(ax: Axes, at: float, weight: float, color: str) -> None:
    frame = ax.get_xaxis_transform()
    arrow = {"arrowstyle": "-|>", "color": color, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (at, 0.88), (at, 0), frame, frame, arrow)
    ax.annotate(f"point mass {weight:.3g}", (at, 0.9), xycoords=frame, color=color, ha="center")
