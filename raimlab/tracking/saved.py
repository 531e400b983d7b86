"""The stored form of a tracker: JSON, with a version, that holds numbers and names and no code."""

from __future__ import annotations

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .._kernels.ranging.cells import Cells
from .._support.files import write_text
from ..core import checks
from ..core.checks import Floats
from ..core.model import FIELDS, Model
from .filter import Filter, State
from .guard import Guard
from .installation import Installation
from .latest import Latest
from .times import checked_memory
from .track import Settings, Track

FORMAT, FORMAT_VERSION = "raimlab tracker", 1


def save(path: str | os.PathLike[str], site: Installation, running: Filter) -> None:
    """Write all that the next update rests on, whole or not at all."""
    stored = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "names": site.names,
        "anchors": _plain(site.anchors),
        "offsets": _plain(site.offsets),
        "height": site.height,
        "clock": running.clock,
        "model": _model(running.model),
        "settings": _plain(running.settings._asdict()),
        "time": _plain(running.time),
        "dropped": running.dropped,
        "latest": {k: _plain(v) for k, v in _arrays(running.latest).items()},
        "latest_model": _model(running.latest.model),
        "before": _state(running.before),
        "now": _state(running.now),
    }
    write_text(path, json.dumps(stored, allow_nan=False) + "\n")


def load(path: str | os.PathLike[str]) -> tuple[Installation, Filter]:
    """Read what `save` wrote. Whatever is wrong with it is a ValueError that names the file."""
    try:
        stored = json.loads(Path(path).read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"it holds {stored['format']!r:.40}")
        if (version := stored["format_version"]) != FORMAT_VERSION:
            raise ValueError(f"its format version is {version!r:.20}, and needs a newer raimlab")
        names, count = stored["names"], len(stored["anchors"])
        site = Installation(stored["anchors"], stored["height"], names and tuple(map(str, names)))
        site.offsets = _array(stored["offsets"], count)
        model = Model(**stored["model"]).for_measurements(count)
        tir, speed, memory = (float(stored["settings"][name]) for name in Settings._fields)
        tir, speed = checks.risk("tir", tir), checks.positive("speed", speed, or_zero=True)
        running = Filter(
            model, site.axes, bool(stored["clock"]), tir, speed, checked_memory(memory)
        )
        running.time, running.dropped = float(stored["time"]), int(stored["dropped"])
        blank = _arrays(running.latest)
        arrays = {name: _array(stored["latest"][name], *blank[name].shape) for name in blank}
        running.latest = Latest(
            **arrays, model=Model(**stored["latest_model"]).for_measurements(count)
        )
        running.before, running.now = (_restored(stored[k], site.axes) for k in ("before", "now"))
    except KeyError as error:
        raise ValueError(f"{path} is not a saved tracker: it has no {error}") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a usable saved tracker: {error}") from None
    return site, running


def _plain(value: Any) -> Any:
    """Numbers as JSON can hold them: an infinity or NaN is written as text."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    array = np.asarray(value)
    return np.where(np.isfinite(array), array.astype(object), array.astype(str)).tolist()


def _model(model: Model) -> dict[str, Any]:
    return {name: _plain(getattr(model, name)) for name in FIELDS}


def _arrays(latest: Latest) -> dict[str, Floats]:
    return {name: value for name, value in vars(latest).items() if name != "model"}


def _array(value: Any, *shape: int) -> Floats:
    return np.array(value, dtype=float).reshape(shape)


def _state(state: State) -> dict[str, Any]:
    track = state.track and vars(state.track) | {"cells": state.track.cells._asdict()}
    return {"guard": vars(state.guard), "track": track and _plain(track)}


def _restored(stored: dict[str, Any], axes: int) -> State:
    guard = Guard(float(stored["guard"]["score"]), bool(stored["guard"]["alarm"]))
    if (track := stored["track"]) is None:
        return State(None, guard)
    shapes = {"peak": [axes], "estimate": [axes], "levels": [axes + 1]}
    shapes |= {"misfits": [-1], "fault_prob": [-1]}
    values: dict[str, Any] = {"cells": _cells(track["cells"], axes)}
    for name in (field.name for field in fields(Track)[1:]):
        number = checks.finite(name, track[name])
        values[name] = _array(number, *shapes[name]) if name in shapes else float(number)
    return State(Track(**values), guard)


def _cells(stored: dict[str, Any], axes: int) -> Cells:
    """The kernels check no index, so the cells must be shown to form a tree."""
    sides = _array(checks.finite("sides", stored["sides"]), -1)
    centres = _array(checks.finite("centres", stored["centres"]), len(sides), axes)
    logs = _array(checks.finite("logs", stored["logs"]), len(sides), 2)
    children = np.array(stored["children"], dtype=np.int64).reshape(len(sides))
    parents, brood = np.flatnonzero(children), 2**axes
    if not (
        len(sides) == 1 + brood * len(parents)
        and np.array_equal(np.sort(children[parents]), np.arange(1, len(sides), brood))
        and (sides[children[parents, None] + np.arange(brood)] == sides[parents, None] / 2).all()
        and sides.min() > sides[0] / 2**100 > 0
    ):
        raise ValueError("its cells do not form a tree")
    return Cells(centres, sides, children, logs)
