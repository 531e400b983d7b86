"""`monitor` for satellites: the solver's fixes, in the report that any other log gets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pymap3d

from ..core.checks import Floats
from ..logs.report import Report
from ..logs.summary import Summary
from ..tables import Frame
from ..tables.geodesy import from_earth_centred
from .observations import Observations
from .solve import solve

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SatelliteReport(Report):
    """A `Report` of satellites. Its levels and errors are east, north and up at each fix.

    Attributes
    ----------
    model : str
        What was fitted, in words.
    observations : Observations
    positions : (N, 3)
        The fixes in metres from the Earth's centre, or NaN.
    left_out : mapping
        Why a satellite was left out, by its name.
    """

    model: str  # type: ignore[assignment]
    observations: Observations
    positions: Floats
    left_out: Mapping[str, str]

    def to_frame(self, alert_limit: float | None = None) -> DataFrame:
        """As `Report.to_frame`."""
        frame = super().to_frame(alert_limit)
        if self.observations.truth is not None:  # the log's truth is turned: see `_beside`
            frame[["truth_lat", "truth_lon", "truth_alt"]] = _geodetic(self.observations.truth)
        return frame

    def _summary(self, alert_limit: float | None) -> Summary:
        return _Summary(**vars(super()._summary(alert_limit)), closing=tuple(self._closing()))

    def _closing(self) -> Iterator[str]:
        yield f"Model: {self.model}."
        truth = "" if self.log.truth is None else " The truth only counts the failures."
        yield f"  It was fitted to this log itself, and was not checked against truth.{truth}"
        by_reason = defaultdict(list)
        for name, reason in sorted(self.left_out.items()):
            by_reason[reason].append(name)
        yield "Satellites left out:" if by_reason else "No satellite was left out."
        for reason, names in by_reason.items():
            yield f"  {reason}: {', '.join(names)}"


@dataclass(frozen=True, eq=False)
class _Summary(Summary):
    closing: tuple[str, ...] = ()

    def findings(self) -> Iterator[str]:
        yield from super().findings()
        yield from self.closing


def monitor(
    observations: Observations, tir: float = 1e-3, *, progress: bool = False
) -> SatelliteReport:
    """Find the position and its levels at each epoch, with a model fitted to the log itself.

    Parameters
    ----------
    observations : Observations
        From `read_observations`. Their truth, if they have any, is used only to count failures.
    tir : float
        Target integrity risk, for each axis and for the horizontal circle.
    progress : bool
        Whether to show a progress bar on standard error.
    """
    if not isinstance(observations, Observations):
        kind = type(observations).__name__
        raise ValueError(f"observations must come from read_observations, got {kind}")
    solution = solve(observations, tir, progress)
    geodetic = _geodetic(solution.positions)
    truth = None if observations.truth is None else _geodetic(observations.truth)
    frame = _frame_under(geodetic, truth)
    estimate = frame.local(geodetic)
    log = observations.as_log(frame)
    if truth is not None:
        log = replace(log, truth=_beside(estimate, geodetic, truth, frame))
    return SatelliteReport(
        log=log,
        fix=replace(solution.fix, estimate=estimate),
        model=solution.model,
        tir=tir,
        method="bayes",
        height=None,
        warnings=observations.warnings + solution.warnings,
        notes=observations.notes + solution.notes,
        observations=observations,
        positions=solution.positions,
        left_out={**solution.left_out, **observations.left_out},
    )


def _geodetic(points: Floats) -> Floats:
    """Latitude, longitude and altitude of Earth-centred points. NaN stays NaN."""
    geodetic, known = np.full(points.shape, np.nan), np.isfinite(points).all(axis=1)
    if known.any():
        geodetic[known] = from_earth_centred(points[known])
    return geodetic


def _frame_under(fixes: Floats, truth: Floats | None) -> Frame:
    points = fixes if truth is None else np.vstack([fixes, truth])
    known = points[np.isfinite(points[:, 0])]
    return Frame.under(known) if len(known) else Frame(0.0, 0.0)


def _beside(estimate: Floats, fixes: Floats, truth: Floats, frame: Frame) -> Floats:
    """The truth in the frame, placed so that each fix's error is east, north and up at that fix.

    The levels have those axes, and one frame cannot: 110 km away it is tilted by a degree.
    """
    offsets = np.column_stack(pymap3d.geodetic2enu(*truth.T, *fixes.T))
    return np.where(np.isnan(estimate), frame.local(truth), estimate + offsets)
