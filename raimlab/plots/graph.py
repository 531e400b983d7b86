"""The factor graph, the messages on it, and the fault probabilities that they give."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import binomtest

from ..core.checks import Bools, Floats
from ..core.messages import Messages
from ..core.mixture import GaussianMixture
from ..core.patterns import fault_patterns
from .mixtures import density
from .style import GREY, INK, PURPLE, RED, SKY, axes

#: For each message, the columns of the nodes that it runs from and to. The position is column 5.
ROUTES = {1: (0, 2), 2: (2, 4), 3: (4, 5), 4: (5, 4), 5: (4, 2), 6: (2, 1)}


def factor_graph(
    stations: int = 5, steps: Collection[int] = tuple(ROUTES), ax: Axes | None = None
) -> Axes:
    """Draw the graph, with a numbered arrow along the middle branch for each of `steps`."""
    ax = axes(ax, figsize=(7.0, 0.8 * stations + 0.4))
    order = stations // 2 - np.arange(stations)
    rows = 0.8 * order + 0.3 * np.sign(order)  # the arrows need room beside the middle branch
    for i, row in enumerate(rows, start=1):
        ax.plot([0, 4, 4.35, 5], [row, row, row, 0], color=GREY, linewidth=1, zorder=0)
        names = rf"p(\lambda_{{{i}}})", *(f"{n}_{{{i}}}" for n in (r"\lambda", "f", "b", "g"))
        for column, name in enumerate(names):
            _node(ax, column, row, name, variable=column % 2 == 1)
    ax.plot([5, 6], [0, 0], color=GREY, linewidth=1, zorder=0)
    _node(ax, 5, 0, "x", variable=True)
    _node(ax, 6, 0, "p(x)", variable=False)
    for step in steps:
        start, end = ROUTES[step]
        # Arrows beside x stop short of the branches that fan into it.
        left, right = min(start, end) + 0.08, min(max(start, end) - 0.08, 4.62)
        height, colour = (0.48, RED) if start < end else (-0.48, INK)
        arrow = {"arrowstyle": "<|-" if start > end else "-|>", "color": colour, "lw": 1.5}
        ax.annotate("", (right, height), (left, height), arrowprops=arrow)
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": colour, "edgecolor": "white"}
        at = (left + right) / 2 + 0.04 * np.sign(start - end)
        ax.text(at, height, str(step), color="white", size=9, ha="center", va="center", bbox=badge)
    ax.set(xlim=(-0.45, 6.45), ylim=(rows.min() - 0.7, rows.max() + 0.7))
    ax.set_axis_off()
    return ax


def pattern_name(faulty: Bools) -> str:
    """The faulty stations of a pattern, numbered from 1, as in "{3, 5}"."""
    return "{" + ", ".join(map(str, np.flatnonzero(faulty) + 1)) + "}" if faulty.any() else "none"


def named_posterior(
    posterior: GaussianMixture, span: tuple[float, float], ax: Axes | None = None
) -> Axes:
    """Draw a flat-prior posterior, naming the faults of each component heavier than a tenth."""
    ax = density(posterior, span, ax, components=2)
    patterns = fault_patterns(len(posterior).bit_length() - 1)
    for k in np.flatnonzero(posterior.weights > 0.1):
        peak = posterior.means[k], posterior.pdf(posterior.means[k])
        label = f"faults: {pattern_name(patterns[k])}\nweight {posterior.weights[k]:.2f}"
        ax.annotate(label, peak, (9, 2), textcoords="offset points", size=8)
    ax.set_ylim(top=1.2 * ax.get_ylim()[1])
    return ax


def bias_test(
    messages: Messages, branch: int, span: tuple[float, float], ax: Axes | None = None
) -> Axes:
    """Draw a branch's message 5 on a log scale, and the two numbers of its message 6."""
    bias = messages.measurement_to_bias[branch]
    if bias is None:
        raise ValueError(f"branch {branch} has a flat message 5, so there is nothing to draw")
    xlabel = f"bias of station {branch + 1} (m)"
    ax = density(bias, span, ax, log=True, floor=1e-13, label="message 5", xlabel=xlabel)
    clean, faulty = np.exp(messages.bias_to_fault[branch])
    ax.plot(0, clean, "o", color=SKY, markeredgecolor=INK, label="no fault: its value at zero")
    ax.axhline(faulty, color=RED, linestyle="--", label="fault: its average")
    return ax


def fault_bars(fault_prob: Floats, prior: float, ax: Axes | None = None) -> Axes:
    """Draw each station's posterior fault probability, with the `prior` as a dashed line."""
    ax, stations = axes(ax), np.arange(1, len(fault_prob) + 1)
    ax.bar_label(ax.bar(stations, fault_prob, color=PURPLE), fmt="%.3f", size=8, padding=7)
    ax.axhline(prior, color=GREY, linestyle="--", linewidth=0.8)
    ax.set(xticks=stations, xlabel="station", ylabel="fault probability", ylim=(0, 1.25))
    ax.set_yticks([0, 0.5, 1])
    return ax


def fault_curves(
    readings: Floats, curves: Mapping[str, Floats], station: int, ax: Axes | None = None
) -> Axes:
    """Draw labelled fault probabilities against the reading of one station."""
    ax = axes(ax)
    for label, fault_prob in curves.items():
        ax.plot(readings, fault_prob, label=label)
    ax.set(xlabel=f"measurement of station {station} (m)", ylabel="fault probability")
    ax.margins(x=0)
    ax.legend()
    return ax


def reliability(stated: Floats, faults: Floats, counts: Floats, ax: Axes | None = None) -> Axes:
    """Draw each bin's share of faults, with a 95% interval, against its mean stated probability."""
    ax, share = axes(ax, figsize=(5.0, 4.0)), faults / counts
    tests = [binomtest(int(k), int(n)) for k, n in zip(faults, counts, strict=True)]
    bounds = np.array([test.proportion_ci() for test in tests]).T
    ax.axline((0.1, 0.1), (1, 1), color=GREY, linewidth=0.8, label="perfect calibration")
    errors = np.abs(bounds - share)
    ax.errorbar(stated, share, errors, fmt="o", markersize=4, color=RED, label="simulation")
    ax.set(xscale="log", yscale="log", xlabel="stated fault probability", ylabel="share faulty")
    ax.legend()
    return ax


def _node(ax: Axes, column: float, row: float, name: str, *, variable: bool) -> None:
    marker, face, size = ("o", "white", 27) if variable else ("s", "#e4e4e4", 29)
    ax.plot(column, row, marker, markersize=size, markerfacecolor=face, markeredgecolor=INK)
    ax.text(column, row, f"${name}$", ha="center", va="center", size=10)
