"""From the text in the boxes to the three methods' results."""

import re
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.fix import Fix
from ...core.mixture import GaussianMixture
from ...core.model import FIELDS, Model
from ...core.protection import tail_mass
from ...linear.baseline import araim
from ...linear.bayes import bayes_raim, posterior
from ...linear.problem import checked_problem
from ...linear.safeguards.screening import screen

#: Each further station doubles the work, and an edit should be answered while the reader waits.
MAX_STATIONS = 12


@dataclass(frozen=True, eq=False)
class Results:
    """What a workbench shows. The keys of both dicts are "bayes", "bayes_fe" and "araim"."""

    y: Floats
    labels: list[str]
    model: Model
    tir: float
    posterior: GaussianMixture | None
    """The one that `bayes_raim` reads. None if it cannot tell which measurements are wild."""
    fixes: dict[str, Fix]
    risks: dict[str, float]
    """Each interval's tail mass under the full posterior. NaN with no fix or no posterior."""


def _parsed(name: str, text: str) -> Any:
    """One number, or a list of them. What could be read in two ways is refused, not guessed."""
    text = text.replace("−", "-").replace("\r", "").strip(" \n[]()")
    if not text:
        raise ValueError(f"{name} is empty")
    if re.search(r"\d,\d", text) and re.search(r";|\d,?\s+[-+.\d]", text):
        raise ValueError(f"{name} seems to have commas inside numbers: write 1200.5, not 1.200,5")
    values = []
    for word in re.split(r"\s*[,;]\s*| *\s *", text):
        if not word:
            raise ValueError(f"{name} has an empty entry: write nan for a missing measurement")
        try:
            values.append(float(word))
        except ValueError:
            raise ValueError(f'{name} holds "{word[:30]}", which is not a number') from None
        if abs(values[-1]) > 1e9:
            raise ValueError(f"{name} must be no larger than 1e9, got {word[:30]}")
    return values[0] if len(values) == 1 else values


def solve(texts: dict[str, str]) -> Results:
    """Whatever is wrong with a box is a ValueError that names it."""
    values = {name: _parsed(name, text) for name, text in texts.items() if name != "labels"}
    y = np.atleast_1d(values["y"])
    if len(y) > MAX_STATIONS:
        raise ValueError(f"y must hold 1 to {MAX_STATIONS} measurements, got {len(y)}")
    labels = [" ".join(label.split()) for label in texts["labels"].split(",")]
    if labels == [""]:
        labels = [str(i + 1) for i in range(len(y))]
    if len(labels) != len(y):
        raise ValueError(
            f"labels has {len(labels)} names, for {len(y)} measurements: "
            "separate the names with commas, or leave the box empty"
        )
    if not "".join(labels).isprintable():
        raise ValueError("labels must hold only printable characters")

    model, tir = Model(*(values[name] for name in FIELDS)), values["tir"]
    checks.require("noise_std", model.noise_std, model.noise_std >= 1e-6, "at least 1e-6")
    fixes = {
        "bayes": bayes_raim(y, model, tir),
        "bayes_fe": bayes_raim(y, model, tir, exclude_above=values["exclude_above"]),
        "araim": araim(y, model, tir, false_alarm=values["false_alarm"]),
    }
    full, lost = _safeguarded(y, model, tir)
    risks = dict.fromkeys(fixes, np.nan)
    for name, fix in fixes.items():
        if full is not None and fix.available:
            tails = float(tail_mass(full, fix.estimate, fix.protection_level))
            risks[name] = lost + (1 - lost) * tails
    return Results(y, labels, model, tir, full, fixes, risks)


def _safeguarded(y: Floats, model: Model, tir: float) -> tuple[GaussianMixture | None, float]:
    """The posterior with wild measurements set aside, and the weight charged to every risk."""
    screened = screen(checked_problem(y, model, None, None), tir)
    if screened.undecided:
        return None, 1.0
    if blended := screened.blends.get(0):
        return blended.marginal(0), blended.lost
    return cast(GaussianMixture, posterior(screened.problem.y[0], model)), 0.0
