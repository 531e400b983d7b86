"""Single precision for the inner loops of sampling, where it doubles the vector lanes.

Densities are then good to 1e-5, and the sampling itself only to about 1e-2.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parts import part
from .runtime import inlined
from .special import ROUGH_EXP2, horner, power_of_two

Singles = NDArray[np.float32]

#: So many points stay in the fastest cache while every range or patch passes over them.
CHUNK = 512
_ZERO_POWER = np.float32(-127)


@inlined
def new_scratch() -> Singles:
    """Rows for the steps that work a chunk at a time."""
    return np.empty((11, CHUNK), np.float32)


@part
def rough_exp2(power: Any) -> Any:
    """2^power in single precision, and zero where that would be too small to hold."""
    power = power if power > _ZERO_POWER else _ZERO_POWER
    whole = np.rint(power)
    return horner(ROUGH_EXP2, power - whole) * power_of_two(whole)
