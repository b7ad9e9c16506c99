"""The linear programs behind the bounds, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from interval_estimator_ros.tuning.bound.feasible_set import FeasibleSet


@pytest.mark.parametrize("seed", range(20))
def test_ranges_and_least_bounds(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    scales = 10.0 ** rng.uniform(-3, 3, size)
    x = rng.standard_normal((300, size)).cumsum(axis=0)
    bounds = rng.uniform(1, 2, 300)
    residuals, direction = rng.uniform(-0.8, 0.8, 300) * bounds, rng.standard_normal(size)
    feasible = FeasibleSet(x * scales, residuals, bounds)

    def least(cost, share, **equation):
        rows = np.column_stack([np.vstack([x, -x]), -np.tile(bounds, 2)])
        free = [(None, None)] * size + [share]
        return linprog(cost, rows, np.r_[residuals, -residuals], bounds=free, **equation).fun

    ends = [side * least(side * np.append(direction, 0), (1, 1)) for side in (1, -1)]
    assert feasible.ranges((direction * scales)[None])[0] == pytest.approx(ends, 1e-5)
    only_share, beyond = np.eye(size + 1)[-1], 3 * ends[1]
    assert feasible.least_share() == pytest.approx(least(only_share, (0, None)), 1e-5)
    needed = least(only_share, (0, None), A_eq=[np.append(direction, 0)], b_eq=[beyond])
    assert feasible.share_for(direction * scales, beyond) == pytest.approx(needed, 1e-5)
