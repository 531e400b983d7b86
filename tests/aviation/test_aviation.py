import json
import tracemalloc
from fractions import Fraction
from itertools import combinations, product
from math import prod
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm

import raimlab as rl
from raimlab.aviation import protection_levels, sky_geometry
from raimlab.aviation.equation import solve_levels
from raimlab.aviation.order import combinations_by_prior
from raimlab.core.baseline import separation_level

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/aviation.json").read_text())
INPUTS = REFERENCE["inputs"]
GEOMETRY = np.array(INPUTS["geometry"])
BUDGETS = {"tir_vertical": 9.8e-8, "tir_horizontal": 2e-9}
FIELDS = "vpl", "hpl", "emt", "vertical_accuracy_std"


def levels(**changes):
    return protection_levels(**INPUTS | changes)


def values(result):
    return np.array([getattr(result, name) for name in FIELDS])


def root(weights, offsets, stds, tir):
    return brentq(lambda level: weights @ norm.sf(level, offsets, stds) - tir, 0, 1e7, xtol=1e-12)


def literal_search(inputs, most_faults=None):
    """List and sort the combinations, delete rows and columns, and use SciPy's root finder.

    Returns the values of FIELDS, the unmonitored probability, and the added tests' thresholds.
    """
    value_of = {name: np.array(value) for name, value in (BUDGETS | inputs).items()}
    geometry = value_of["geometry"]
    count, clocks = geometry[:, 3:].shape
    integrity, accuracy = (np.full(count, value_of[f"{n}_var"]) for n in ("integrity", "accuracy"))
    priors = np.append(
        np.full(count, value_of["satellite_prob"]), np.full(clocks, value_of["constellation_prob"])
    )
    spoils = [{i} for i in range(count)] + [set(np.flatnonzero(c)) for c in geometry[:, 3:].T]
    tir = np.array([value_of["tir_horizontal"] / 2] * 2 + [value_of["tir_vertical"]])

    def gain(out):
        rows = geometry * [[i not in out] for i in range(count)] / np.sqrt(integrity)[:, None]
        rows = rows[:, rows.any(axis=0) | (np.arange(3 + clocks) < 3)]
        if np.linalg.matrix_rank(rows) == rows.shape[1]:
            return np.linalg.pinv(rows)[:3] / np.sqrt(integrity)

    exposure = inputs.get("exposure_time", 0)
    samples = max(exposure / inputs.get("sample_interval", 6), 1)
    exposed = priors * (1 + exposure / inputs.get("fault_duration", 3600))
    exact = [Fraction(p) for p in exposed]
    none, events = prod(1 - p for p in exact), range(len(priors))

    def chance(fault):
        return none * prod(exact[e] / (1 - exact[e]) for e in fault)

    def left_out(fault):
        return tuple(sorted(set().union(*(spoils[e] for e in fault))))

    several = rest = 1 - none - sum(chance([e]) for e in events)
    ranked, faults = np.argsort(-exposed, kind="stable"), [[e] for e in events]
    sizes = range(2, (most_faults or len(priors)) + 1)
    sets = sorted(s for size in sizes for s in combinations(events, size))
    for fault in sorted((list(ranked[list(s)]) for s in sets), key=lambda f: -prod(exposed[f])):
        if rest < 1e-3 * tir.sum():
            break
        faults.append(fault)
        rest -= chance(fault)

    needed = {left_out(f) for f in faults if prod(exposed[f]) >= 0.8 * tir.sum()}

    def place(fault):
        return len(left_out(fault)) * (left_out(fault) not in needed), -exposed[
            sorted(fault)
        ].prod()

    unmonitored, chosen = several + sum(exact), []
    for fault in sorted(faults, key=place):
        if unmonitored >= 0.8 * tir.sum() and gain(left_out(fault)) is not None:
            unmonitored -= chance(fault) if fault[1:] else exact[fault[0]]
            chosen.append(fault)
    tests = [[left_out([e]), priors[e] * ([e] in chosen)] for e in events]
    for fault in faults[len(events) :]:
        same = [test for test in tests if test[0] == left_out(fault)]
        if fault in chosen and same:
            same[0][1] += prod(exposed[fault])
        elif fault in chosen:
            tests.append([left_out(fault), prod(exposed[fault])])
    singles = sum(p > 0 for _, p in tests[: len(events)])
    tests, unmonitored = [test for test in tests if test[1]], float(unmonitored)
    gains = np.array([gain(set()), *(gain(out) for out, _ in tests)])
    accuracy_std = np.sqrt(gains[0, 2] ** 2 @ accuracy)
    if unmonitored >= tir.sum():
        return (np.inf, np.inf, np.inf, accuracy_std), unmonitored, {}

    weights = np.array([2] + [p for _, p in tests])
    shares = samples * (len(tests) + sum(gain(out) is None for out in spoils))
    factors = norm.isf(np.array([9e-8 / 4, 9e-8 / 4, 3.9e-6 / 2]) / shares)
    thresholds = factors * np.sqrt((gains - gains[0]) ** 2 @ accuracy)
    offsets = thresholds + (np.abs(gains) * value_of["nominal_bias"]).sum(axis=-1)
    stds, tir = np.sqrt(gains**2 @ integrity), tir * (1 - unmonitored / tir.sum()) / samples
    east, north, up = (
        root(weights, offsets[:, j], stds[:, j], tir[j]) if tir[j] else np.inf for j in range(3)
    )
    emt = thresholds[weights >= 1e-5, 2].max()
    added = {tuple(sorted(tests[k][0])): thresholds[1 + k] for k in range(singles, len(tests))}
    return (up, np.hypot(east, north), emt, accuracy_std), unmonitored, added


def assert_matches_the_literal_search(inputs, most_faults=None):
    found = protection_levels(**inputs)
    expected, unmonitored, added = literal_search(inputs, most_faults)
    assert_allclose(values(found), expected, rtol=2e-9, atol=1e-12)
    assert found.unmonitored >= unmonitored * (1 - 1e-14)
    if found.available:  # a search that is hopeless ends early
        assert found.unmonitored <= unmonitored + 1e-14 + 1e-9 * unmonitored
    events = sum(np.shape(inputs["geometry"])) - 3
    assert [tuple(np.flatnonzero(mode)) for mode in found.modes[events:]] == list(added)
    thresholds = np.reshape(list(added.values()), (-1, 3))
    assert_allclose(found.thresholds[events:], thresholds, rtol=1e-6, atol=1e-9)
    return found


def ordinary_sky(gps, galileo, seed=0, batch=()):
    """GPS and Galileo satellites, scattered evenly over the sky, with their usual priors."""
    rng, shape = np.random.default_rng(seed), (*batch, gps + galileo)
    elevation = np.degrees(np.arcsin(rng.uniform(0.1, 1, shape)))
    constellation = np.repeat([0, 1], [gps, galileo])
    return {
        "geometry": sky_geometry(rng.uniform(0, 360, shape), elevation, constellation),
        "integrity_var": 1.2,
        "accuracy_var": 0.9,
        "nominal_bias": 0.5,
        "satellite_prob": np.repeat([1e-5, 3e-5], [gps, galileo]),
        "constellation_prob": [1e-8, 2e-4],
    }


def test_the_published_example_is_reproduced():
    found = rl.aviation.protection_levels(**INPUTS)
    assert found.status == "ok" and found.available is True and type(found.vpl) is float
    for name, tolerance in zip(FIELDS, (0.05, 0.05, 1e-3, 1e-4), strict=True):
        assert abs(getattr(found, name) - REFERENCE["published"][name]) < tolerance


def regrouped(*sizes):
    return np.hstack([GEOMETRY[:, :3], np.repeat(np.eye(len(sizes)), sizes, axis=0)])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nominal_bias": np.linspace(0, 2, 10), "satellite_prob": np.linspace(0, 2e-5, 10)},
        {"constellation_prob": [0, 2e-4]},
        {"geometry": regrouped(10), "constellation_prob": 1e-8},
        {"geometry": regrouped(9, 1), "constellation_prob": [1e-8, 1e-4]},
        {"geometry": regrouped(7, 3), "constellation_prob": [3e-8, 1e-4]},
        {"geometry": regrouped(4, 3, 3), "constellation_prob": 5e-5},
        {"satellite_prob": 1e-4, "constellation_prob": 1e-5},
        {"satellite_prob": 1e-3, "constellation_prob": 0},
        {"geometry": regrouped(4, 3, 3), "constellation_prob": [2e-4, 1e-4, 1e-4]},
        {"geometry": regrouped(9, 1), "constellation_prob": [1e-8, 1e-3]},
        {"geometry": regrouped(10), "constellation_prob": 9e-8, "satellite_prob": 1e-4},
        {"tir_vertical": 2e-8},
        {"tir_vertical": 0, "tir_horizontal": 1e-7},
        {"tir_horizontal": 0},
        {"satellite_prob": 5e-8, "constellation_prob": 5e-8},
        {"exposure_time": 3},
        {"exposure_time": 150},
        {"exposure_time": 3600, "sample_interval": 8, "fault_duration": 7200},
    ],
)
def test_levels_match_a_direct_computation(changes):
    assert assert_matches_the_literal_search(INPUTS | changes).available


@pytest.mark.parametrize("sizes", [(8, 8), (12, 10), (18, 16)])
def test_an_ordinary_sky_has_levels(sizes):
    found = assert_matches_the_literal_search(ordinary_sky(*sizes), most_faults=3)
    assert found.available and found.vpl < 50 and found.unmonitored < 8e-8


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.integers(5, 6), st.integers(1, 4), st.floats(-8, -5))
def test_any_priors_and_target_match_the_literal_search(seed, gps, galileo, exponent):
    rng = np.random.default_rng(seed)
    changes = {
        "satellite_prob": 10 ** rng.uniform(-9, -3, gps + galileo),
        "constellation_prob": 10 ** rng.uniform([-10, -6], [-7, -3]),
        "tir_vertical": 10**exponent,
        "exposure_time": rng.choice([0, 150, 3600]),
    }
    assert_matches_the_literal_search(ordinary_sky(gps, galileo, seed) | changes)


def lopsided_sky():
    """Nine GPS satellites, and four of Galileo that barely fix a position by themselves."""
    azimuth = [*137.5 * np.arange(9), 30, 150, 260, 100]
    elevation = [*np.linspace(10, 80, 9), 20, 40, 30, 35]
    return ordinary_sky(9, 4) | {"geometry": sky_geometry(azimuth, elevation, [0] * 9 + [1] * 4)}


def test_a_rare_constellation_fault_is_charged_and_the_level_is_that_of_maast():
    found = assert_matches_the_literal_search(lopsided_sky(), most_faults=3)
    assert found.modes[13].tolist() == [True] * 9 + [False] * 4
    assert np.isinf(found.thresholds[:, 0]).tolist() == [False] * 13 + [True, False]
    assert 10.02 < found.hpl < 1.02 * 10.02

    # MAAST also counts Galileo's test as covering the double faults within Galileo.
    covered = 4 * 2e-4 * 3e-5 + 6 * 3e-5**2
    scale = 1 + covered / (1e-7 - found.unmonitored)
    alike = protection_levels(
        **lopsided_sky(), tir_horizontal=2e-9 * scale, tir_vertical=1e-7 - 2e-9 * scale
    )
    assert abs(alike.hpl - 10.02) < 0.05


@pytest.mark.parametrize("gps", [9, 12, 16])
def test_four_satellites_never_set_the_level_however_many_double_faults_need_tests(gps):
    inputs = ordinary_sky(gps, 4, batch=(100,))
    found = protection_levels(**inputs)
    trusted = protection_levels(**inputs | {"constellation_prob": [0, 2e-4]})
    assert found.available.all() and np.isinf(found.thresholds[:, gps + 4]).all()
    assert (found.hpl < 1.2 * trusted.hpl).all()


def test_rare_faults_are_tested_where_together_they_would_use_up_the_target():
    found = levels(satellite_prob=7e-8, constellation_prob=7e-8)
    assert found.available and np.isinf(found.thresholds[:, 0]).sum() == 1


def test_no_sky_goes_without_a_level_that_testing_everything_would_give_it():
    rng = np.random.default_rng(0)
    inputs = ordinary_sky(6, 3, batch=(200,))
    priors = 10 ** rng.uniform([-8] * 9 + [-8, -5], [-4] * 9 + [-6.5, -3], (200, 11))
    found = protection_levels(
        **inputs | {"satellite_prob": priors[:, :9], "constellation_prob": priors[:, 9:]}
    )
    patterns = np.array(list(product((0, 1), repeat=11)))
    kept = patterns @ np.vstack([np.eye(9), inputs["geometry"][0, :, 3:].T]) == 0
    lost = patterns[kept.sum(axis=1) < 3 + kept[:, :6].any(axis=1) + kept[:, 6:].any(axis=1)]
    least = np.where(lost, priors[:, None], 1 - priors[:, None]).prod(axis=2).sum(axis=1)
    assert found.available[least < 0.998e-7].all() and (found.unmonitored >= least).all()
    assert 0 < found.available.sum() < 200


@pytest.mark.parametrize("exposure_time", [0, 3600])
@pytest.mark.parametrize("seed", range(6))
def test_the_risk_of_every_pattern_under_the_listed_tests_is_within_the_target(seed, exposure_time):
    """Bound each pattern of faults by its best test, with no use of how the tests were chosen."""
    rng, inputs = np.random.default_rng(seed), ordinary_sky(7, 4, seed)
    priors = np.append(10 ** rng.uniform(-9, -4, 11), [3e-8, 1e-4])
    inputs |= {"satellite_prob": priors[:11], "constellation_prob": priors[11:]}
    found = protection_levels(
        **inputs, exposure_time=exposure_time, tir_vertical=1e-7, tir_horizontal=0
    )
    has_test = np.isfinite(found.thresholds[:, 2])
    modes = np.vstack([np.zeros(11, dtype=bool), found.modes[has_test]])
    gains = np.array([np.linalg.pinv(inputs["geometry"] * ~mode[:, None])[2] for mode in modes])
    offsets = np.append(0, found.thresholds[has_test, 2]) + 0.5 * np.abs(gains).sum(axis=1)
    tails = norm.sf(found.vpl, offsets, np.sqrt(1.2) * np.linalg.norm(gains, axis=1))

    patterns = np.array(list(product((0, 1), repeat=13)))
    spoilt = patterns @ np.vstack([np.eye(11), inputs["geometry"][:, 3:].T]) > 0
    covers = (spoilt[:, None] <= modes).all(axis=-1)
    now, ever = (
        np.where(patterns, p, 1 - p).prod(axis=1)
        for p in (priors, priors * (1 + exposure_time / 3600))
    )
    covered = covers.any(axis=1)
    one_sample = now[covered] @ (np.where(covers, tails, 1).min(axis=1)[covered] + tails[0])
    risk = max(exposure_time / 6, 1) * one_sample + ever[~covered].sum()
    assert found.available and 0 < risk <= 1e-7


def test_false_alarms_over_the_whole_exposure_stay_within_their_budget():
    found = levels(exposure_time=150, false_alarm_vertical=0.05)
    stds = np.sqrt(INPUTS["integrity_var"])
    kept = np.vstack([np.ones(10), ~found.modes]) / stds
    gains = np.array([np.linalg.pinv(GEOMETRY * row[:, None])[2] for row in kept]) / stds
    errors = np.random.default_rng(0).normal(0, np.sqrt(INPUTS["accuracy_var"]), (4000, 25, 10))
    alarms = np.abs(errors @ (gains[1:] - gains[0]).T) > found.thresholds[:, 2]
    assert 0.02 < alarms.any(axis=(1, 2)).mean() < 0.05


@given(st.lists(st.sampled_from([0, 1e-8, 1e-5, 3e-5, 2e-4, 0.1, 0.9]), max_size=8))
def test_every_possible_combination_comes_once_and_in_order(priors):
    found = list(combinations_by_prior(priors))
    possible = np.flatnonzero(priors).tolist()
    expected = [list(s) for size in range(2, 9) for s in combinations(possible, size)]
    assert sorted(map(sorted, found)) == sorted(expected)
    products = [prod(priors[e] for e in events) for events in found]
    assert products == sorted(products, reverse=True)


@pytest.mark.parametrize("tir", [1e-6, 1e-7, 1e-9])
def test_every_pattern_that_no_test_covers_is_charged(tir):
    found = levels(satellite_prob=2e-4, constellation_prob=1e-6, tir_vertical=tir)
    priors = np.array([2e-4] * 10 + [1e-6] * 2)
    patterns = np.array(list(product((0, 1), repeat=12)))[1:]
    spoilt = patterns @ np.vstack([np.eye(10), GEOMETRY[:, 3:].T]) > 0
    tests = found.modes[np.isfinite(found.thresholds[:, 2])]
    covered = (spoilt[:, None] == tests).all(axis=-1).any(axis=-1)
    uncovered = np.where(patterns, priors, 1 - priors).prod(axis=1)[~covered].sum()
    assert uncovered <= found.unmonitored
    assert found.available == (found.unmonitored < tir + 2e-9)


def test_a_batch_gives_each_sky_its_own_modes():
    inputs = ordinary_sky(14, 14, batch=(40,))
    inputs["geometry"][np.random.default_rng(1).random((40, 28)) < np.c_[0:0.8:40j]] = np.nan
    batch, counts = protection_levels(**inputs), set()
    for n, geometry in enumerate(inputs["geometry"]):
        one = protection_levels(**inputs | {"geometry": geometry})
        count = len(one.modes)
        counts.add(count)
        assert batch.status[n] == one.status and (batch.modes[n, :count] == one.modes).all()
        assert_allclose(values(batch)[:, n], values(one), rtol=2e-9)
        assert_allclose(batch.thresholds[n, :count], one.thresholds, rtol=1e-9, atol=1e-9)
        assert np.isinf(batch.thresholds[n, count:]).all() and not batch.modes[n, count:].any()
    assert len(counts) > 5


@pytest.mark.parametrize(("prob", "available"), [(3e-5, True), (0.05, False), (0.99, False)])
def test_sixty_satellites_need_little_memory_whatever_their_priors(prob, available):
    inputs = ordinary_sky(30, 30, batch=(3,)) | {"satellite_prob": prob}
    tracemalloc.start()
    found = protection_levels(**inputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.available == available).all() and peak < 100e6


def test_rounding_cannot_pass_for_a_tiny_target_being_met():
    """Both constellations at once, at 1e-38, leave no position, and are lost beside 0.1."""
    priors = np.outer(np.linspace(0.05, 0.45, 20), np.arange(16) < 3)
    inputs = ordinary_sky(8, 8, batch=(20,)) | {"satellite_prob": priors, "tir_horizontal": 0}
    found = protection_levels(**inputs | {"constellation_prob": 1e-19, "tir_vertical": 1e-40})
    assert not found.available.any()


@pytest.mark.parametrize(
    ("unused", "used", "axes"),
    [("vertical", "horizontal", [2]), ("horizontal", "vertical", [0, 1])],
)
def test_a_level_with_no_budget_is_infinite_and_needs_no_tests(unused, used, axes):
    budgets = {f"tir_{unused}": 0, f"tir_{used}": 1e-7}
    tested, untested = levels(**budgets), levels(**budgets, **{f"false_alarm_{unused}": 0})
    absent, kept = f"{unused[0]}pl", f"{used[0]}pl"
    assert tested.available and untested.available
    assert getattr(tested, absent) == getattr(untested, absent) == np.inf
    assert getattr(tested, kept) == getattr(untested, kept) < getattr(levels(), kept)
    assert np.isinf(untested.thresholds[:, axes]).all() and np.isfinite(tested.thresholds).all()
    with pytest.raises(ValueError, match="both"):
        levels(tir_vertical=0, tir_horizontal=0)


@pytest.mark.parametrize("sizes", [(5, 5), (10, 10), (8, 4, 3), (8, 3), (7, 1), (8,)])
def test_random_skies_agree_with_sidereon_once_two_conventions_are_allowed_for(sizes):
    sidereon = pytest.importorskip("sidereon")
    from benchmarks.aviation import random_inputs, sidereon_inputs

    inputs = random_inputs(25, sizes, seed=1)
    if sum(sizes[1:]) < 4:  # the first constellation has no test, so it has to be trusted
        inputs["constellation_prob"][:, 0] = 1e-8
    batch = protection_levels(**inputs)
    for n in range(25):
        theirs = sidereon.araim(*sidereon_inputs(inputs, n))
        one = {name: value[n] for name, value in inputs.items()}
        tested = [mode for mode in theirs.fault_modes[1:] if mode.monitorable]
        thresholds = batch.thresholds[n][np.isfinite(batch.thresholds[n, :, 0])]
        assert_allclose(thresholds, [mode.threshold_enu_m for mode in tested], 1e-7, 1e-9)
        assert_allclose(batch.emt[n], theirs.emt_m, 1e-7, 1e-9)  # a lone satellite has T = 0
        assert_allclose(batch.vertical_accuracy_std[n], theirs.sigma_acc_v_m, rtol=1e-9)

        # First: sidereon bounds the chance of several faults by a sum of products of priors, with
        # no factors of 1 - p, where ours is exact. Lower our targets by the excess, to match.
        priors = np.append(one["satellite_prob"], one["constellation_prob"])
        untested = priors[np.isinf(batch.thresholds[n, :, 0])].sum()
        bound = np.expm1(np.log1p(priors).sum()) - priors.sum() + untested
        assert_allclose(theirs.p_unmonitored, bound, rtol=0, atol=5e-15)
        scale = 1 - (theirs.p_unmonitored - batch.unmonitored[n]) / 1e-7
        ours = protection_levels(**one, tir_vertical=9.8e-8 * scale, tir_horizontal=2e-9 * scale)

        # Second: its searches stop up to 0.1 mm above the root in height, and 5 cm above it on
        # each horizontal axis. Solving its own terms to full precision gives our levels.
        assert -1e-6 < theirs.vpl_m - ours.vpl < 1e-4
        assert -1e-6 < theirs.hpl_m - ours.hpl < np.hypot(0.05, 0.05)
        terms = [theirs.fault_modes[0], *tested]
        weights = np.array([2] + [mode.prior for mode in tested])
        offsets = np.array([mode.threshold_enu_m + mode.bias_enu_m for mode in terms])
        stds = np.array([mode.sigma_int_enu_m for mode in terms])
        tir = np.array([1e-9, 1e-9, 9.8e-8]) * (1 - theirs.p_unmonitored / 1e-7)
        east, north, up = (root(weights, offsets[:, j], stds[:, j], tir[j]) for j in range(3))
        assert_allclose([ours.vpl, ours.hpl], [up, np.hypot(east, north)], rtol=1e-7)


def test_the_worst_fault_of_every_mode_together_stays_within_the_target():
    """Simulate each mode over a range of fault sizes, with a target that can be counted."""
    budgets = dict.fromkeys(["tir_vertical", "tir_horizontal"], 0.01)
    found = levels(satellite_prob=0.004, constellation_prob=0.02, **budgets)
    stds = np.sqrt(INPUTS["integrity_var"])
    modes = np.vstack([np.zeros(10), np.eye(10), GEOMETRY[:, 3:].T])
    gains = np.array([np.linalg.pinv(GEOMETRY * ((1 - m) / stds)[:, None])[:3] for m in modes])
    gains /= stds
    errors = np.random.default_rng(0).normal(0.5 * np.sign(gains[0, 2]), stds, (2000, 10))

    def risk(fault):
        solutions = gains @ (errors + fault).T
        passed = (np.abs(solutions[1:] - solutions[0]) <= found.thresholds[..., None]).all((0, 1))
        return np.mean(passed & (np.abs(solutions[0, 2]) > found.vpl))

    worst = [max(risk(s * m * np.sign(gains[0, 2])) for s in range(0, 25)) for m in modes]
    assert 0 < np.dot([1] + [0.004] * 10 + [0.02] * 2, worst) < 0.01


def test_a_bad_geometry_has_infinite_levels_and_leaves_its_batch_alone():
    flat, cone, alone, few = (GEOMETRY.copy() for _ in range(4))
    flat[:, 2], cone[:, 2], alone[5:], few[3:] = 0, -0.5, np.nan, np.nan
    skies = [GEOMETRY, flat, cone, few, GEOMETRY * np.nan, alone, regrouped(7, 3)]
    batch = levels(geometry=skies * 40)
    reasons = ["singular geometry"] * 4 + ["unmonitored faults exceed the target risk"] * 2
    assert batch.status.tolist() == ["ok", *reasons] * 40
    assert np.isposinf(values(batch)[:3, ~batch.available]).all()
    assert_allclose(values(batch)[:, batch.available].T, [values(levels())] * 40, rtol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_too_few_satellites_give_no_level(count):
    found = levels(geometry=GEOMETRY[:count], integrity_var=1, accuracy_var=1)
    assert not found.available and found.vpl == found.hpl == np.inf


def test_double_faults_that_leave_no_position_can_use_up_the_target():
    found = levels(constellation_prob=4e-4)
    assert found.vpl == np.inf and found.unmonitored > 1e-7 and "unmonitored" in found.status


def test_satellites_and_constellations_out_of_view_change_nothing():
    geometry = np.pad(GEOMETRY, ((0, 2), (0, 1)))
    geometry[-1] = np.nan
    padded = {name: INPUTS[name] + [np.nan, 0] for name in ("integrity_var", "accuracy_var")}
    assert_allclose(values(levels(geometry=geometry, **padded)), values(levels()), rtol=1e-9)


def test_an_empty_batch_has_empty_results():
    assert levels(geometry=np.empty((0, 10, 5))).vpl.shape == (0,)


@pytest.mark.parametrize("solve", [separation_level, solve_levels])
def test_a_level_is_safe_and_tight_however_unlike_its_terms_are(solve):
    rng = np.random.default_rng(0)
    weights, offsets, stds = 10 ** rng.uniform([-10, -1, -2], [-5, 3, 2], (300, 6, 3)).T
    weights[0], offsets[0] = 2, 0
    expected = [root(*terms, 1e-7) for terms in zip(weights.T, offsets.T, stds.T, strict=True)]
    excess = solve(weights, offsets, stds, np.full(300, 1e-7)) / expected - 1
    assert excess.min() > -1e-11 and excess.max() < 2e-9


def test_a_sky_geometry_points_from_the_satellites():
    expected = [[-1, 0, 0, 1, 0], [0, -(0.75**0.5), -0.5, 0, 1]]
    assert_allclose(sky_geometry([90, 0], [0, 30], [0, 1]), expected, atol=1e-15)
    for name, arguments in {
        "azimuth": ([0], [0, 0], [0, 0]),
        "elevation": ([0], [91], [0]),
        "constellation": ([0], [0], [0.5]),
    }.items():
        with pytest.raises(ValueError, match=name):
            sky_geometry(*arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("geometry", GEOMETRY[:, :3]),
        ("geometry", GEOMETRY[0]),
        ("geometry", GEOMETRY[:, :4]),
        ("geometry", GEOMETRY * [2e7, 2e7, 2e7, 1, 1]),
        ("geometry", GEOMETRY * [1, 1, 1, 0.5, 1]),
        ("geometry", "sky"),
        ("integrity_var", 0),
        ("integrity_var", [1, 2]),
        ("accuracy_var", np.nan),
        ("nominal_bias", -0.5),
        ("satellite_prob", 1.5),
        ("constellation_prob", [1e-4] * 10),
        ("tir_vertical", -1e-7),
        ("tir_vertical", 1e-200),
        ("false_alarm_vertical", 0),
        ("tir_horizontal", 1),
        ("false_alarm_vertical", None),
        ("false_alarm_horizontal", -1),
        ("emt_prob", 2),
        ("exposure_time", -1),
        ("exposure_time", 1e9),
        ("sample_interval", 0),
        ("fault_duration", np.nan),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        levels(**{name: value})
