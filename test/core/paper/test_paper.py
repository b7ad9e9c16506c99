"""`exact` and `truncated` against the paper's equations and the widths that they should give."""

from functools import cache

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from interval_estimator_ros.core.paper.intersection import EXACT_SAMPLES
from support import plants
from support.faults import feed
from support.literal import Literal
from support.plants import PAPER_DRIFT, PAPER_NOISE, PAPER_THETA, PRIOR
from support.reference_widths import REFERENCE_WIDTHS, last_widths, sampling_error


def form(horizon):
    return {"method": "exact"} if horizon is None else {"method": "truncated", "horizon": horizon}


def ends(run, horizon, noise=PAPER_NOISE, prior=PRIOR, **settings):
    estimator = IntervalEstimator(*prior, noise, **form(horizon), **settings)
    return np.array([result[:2] for result in feed(estimator, run.x, run.y)])


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=0.0, atol=1e-6)


@cache
def constant(forgetting):
    run = plants.paper_example(1)
    return run, Literal(run.x, run.y, PRIOR, (0.0, PAPER_NOISE), forgetting=forgetting)


@cache
def varying():
    run = plants.drifting_example(1)
    return run, Literal(run.x, run.y, PRIOR, (0.0, PAPER_NOISE), (0.0, PAPER_DRIFT), 0.1)


@pytest.mark.parametrize("horizon", [10, 20, 50, 200, None])
@pytest.mark.parametrize("forgetting", [0.99, 0.6, 0.1])
def test_the_constant_example_follows_the_equations(forgetting, horizon):
    run, paper = constant(forgetting)
    assert_same(ends(run, horizon, forgetting_factor=forgetting), paper.intersected(horizon))
    raw = ends(run, horizon, forgetting_factor=forgetting, monotonic=False)
    assert_same(raw, paper.raw(horizon))


def test_the_shortest_horizon_follows_the_equations_while_it_diverges():
    run, paper = constant(0.99)
    raw = ends(run, 1, monotonic=False)
    assert np.abs(raw[49]).max() > 100
    np.testing.assert_allclose(raw[:50], paper.raw(1)[:50], rtol=1e-6)


@pytest.mark.parametrize("horizon", [5, 20, None])
def test_the_time_varying_example_follows_the_equations(horizon):
    run, paper = varying()
    settings = {"forgetting_factor": 0.1, "drift_bound": PAPER_DRIFT}
    assert_same(ends(run, horizon, monotonic=False, **settings), paper.raw(horizon))
    # Our prior holds at all times, where the paper's lets the first few intervals drift out of it.
    assert_same(ends(run, horizon, **settings), np.clip(paper.intersected(horizon), *PRIOR))


@pytest.mark.parametrize("monotonic", [False, True])
@pytest.mark.parametrize("horizon", [12, None])
@pytest.mark.parametrize("drift", [0.0, 0.01])
def test_off_centre_bounds_that_change_every_sample_follow_the_equations(drift, horizon, monotonic):
    rng, count = np.random.default_rng(2), 60
    c_v, r_v = rng.uniform(-1, 1, count), rng.uniform(0.05, 0.3, count)
    c_delta, r_delta = drift * rng.uniform(-1, 1, (count, 4)), drift * rng.random((count, 4))
    theta = PAPER_THETA + np.cumsum(c_delta + r_delta * rng.uniform(-1, 1, (count, 4)), axis=0)
    noise = c_v + r_v * rng.uniform(-1, 1, count)
    run = plants.simulate(theta, 2, rng.standard_normal(count), noise)
    prior = (np.array([-3.0, -1.0, 0.0, -4.0]), np.array([0.0, 4.0, 2.0, 1.0]))
    paper = Literal(run.x, run.y, prior, (c_v, r_v), (c_delta, r_delta), 0.8, 50.0)
    settings = {"forgetting_factor": 0.8, "initial_covariance": 50.0, "monotonic": monotonic}
    estimator = IntervalEstimator(*prior, 9.0, **form(horizon), **settings)
    results = [
        estimator.update(
            run.x[k],
            run.y[k],
            noise_bound=r_v[k],
            noise_center=c_v[k],
            drift_bound=r_delta[k],
            drift_center=c_delta[k],
        )
        for k in range(count)
    ]
    expected = paper.intersected(horizon, within_prior=True) if monotonic else paper.raw(horizon)
    assert_same([result[:2] for result in results], expected)
    centers = np.clip(paper.centers()[1:], expected[:, 0], expected[:, 1])
    assert_same([result.estimate for result in results], centers)


def test_the_centre_is_the_estimate_less_the_centre_of_its_error():
    run = plants.paper_example(3, 40)
    shifted = run._replace(y=run.y + 0.7)
    paper = Literal(shifted.x, shifted.y, PRIOR, (0.7, PAPER_NOISE))
    centers = ends(shifted, None, noise_center=0.7, monotonic=False).mean(axis=1)
    assert_same(centers, [paper.convolved_center(t) for t in paper.times])


def test_the_default_method_reports_least_squares_moved_into_the_box():
    run, paper = constant(0.99)
    results = feed(IntervalEstimator(*PRIOR, PAPER_NOISE), run.x, run.y)
    lower, upper, estimate = np.array([result[:3] for result in results]).transpose(1, 0, 2)
    assert_same(estimate, np.clip(paper.theta[1:], lower, upper))
    assert np.abs(estimate - paper.theta[1:]).max() > 1e-3


@pytest.mark.parametrize("forgetting", REFERENCE_WIDTHS)
def test_mean_widths_match_the_reference_to_within_sampling_error(forgetting):
    widths = np.array([last_widths(seed, forgetting) for seed in range(16)])
    allowed = 3 * sampling_error(widths) + 0.005  # the reference has two decimals
    assert (np.abs(widths.mean(axis=0) - REFERENCE_WIDTHS[forgetting]) <= allowed).all()


def test_exact_follows_the_paper_up_to_its_limit_and_then_folds_outward():
    count = EXACT_SAMPLES + 1100
    run = plants.paper_example(4, count)
    raw = ends(run, None, forgetting_factor=1.0, monotonic=False)
    ours = (raw[:, 1] - raw[:, 0]) / 2

    def exact_radius(t):
        """Without forgetting, Phi(t,k) q(k) = P(t) x(k) and Phi(t,0) = P(t) / P(0)."""
        p = np.linalg.inv(run.x[:t].T @ run.x[:t] + np.eye(4) / 1e3)
        return np.abs(p / 1e3) @ PRIOR[1] + np.abs(p @ run.x[:t].T).sum(axis=1) * PAPER_NOISE

    assert EXACT_SAMPLES >= 2000
    assert_same(ours[EXACT_SAMPLES - 1], exact_radius(EXACT_SAMPLES))
    np.testing.assert_allclose(ours[-1], exact_radius(count), rtol=0.25)
    assert np.abs(ours[-1] - exact_radius(count)).max() > 1e-6
    assert ((raw[:, 0] <= PAPER_THETA) & (raw[:, 1] >= PAPER_THETA)).all()


@pytest.mark.parametrize(
    ("run", "settings", "too_short"),
    [
        (plants.paper_example(0, 400), {"horizon": 1}, True),
        (plants.paper_example(0, 400), {"horizon": 50}, False),
        (plants.servo(0, 1000), {"horizon": 50}, True),
        (plants.servo(0, 400), {"horizon": 1, "method": "exact"}, False),
        (plants.servo(0, 400), {"horizon": 1, "method": "polytope"}, False),
        (plants.paper_example(0, 400), {"horizon": 50, "noise_bound": 1e6}, False),
    ],
)
def test_a_horizon_that_is_too_short_is_reported(run, settings, too_short):
    settings = {"method": "truncated", "noise_bound": PAPER_NOISE} | settings
    estimator = IntervalEstimator(*PRIOR, monotonic=False, **settings)
    results = np.array([result[:2] for result in feed(estimator, run.x, run.y)])
    assert estimator.horizon_too_short == too_short
    assert np.isfinite(results).all()
    assert ((results[:, 0] <= run.theta) & (results[:, 1] >= run.theta)).all()
    estimator.restart()
    assert not estimator.horizon_too_short


def test_drifting_while_standing_still_is_not_blamed_on_the_horizon():
    estimator = IntervalEstimator([-1], [1], 0.1, drift_bound=2.0, method="truncated", horizon=5)
    feed(estimator, np.zeros((700, 1)), np.zeros(700))
    assert not estimator.horizon_too_short


@pytest.mark.parametrize("horizon", [50, None])
def test_a_prior_of_zero_width_does_not_stop_the_others_from_narrowing(horizon):
    run = plants.paper_example(0)
    padded = run._replace(x=np.column_stack([run.x, np.ones(200)]))
    lower, upper = ends(padded, horizon, prior=[np.append(end, 0.0) for end in PRIOR])[-1]
    assert (upper - lower).max() < 1.0
    assert lower[4] == upper[4] == 0.0
