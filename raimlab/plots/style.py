"""One look for every figure, with one colour a method. The colours are Okabe and Ito's."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes

BLUE, GREEN, ORANGE, RED, PURPLE, SKY = (
    "#0072B2",
    "#009E73",
    "#E69F00",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#808080"

COLOURS = {"bayes": BLUE, "bayes_fe": GREEN, "araim": ORANGE}
LABELS = {"bayes": "Bayesian RAIM", "bayes_fe": "Bayesian RAIM with exclusion", "araim": "ARAIM"}

STYLE: dict[Any, Any] = {
    "figure.figsize": (7.0, 3.4),
    "figure.dpi": 120,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # Blue, green and orange belong to the methods, so they are never handed out by default.
    "axes.prop_cycle": mpl.rcsetup.cycler(color=[INK, PURPLE, SKY, RED, GREY]),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "grid.alpha": 0.3,
}


def use_style() -> None:
    """Give the book's look to every figure drawn from now on."""
    import matplotlib.pyplot as plt

    plt.get_backend()  # a notebook's backend resets the size of figures when it first loads
    mpl.rcParams.update(STYLE)


def axes(ax: Axes | None, **figure: Any) -> Axes:
    """The axes that were given, or else new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(**figure)
    return ax
