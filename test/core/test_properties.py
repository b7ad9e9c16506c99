"""What holds for every system, checked on seeded random ones."""

import copy
import pickle
from functools import cache

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.core.estimator import METHODS
from support import plants
from support.faults import feed

SEEDS = range(10)
COUNT = 80


@cache
def system(seed, drifts):
    """Return x, y, theta and settings, with an off-centre prior, noise and drift."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 7))
    x = rng.standard_normal((COUNT, n)) @ rng.standard_normal((n, n))
    drift_bound, drift_center = drifts * rng.uniform((0, -0.005), (0.01, 0.005), (n, 2)).T
    steps = drift_center + drift_bound * rng.uniform(-1, 1, (COUNT, n))
    theta = rng.uniform(-2, 2, n) + np.cumsum(steps, axis=0)
    noise_bound, noise_center = 10 ** rng.uniform(-3, -0.5), rng.uniform(-1, 1)
    y = (x * theta).sum(axis=1) + noise_center + noise_bound * rng.uniform(-1, 1, COUNT)
    settings = {
        "prior_lower": theta.min(axis=0) - rng.uniform(0.02, 5, n),
        "prior_upper": theta.max(axis=0) + rng.uniform(0.02, 5, n),
        "noise_bound": noise_bound,
        "noise_center": noise_center,
        "drift_bound": drift_bound,
        "drift_center": drift_center,
        "forgetting_factor": rng.uniform(0.5, 1.0),
        "horizon": int(rng.integers(2 * n, 30)),
    }
    return x, y, theta, settings


@cache
def results(seed, drifts, method, monotonic=True):
    x, y, _, settings = system(seed, drifts)
    return feed(IntervalEstimator(**settings, method=method, monotonic=monotonic), x, y)


def columns(*arguments):
    """Return lower, upper and estimate, each with a row for each sample."""
    return np.array([result[:3] for result in results(*arguments)]).transpose(1, 0, 2)


@pytest.mark.parametrize("drifts", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
class TestRandomSystems:
    def test_every_interval_holds_the_truth_the_estimate_and_the_output(self, seed, drifts):
        _, y, theta, settings = system(seed, drifts)
        for form in [(method,) for method in METHODS] + [("exact", False), ("truncated", False)]:
            lower, upper, estimate = columns(seed, drifts, *form)
            assert ((lower <= theta) & (theta <= upper)).all()
            assert ((lower <= estimate) & (estimate <= upper)).all()
            for output, result in zip(y, results(seed, drifts, *form), strict=True):
                low, high, expected = result.prediction
                assert result.status == Status.OK
                assert low <= min(output, expected) <= max(output, expected) <= high
        lower, upper, _ = columns(seed, drifts, "polytope")
        assert (upper - lower)[-1].sum() < (
            settings["prior_upper"] - settings["prior_lower"]
        ).sum() / 2

    def test_exact_lies_within_truncated(self, seed, drifts):
        for monotonic in (False, True):
            exact = columns(seed, drifts, "exact", monotonic)
            truncated = columns(seed, drifts, "truncated", monotonic)
            # Where the two are equal, their rounding allowances still differ.
            assert (truncated[0] <= exact[0] + 1e-8).all()
            assert (exact[1] <= truncated[1] + 1e-8).all()

    def test_ends_move_outward_by_no_more_than_the_drift(self, seed, drifts):
        settings = system(seed, drifts)[-1]
        center, bound = settings["drift_center"], settings["drift_bound"] + drifts * 1e-13
        for method in METHODS:
            lower, upper, _ = columns(seed, drifts, method)
            assert (np.diff(lower, axis=0) >= center - bound).all()
            assert (np.diff(upper, axis=0) <= center + bound).all()
            assert (settings["prior_lower"] <= lower).all()
            assert (upper <= settings["prior_upper"]).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_method_ends_within_the_papers(seed):
    ours, exact = columns(seed, False, "polytope")[:, -1], columns(seed, False, "exact")[:, -1]
    assert (exact[0] <= ours[0] + 1e-9).all()
    assert (ours[1] <= exact[1] + 1e-9).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_drift_goes_on_through_skipped_samples(method):
    run = plants.paper_example(0, 60)
    drift = {"drift_bound": 1e-3, "drift_center": [0, 0, 2e-4, 0]}
    estimator = IntervalEstimator(*plants.PRIOR, 0.2, method=method, **drift)
    before = feed(estimator, run.x, run.y)[-1]
    for _ in range(50):
        after = estimator.skip()
    np.testing.assert_allclose(after.lower - before.lower, [-0.05, -0.05, -0.04, -0.05])
    np.testing.assert_allclose(after.upper - before.upper, [0.05, 0.05, 0.06, 0.05])
    assert (after.status, after.samples) == (Status.WAITING, 60)
    assert np.isnan(after.prediction).all()


def test_a_drift_bound_that_is_changed_in_place_counts():
    estimator = IntervalEstimator(*plants.PRIOR, 0.2)
    run, bound = plants.paper_example(0, 60), np.full(4, 1e-3)
    start = feed(estimator, run.x, run.y)[-1]
    estimator.skip(drift_bound=bound)
    bound[2] = 0.1
    end = estimator.skip(drift_bound=bound)
    np.testing.assert_allclose(end.upper - start.upper, [2e-3, 2e-3, 0.101, 2e-3])
    bound[2] = -0.1
    with pytest.raises(ValueError, match="drift_bound"):
        estimator.skip(drift_bound=bound)


@pytest.mark.parametrize("method", METHODS)
def test_one_announced_jump_is_followed_without_an_alarm(method):
    theta = np.tile(plants.PAPER_THETA, (200, 1))
    theta[100:, 2] = -2.0
    run = plants.paper_example(0, 200, theta)
    estimator = IntervalEstimator(*plants.PRIOR, 0.2, method=method, forgetting_factor=0.8)
    for k, (x, y) in enumerate(zip(run.x, run.y, strict=True)):
        result = estimator.update(x, y, drift_bound=[0, 0, 1e50, 0] if k == 100 else None)
        assert ((result.lower <= theta[k]) & (theta[k] <= result.upper)).all()
    assert result.rejected == 0
    assert result.upper[2] < -1.5


@pytest.mark.parametrize("drifts", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_copy_goes_on_as_the_original_does(method, drifts):
    x, y, _, settings = system(0, drifts)
    estimator = IntervalEstimator(**settings, method=method)
    feed(estimator, x[:20], y[:20])
    for each in (copy.deepcopy(estimator), pickle.loads(pickle.dumps(estimator)), estimator):
        later = np.array([result[:3] for result in feed(each, x[20:], y[20:])]).transpose(1, 0, 2)
        np.testing.assert_allclose(later, columns(0, drifts, method)[:, 20:], rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_no_array_is_shared_with_the_caller(method):
    run = plants.paper_example(0, 40)
    expected = feed(IntervalEstimator(*plants.PRIOR, 0.2, method=method), run.x, run.y)
    lower, upper = (end.copy() for end in plants.PRIOR)
    estimator = IntervalEstimator(lower, upper, 0.2, method=method)
    lower[:] = upper[:] = np.nan
    for x, y, twin in zip(run.x.copy(), run.y, expected, strict=True):
        result = estimator.update(x, y)
        np.testing.assert_array_equal(result[:3], twin[:3])
        for array in (x, *result[:3]):
            array[:] = np.nan
