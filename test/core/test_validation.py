"""Bad input raises a ValueError that names the argument, and leaves the state as it was."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.core.estimator import METHODS
from support import plants
from support.faults import feed

NAN, INF = np.nan, np.inf
NOT_NUMBERS = [NAN, INF, -INF, "1", 1j, 10**400, [1.0, 2.0], np.ones(1), {}]
NOT_VECTORS = [
    *([1.0, 2.0, 3.0, bad] for bad in (NAN, INF, -INF, 1e51, "1", 1j, None)),
    *(np.array([bad, 0.0, 0.0, 1.0]) for bad in (NAN, INF, -INF, -1e51)),
    np.full(4, 1.7e308),
    np.ma.array(np.ones(4), mask=[0, 1, 0, 0]),
    np.ones(3),
    np.ones((4, 1)),
    np.ones((1, 4)),
    [],
    "1234",
]
BAD_BOUNDS = {
    "noise_bound": [*NOT_NUMBERS, -0.1, 1e51],
    "noise_center": [*NOT_NUMBERS, 1e51],
    "drift_bound": [*NOT_VECTORS, NAN, -0.1, [0, 0, -1e-300, 0]],
    "drift_center": [*NOT_VECTORS, NAN],
}
BAD_SAMPLES = BAD_BOUNDS | {"x": [*NOT_VECTORS, 1.0, None], "y": [*NOT_NUMBERS, None]}
BAD_SETTINGS = BAD_BOUNDS | {
    "prior_lower": [[NAN] * 4, [-INF] * 4, [0, 0, 5, 0], -4.0, [], np.zeros((4, 1)), np.zeros(65)],
    "prior_upper": [*NOT_VECTORS, 4.0, [4, 4, 4, -5]],
    "method": ["Polytope", None, 1, np.array(METHODS)],
    "forgetting_factor": [*NOT_NUMBERS, 0.0, 1.01],
    "initial_covariance": [*NOT_NUMBERS, 0.0, -1.0],
    "horizon": [0, 10_001, 10**30, 2.5, True, "5", None],
    "monotonic": ["false", 0, None],
    "restart_after": [-1, 2.5, 10**7],
    "ratios": [
        1.0,
        ([[1, 0, 0, 0]],),
        ([1, 0, 0, 0], [0, 0, 0, 0]),
        ([[1, 0, 0, NAN]], [0, 0, 0, 0]),
        ([[1, 0, 0, 0]], [0, 0]),
        (np.ones((129, 4)), np.ones(4)),
    ],
}


@pytest.mark.parametrize("name", BAD_SETTINGS)
def test_a_bad_setting_is_refused_by_name(name):
    good = {"prior_lower": [-4] * 4, "prior_upper": [4] * 4, "noise_bound": 0.2}
    for value in BAD_SETTINGS[name]:
        with pytest.raises(ValueError, match=name):
            IntervalEstimator(**good | {name: value})


@pytest.mark.parametrize("name", BAD_SAMPLES)
@pytest.mark.parametrize("method", METHODS)
def test_a_bad_sample_is_refused_by_name_and_changes_nothing(method, name):
    run = plants.paper_example(0, 10)
    estimator = IntervalEstimator(*plants.PRIOR, 0.2, drift_bound=1e-3, method=method, horizon=5)
    feed(estimator, run.x, run.y)
    state = pickle.dumps(estimator)
    for value in BAD_SAMPLES[name]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            estimator.update(**{"x": run.x[-1], "y": run.y[-1], "drift_bound": 0.5} | {name: value})
        if name.startswith("drift"):
            with pytest.raises(ValueError, match=f"^{name} must"):
                estimator.skip(**{name: value})
    assert pickle.dumps(estimator) == state


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([1, 2], 3),
        ((1.0, Fraction(2)), Fraction(3)),
        (np.array([1, 2], dtype=np.uint8), np.int64(3)),
        (np.array([1, 2], dtype=np.float32), np.float32(3)),
        (np.array([1, 2], dtype=">f8"), np.array(3.0)),
        (np.array([2.0, 0.0, 1.0])[::-2], np.float64(3)),
    ],
)
def test_any_kind_of_real_number_gives_the_same_result(x, y):
    result = IntervalEstimator([0, 0], [9, 9], 0.5).update(x, y)
    np.testing.assert_allclose(result.upper, [3.5, 1.75], rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_the_largest_sizes_are_accepted(method):
    estimator = IntervalEstimator([-1] * 64, [1] * 64, 0.1, method=method, horizon=10_000)
    result = estimator.update(np.eye(64)[0], 0.5)
    assert result.status == Status.OK
    np.testing.assert_allclose([result.lower[0], result.upper[0]], [0.4, 0.6], atol=0.01)
