"""A finished study, and its summary table."""

from dataclasses import dataclass, field
from typing import Any

from ..linear.counting import risk_interval
from .settings import SetKey, Settings
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Study:
    """The results of `run_study`. ``study[8, 1, "araim"]`` is the `Tally` at M = 8 and 1 m."""

    settings: Settings
    tallies: dict[SetKey, dict[str, Tally]] = field(repr=False)

    def __getitem__(self, key: tuple[int, float, str]) -> Tally:
        return self.tallies[key[:2]][key[2]]

    def summary(self) -> list[dict[str, Any]]:
        """The rows of ``summary.csv``: one for each set and method."""
        return [
            {"measurements": size, "noise_std": noise_std, "method": method, **_figures(tally)}
            for (size, noise_std), tallies in self.tallies.items()
            for method, tally in tallies.items()
        ]


def _figures(tally: Tally) -> dict[str, float]:
    low, high = risk_interval(tally.failures, tally.realisations)
    figures = {
        "realisations": tally.realisations,
        "failures": tally.failures,
        "integrity_risk": tally.integrity_risk,
        "risk_low": low,
        "risk_high": high,
        "unavailable": tally.unavailable / tally.realisations,
        "pl_median": tally.quantile(0.5),
        "pl_99": tally.quantile(0.99),
    }
    if tally.audited:
        low, high = tally.true_risk_interval
        figures |= {"true_risk": tally.true_risk, "true_risk_low": low, "true_risk_high": high}
    return figures
