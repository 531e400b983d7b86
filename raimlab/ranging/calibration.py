"""What a calibration holds, and its stored form, ``model.json``."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import write_text
from ..core import checks
from ..core.checks import Floats
from ..core.model import FIELDS, Model

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Coverage:
    """How the levels did on blocks of the training data that had not been fitted.

    Attributes
    ----------
    tir : float
        The target risk that was tried.
    blocks, epochs : int
        How many blocks took turns at being left out, and how many of their epochs had a fix.
    failure_rates : dict
        The share of those epochs whose error exceeded the level: for ``"x"``, ``"y"``, ``"z"`` if
        it is solved, and ``"horizontal"``.
    widening : float
        The factor by which the fitted noise was widened.
    reached : bool
        False if no widening that was tried brought the failures within the target.
    independent_epochs : float
        How many independent epochs the data are worth, given how alike neighbours are.
    smallest_risk : float
        The smallest risk that so many epochs could confirm with 95% confidence, had none failed.
        A level for a smaller risk rests on the model's shape, and not on evidence.
    """

    tir: float
    blocks: int
    epochs: int
    failure_rates: dict[str, float]
    widening: float
    reached: bool
    independent_epochs: float
    smallest_risk: float

    def __str__(self) -> str:
        rates = _listed(self.failure_rates)
        over = [name for name, rate in self.failure_rates.items() if rate > self.tir]
        warning = f" That is over the target in {' and '.join(over)}." if over else ""
        return (
            f"Noise widened {self.widening:.2f} times for a target risk of {self.tir:g}"
            f"{'' if self.reached else ', WHICH WAS NOT REACHED'}.\n"
            f"Failures on {self.blocks} held-out blocks ({self.epochs} epochs): {rates}; "
            f"coverage {1 - max(self.failure_rates.values()):.2%}.{warning}\n"
            f"The data are worth about {self.independent_epochs:.0f} independent epochs: "
            f"the smallest risk that they can support is {self.smallest_risk:.2g}."
        )


@dataclass(frozen=True)
class Tracking:
    """The settings for `Tracker`, and how its levels did on blocks that had not been fitted.

    Attributes
    ----------
    speed : float
        The most that the receiver does, in m/s.
    memory : float
        How long to take an error to last, in seconds. It is longer than the one that was tried.
    correlation_time : float
        How long the residuals showed an error to last.
    epochs, failure_rates, reached
        As in `Coverage`, for the last memory that was tried.
    """

    speed: float
    memory: float
    correlation_time: float
    epochs: int
    failure_rates: dict[str, float]
    reached: bool

    def __post_init__(self) -> None:
        checks.positive("speed", self.speed, or_zero=True)
        checks.positive("memory", self.memory, or_zero=True)

    def __str__(self) -> str:
        missed = "" if self.reached else " THE TARGET WAS NOT REACHED."
        return (
            f"Tracking at up to {self.speed:.2g} m/s, with a memory of {self.memory:.3g} s; "
            f"the residuals last about {self.correlation_time:.3g} s.\n"
            f"Failures of tracking on held-out blocks ({self.epochs} epochs): "
            f"{_listed(self.failure_rates)}.{missed}"
        )


def _listed(rates: dict[str, float]) -> str:
    return ", ".join(f"{name} {rate:.2%}" for name, rate in rates.items())


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """The contents of a file of any version, in today's."""
    if (version := stored["format_version"]) not in (1, FORMAT_VERSION):
        raise ValueError(f"its format version is {version!r}, and needs a newer raimlab")
    return stored | {"tracking": None} if version == 1 else stored


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that `locate` needs, besides the anchors, for one installation.

    Use it as ``locate(ranges - c.offsets, anchors, c.model, clock=c.clock, height=c.height)``.

    Attributes
    ----------
    model : Model
        The fault model, with its noise already widened.
    names : tuple of str
        The anchors, in the order of `offsets`.
    offsets : (M,) array
        Each anchor's constant excess range in metres. NaN for one that was heard too seldom to
        tell, so that subtracting it marks that anchor's ranges as not measured.
    clock : bool
    height : float or None
        As in `locate`.
    coverage : Coverage
    tracking : Tracking or None
        From ``calibrate(log, track=True)``.
    """

    model: Model
    names: tuple[str, ...]
    offsets: Floats
    clock: bool
    height: float | None
    coverage: Coverage
    tracking: Tracking | None = None

    def __str__(self) -> str:
        """The model as a table, with a row for each anchor that has an offset, and its coverage."""
        model = self.model.for_measurements(len(self.names))
        columns = {
            "offset (m)": self.offsets,
            "noise_std (m)": model.noise_std,
            "fault_prob": model.fault_prob,
            "bias_mean (m)": model.bias_mean,
            "bias_std (m)": model.bias_std,
        }
        width = max(map(len, ["anchor", *self.names]))
        lines = ["  ".join(["anchor".ljust(width), *columns])]
        for row in np.flatnonzero(np.isfinite(self.offsets)):
            cells = [f"{values[row]:{len(heading)}.4f}" for heading, values in columns.items()]
            lines.append("  ".join([self.names[row].ljust(width), *cells]))
        return "\n".join([*lines, *map(str, filter(None, [self.coverage, self.tracking]))])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``model.json``, whole or not at all."""
        offsets = [None if np.isnan(offset) else offset for offset in self.offsets.tolist()]
        stored = {
            "format_version": FORMAT_VERSION,
            "clock": self.clock,
            "height": self.height,
            **{name: getattr(self.model, name).tolist() for name in FIELDS},
            "offsets": dict(zip(self.names, offsets, strict=True)),
            "coverage": asdict(self.coverage),
            "tracking": self.tracking and asdict(self.tracking),
        }
        write_text(path, json.dumps(stored, indent=2, ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read ``model.json``. Whatever is wrong with it is a ValueError that names the file."""
        try:
            stored = _migrated(json.loads(Path(path).read_bytes()))
            if not isinstance(clock := stored["clock"], bool):
                raise ValueError(f"clock must be true or false, got {clock!r}")
            height, names = stored["height"], tuple(stored["offsets"])
            offsets = [np.nan if value is None else value for value in stored["offsets"].values()]
            model = Model(**{name: stored[name] for name in FIELDS})
            model.for_measurements(len(names))
            return cls(
                model,
                names,
                checks.measurements("offsets", offsets),
                clock,
                None if height is None else float(checks.finite("height", height)),
                Coverage(**stored["coverage"]),
                None if stored["tracking"] is None else Tracking(**stored["tracking"]),
            )
        except KeyError as error:
            raise ValueError(f"{path} is not a model file: it has no {error}") from None
        except (AttributeError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is not a usable model file: {error}") from None
