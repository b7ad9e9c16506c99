"""Bounds on N' theta / (1 + D' theta)."""

import math

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from interval_estimator_ros.core.estimator import METHODS
from support import limits, plants
from support.faults import feed
from support.plants import PAPER_NOISE, PAPER_THETA, PRIOR

NUMERATORS = np.array([[0.0, 0.0, 1.0, 1.0], [1.0, 0.0, -2.0, 0.0]])
UNBOUNDED = (-math.inf, math.inf)


def ratios(run, denominator, **settings):
    """Return the ends and the true values, with shapes (samples, 2, 2) and (samples, 2)."""
    estimator = IntervalEstimator(*PRIOR, PAPER_NOISE, ratios=(NUMERATORS, denominator), **settings)
    ends = np.array([result.ratios for result in feed(estimator, run.x, run.y)])
    return ends, run.theta @ NUMERATORS.T / (1 + run.theta @ denominator)[:, None]


@pytest.mark.parametrize("denominator", [[1, 1, 0, 0], [2, 0, 0, 0], [0, 0, 0, 0]])
def test_ratios_reach_their_limit_for_either_sign_of_the_denominator(denominator):
    run = plants.paper_example(0, 300)
    ends, truth = ratios(run, denominator)
    assert ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).all()
    assert (ends[1:, :, 0] >= ends[:-1, :, 0]).all()
    assert (ends[1:, :, 1] <= ends[:-1, :, 1]).all()
    # The oracle needs a positive denominator. A fifth parameter, fixed at one, can negate it.
    sign = np.sign(1 + PAPER_THETA @ denominator)
    problem = (
        np.pad(run.x, ((0, 0), (0, 1))),
        run.y,
        PAPER_NOISE,
        *(np.append(e, 1) for e in PRIOR),
    )
    for numerator, (lower, upper) in zip(NUMERATORS, ends[-1], strict=True):
        ratio = np.append(sign * numerator, 0), np.append(sign * np.array(denominator), sign - 1)
        least, most = limits.ratio_limit(*problem, *ratio)
        assert lower <= least + 1e-8
        assert most - 1e-8 <= upper
        assert upper - lower <= 1.25 * (most - least)


@pytest.mark.parametrize("method", METHODS)
def test_a_denominator_that_may_be_zero_leaves_the_ratios_unbounded(method):
    ends, _ = ratios(plants.paper_example(0), [0, 0, 0, 9.9999], method=method)
    assert (ends == UNBOUNDED).all()


@pytest.mark.parametrize("method", METHODS)
def test_ratios_follow_a_denominator_that_drifts_through_zero(method):
    theta = PAPER_THETA + np.outer(np.arange(300), [0, 0, 0.004, 0])
    run = plants.paper_example(0, 300, theta)
    drift = {"drift_bound": [0, 0, 0.005, 0], "forgetting_factor": 0.6}
    ends, truth = ratios(run, [0, 0, -0.83, 0], method=method, **drift)
    assert ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).all()
    assert 0 < ends[40, 0, 0] < ends[40, 0, 1] < math.inf
    assert (ends[151] == UNBOUNDED).all()
    assert -math.inf < ends[-1, 0, 0] < ends[-1, 0, 1] < 0


def test_a_restart_forgets_the_ratios():
    run = plants.paper_example(0)
    estimator = IntervalEstimator(*PRIOR, PAPER_NOISE, ratios=(NUMERATORS, [1, 1, 0, 0]))
    assert np.isfinite(feed(estimator, run.x, run.y)[-1].ratios).all()
    assert estimator.restart().ratios == (UNBOUNDED, UNBOUNDED)
