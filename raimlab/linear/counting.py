"""Counting failures, and what a count says about a risk."""

from scipy.special import betaincinv

from ..core.checks import Bools, Floats


def regions(errors: Floats, levels: Floats, alert_limit: float) -> dict[str, Bools]:
    """The epochs in each region of the Stanford diagram. One with no fix is unavailable."""
    usable, failed, large = levels <= alert_limit, errors > levels, errors > alert_limit
    return {
        "nominal": usable & ~failed,
        "misleading": usable & failed & ~large,
        "hazardous": usable & large,
        "unavailable": ~usable & ~failed,
        "unavailable and misleading": ~usable & failed,
    }


def risk_interval(failures: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """The exact two-sided (Clopper-Pearson) interval for a probability, from independent trials.

    Examples
    --------
    >>> [round(end, 4) for end in risk_interval(0, 1000)]
    [0.0, 0.0037]
    """
    if not 0 <= failures <= trials:
        raise ValueError(f"failures must be from 0 to the {trials} trials, got {failures}")
    tail = (1 - confidence) / 2
    low = betaincinv(failures, trials - failures + 1, tail) if failures else 0.0
    high = betaincinv(failures + 1, trials - failures, 1 - tail) if failures < trials else 1.0
    return float(low), float(high)
