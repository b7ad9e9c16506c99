"""Least squares, and the linear programs around it, for one set of regressors."""

from typing import Any

import numpy as np

from ..core.rounding import Array

_RIDGE = 1e-10
_TINY = 1e-100
# A program starts with a few batches of rows, and adds one while its solution breaks others.
_BATCH, _FIRST_BATCHES, _MAX_ROUNDS = 40, 3, 50
_TOLERANCE = 1e-2
# A coordinate this many bounds from the fit is as good as unbounded.
_FAR = 1e3


def least_squares(x: Array, y: Array) -> Array:
    """Return theta. The columns may have any scales."""
    scales = np.abs(x).max(axis=0)
    scales[scales < _TINY] = np.inf  # a column of zeros gets a parameter of zero
    theta: Array = np.linalg.lstsq(x / scales, y, rcond=_RIDGE)[0] / scales
    return theta


def standard_error(x: Array, direction: Array) -> float:
    """Return that of direction' theta, for independent errors of size one."""
    scales = np.maximum(np.linalg.norm(x, axis=0), _TINY)
    factor = triangular(np.vstack([x / scales, _RIDGE * np.eye(len(scales))]))
    return float(np.linalg.norm(np.linalg.solve(factor.T, direction / scales)))


def triangular(matrix: Array) -> Array:
    """Return R of the QR factorization."""
    return np.asarray(np.linalg.qr(matrix, "r"))


class Feasible:
    """The changes d of a fit's parameters that keep |residuals - x d| <= bounds, in every row.

    The programs run in coordinates z, d = W z, in which the regressors are orthonormal and every
    bound is one. Each takes in only the rows that turn out to matter.
    """

    def __init__(self, x: Array, residuals: Array, bounds: Array) -> None:
        x, self._residuals = x / bounds[:, None], residuals / bounds
        scales = np.abs(x).max(axis=0)
        scales[scales < _TINY] = 1.0
        rows = np.vstack([x / scales / len(x) ** 0.5, _RIDGE * np.eye(len(scales))])
        self._w = np.linalg.inv(triangular(rows)) / scales[:, None]
        self._x = x @ self._w
        sizes = np.abs(self._residuals) + np.linalg.norm(self._x, axis=1)
        self._rows = _largest(sizes, _FIRST_BATCHES * _BATCH)

    def least_share(self) -> float:
        """Return the smallest share of the bounds that any parameters satisfy."""
        z = self._solve(np.zeros(len(self._w)), None)
        fits = [self._residuals] if z is None else [self._residuals, self._residuals - self._x @ z]
        return min(float(np.abs(each).max()) for each in fits)

    def share_for(self, direction: Array, change: float) -> float:
        """Return the smallest share of the bounds that allows direction' d = change, or 0."""
        row = direction @ self._w
        size = np.abs(row).max() or 1.0
        z = self._solve(
            np.zeros(len(row)), None, A_eq=[np.append(row / size, 0.0)], b_eq=[change / size]
        )
        return 0.0 if z is None else float(np.abs(self._residuals - self._x @ z).max())

    def ends(self, direction: Array) -> tuple[float, float]:
        """Return the range of direction' d."""
        cost = direction @ self._w
        size = np.abs(cost).max() or 1.0
        least, most = (self._solve(sign * cost / size, 1.0) for sign in (1, -1))
        if least is None or most is None:
            return -np.inf, np.inf
        return float(cost @ least), float(cost @ most)

    def radius(self, direction: Array) -> float:
        """Return half of that range."""
        least, most = self.ends(direction)
        return (most - least) / 2

    def _solve(self, cost: Array, share: float | None, **equations: Any) -> Any:
        """Minimize cost' z, or without a share the share itself. Return z, or None on failure."""
        from scipy.optimize import linprog

        for _ in range(_MAX_ROUNDS):
            x, residuals = self._x[self._rows], self._residuals[self._rows]
            solution = linprog(
                np.append(cost, share is None),
                A_ub=np.column_stack([np.vstack([x, -x]), -np.ones(2 * len(x))]),
                b_ub=np.concatenate([residuals, -residuals]),
                bounds=[(-_FAR, _FAR)] * len(cost) + [(share or 0.0, share)],
                method="highs",
                options={"presolve": False},
                **equations,
            )
            if solution.status:
                return None
            z, reached = solution.x[:-1], solution.x[-1]
            excess = np.abs(self._residuals - self._x @ z) - reached
            if excess.max() <= _TOLERANCE * reached:
                break
            self._rows = np.union1d(self._rows, _largest(excess, _BATCH))
        return z


def _largest(values: Array, count: int) -> Any:
    """Return the positions of the largest value in each of `count` equal parts."""
    length = -(-len(values) // count)
    padded = np.concatenate([values, np.full(-len(values) % length, -np.inf)]).reshape(-1, length)
    return padded.argmax(axis=1) + length * np.arange(len(padded))
