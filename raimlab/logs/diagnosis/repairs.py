"""The usual mistakes of a set-up, each as a change that would undo it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._support.options import option
from ...core.checks import Floats
from ...ranging.scene import Scene, evenly
from .judges import Judge
from .refit import anchor_shifts

#: A repair must shrink the scatter this many times to be believed.
GAIN = 2.5
#: A simpler repair is preferred unless another leaves this many times less scatter.
_SIMPLER = 1.4
_METRES_A_DEGREE = 111_200.0
#: What the ranges would have to be multiplied by, and the unit that does so, in full and short.
_RANGE_UNITS = {
    0.3048: ("feet", "ft"),
    1e-3: ("millimetres", "mm"),
    1e-2: ("centimetres", "cm"),
    1e3: ("kilometres", "km"),
}
#: The factors that no unit applies, each with what it suggests and the remedy.
_SCALES = {
    0.1: "the ranges look like decimetres: convert them to metres",
    0.0254: "the ranges look like inches: convert them to metres",
    0.299792458: "the ranges look like nanoseconds of flight: multiply them by 0.299792458",
    0.5: "the ranges are twice the distances, as on a round trip: halve them",
    2.0: "the ranges are half the distances: double them",
}
_ANCHOR_UNITS = {"ft": 0.3048, "mm": 1e-3, "cm": 1e-2}


@dataclass(frozen=True, eq=False)
class Repair:
    """A cause with its remedy, in words, and the change to a scene that undoes it.

    A `gross` mistake spoils every level. One of `layout` can lie hidden in parts of a log.
    A `sweeping` repair frees so much that it can fit a few places by accident.
    """

    cause: str
    apply: Callable[[Scene], Scene]
    gross: bool = True
    layout: bool = False
    sweeping: bool = False


@dataclass(frozen=True, eq=False)
class Setup:
    """What a scene no longer shows: its anchors' names, and what was taken off its numbers."""

    names: Sequence[str]
    offsets: Floats
    height: float | None


def likeliest(scene: Scene, setup: Setup, judge: Judge) -> Repair | None:
    """The simplest repair that makes some epochs fit far better, if there is one."""
    with np.errstate(all="ignore"):
        before, found = judge.scatter(scene), []
        for repair in _repairs(scene, setup, judge):
            found.append((judge.scatter(repair.apply(scene)), repair))
    least = min(scatter for scatter, _ in found)
    if not GAIN * least < before:
        return None
    return next(repair for scatter, repair in found if scatter <= _SIMPLER * least)


def _repairs(scene: Scene, setup: Setup, judge: Judge) -> Iterator[Repair]:
    """Every repair worth trying, the simplest first."""
    yield from _units(setup)
    yield from _degrees(scene)
    yield from _exchanges(scene, setup, judge)
    if not scene.clock:
        yield from _timing(scene, judge)
    yield from _moves(scene, setup, judge)


def _units(setup: Setup) -> Iterator[Repair]:
    def ranges_times(factor: float) -> Callable[[Scene], Scene]:
        return lambda s: replace(s, ranges=(s.ranges + setup.offsets) * factor - setup.offsets)

    def sites_times(factor: float) -> Callable[[Scene], Scene]:
        lift = np.array([0, 0, setup.height or 0.0])
        return lambda s: replace(s, sites=(s.sites + lift) * factor - lift * s.sites.any((0, 1)))

    for factor, (word, unit) in _RANGE_UNITS.items():
        cause = f"the ranges look like {word}: add {option('unit', unit, of='read_log')}"
        yield Repair(cause, ranges_times(factor))
    for factor, cause in _SCALES.items():
        yield Repair(cause, ranges_times(factor))
    for unit, factor in _ANCHOR_UNITS.items():
        cause = f"the anchors' positions look like {unit}: head their columns x_{unit}, y_{unit}"
        yield Repair(cause, sites_times(factor))


def _degrees(scene: Scene) -> Iterator[Repair]:
    centre, cause = (
        scene.sites.mean(axis=(0, 1)) * [1, 1, 0],
        "the anchors' x and y look like degrees: head their columns lon, lat and alt",
    )
    if np.abs(scene.sites[..., :2]).max() > 360 or np.ptp(scene.sites[..., :2], axis=1).max() > 2:
        return
    for north in 1, 0:
        stretch = np.array([_METRES_A_DEGREE, _METRES_A_DEGREE, 1.0])
        stretch[1 - north] *= abs(np.cos(np.radians(centre[north])))
        yield Repair(cause, lambda s, by=stretch: replace(s, sites=(s.sites - centre) * by))  # type: ignore[misc]


def _exchanges(scene: Scene, setup: Setup, judge: Judge) -> Iterator[Repair]:
    """The few exchanges of two anchors that do best on a handful of epochs."""

    def exchange(i: int, j: int) -> Repair:
        order = np.arange(len(setup.names))
        order[[i, j]] = j, i
        pair = f"{setup.names[i]} and {setup.names[j]}"
        cause = f"anchors {pair} seem to be exchanged: check which stands where"
        return Repair(cause, lambda s: replace(s, sites=s.sites[:, order]), layout=True)

    rows = evenly(len(scene), 10)
    few, quick = scene[rows], Judge(None if judge.truth is None else judge.truth[rows])
    pairs = [exchange(*pair) for pair in combinations(_suspects(scene, judge, 10), 2)]
    yield from sorted(pairs, key=lambda repair: quick.scatter(repair.apply(few)))[:3]


def _timing(scene: Scene, judge: Judge) -> Iterator[Repair]:
    clocks = judge.place(replace(scene, clock=True))[1]
    if np.isfinite(clocks).any():
        delay = float(np.nanmedian(clocks))
        cause = (
            f"every range is about {abs(delay):.3g} m too {'long' if delay > 0 else 'short'}, as "
            "from an antenna or cable delay: calibrate to take that offset off, or "
            f"add {option('clock', True)}"
        )
        yield Repair(cause, lambda s: replace(s, ranges=s.ranges - delay), gross=False)
    cause = (
        "the ranges of each epoch share a term that changes, as a clock does: "
        f"add {option('clock', True)}"
    )
    yield Repair(cause, lambda s: replace(s, clock=True))


def _moves(scene: Scene, setup: Setup, judge: Judge) -> Iterator[Repair]:
    def moved(cause: str, shifts: Floats) -> Repair:
        return Repair(cause, lambda s: replace(s, sites=s.sites + shifts), gross=False, layout=True)

    everyone = np.arange(len(setup.names))
    for i in _suspects(scene, judge, 4):
        shifts = anchor_shifts(scene, everyone == i, judge)
        far = f"{np.linalg.norm(shifts[i]):.2g} m"
        yield moved(
            f"anchor {setup.names[i]} seems to have moved by {far}: survey it again", shifts
        )
    cause = (
        "several anchors seem to have moved: survey their stale positions again, "
        "or calibrate if each may have a delay of its own"
    )
    yield replace(moved(cause, anchor_shifts(scene, everyone >= 0, judge)), sweeping=True)


def _suspects(scene: Scene, judge: Judge, most: int) -> list[int]:
    """The anchors whose ranges fit worst, in their own order."""
    positions, clocks = judge.place(scene)
    errors = np.abs(scene.ranges - scene.sight_lines(positions)[0] - clocks[:, None])
    worst = np.argsort(-np.log1p(np.nan_to_num(errors) / scene.model.noise_std).sum(axis=0))
    return sorted(worst[:most].tolist())
