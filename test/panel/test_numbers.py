"""The ranges of the panel's charts, and its intervals as text."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from interval_estimator_ros.panel.scale import quantity_limits, signal_limits, ticks

INF = math.inf
ENDS = st.tuples(st.floats(allow_nan=False), st.floats(allow_nan=False)).map(sorted)


@given(st.lists(ENDS, min_size=1, max_size=5), st.just(()) | ENDS)
def test_any_band_gets_an_axis_with_ticks(band, expected):
    lower, upper = np.array(band).T
    for bottom, top in (
        quantity_limits(lower, upper, expected),
        signal_limits((lower, lower), (lower, upper)),
    ):
        assert -INF < bottom < top < INF
        assert 2 <= len(ticks(bottom, top, 5)) <= 6


@pytest.mark.parametrize(
    ("band", "expected", "seen", "unseen"),
    [
        ([(-1e6, 1e6)] * 3, (1, 2), (1, 2), (-2, 5)),
        ([(-INF, INF), (1.9, 2.1), (1.9, 2.1)], (), (1.9, 2.1), (1, 3)),
        ([(1.9, 2.1), (1.9, 2.1), (-1e6, 1e6)], (), (1.9, 2.1), (1, 3)),
        ([(1.9, 2.1), (1.9, 2.1), (0.4, 0.6)], (1.8, 2.2), (0.4, 2.2), (-1, 3)),
    ],
    ids=["the prior", "infinite at first", "a restart", "far from its range"],
)
def test_a_wide_band_does_not_flatten_what_matters(band, expected, seen, unseen):
    bottom, top = quantity_limits(*np.array(band).T, expected)
    assert unseen[0] < bottom < seen[0] < seen[1] < top < unseen[1]


def test_a_measurement_is_seen_with_its_band_but_not_with_a_spike_of_that():
    measured, half = np.array([0.1, np.nan, 0.3, 0.2]), np.array([1.0, np.nan, 1.0, 50.0])
    bottom, top = signal_limits((measured, measured), (-half, half))
    assert -4 < bottom < -1 < 1 < top < 4


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (1.23456, 1.23457, "1.234 to 1.235"),
        (-1.001e-100, 0.25, "-2.5e-7 to 0.25"),
        (1e-100, 0.25, "0 to 0.25"),
        (0.5, 1e12, "0.5 to 1e+12"),
        (-INF, -0.5, "at most -0.5"),
        (0.5, INF, "at least 0.5"),
        (-INF, INF, "not known yet"),
    ],
)
def test_an_interval_is_rounded_outward(lower, upper, text):
    strips = pytest.importorskip("interval_estimator_ros.panel.strips", reason="needs PyQt")
    assert strips.interval_text(lower, upper) == text
