"""When to solve the programs under drift.

Drift keeps making room for new samples to cut the vertices, and solving after each would cost many
times what it gains. Between two solves the box simply widens by the drift, so waiting costs width
and never the promise.

A sample that contradicts the others must not wait, or a later one would be blamed for it. So it
waits only if it has a witness: a vertex that agrees, to within the drift, with every sample so far.
Under fast drift no vertex lasts, and the bounds from `newest` test each sample instead.
"""

import numpy as np

from ..rounding import Array, Box
from .halfspaces import HalfSpaces

# The box widens for this many samples before the programs get a turn. Solving after every sample
# is several times the work, for about a tenth less width.
_PATIENCE = 5
# They get one after this many in any case, since widening changes which half-spaces are the best.
_LONGEST_WAIT = 64
# From a step of this share of the box's radius, the newest samples alone prove about as much as the
# programs do, for a fraction of the work.
_FAST = 0.03


class Pacing:
    """Follows the samples that were accepted since the last solve. Unless `paced`, none waits."""

    def __init__(self, pool: HalfSpaces, *, paced: bool) -> None:
        self._pool = pool
        self._longest_wait = _LONGEST_WAIT if paced else 1
        self._travel = pool.travel[2]
        self._samples = self._in_vain = 0
        self._witnesses: list[int] = []  # their positions among the vertices
        self.fast = self.partly_fast = False
        """Whether most parameters drift fast, and whether any does."""

    def witnesses_of(
        self, x: Array, values: list[float], target: float, radius: float
    ) -> list[int]:
        """Return the witnesses that agree with one more sample. `values` has each x' vertex."""
        if not self._witnesses:
            return []
        radius += float(np.abs(x).dot(self._pool.travel[2] - self._travel))
        return [each for each in self._witnesses if abs(values[each] - target) <= radius]

    def due(self, unsolved: bool, witnesses: list[int]) -> bool:
        """Return whether the sample with these witnesses gets a solve."""
        return (
            not (witnesses or self.fast)
            or (unsolved and self._in_vain + 1 >= _PATIENCE)
            or self._samples + 1 >= self._longest_wait
        )

    def waited(self, witnesses: list[int], narrowed: bool) -> None:
        """Note a sample without a solve, and whether it narrowed the box all the same."""
        self._witnesses = witnesses
        self._samples += 1
        self._in_vain = 0 if narrowed else self._in_vain + 1

    def solved(self, witnesses: list[int], box: Box) -> None:
        """Note a solve, with the vertices that no half-space cuts off and the box that it gave."""
        travel = self._pool.travel[2]
        step = (travel - self._travel) / (self._samples + 1)
        fast = int(np.count_nonzero(step > _FAST * box.radius))
        self.fast, self.partly_fast = 2 * fast > len(step), fast > 0
        self._witnesses = [] if self.fast else witnesses
        self._travel = travel
        self._samples = self._in_vain = 0
