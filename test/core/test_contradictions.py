"""Rejections, restarts, faults and spikes."""

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator, Status
from interval_estimator_ros.core.estimator import METHODS
from support import limits, plants
from support.faults import actuator_fault, contains, feed, spiked_example
from support.plants import PAPER_NOISE, PAPER_THETA, PRIOR

GAIN = ([[0, 0, 1, 1]], [1, 1, 0, 0])
either_pattern = pytest.mark.parametrize("skipping", [False, True], ids=["update", "skip"])


def trained(count=100, **settings):
    run = plants.paper_example(0, count)
    estimator = IntervalEstimator(*PRIOR, PAPER_NOISE, **settings)
    return estimator, feed(estimator, run.x, run.y)[-1]


def estimates(result):
    return np.r_[result.lower, result.upper, result.estimate, np.ravel(result.ratios)]


@pytest.mark.parametrize("drift", [0.0, 1e-3])
@pytest.mark.parametrize("method", METHODS)
def test_a_rejected_sample_changes_no_more_than_a_skipped_one(method, drift):
    settings = {"method": method, "drift_bound": drift, "ratios": GAIN, "restart_after": 0}
    (estimator, _), (twin, _) = trained(40, **settings), trained(40, **settings)
    run = plants.paper_example(1, 30)
    for k, (x, y) in enumerate(zip(run.x[2:], run.y[2:], strict=True)):
        wrong = (y + 100.0, -1.7e308)[k % 2]
        result = estimator.update(x, wrong)
        assert (result.status, result.rejected, result.samples) == (Status.REJECTED, k + 1, 40 + k)
        assert result.prediction[0] <= y <= result.prediction[1]
        np.testing.assert_array_equal(estimates(result), estimates(twin.skip()))
        np.testing.assert_array_equal(
            estimates(estimator.update(x, y)), estimates(twin.update(x, y))
        )


@pytest.mark.parametrize("drift", [0.0, 1e-3])
def test_a_rejection_that_takes_pivots_to_prove_leaves_no_trace(drift):
    settings = {"drift_bound": drift, "ratios": GAIN, "restart_after": 0}
    (estimator, _), (twin, _), (scout, _) = (trained(30, **settings) for _ in range(3))
    run = plants.paper_example(1, 30)
    for x, y in zip(run.x[2:], run.y[2:], strict=True):
        # Only just inside the prediction, which encloses the feasible set with room to spare.
        edge = scout.update(x, 1e9).prediction[1] - 1e-9
        result = estimator.update(x, edge)
        assert result.status == Status.REJECTED
        assert result.prediction[0] < edge < result.prediction[1]
        twin.skip()
        ours, theirs, _ = (each.update(x, y) for each in (estimator, twin, scout))
        np.testing.assert_array_equal(estimates(ours), estimates(theirs))


def test_exactly_the_samples_that_no_parameters_explain_are_rejected():
    run = plants.paper_example(0, 90)
    y = run.y + np.random.default_rng(0).uniform(-0.15, 0.15, 90)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, restart_after=0), run.x, y)
    used = []
    for k, result in enumerate(results):
        rows = [*used, k]
        explained = limits.is_feasible(run.x[rows], y[rows], PAPER_NOISE, *PRIOR)
        assert (result.status == Status.OK) == explained
        used = rows if explained else used
    assert 5 < results[-1].rejected < 45


@either_pattern
def test_a_loss_of_a_fifth_of_b1_is_flagged_soon_and_then_tracked(skipping):
    delays, tracked = np.transpose([actuator_fault(seed, skipping=skipping) for seed in range(20)])
    assert np.median(delays) <= 10
    assert tracked.mean() >= 0.98


@either_pattern
def test_a_fault_that_few_samples_contradict_still_ends_the_epoch(skipping):
    for seed in range(3):
        assert actuator_fault(seed, skipping=skipping, loss=0.02, after=3000)[1]


@either_pattern
@pytest.mark.parametrize("method", METHODS)
def test_spikes_cause_no_miss_and_no_restart(method, skipping):
    x, y, places = spiked_example(0, 10_000 if method == "polytope" else 1200, clean=20)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, method=method), x, y, skipping=skipping)
    assert all(contains(result, PAPER_THETA) for result in results)
    assert all(results[k].status != Status.OK for k in places)
    assert results[-1].epoch == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_rejected_output_is_not_learned_from_as_a_lag(method):
    run = plants.paper_example(0, 60)
    x, y = run.x.copy(), run.y.copy()
    y[2], x[3, 0], x[4, 1] = 80.0, -80.0, -80.0  # so early that the set still explains the lags
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, method=method), x, y)
    statuses = [result.status for result in results[2:6]]
    assert statuses == [Status.REJECTED, Status.WAITING, Status.WAITING, Status.OK]
    assert all(contains(result, PAPER_THETA) for result in results)
    assert results[-1].samples == 57


def test_a_regressor_that_only_equals_a_rejected_output_is_soon_used_again():
    estimator = IntervalEstimator([0, 0], [0.4, 0.4], 0.1)
    assert estimator.update([1, 1], 1.0).status == Status.REJECTED
    statuses = [estimator.update([1, 1], 0.5).status for _ in range(3)]
    assert statuses == [Status.WAITING, Status.WAITING, Status.OK]
    assert estimator.update([1, 1], 1.0).status == Status.REJECTED
    estimator.skip()
    assert estimator.update([1, 1], 0.5).status == Status.OK


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("restart_after", "skips", "rejections"), [(1, 0, 1), (10, 0, 37), (10, 1, 10), (3, 8, 3)]
)
def test_persistent_contradictions_begin_a_new_epoch(method, restart_after, skips, rejections):
    estimator, _ = trained(20, method=method, restart_after=restart_after)
    for _ in range(rejections - 1):
        assert estimator.update(np.ones(4), 100.0).status == Status.REJECTED
        assert all(estimator.skip().status == Status.WAITING for _ in range(skips))
    result = estimator.update(np.ones(4), 100.0)
    assert result[3:7] == (Status.RESTARTED, 1, 0, rejections)
    np.testing.assert_array_equal(result[:2], PRIOR)
    run = plants.paper_example(1, 20)
    fresh = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, method=method), run.x, run.y)[-1]
    np.testing.assert_array_equal(feed(estimator, run.x, run.y)[-1][:3], fresh[:3])


def test_restarts_can_be_turned_off():
    estimator, before = trained(restart_after=0)
    after = feed(estimator, np.ones((500, 4)), np.full(500, 100.0))[-1]
    assert after[3:7] == (Status.REJECTED, 0, 100, 500)
    np.testing.assert_array_equal(after[:3], before[:3])


@pytest.mark.parametrize("method", METHODS)
def test_a_drift_that_must_leave_the_prior_begins_a_new_epoch(method):
    estimator = IntervalEstimator([0.0], [1.0], 0.1, drift_center=0.3, method=method)
    results = [estimator.skip() for _ in range(4)]
    assert [result.status for result in results] == [Status.WAITING] * 3 + [Status.RESTARTED]
    np.testing.assert_allclose([result.lower[0] for result in results], [0.3, 0.6, 0.9, 0.0])
