"""What a count of failures says about a risk."""

from scipy.special import betaincinv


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
