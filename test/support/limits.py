"""The limit: the smallest intervals that the data allows, from scipy's HiGHS."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}

# Before scipy 1.9, the default method was not HiGHS.
_solve = partial(linprog, method="highs", options=_TIGHT)


def _extremes(objective, **problem):
    ends = [_solve(sign * objective, **problem) for sign in (1, -1)]
    assert all(end.status == 0 for end in ends), ends[0].message
    return ends[0].fun, -ends[1].fun


def _strips(x, y, noise):
    return np.vstack([x, -x]), np.r_[y + noise, noise - y]


def is_feasible(x, y, noise, lower, upper):
    a, b = _strips(x, y, noise)
    bounds = np.column_stack([lower, upper])
    return _solve(np.zeros(len(lower)), A_ub=a, b_ub=b, bounds=bounds).status == 0


def constant_limit(x, y, noise, lower, upper, directions=None):
    """Return the least and greatest d' theta for each direction; by default, the box."""
    a, b = _strips(x, y, noise)
    bounds = np.column_stack([lower, upper])
    directions = np.eye(len(lower)) if directions is None else directions
    return np.array([_extremes(d, A_ub=a, b_ub=b, bounds=bounds) for d in directions]).T


def ratio_limit(x, y, noise, lower, upper, numerator, denominator):
    """The range of N' theta / (1 + D' theta), for a positive denominator (Charnes and Cooper)."""
    a, b = _strips(x, y, noise)
    n = len(lower)
    a, b = np.vstack([a, np.eye(n), -np.eye(n)]), np.r_[b, upper, -lower]
    return _extremes(
        np.r_[numerator, 0.0],
        A_ub=np.column_stack([a, -b]),
        b_ub=np.zeros(len(b)),
        A_eq=[np.r_[denominator, 1.0]],
        b_eq=[1.0],
        bounds=[(None, None)] * n + [(0, None)],
    )


def drifting_limit(x, y, noise, drift, lower, upper):
    """The box around the last theta, with one unknown theta for each sample."""
    count, n = x.shape
    outputs = sparse.block_diag([row[None, :] for row in x])
    steps = sparse.eye(n * (count - 1), n * count, n) - sparse.eye(n * (count - 1), n * count)
    drifts = np.tile(np.broadcast_to(drift, n), count - 1)
    problem = {
        "A_ub": sparse.vstack([outputs, -outputs, steps, -steps]),
        "b_ub": np.r_[y + noise, noise - y, drifts, drifts],
        "bounds": np.tile(np.column_stack([lower, upper]), (count, 1)),
    }
    last = np.eye(n, n * count, n * (count - 1))
    return np.array([_extremes(d, **problem) for d in last]).T
