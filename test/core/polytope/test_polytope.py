"""The default method against the limit, which HiGHS finds from all of the data at once."""

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from support import limits, plants
from support.faults import contains, feed
from support.plants import PAPER_NOISE, PRIOR
from support.recordings import REFERENCES
from support.regressions import regression


def last(x, y, noise, lower, upper, **settings):
    result = feed(IntervalEstimator(lower, upper, noise, **settings), x, y)[-1]
    assert result.rejected == 0
    return result


def excess(ends, limit):
    """Return the mean width in units of the limit's, which the ends must enclose."""
    (lower, upper), (least, most) = ends, limit
    tolerance = 1e-4 * np.subtract(most, least)  # for the oracle's own error
    assert np.all(lower <= least + tolerance)
    assert np.all(most - tolerance <= upper)
    return np.mean(np.subtract(upper, lower)) / np.mean(np.subtract(most, least))


def box_excess(*problem):
    return excess(last(*problem)[:2], limits.constant_limit(*problem))


def gain_excess(problem, na=2, nb=2):
    index = np.arange(len(problem[-1]))
    numerator, denominator = 1.0 * (na <= index) * (index < na + nb), 1.0 * (index < na)
    result = last(*problem, ratios=([numerator], denominator))
    return excess(result.ratios[0], limits.ratio_limit(*problem, numerator, denominator))


@pytest.mark.parametrize("noise", [0.2, 0.4])
@pytest.mark.parametrize("count", [200, 2000])
def test_the_papers_example_reaches_the_limit(count, noise):
    run = plants.paper_example(count, count)
    assert box_excess(run.x, run.y, noise, *PRIOR) <= 1.02
    assert gain_excess((run.x, run.y, noise, *PRIOR)) <= 1.25


def test_the_servo_reaches_the_limit():
    run = plants.servo(0)
    assert box_excess(run.x, run.y, 1e-4, *PRIOR) <= 1.05
    assert gain_excess((run.x, run.y, 1e-4, *PRIOR)) <= 1.25


@pytest.mark.parametrize("name", REFERENCES)
def test_the_recordings_reach_the_limit(name):
    problem, (settings, reference) = regression(name), REFERENCES[name]
    limit = limits.constant_limit(*problem)
    assert excess(last(*problem)[:2], limit) <= 1.05
    assert gain_excess(problem, settings["model"]["na"], settings["model"]["nb"]) <= 1.25
    # The same data as the published values were found from.
    published = np.array(list(reference.values()))
    difference = np.abs(limit.T[: len(published)] - published)
    assert (difference <= 0.02 * np.diff(published)).all()


@pytest.mark.parametrize(("n", "count"), [(1, 200), (2, 200), (8, 400), (24, 200)])
def test_other_sizes_reach_the_limit(n, count):
    run = plants.stable_plant(0, n, count)
    problem = (run.x, run.y, PAPER_NOISE, np.full(n, -4.0), np.full(n, 4.0))
    some = slice(None, None, 1 + n // 4)
    result = last(*problem)
    limit = limits.constant_limit(*problem, directions=np.eye(n)[some])
    assert excess((result.lower[some], result.upper[some]), limit) <= 1.05


@pytest.mark.parametrize(
    ("scales", "prior"),
    [(1.0, 1e9), (1.0, 1e20), (1.0, 1e50), ([1e5, 1e5, 1e-5, 1e-5], 4e5), (1e-40, 1e41)],
)
def test_neither_a_vast_prior_nor_the_units_cost_width(scales, prior):
    run = plants.paper_example(0, 1000)
    result = last(run.x * scales, run.y, PAPER_NOISE, [-prior] * 4, [prior] * 4)
    limit = limits.constant_limit(run.x, run.y, PAPER_NOISE, *PRIOR)
    assert excess((result.lower * scales, result.upper * scales), limit) <= 1.02


def test_a_known_parameter_narrows_the_others():
    run = plants.paper_example(0)
    lower, upper = np.array([-4, 0.75, -4, -4]), np.array([4, 0.75, 4, 4])
    result = last(run.x, run.y, PAPER_NOISE, lower, upper)
    limit = limits.constant_limit(run.x, run.y, PAPER_NOISE, lower, upper)
    assert excess(result[:2], limit) <= 1.02


@pytest.mark.parametrize(
    ("count", "drift", "period"), [(200, plants.PAPER_DRIFT, 30), (300, 1e-4, 600)]
)
def test_drift_stays_near_the_limit(count, drift, period):
    run = plants.drifting_example(0, count, drift, period)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, drift_bound=drift), run.x, run.y)
    assert all(map(contains, results, run.theta))
    times = range(count // 4, count + 1, count // 4)
    limit = [limits.drifting_limit(run.x[:k], run.y[:k], PAPER_NOISE, drift, *PRIOR) for k in times]
    assert excess(np.hstack([results[k - 1][:2] for k in times]), np.hstack(limit)) <= 1.5


def test_solving_after_every_sample_is_narrower():
    class Unpaced(IntervalEstimator):
        _paced = False

    run, widths = plants.drifting_example(0, 100, 3e-3, 100), []
    for kind in (IntervalEstimator, Unpaced):
        results = feed(kind(*PRIOR, PAPER_NOISE, drift_bound=3e-3), run.x, run.y)
        assert all(map(contains, results, run.theta))
        widths.append(np.mean([each.upper - each.lower for each in results[50:]]))
    assert widths[1] < 0.98 * widths[0]


def test_one_fast_parameter_is_followed_between_the_solves():
    drift = plants.PAPER_DRIFT * [0, 0, 1, 0]
    run = plants.drifting_example(0, 200, drift)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE, drift_bound=drift), run.x, run.y)
    assert all(map(contains, results, run.theta))
    others = np.array([np.delete(each.upper - each.lower, 2) for each in results])
    widths = np.array([each.upper[2] - each.lower[2] for each in results])
    # A large input shows b1 to within the noise and what the other parameters leave open.
    x = np.abs(run.x)
    shown = (2 * PAPER_NOISE + (np.delete(x, 2, axis=1)[1:] * others[:-1]).sum(axis=1)) / x[1:, 2]
    assert (widths[1:] <= shown + 1e-9)[100:].all()


def test_outputs_are_predicted_far_better_than_by_the_box():
    run = plants.servo(0, 1000)
    estimator = IntervalEstimator(*PRIOR, 1e-4)
    before = feed(estimator, run.x[:-1], run.y[:-1])[-1]
    x = run.x[-1]
    prediction = estimator.update(x, run.y[-1]).prediction[:2]
    least, most = limits.constant_limit(run.x[:-1], run.y[:-1], 1e-4, *PRIOR, directions=[x])[:, 0]
    assert excess(prediction, (least - 1e-4, most + 1e-4)) < 1.5
    assert np.diff(prediction) - 2e-4 < np.abs(x).dot(before.upper - before.lower) / 4
