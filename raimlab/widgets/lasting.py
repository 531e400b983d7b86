"""A filter that is right or wrong about how long errors last."""

from typing import Any

import traitlets
from numpy.typing import ArrayLike

from ..core import checks
from .base import Widget, script


class LastingErrors(Widget):
    """One run of a filter, and its risk over many, for each pairing of a world and a memory.

    Parameters
    ----------
    lasts : (K,) array_like
        The numbers of epochs that errors may last, in the world and in the filter alike.
    errors, levels : (K, K, N) array_like
        The run to show, in metres, by world and then by memory.
    risks : (K, K) array_like
        The share of epochs that failed.
    tir : float
        The target integrity risk.

    Attributes
    ----------
    world, memory : int
        The pairing on show, as indices into `lasts`.
    """

    _esm = script("lasting")
    _runs = traitlets.Dict().tag(sync=True)

    world = traitlets.Int(0, min=0).tag(sync=True)
    memory = traitlets.Int(0, min=0).tag(sync=True)

    def __init__(
        self,
        lasts: ArrayLike,
        errors: ArrayLike,
        levels: ArrayLike,
        risks: ArrayLike,
        tir: float,
        **traits: Any,
    ) -> None:
        given = {"lasts": lasts, "errors": errors, "levels": levels, "risks": risks}
        runs = {name: checks.finite(name, values) for name, values in given.items()}
        pairs, shape = (runs["lasts"].size,) * 2, runs["errors"].shape
        if (runs["risks"].shape, shape[:-1], runs["levels"].shape) != (pairs, pairs, shape):
            raise ValueError("errors, levels and risks must have an entry for each pair of lasts")
        super().__init__(**traits)
        listed = {name: values.round(4).tolist() for name, values in runs.items()}
        self._runs = listed | {"tir": checks.risk("tir", tir)}
