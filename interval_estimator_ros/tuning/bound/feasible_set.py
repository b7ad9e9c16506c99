"""The parameters that a bound allows, by linear programs on the estimator's own dual simplex."""

import numpy as np

from ...core.polytope.halfspaces import HalfSpaces
from ...core.polytope.simplex import Programs
from ...core.rounding import Array, Box
from ..fit.least_squares import whitening

# A program gives up after this many pivots for each unknown. About five are usual.
_MOST_PIVOTS = 50
# A coordinate this many bounds from the fit is as good as unbounded.
_FAR = 1e3


class FeasibleSet:
    """The changes d of a fit's parameters that keep |residuals - x d| <= bounds, in every row.

    The programs run in coordinates z, d = W z, in which the regressors are orthonormal and every
    bound is one.
    """

    def __init__(self, x: Array, residuals: Array, bounds: Array) -> None:
        x, self._residuals = x / bounds[:, None], residuals / bounds
        self._w = whitening(x) * len(x) ** 0.5
        self._x = x @ self._w

    def least_share(self) -> float:
        """Return the smallest share of the bounds that any parameters satisfy."""
        return _least_share(self._x, self._residuals)

    def share_for(self, direction: Array, change: float) -> float:
        """Return the smallest share of the bounds that allows direction' d = change, or 0."""
        row = direction @ self._w
        size = float(np.linalg.norm(row))
        if not abs(change) < _FAR * size:
            return 0.0
        along = self._x @ row / size
        across = self._x - np.outer(along, row / size)
        return _least_share(across, self._residuals - along * change / size)

    def ranges(self, directions: Array) -> Array:
        """Return the two ends of each direction' d."""
        costs = np.repeat(directions @ self._w, 2, axis=0)
        sides = np.tile([[-1], [1]], (len(directions), 1))
        x, residuals = self._x, self._residuals
        points = _maximizers(costs * sides, np.vstack([x, -x]), 1 + np.r_[residuals, -residuals])
        ends: Array = sides * np.inf if points is None else np.sum(costs * points, axis=1)
        return ends.reshape(-1, 2)


def _least_share(x: Array, residuals: Array) -> float:
    """Return the least over z of the largest |residuals - x z|."""
    worst, size = float(np.abs(residuals).max()), x.shape[1]
    normals = np.column_stack([np.vstack([x, -x]), -np.ones(2 * len(x))])
    limits = np.r_[residuals, -residuals] / max(worst, 1.0)
    points = _maximizers(-np.eye(size + 1)[-1:], normals, limits)
    return worst if points is None else float(points[0, -1]) * max(worst, 1.0)


def _maximizers(costs: Array, normals: Array, limits: Array) -> "Array | None":
    """Return for each cost the z that maximizes cost' z under normals z <= limits, or None."""
    count, size = normals.shape
    box = Box(np.full(size, -_FAR), np.full(size, _FAR))
    pool = HalfSpaces(box, size + count // 2)
    pool.rows[2 * size :] = np.column_stack([normals, -limits]) / (_FAR * size)
    pool.count = len(pool.rows)
    programs, most = Programs(pool, costs), _MOST_PIVOTS * size
    progress = programs.pivot(most, most, box)
    if not (progress and progress.finished):
        return None
    programs.commit(progress)
    return programs.points[:, :size]
