"""`aviation.protection_levels` beside sidereon, a compiled implementation of the same algorithm."""

from functools import partial
from typing import Any

import numpy as np
import sidereon

from raimlab.aviation import protection_levels, sky_geometry

from .measure import best_times, report

SYSTEMS = {
    "G": sidereon.GnssSystem.GPS,
    "E": sidereon.GnssSystem.GALILEO,
    "C": sidereon.GnssSystem.BEIDOU,
}
#: Our default budgets, with single faults only.
ALLOCATION = sidereon.IntegrityAllocation(1e-7, 9.8e-8, 2e-9, 3.9e-6, 9e-8, 1e-7, 1)


def random_inputs(count: int, sizes: tuple[int, ...], seed: int) -> dict[str, Any]:
    """Skies with constellations of the given sizes. Every parameter differs from sky to sky."""
    rng, shape = np.random.default_rng(seed), (count, sum(sizes))
    elevation = np.degrees(np.arcsin(rng.uniform(0.1, 1, shape)))
    constellation = np.repeat(range(len(sizes)), sizes)
    accuracy_var = rng.uniform(0.4, 3, shape)
    return {
        "geometry": sky_geometry(rng.uniform(0, 360, shape), elevation, constellation),
        "integrity_var": accuracy_var + rng.uniform(0, 1, shape),
        "accuracy_var": accuracy_var,
        "nominal_bias": rng.uniform(0, 0.75, shape),
        "satellite_prob": rng.uniform(2e-6, 1.2e-5, shape),
        "constellation_prob": rng.uniform(1e-5, 5e-5, (count, len(sizes))),
    }


def sidereon_inputs(inputs: dict[str, Any], n: int) -> tuple[Any, Any, Any]:
    """Sky n, seen from latitude and longitude 0, where Earth's x, y, z are up, east and north."""
    one = {name: value[n] for name, value in inputs.items()}
    rows, satellites = [], []
    for i, row in enumerate(one["geometry"]):
        name, sight = f"{list(SYSTEMS)[row[3:].argmax()]}{i + 1:02}", -row[[2, 0, 1]]
        stds = np.sqrt([one["integrity_var"][i], one["accuracy_var"][i]])
        bias, prob = one["nominal_bias"][i], one["satellite_prob"][i]
        rows.append(sidereon.AraimRow(name, sight, np.arcsin(sight[0])))
        satellites.append(sidereon.SatelliteIsm(name, *stds, bias, prob, *stds))
    priors = dict(zip(SYSTEMS.values(), one["constellation_prob"], strict=False))
    unused = sidereon.SatelliteIsmModel(1, 1, 0, 0)
    constellations = [sidereon.ConstellationIsm(*pair, unused) for pair in priors.items()]
    geometry = sidereon.AraimGeometry(rows, sidereon.Wgs84Geodetic(0, 0, 0), list(priors))
    return geometry, sidereon.Ism(constellations, satellites), ALLOCATION


def run() -> None:
    """Print the speed-up and the differences. Building sidereon's arguments is not timed."""
    count = 1000
    for sizes in (5, 5), (10, 10):
        inputs, name = random_inputs(count, sizes, seed=0), f"M = {sum(sizes)}"
        theirs = partial(_each_sky, [sidereon_inputs(inputs, n) for n in range(count)])
        ours = partial(protection_levels, **inputs)
        alone = partial(protection_levels, **{key: value[0] for key, value in inputs.items()})
        slow, fast, single = 1e6 * np.array(best_times(theirs, ours, alone))
        note = f"{slow / count:.0f} / {fast / count:.0f} us"
        report(f"{name}: speed-up in a batch", slow / fast, at_least=1, note=note)
        report(f"{name}: speed-up for one geometry", slow / count / single, note=f"{single:.0f} us")

        levels, results = ours(), theirs()
        usable = levels.vpl < 50
        for key in "vpl", "hpl", "emt":
            gap = np.array([getattr(found, f"{key}_m") for found in results]) - getattr(levels, key)
            report(f"{name}, VPL < 50 m: largest {key} difference (m)", np.abs(gap[usable]).max())

    # sidereon is given single faults only, so these skies have nothing to be compared with.
    for each in 8, 16:
        ordinary = random_inputs(count, (each, each), seed=0) | {
            "satellite_prob": np.repeat([1e-5, 3e-5], each),
            "constellation_prob": [1e-8, 2e-4],
        }
        ours, name = partial(protection_levels, **ordinary), f"{each} GPS + {each} Galileo"
        (seconds,), levels = best_times(ours, rounds=3), ours()
        note = f"{levels.modes.shape[1]} modes, {levels.available.mean():.1%} with levels"
        report(f"{name}: time for a sky in a batch (us)", 1e6 * seconds / count, note=note)

    lopsided = random_inputs(100, (9, 4), seed=0) | {
        "integrity_var": 1.2,
        "accuracy_var": 0.9,
        "nominal_bias": 0.5,
        "satellite_prob": np.repeat([1e-5, 3e-5], [9, 4]),
        "constellation_prob": [1e-8, 2e-4],
    }
    hpl = protection_levels(**lopsided).hpl
    note = f"median {np.median(hpl):.1f} m"
    report("9 GPS + 4 Galileo: largest HPL of 100 skies (m)", hpl.max(), note=note)


def _each_sky(skies: list[tuple[Any, Any, Any]]) -> list[Any]:
    return [sidereon.araim(*sky) for sky in skies]
