"""Fault patterns: each of the posterior's 2^M components assumes that some set is faulty."""

import numpy as np

from . import checks
from .checks import Bools
from .model import Prior

#: The most measurements whose patterns are all listed. Each one more doubles time and memory.
MAX_MEASUREMENTS = 16
#: The most components that the patterns and a mixture prior may make between them.
MAX_TERMS = 2**18


def fault_patterns(measurements: int) -> Bools:
    """All 2^M patterns as rows, True for a fault. Row l spells l in binary, lowest bit first.

    Examples
    --------
    >>> fault_patterns(2).astype(int).tolist()
    [[0, 0], [1, 0], [0, 1], [1, 1]]
    """
    refuse_too_many(checks.count("measurements", measurements, 0))
    rows = np.arange(2**measurements)[:, None]
    place_values = 2 ** np.arange(measurements)  # 1, 2, 4, ...
    binary_digits = (rows // place_values) % 2
    return binary_digits == 1


def component_count(measurements: int, prior: Prior | None = None) -> int:
    """The posterior's components: one for each pattern and each component of the prior."""
    return (1 if prior is None else len(prior)) * 2**measurements


def too_many_to_list(measurements: int, prior: Prior | None = None) -> bool:
    """Whether the posterior has too many components to be worked out in full."""
    return measurements > MAX_MEASUREMENTS or component_count(measurements, prior) > MAX_TERMS


def refuse_too_many(measurements: int, prior: Prior | None = None) -> None:
    """Raise before any work is done on a posterior that is too large to list."""
    if measurements > MAX_MEASUREMENTS:
        raise ValueError(
            f"y has {measurements} measurements, which make 2^{measurements} fault patterns; "
            f"listing them all is limited to {MAX_MEASUREMENTS} measurements"
        )
    if prior is not None and too_many_to_list(measurements, prior):
        raise ValueError(
            f"prior has {len(prior)} components, and {measurements} measurements multiply them "
            f"by 2^{measurements}, which is past the limit of {MAX_TERMS}"
        )
