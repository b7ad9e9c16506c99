"""A batch of linear programs, max d' theta over one pool of half-spaces, by dual simplex.

Each program keeps a basis B of n half-spaces, with weights w = d' B^-1 >= 0. Its vertex B^-1 b is
the maximiser if no other half-space cuts it off. The weights give a valid bound after every pivot,
so work can stop at any time, and nothing here has to be exact: `HalfSpaces.certify` has the last
word.

A program's tableau has shape (n + 3, n + 1), so that one rank-one step updates all of it:

    B^-1   vertex
    0      1
    g      (unused)
    w      d' vertex

The ratio test reads g, which is w with a small perturbation. Most of w is zero while a parameter is
still at its prior's end, and the pivots would stall among the ties.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..rounding import TINY, Array, Box
from ..views import HoldsViews
from .halfspaces import HalfSpaces

# A vertex counts as cut off beyond this, in the pool's units.
CUT_TOLERANCE = 1e-12
# The smallest pivot, relative to the rest of its row.
_PIVOT_TOLERANCE = 1e-10
# The size of the perturbation, relative to the sum of the weights.
_PERTURBATION = 1e-9
# A weight counts as negative beyond this, on the same scale.
_WEIGHT_TOLERANCE = 1e-12
# One Newton step squares an inverse's error, which does not mend one that is further off than this.
_MENDABLE = 1e-3


class Progress(NamedTuple):
    """The outcome of some pivots. It counts only once it is committed."""

    programs: Array
    bases: Array
    tableaus: Array
    finished: bool
    stuck: bool
    """Rounding stopped a program: it found no pivot, and no proof of a contradiction."""


class Programs(HoldsViews):
    """One linear program for each row of `directions`."""

    def __init__(self, pool: HalfSpaces, directions: Array) -> None:
        count, n = directions.shape
        self._pool = pool
        self._n = n
        self.directions = directions
        self.bases = np.zeros((count, n), dtype=np.intp)
        self._tableaus = np.zeros((count, n + 3, n + 1))
        self._tableaus[:, n, n] = 1.0
        self._pattern = _PERTURBATION * (1.0 + np.sqrt(np.arange(2, n + 2) * np.pi) % 1.0)
        self._pivot_tolerances = np.full((n, n), _PIVOT_TOLERANCE)
        self._make_views()
        self.reset()

    def _make_views(self) -> None:
        n = self._n
        self.points = self._tableaus[:, : n + 1, n]
        """The vertices, as rows (theta, 1)."""
        self._weights = self._tableaus[:, n + 2, :n]

    def reset(self, which: Array | slice = slice(None)) -> None:
        """Send all programs, or those in the mask `which`, back to a corner of the pool's box."""
        n = self._n
        self.bases[which] = np.arange(0, 2 * n, 2)
        self._tableaus[which, :n, :n] = np.diag(1.0 / self._pool.rows[0 : 2 * n : 2].diagonal())
        self.aim(self.directions)

    def aim(self, directions: Array) -> None:
        """Change the objectives. Where a weight turns negative, the opposite face takes over."""
        n = self._n
        self.directions = directions
        inverses = self._tableaus[:, :n, :n]
        weights = (directions[:, None, :] @ inverses)[:, 0]
        sizes = np.abs(weights)
        total = sizes.sum(axis=1, keepdims=True)
        flip = weights < -_WEIGHT_TOLERANCE * total
        self.bases ^= flip
        inverses *= np.where(flip, -1.0, 1.0)[:, None, :]
        self._weights[:] = sizes
        self._tableaus[:, n + 1, :n] = sizes + (total + TINY) * self._pattern
        self.locate()

    def locate(self) -> None:
        """Recompute the vertices, after the half-spaces have moved."""
        n = self._n
        offsets = self._pool.rows[:, n][self.bases]
        self.points[:, :n] = -(self._tableaus[:, :n, :n] @ offsets[:, :, None])[:, :, 0]

    def refresh(self) -> None:
        """Remove the rounding errors that pivots have gathered, by one Newton step on B^-1."""
        n = self._n
        inverses = self._tableaus[:, :n, :n]
        error = np.eye(n) - self._pool.rows[self.bases, :n] @ inverses
        inverses += inverses @ error
        lost = ~(np.abs(error).max(axis=(1, 2)) < _MENDABLE)
        if lost.any():
            self.reset(lost)
        else:
            self.aim(self.directions)

    def pivot(self, usual: int, most: int, box: Box) -> Progress | None:
        """Pivot the programs whose vertex is cut off. Return None on a proven contradiction.

        Stop after `usual` pivots if some vertex shows that the set is not empty, else after `most`.
        """
        n = self._n
        rows = self._pool.rows[: self._pool.count]
        columns = rows.T
        cuts = self.points.dot(columns)
        programs = (cuts.max(axis=1) > CUT_TOLERANCE).nonzero()[0]
        bases, tableaus = self.bases.take(programs, 0), self._tableaus.take(programs, 0)
        entering = cuts.argmax(axis=1).take(programs)
        each = np.arange(len(programs))
        starts, alpha_starts = each * n, each * (n + 1)  # of each program's row, for `take`
        geometry, guides = tableaus[:, : n + 1], tableaus[:, n + 1, :n]
        points = geometry[:, :, n]
        floor = _WEIGHT_TOLERANCE * guides.sum(axis=1, keepdims=True)
        stuck = False
        for pivots in range(most + 1):
            # The entering half-space in terms of the basis, and then how far it cuts.
            alpha = (rows.take(entering, 0)[:, None, :] @ geometry)[:, 0]
            active = alpha[:, n] > CUT_TOLERANCE
            busy = np.count_nonzero(active)
            if not busy or pivots == most or (pivots >= usual and busy < len(self.bases)):
                break
            usable = alpha[:, :n]
            usable = usable - np.abs(usable).dot(self._pivot_tolerances)
            leaving = (usable / (np.abs(guides) + floor)).argmax(axis=1)
            in_bases, in_alpha = starts + leaving, alpha_starts + leaving
            moving = active & (usable.take(in_bases) > 0.0)
            if np.count_nonzero(moving) < busy:
                if self._refutes(bases, entering, alpha, box):
                    return None
                stuck = True
                if not moving.any():
                    break
            pivot = alpha.take(in_alpha)
            column = tableaus[each, :, leaving] / np.where(moving, pivot, np.inf)[:, None]
            alpha.put(in_alpha, pivot - 1.0)
            tableaus -= column[:, :, None] * alpha[:, None, :]
            bases.put(in_bases[moving], entering[moving])
            entering = points.dot(columns).argmax(axis=1)
        return Progress(programs, bases, tableaus, not busy, stuck)

    def bounds(self, progress: Progress, box: Box) -> Array:
        """Return a proven upper bound for every program, as if `progress` were committed."""
        bases, weights = self.bases.copy(), self._weights.copy()
        bases[progress.programs] = progress.bases
        weights[progress.programs] = progress.tableaus[:, -1, :-1]
        return self._pool.certify(self.directions, bases, np.maximum(weights, 0.0), box)

    def feasible(self) -> list[int]:
        """Return the programs whose vertex no half-space cuts off."""
        cuts = self.points.dot(self._pool.rows[: self._pool.count].T).max(axis=1)
        return np.flatnonzero(cuts <= CUT_TOLERANCE).tolist()  # type: ignore[no-any-return]

    def commit(self, progress: Progress) -> None:
        """Keep the outcome of `pivot`."""
        self.bases[progress.programs] = progress.bases
        self._tableaus[progress.programs] = progress.tableaus

    def _refutes(self, bases: Array, entering: Array, alpha: Array, box: Box) -> bool:
        """Try Farkas's proof: the entering half-space and the basis add up to 0 <= negative."""
        weights = np.maximum(-alpha, 0.0)
        weights[:, self._n] = 1.0
        chosen = np.column_stack([bases, entering])
        return bool((self._pool.certify(np.zeros(bases.shape), chosen, weights, box) < 0.0).any())
