"""Recursive least squares with forgetting (the paper's section 3.1).

    q(t) = P(t-1) x(t) / (lambda + x(t)' P(t-1) x(t))
    P(t) = (P(t-1) - q(t) x(t)' P(t-1)) / lambda
    c(t) = A(t) (c(t-1) + c_delta(t)) + q(t) (y(t) - c_v(t)),    A(t) = I - q(t) x(t)'

The last line is the paper's recursive centre. It is the RLS estimate itself, started from the
middle of the prior and given the output less the noise's centre.

P is kept as scale * S S' (Potter's square-root form), because the literal update loses
definiteness on badly scaled data. The intervals hold for any gain, so nothing here can break them.
"""

import math

import numpy as np

from .rounding import HUGE, Array, Box
from .views import HoldsViews

# Forgetting may inflate P by this factor between two checks for wind-up.
_CHECK_GROWTH = 100.0
# How far sqrt(P) may exceed its starting value, or the prior's radius if that is larger.
_WINDUP_LIMIT = 1e4
# Keeps one very large regressor from making S singular.
_ALMOST_ONE = 1.0 - 1e-13


class RecursiveLeastSquares(HoldsViews):
    """The point estimate, and the gain that the paper's intervals are built on."""

    def __init__(self, prior: Box, forgetting_factor: float, initial_covariance: float) -> None:
        n = len(prior.center)
        self._prior = prior
        self._forgetting = forgetting_factor
        self._limit = _WINDUP_LIMIT * np.maximum(math.sqrt(initial_covariance), prior.radius)
        self._scale = 1.0
        # S' and the estimate share an array, so that one rank-one step updates both.
        self._state = np.vstack([math.sqrt(initial_covariance) * np.eye(n), prior.center])
        # Work space.
        self._projection = np.zeros(n + 1)
        self._direction = np.zeros(n)
        self._factor = np.zeros(())  # numpy multiplies by this faster than by a float
        self._make_views()

    def _make_views(self) -> None:
        self._root = self._state[:-1]
        self.estimate: Array = self._state[-1]
        self._whitened = self._projection[:-1]
        self._column = self._projection[:, None]
        self._row = self._direction[None, :]

    def gain(self, x: Array) -> Array:
        """Return q(t) for the regressor x, shape (n,), and change nothing."""
        whitened = self._root.dot(x)
        factor = self._scale / (self._forgetting + self._scale * whitened.dot(whitened))
        return factor * whitened.dot(self._root)  # type: ignore[no-any-return]

    def update(self, x: Array, target: float) -> float:
        """Take in x' theta = target. Return what the estimate predicted for it beforehand."""
        projection, scale = self._projection, self._scale
        whitened: list[float] = self._state.dot(x, projection).tolist()
        predicted = whitened.pop()
        length = math.hypot(*whitened)
        variance = self._forgetting + scale * length * length
        denominator = variance + math.sqrt(self._forgetting * variance)
        self._whitened.dot(self._root, self._direction)
        self._factor[()] = _ALMOST_ONE * scale / denominator
        self._direction *= self._factor
        projection[-1] = (predicted - target) * denominator / variance
        self._state -= self._column.dot(self._row)
        self._scale = scale / self._forgetting
        if self._scale > _CHECK_GROWTH:
            self._limit_windup()
        return predicted

    def _limit_windup(self) -> None:
        """Cap P in the directions that the data does not excite, and leave the others alone."""
        self._root *= math.sqrt(self._scale)
        self._scale = 1.0
        relative = self._root / self._limit
        if np.abs(relative).max() > 1.0:
            # A factor on the left keeps the small columns of S' accurate.
            left, sizes, _ = np.linalg.svd(relative)
            self._root[:] = (left / np.maximum(10.0 * sizes, 1.0)).T.dot(self._root)
        if not np.abs(self.estimate).max() <= 1e6 * HUGE:
            self.estimate[:] = self._prior.center
