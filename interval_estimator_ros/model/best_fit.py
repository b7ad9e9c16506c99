"""The point estimate from averaged rows: weighted least squares, kept within the intervals.

A row counts in units of its own bound, so that one at rest, where friction is in doubt, does not
bias the fit. Cutting a fit off at an interval's end would leave the other parameters where they
made up for the part that was cut. So a parameter that is outside is pulled towards its middle
instead, and the others are fitted again.
"""

import numpy as np

from ..core.rounding import Array

# So many rows are summed at once, which is faster than one by one.
_AT_ONCE = 64
# A pull of 1 counts as much as one row whose bound is half of the interval. The first is so slight
# that it decides only what no row does. Each further one is this many times as strong.
_LEAST_PULL, _STRONGER, _MOST_PULLS = 1e-3, 10.0, 12
# This share of each parameter's own weight keeps the equations solvable in floating point.
_CONDITIONING = 1e-13


class BestFit:
    """For rows left = x' theta + w, with `count` parameters."""

    def __init__(self, count: int) -> None:
        self._products = np.zeros((count + 1, count + 1))
        self._rows: list[Array] = []
        self._bounds: list[float] = []

    def add(self, values: Array, bound: float) -> None:
        """Take a row as (x, left), with the bound on its w."""
        self._rows.append(values)
        self._bounds.append(bound)
        if len(self._rows) == _AT_ONCE:
            self._sum_up()

    def within(self, lower: Array, upper: Array) -> Array:
        """Return the fit, given finite intervals."""
        middle, half = (lower + upper) / 2, (upper - lower) / 2
        with np.errstate(all="ignore"):  # absurd values give NaN, and then the middle
            self._sum_up()
            weights = self._products[:-1, :-1] * half * half[:, None]
            target = half * (self._products[:-1, -1] - self._products[:-1, :-1].dot(middle))
            pulls = _LEAST_PULL + _CONDITIONING * weights.diagonal()
            for _ in range(_MOST_PULLS):
                shares = np.linalg.solve(weights + np.diag(pulls), target)
                if not (outside := np.abs(shares) > 1.0).any():
                    break
                pulls[outside] *= _STRONGER
        return np.asarray(middle + half * shares if np.abs(shares).max() <= 1.0 else middle)

    def _sum_up(self) -> None:
        if self._rows:
            with np.errstate(all="ignore"):
                rows = np.array(self._rows).T / self._bounds
                self._products += rows.dot(rows.T)
            self._rows, self._bounds = [], []
