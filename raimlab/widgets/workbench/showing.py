"""The workbench's tables and its figure."""

import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from ...core.checks import Bools
from ...core.model import WILD
from ...plots.levels import intervals
from ...plots.style import INK, LABELS, RED, STYLE
from .solving import Results


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        start = f'<{tag} style="padding-right: 1.5em; text-align: left">'
        return f"<tr>{''.join(f'{start}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = row("th", head) + "".join(row("td", cells) for cells in rows)
    return f'<table style="line-height: 1.6; margin: 0.6em 0">{body}</table>'


def tables(results: Results) -> str:
    methods = []
    for name, fix in results.fixes.items():
        cells = ["no fix", "–", "–", fix.status]
        if fix.available:
            risk, level = results.risks[name], fix.protection_level
            places = max(3, 2 - int(np.log10(level)))  # so that no level is rounded to zero
            over = ", over target" if risk > 1.01 * results.tir else ""
            gone = ", ".join(results.labels[i] for i in np.flatnonzero(fix.excluded)) or "none"
            cells = [
                f"{fix.estimate:z.{places}f}",
                f"{level:.{places}f}",
                "unknown" if np.isnan(risk) else f"{risk:.3g}{over}",
                gone,
            ]
        methods.append([LABELS[name], *cells])
    chances = results.fixes["bayes"].fault_prob
    stations = [
        [label, "missing" if np.isnan(y) else f"{y:.12g}", f"{chance:.4g}"]
        for label, y, chance in zip(results.labels, results.y, chances, strict=True)
    ]
    first = _table(["Method", "Estimate (m)", "PL (m)", "True risk", "Excluded"], methods)
    kind = "Prior fault probability" if results.posterior is None else "Fault probability"
    return first + _table(["Station", "Measurement (m)", kind], stations)


def _off_the_scale(results: Results) -> Bools:
    """The measurements so far from the fix that an axis which held them would show nothing else."""
    model, errors = results.model, results.y - results.fixes["bayes"].estimate
    return np.abs(errors - model.bias_mean) > 2 * WILD * model.faulty_std + np.abs(model.bias_mean)


def figure_of(results: Results) -> Figure:
    y, fixes = results.y, results.fixes
    solved = [fix for fix in fixes.values() if fix.available]
    ends = [fix.estimate + side * fix.protection_level for fix in solved for side in (-1, 1)]
    far = _off_the_scale(results)
    low, high = np.nanmin([*y[~far], *ends]), np.nanmax([*y[~far], *ends])
    margin, heights = 0.08 * (high - low) or 1.0, (3.2, 0.4 + 0.2 * len(y))
    with mpl.rc_context(STYLE):
        # A figure made without pyplot is not shown by the notebook, nor kept alive by it.
        figure = Figure(figsize=(7, sum(heights) + 0.4))
        top, strip = figure.subplots(2, sharex=True, height_ratios=heights)
        span = low - margin, high + margin
        if results.posterior is None:
            top.text(0.5, 0.5, fixes["bayes"].status, ha="center", transform=top.transAxes)
            top.set(xlim=span, yticks=[])
        else:
            intervals(results.posterior, fixes, span, top).set_xlabel("")
        rows = np.arange(len(y))
        colours = np.where(fixes["bayes_fe"].excluded, RED, INK)
        strip.scatter(y[~far], rows[~far], c=colours[~far].tolist())
        for row in rows[far]:
            right = y[row] > high
            words = f"{y[row]:.4g} →" if right else f"← {y[row]:.4g}"
            side = "right" if right else "left"
            strip.text(span[int(right)], row, words, color=colours[row], ha=side, va="center")
        short = [label if len(label) <= 16 else f"{label[:15]}…" for label in results.labels]
        strip.set_yticks(rows, short, parse_math=False, usetex=False)
        strip.set(ylim=(len(y) - 0.4, -0.6), xlabel="position x, and measurements (m)")
        strip.grid(axis="y")
        chances = strip.secondary_yaxis("right")
        chances.set_yticks(rows, [f"{p:.3f}" for p in fixes["bayes"].fault_prob])
        chances.set_ylabel("fault probability")
    return figure


def svg(figure: Figure) -> bytes:
    # Text is left to the browser, which keeps the picture small and has glyphs for any label.
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer := io.BytesIO(), format="svg")
    return buffer.getvalue()
