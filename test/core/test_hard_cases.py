"""No miss, false alarm or non-finite value where floating point is at its worst."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from interval_estimator_ros.core.estimator import METHODS
from support import plants
from support.faults import contains, feed
from support.hard_cases import CASES, build, faults, hard_case


@pytest.mark.parametrize("name", CASES)
def test_every_method_keeps_the_promise(name):
    """Each case takes every fourth size, so the cases together take each from 1 to 16."""
    for n in range(1 + list(CASES).index(name) % 4, 17, 4):
        case = hard_case(name, n, 24 + 2 * n)
        for method in METHODS:
            assert faults(case, method=method, horizon=20) == [], (n, method)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_fast_drift_keeps_the_promise(n, noise):
    """The newest samples then give the bounds, also while they are collinear or zero."""
    rng = np.random.default_rng(n)
    x = rng.standard_normal((150, n))
    x[60:75], x[100:110] = x[60], 0.0
    assert faults(build(rng, x, drift=0.03, noise=noise, on_bound=True)) == []


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "polytope", "forgetting_factor": 1e-6, "initial_covariance": 1e50},
        {"method": "exact", "forgetting_factor": 1.0, "initial_covariance": 1e50},
        {"method": "exact", "forgetting_factor": 1e-6, "monotonic": False},
        {"method": "truncated", "forgetting_factor": 0.1, "horizon": 1, "monotonic": False},
        {"method": "truncated", "initial_covariance": 1e-50, "horizon": 3},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_extreme_settings_keep_the_promise(settings):
    for name in CASES:
        assert faults(hard_case(name, 3, 40, seed=1), **settings) == [], name


@pytest.mark.parametrize("method", METHODS)
def test_without_noise_the_intervals_close_to_within_rounding(method):
    """So the cases above do put the allowances to the test."""
    case = hard_case("zero noise", 3, 80)
    estimator = IntervalEstimator(**case.settings, method=method, forgetting_factor=0.5)
    for x, y, bounds, _ in case.samples:
        result = estimator.update(x, y, **bounds)
    assert (result.upper - result.lower).max() < 1e-11


def test_the_judge_notices_a_bound_that_is_false():
    case = hard_case("noise on its bound", 2, 60)
    for sample in case.samples:
        sample.bounds["noise_bound"] *= 1 - 1e-9
    assert {"miss", "false alarm"} <= {kind for _, kind in faults(case)}


@pytest.mark.parametrize("method", METHODS)
def test_learning_goes_on_after_standing_still_for_longer_than_the_literal_equations_can(method):
    run = plants.paper_example(0)
    estimator = IntervalEstimator(*plants.PRIOR, 0.2, method=method, forgetting_factor=0.1)
    results = feed(estimator, run.x[:3], run.y[:3])
    results += feed(estimator, np.zeros((700, 4)), np.zeros(700))
    results += feed(estimator, run.x[3:], run.y[3:])
    assert all(contains(result, plants.PAPER_THETA) for result in results)
    assert np.isfinite([result.estimate for result in results]).all()
    assert (results[-1].upper - results[-1].lower).max() < 0.5


@pytest.mark.parametrize(
    ("method", "count"), [("polytope", 3000), ("exact", 2500), ("truncated", 200)]
)
def test_the_state_stops_growing(method, count):
    rng = np.random.default_rng(0)
    estimator = IntervalEstimator([-4, -4], [4, 4], 0.4, method=method)
    sizes = []
    for _ in range(2):
        x = rng.standard_normal((count, 2))
        feed(estimator, x, x.sum(axis=1) + rng.uniform(-0.2, 0.2, count))
        sizes.append(len(pickle.dumps(estimator)))
    assert sizes[1] <= sizes[0] + 64  # counters take a few more bytes


@pytest.mark.parametrize("method", METHODS)
def test_the_callers_own_rounding_of_an_output_is_allowed_for(method):
    rng = np.random.default_rng(0)
    theta, x = rng.uniform(-1, 1, 3), rng.standard_normal((60, 3))
    settings = {"noise_center": 1e6, "method": method, "forgetting_factor": 0.5}
    results = feed(IntervalEstimator([-1] * 3, [1] * 3, 0.0, **settings), x, x @ theta + 1e6)
    assert all(contains(result, theta) for result in results)
    assert results[-1].rejected == 0


@pytest.mark.parametrize("step", [1e-17, -1e-17])
def test_steps_too_small_for_a_float_to_register_still_add_up(step):
    estimator = IntervalEstimator([0.0], [2.0], 0.0, method="exact", initial_covariance=1e20)
    estimator.update([1.0], 1.0)
    count = 2000
    for _ in range(count):
        result = estimator.skip(drift_center=step)
    assert float(result.lower[0]) <= 1 + count * Fraction(step) <= float(result.upper[0])
