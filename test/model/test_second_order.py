"""The natural frequency and the damping ratio, against poles that are made from them."""

import cmath
import math

import numpy as np
import pytest

from interval_estimator_ros.model import ranges
from interval_estimator_ros.model.second_order import frequency_and_damping


def sampled(frequency, damping):
    """Return a1, a2, c1 and c2."""
    root = frequency * cmath.sqrt(damping**2 - 1)
    first, second = (-damping * frequency + sign * root for sign in (1, -1))
    a1, a2 = -(cmath.exp(first) + cmath.exp(second)).real, math.exp((first + second).real)
    s = (np.expm1(first) * np.expm1(second)).real
    return a1, a2, -(a1 + 2 * a2) / s, a2 / s


def test_any_box_around_a_plant_holds_its_frequency_and_damping():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        frequency, damping = 10 ** rng.uniform(-3, 0.49), rng.uniform(-1, 3) ** 3 / 4
        widths = 10 ** rng.uniform(-10, 0.5) * (rng.random((4, 2)) ** 4 + 1e-3)
        a1, a2, *lags = [
            (value - abs(value) * below - 1e-9, value + abs(value) * above + 1e-9)
            for value, (below, above) in zip(sampled(frequency, damping), widths, strict=True)
        ]
        for found in (frequency_and_damping(a1, a2), frequency_and_damping(a1, a2, lags)):
            for (lower, upper), truth in zip(found, (frequency, damping), strict=True):
                assert lower <= truth <= upper


@pytest.mark.parametrize("frequency", [0.01, 0.3, 3.0])
@pytest.mark.parametrize("damping", [-0.2, 0.0, 0.5, 1.0, 2.0])
def test_a_point_gives_a_point(frequency, damping):
    a1, a2, *_ = [(value, value) for value in sampled(frequency, damping)]
    found = np.array(frequency_and_damping(a1, a2))
    assert found == pytest.approx(np.array([[frequency] * 2, [damping] * 2]), abs=1e-8)


def test_negative_poles_and_vast_boxes_leave_the_ends_open():
    for a1, a2 in [((0, 1), (-1, -0.5)), ((-1e50, 1e50), (-1e50, 1e50)), ((-4, 4), (1e-320, 4))]:
        lags = [(-1e50, 1e50)] * 2
        assert frequency_and_damping(a1, a2, lags)[0] == (0.0, math.inf)


def test_ranges_that_reach_zero_or_infinity():
    assert ranges.inverse((-1.0, 2.0)) == ranges.inverse((0.0, 2.0)) == ranges.ANYTHING
    assert ranges.inverse((-math.inf, -4.0)) == pytest.approx((-0.25, 0.0))
    assert ranges.product((0.0, 2.0), (1.0, math.inf)) == pytest.approx((0.0, math.inf))
    low, high = ranges.total((0.1, 0.1), (0.2, 0.2))
    assert low < 0.3 < 0.1 + 0.2 < high
