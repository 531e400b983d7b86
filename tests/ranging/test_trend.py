import numpy as np
from pytest import approx
from scipy.optimize import minimize

import raimlab as rl
from raimlab.core.model import WILD
from raimlab.ranging.trend import fitted_trend, following

BASE = rl.Model(0.5, 0.1, 8.0, 5.0)
TREND = np.array([[0.2, 0.5], [0.3, 1.0], [-0.1, 0.3], [0.1, 0.0]])
ALL = np.ones((4, 2), dtype=bool)


def drawn(count):
    rng = np.random.default_rng(0)
    features = np.c_[np.ones(count), rng.normal(size=count)]
    return following(BASE, TREND, features).sample(1, rng=rng).y[0], features


def test_the_trend_that_made_the_errors_is_found():
    assert fitted_trend(*drawn(20_000), BASE, 0 * TREND, ALL) == approx(TREND, abs=0.08)


def test_it_is_the_peak_that_a_search_without_derivatives_finds_even_with_wild_errors():
    (errors, features), free = drawn(300), TREND != 0
    errors[:3] = 1e9

    def cost(values):
        trend = np.zeros((4, 2))
        trend[free] = values
        terms = following(BASE, trend, features).log_terms(errors, WILD)
        return values @ values - np.logaddexp(*terms).sum()

    found = fitted_trend(errors, features, BASE, 0 * TREND, free)
    assert found[free] == approx(minimize(cost, np.zeros(7), method="Powell", tol=1e-9).x, abs=0.01)
    assert not found[~free].any()
