"""The reader's own numbers in boxes, solved again at every edit."""

from collections.abc import Sequence
from html import escape
from typing import Any

import ipywidgets
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...core import checks
from ...core.examples import EPOCHS
from ...plots.style import RED
from .showing import figure_of, svg, tables
from .solving import Results, solve

#: Each box has the name of the library's argument, so that the library's errors point to it.
CAPTIONS = {
    "y": "measurements (m)",
    "labels": "station names",
    "noise_std": "noise (m)",
    "fault_prob": "prior fault probability",
    "bias_mean": "mean bias (m)",
    "bias_std": "bias spread (m)",
    "tir": "target risk",
    "exclude_above": "exclusion threshold",
    "false_alarm": "ARAIM's false alarms",
}


class Workbench(ipywidgets.VBox):
    """Type or paste one epoch of up to 12 stations, and compare the three methods on it.

    The arguments fill the boxes, and Reset returns to them. They mean what they do in `Model`,
    `bayes_raim` and `araim`. The `labels` name the stations, and are shown as plain text.

    Attributes
    ----------
    boxes : dict of ipywidgets.Text
        One for each argument. Setting a box's ``value`` is the same as typing in it.
    results : Results or None
        What is on show. None while the input is bad, so an old level is never taken for a new one.
    figure : matplotlib.figure.Figure or None
        The figure on show.
    problem : str
        What is wrong with the input. Empty if nothing is.

    Examples
    --------
    >>> bench = Workbench()
    >>> bench.boxes["y"].value = "0.4 -0.9 31 1.1 -0.3"
    >>> round(bench.results.fixes["araim"].protection_level, 2)
    2.53
    """

    def __init__(
        self,
        y: ArrayLike = EPOCHS["a doubtful one"],
        *,
        labels: Sequence[str] = (),
        noise_std: ArrayLike = 1,
        fault_prob: ArrayLike = 0.05,
        bias_mean: ArrayLike = 0,
        bias_std: ArrayLike = 50,
        tir: float = 1e-3,
        exclude_above: float = 0.5,
        false_alarm: float = 0.05,
    ) -> None:
        if isinstance(labels, str) or any("," in str(label) for label in labels):
            raise ValueError("labels must be a list of names with no commas in them")
        given = (y, noise_std, fault_prob, bias_mean, bias_std, tir, exclude_above, false_alarm)
        names = (name for name in CAPTIONS if name != "labels")
        self._initial = {name: _written(name, v) for name, v in zip(names, given, strict=True)}
        self._initial["labels"] = ", ".join(map(str, labels))

        shared = {
            "layout": ipywidgets.Layout(width="auto"),
            "style": {"description_width": "19em"},
            "continuous_update": False,
        }
        self.boxes = {
            name: ipywidgets.Text(self._initial[name], description=f"{caption}, {name}", **shared)
            for name, caption in CAPTIONS.items()
        }
        self._resetting = False
        for box in self.boxes.values():
            box.observe(self._update, "value")
        button = ipywidgets.Button(description="Reset")
        button.on_click(lambda _: self.reset())
        self._report, self._image = ipywidgets.HTML(), ipywidgets.Image(format="svg+xml")
        children = [*self.boxes.values(), button, self._report, self._image]
        super().__init__(children, layout={"max_width": "50em"})
        self._update()

    def __repr__(self) -> str:
        return "<Workbench: run this cell in JupyterLab to see the widget>"

    def reset(self) -> None:
        """Return to the numbers that the workbench was made with."""
        self._resetting = True
        for name, text in self._initial.items():
            self.boxes[name].value = text
        self._resetting = False
        self._update()

    def _update(self, _change: Any = None) -> None:
        if self._resetting:
            return
        self.results: Results | None = None
        self.figure: Figure | None = None
        self.problem = ""
        self._report.value, self._image.layout.visibility = "<p>Solving…</p>", "hidden"
        try:
            self.results = solve({name: box.value for name, box in self.boxes.items()})
        except ValueError as error:
            self.problem = str(error)
            style = f"border-left: 4px solid {RED}; padding-left: 0.6em"
            self._report.value = f'<p role="alert" style="{style}">{escape(self.problem)}</p>'
            return
        self.figure = figure_of(self.results)
        self._image.value = svg(self.figure)
        self._report.value, self._image.layout.visibility = tables(self.results), "visible"


def _written(name: str, value: ArrayLike) -> str:
    array = checks.numbers(name, value)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a number or a flat list, got shape {array.shape}")
    return ", ".join(repr(number).removesuffix(".0") for number in array.ravel().tolist())
