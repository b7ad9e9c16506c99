"""A parallelotope around the feasible set, which predicts outputs far better than the box.

Regressors are correlated, so the feasible set is a thin slab across its box. Take a frame T that
whitens the regressors, and bound each T_i' theta by a linear program. For any G close to T^-1,

    theta = G (T theta) + (I - G T) theta,

so theta lies in center + generators * [-1, 1]^n + [-error, error].
"""

import numpy as np

from ..rounding import EPS, HUGE, TINY, Array, Box
from .halfspaces import HalfSpaces
from .simplex import Programs


class Enclosure:
    """Stays valid however rarely it is tightened."""

    def __init__(self, pool: HalfSpaces, box: Box) -> None:
        n = len(box.center)
        self._pool = pool
        self._frame = self._inverse = np.eye(n)
        self._extent, self._extent_travel = box, pool.travel
        # Turns the pool's travel since some time into a centre and a radius, rounded outward.
        self._center_and_radius = np.array([[0.5, 0.5, 0.0], [-0.5, 0.5, 4 * (n + 4) * EPS]])
        self.programs = Programs(pool, np.vstack([self._frame, -self._frame]))
        self._describe(box)

    def turn(self, box: Box) -> None:
        """Fit the frame to the half-spaces in the pool. The last enclosure stands meanwhile."""
        n = len(box.center)
        strips = self._pool.rows[2 * n : self._pool.count]
        widths = np.maximum(-(strips[0::2, n] + strips[1::2, n]), 1e-9)
        scaled = strips[0::2, :n] * box.radius / widths[:, None]
        triangle = np.linalg.qr(np.vstack([scaled, np.eye(n)]), mode="r")
        self._frame = triangle / box.radius
        self._inverse = box.radius[:, None] * np.linalg.inv(triangle)
        directions = np.vstack([self._frame, -self._frame])
        bounds = box.support(directions)
        self._extent, self._extent_travel = Box(-bounds[n:], bounds[:n]), self._pool.travel
        self.programs.directions = directions
        self.programs.refresh()

    def tighten(self, pivots: int, box: Box) -> bool:
        """Spend some pivots on the frame's programs. Return whether they are solved."""
        self.programs.locate()
        progress = self.programs.pivot(pivots, pivots, box)
        if progress is None:
            return True  # finding contradictions is left to the programs of the box
        bounds = self.programs.bounds(progress, box)
        self.programs.commit(progress)
        n = len(box.center)
        if self._pool.drifting:
            self._widen_extent()
        self._extent = self._extent.intersect(-bounds[n:], bounds[:n]) or self._extent
        if progress.finished or self._pool.drifting:
            self._describe(box)
        return progress.finished or progress.stuck

    def drifted(self) -> tuple[Array, Array]:
        """Return `center` and `error` with the drift since they were found."""
        shift = self._center_and_radius.dot(self._pool.travel - self._described_travel)
        return self.center + shift[0], self.error + shift[1]

    def _widen_extent(self) -> None:
        n = len(self.center)
        lower, upper, _ = self._pool.travel - self._extent_travel
        steps = Box(lower, upper).support(self.programs.directions)
        self._extent_travel = self._pool.travel
        self._extent = Box(
            np.nextafter(self._extent.lower - steps[n:], -np.inf),
            np.nextafter(self._extent.upper + steps[:n], np.inf),
        )

    def _describe(self, box: Box) -> None:
        n = len(box.center)
        self._described_travel = self._pool.travel
        sizes = np.abs(self._inverse)
        rest: Array = np.abs(np.eye(n) - self._inverse.dot(self._frame)).dot(box.magnitude)
        magnitude = sizes.dot(np.abs(self._frame).dot(box.magnitude) + self._extent.magnitude)
        self.center: Array = self._inverse.dot(self._extent.center)
        self.generators: Array = self._inverse * self._extent.radius
        # Twice over: for the rounding here, and for that of multiplying by a regressor.
        self.error: Array = rest + (4 * (n + 4) * EPS * (magnitude + rest) + TINY)
        if not self.error.max() < HUGE:
            # The frame has overflowed, or nearly. The box will do until the next turn.
            self.center, self.generators = np.zeros(n), np.zeros((n, n))
            self.error = 2.0 * box.magnitude
