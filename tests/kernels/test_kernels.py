import numba
import numpy as np
from scipy.special import ndtr

from raimlab._kernels.machine.special import ROUGH_TAIL_ERROR, exp, ln, rough_tail, tail
from raimlab._kernels.machine.vectors import WIDTH, as_vectors, double, single


def worst_error(function, exact, points):
    compiled = numba.njit(function)
    return np.abs(np.array([compiled(x) for x in points]) / exact(points) - 1).max()


def test_exp_is_as_accurate_as_stated():
    assert worst_error(lambda x: exp(x), np.exp, np.linspace(-590, 0, 50_001)) < 1e-10


def test_the_tail_is_as_accurate_as_stated():
    assert worst_error(lambda x: tail(-x)[0], ndtr, np.linspace(-34, 40, 50_001)) < 1e-9


def test_every_lane_of_a_vector_is_as_accurate_as_a_number():
    @numba.njit
    def in_lanes(points, found):
        x, out = as_vectors(points), as_vectors(found)
        for k in range(len(x)):
            out[0, k], out[1, k] = tail(-x[k])[0], double(rough_tail(single(-x[k]))[0])
            out[2, k] = ln(exp(-abs(x[k])))

    points = np.linspace(-9, 9, 4096 * WIDTH).reshape(-1, WIDTH)
    found = np.empty((3, *points.shape))
    in_lanes(points, found)
    assert np.abs(found[0] / ndtr(points) - 1).max() < 1e-9
    assert np.abs(found[1] / ndtr(points) - 1).max() < ROUGH_TAIL_ERROR
    assert np.abs(found[2] + np.abs(points)).max() < 2e-10


def test_the_rough_tail_stays_within_the_error_that_is_charged_for_it():
    points = np.linspace(-9, 40, 50_001)
    assert worst_error(lambda x: rough_tail(np.float32(-x))[0], ndtr, points) < ROUGH_TAIL_ERROR


def test_the_logarithm_is_as_accurate_as_stated():
    points, compiled = np.geomspace(1e-299, 1e299, 50_001), numba.njit(lambda x: ln(x))
    assert np.abs([compiled(x) for x in points] - np.log(points)).max() < 1e-11
