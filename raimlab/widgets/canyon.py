"""A street to build, with its sky of direct signals and echoes."""

import numpy as np
import traitlets

from .base import Widget, number, script

_COUNT = 12


def _satellites() -> list[dict[str, float]]:
    """An evenly spread sky, with the chance parts of one epoch's ranges and strengths."""
    rng = np.random.default_rng(0)
    columns = {
        "azimuth": (rng.uniform(0, 360) + 137.5 * np.arange(_COUNT)) % 360,
        "elevation": np.degrees(np.arcsin(np.linspace(0.98, 0.22, _COUNT))),
        "noise": rng.normal(0, 1, _COUNT),
        "detour": rng.exponential(12, _COUNT),
        "fading": rng.normal(0, 3, _COUNT),
    }
    return [{name: float(values[i]) for name, values in columns.items()} for i in range(_COUNT)]


class StreetCanyon(Widget):
    """One epoch of twelve satellites in a street that runs north, and the level across the street.

    The satellites share one clock. The level has neither the power nor the shared error of
    chapter 19.

    Attributes
    ----------
    west, east : float
        The heights of the buildings, from 0 to 60 m.
    width : float
        Of the street, from 10 to 60 m. The receiver is in the middle.
    use_strength : bool
        Whether a signal's strength sets its fault probability, which is otherwise one third.
    """

    _esm = script("canyon")
    _setting = traitlets.Dict(
        {
            "satellites": _satellites(),
            "model": {"noise_std": 1.0, "bias_mean": 30.0, "bias_std": 15.0, "prior_std": 1e3},
            "tir": 1e-2,
        }
    ).tag(sync=True)

    west = number(14, 0, 60)
    east = number(14, 0, 60)
    width = number(30, 10, 60)
    use_strength = traitlets.Bool(False).tag(sync=True)
