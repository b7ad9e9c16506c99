"""Least squares, and the linear programs around it, for one set of regressors."""

from typing import Any

import numpy as np

from ..core.rounding import Array

_RIDGE = 1e-10
_ROWS_AT_A_TIME = 40
_MAX_ROUNDS = 50
_TOLERANCE = 1e-4


def least_squares(x: Array, y: Array) -> Array:
    """Return theta. The columns may have any scales."""
    scales = np.abs(x).max(axis=0)
    scales[scales < 1e-100] = np.inf  # a column of zeros gets a parameter of zero
    theta: Array = np.linalg.lstsq(x / scales, y, rcond=_RIDGE)[0] / scales
    return theta


def triangular(matrix: Array) -> Array:
    """Return R of the QR factorization."""
    return np.asarray(np.linalg.qr(matrix, "r"))


class Feasible:
    """The parameters within +/- `limits` that explain y = x' theta + v with a bounded v.

    The programs run in coordinates z, theta = fit + W z, in which the regressors are orthonormal
    and the fit's largest residual is one. Each takes in only the rows that turn out to matter.
    """

    def __init__(self, x: Array, y: Array, fit: Array, limits: Array) -> None:
        residuals = y - x @ fit
        self._unit = max(float(np.abs(residuals).max()), 1e-12 * float(np.abs(y).max()), 1e-100)
        self._fit, self._residuals = fit, residuals / self._unit
        rows = np.vstack([x / (self._unit * len(x) ** 0.5), np.diag(1 / limits)])
        self._w = np.linalg.inv(triangular(rows * limits)) * limits[:, None]
        self._x = x @ self._w / self._unit
        self._prior = np.vstack([self._w, -self._w]) / np.tile(limits, 2)[:, None]
        self._prior_room = 1 - np.concatenate([fit, -fit]) / np.tile(limits, 2)
        self._rows = _largest(np.abs(residuals), 3 * _ROWS_AT_A_TIME)

    def least_bound(self) -> float:
        """Return the smallest bound on |v| that any parameters satisfy."""
        z = self._solve(np.zeros(len(self._fit)), None)
        worst = 1.0 if z is None else float(np.abs(self._residuals - self._x @ z).max())
        return min(worst, 1.0) * self._unit

    def extent(self, direction: Array, bound: float) -> tuple[float, float]:
        """Return the range of direction' theta, for |v| <= bound."""
        cost = direction @ self._w
        size = np.abs(cost).max() or 1.0
        ends = []
        for sign in (1, -1):
            z = self._solve(sign * cost / size, bound / self._unit)
            ends.append(-sign * np.inf if z is None else float(direction @ self._fit + cost @ z))
        return ends[0], ends[1]

    def _solve(self, cost: Array, bound: float | None) -> Any:
        """Minimize cost' z, or without a bound the bound itself. Return z, or None on failure."""
        from scipy.optimize import linprog

        for _ in range(_MAX_ROUNDS):
            x, residuals = self._x[self._rows], self._residuals[self._rows]
            slack = np.concatenate([-np.ones(2 * len(x)), np.zeros(len(self._prior))])
            solution = linprog(
                np.append(cost, bound is None),
                A_ub=np.column_stack([np.vstack([x, -x, self._prior]), slack]),
                b_ub=np.concatenate([residuals, -residuals, self._prior_room]),
                bounds=[(None, None)] * len(cost) + [(bound or 0.0, bound)],
                method="highs",
            )
            if solution.status:
                return None
            z, reached = solution.x[:-1], solution.x[-1]
            excess = np.abs(self._residuals - self._x @ z) - reached
            if excess.max() <= _TOLERANCE:
                break
            self._rows = np.union1d(self._rows, _largest(excess, _ROWS_AT_A_TIME))
        return z


def _largest(values: Array, count: int) -> Any:
    """Return the positions of the largest value in each of `count` equal parts."""
    length = -(-len(values) // count)
    padded = np.concatenate([values, np.full(-len(values) % length, -np.inf)]).reshape(-1, length)
    return padded.argmax(axis=1) + length * np.arange(len(padded))
