"""The output-error problem for one structure. For given poles, all the rest is linear."""

import math
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays
from .filters import SLOWEST_POLE, TINY, all_pole, stabilized
from .least_squares import least_squares

# After so many time constants, nothing is left of a run's start.
_FORGOTTEN = 30.0


def compared(samples: SampleArrays, skip: int) -> Array:
    """Return the positions of the known outputs, without the first of each run."""
    return np.flatnonzero((samples.age >= skip) & np.isfinite(samples.y))


def depth(structure: Structure) -> int:
    """Return how far back the oldest input lies."""
    return max((lag for _, lag in structure.taps), default=0)


class Solution(NamedTuple):
    """The best fit for the poles `a`. The free responses are out of `columns` and `output`."""

    cost: float
    a: Array
    b: Array
    errors: Array
    columns: Array
    output: Array
    free_responses: "_FreeResponses"


class _FreeResponses:
    """What each run's unknown start adds to the output, until that has died away."""

    def __init__(self, a: Array, ages: Array) -> None:
        pole = min(np.abs(np.roots([1.0, *a])).max(initial=TINY), SLOWEST_POLE)
        self.length = int(min(len(a) - _FORGOTTEN / math.log(pole), ages.max() + 1))
        early = np.flatnonzero(ages < self.length)
        self._rows = slice(len(early)) if early.max(initial=-1) < len(early) else early
        ages = ages[early]
        self._starts = np.flatnonzero(ages == 0)
        self._lengths = np.diff(self._starts, append=len(ages))
        self._basis: list[Array] = []
        # The impulse response and its differences span them.
        impulse = all_pole(a, np.eye(1, self.length)[0] + TINY)
        for order in range(len(a)):
            each = self._orthogonal(impulse[ages])
            each *= np.repeat(self._lengths > order, self._lengths)
            self._basis.append(each / (np.sqrt(self._sums(each * each)) + TINY))
            impulse = np.diff(impulse, prepend=0.0)

    def removed_from(self, values: Array) -> Array:
        """Take out of each row of `values`, in place, what the free responses explain."""
        values[:, self._rows] = self._orthogonal(values[:, self._rows])
        return values

    def _orthogonal(self, values: Array) -> Array:
        for each in self._basis:
            values -= each * self._sums(each * values)
        return values

    def _sums(self, values: Array) -> Array:
        """Return, for each sample, the sum over its run."""
        sums = np.add.reduceat(values, self._starts, axis=-1)
        return sums if len(self._starts) == 1 else np.repeat(sums, self._lengths, axis=-1)


class Problem:
    """One filter passes over all runs: what it carries into a run is a free response there."""

    def __init__(self, samples: SampleArrays, structure: Structure, skip: int) -> None:
        rows = compared(samples, skip)
        if samples.guessed is not None:
            sure = ~np.any([samples.guessed[rows - lag] for _, lag in structure.taps], axis=0)
            rows = rows[sure] if 2 * sure.sum() > len(rows) else rows
        self.rows, self._depth = rows, depth(structure)
        self._samples, self._structure, self._y = samples, structure, samples.y.take(rows)
        self._u = self._padded(samples.u)
        # A run's first row is the first at or after a sample that follows a gap.
        starts = np.unique(np.searchsorted(rows, np.append(0, np.flatnonzero(samples.age == 0))))
        starts = starts[starts < len(rows)]
        lengths = np.diff(starts, append=len(rows))
        self._ages = rows - np.repeat(rows[starts], lengths)
        self.freedom = len(rows) - int(np.minimum(lengths, structure.na).sum())
        self.output_variance = float(self._y.var())

    def solve(self, a: Array) -> Solution:
        """Return the best b, offset and starts for these poles."""
        a, rows, structure = stabilized(a), self.rows, self._structure
        free, filtered = _FreeResponses(a, self._ages), all_pole(a, self._u)
        columns = [filtered[index, self._depth - lag :].take(rows) for index, lag in structure.taps]
        if structure.offset:
            step = all_pole(a, np.ones(free.length + 1))
            columns.append(step.take(self._ages, mode="clip"))
            if (numbers := self._samples.recording) is not None:
                columns += [numbers[rows] == each for each in range(1, numbers[-1] + 1)]
        matrix = free.removed_from(np.array([*columns, self._y]))
        b = least_squares(matrix[:-1].T, matrix[-1]) if columns else np.zeros(0)
        errors = matrix[-1] - b @ matrix[:-1]
        return Solution(float(errors @ errors), a, b, errors, matrix[:-1], matrix[-1], free)

    def step(self, at: Solution) -> tuple[Array, float]:
        """Return the Gauss-Newton step for a, and what it is expected to take off the cost."""
        jacobian = np.vstack([self.slopes(at), at.columns])
        step = least_squares(jacobian.T, at.errors)
        return step[: self._structure.na], float(step @ (jacobian @ at.errors))

    def slopes(self, at: Solution) -> Array:
        """Return how the simulated output changes with each a."""
        na, rows = self._structure.na, self.rows
        output = np.empty(na + len(self._samples.y))
        output[na + rows] = known = at.errors - self._y
        others = np.delete(np.arange(-na, len(self._samples.y)), na + rows)
        output[na + others] = np.interp(others, rows, known)
        filtered = all_pole(at.a, output + TINY)
        slopes = [filtered[na - lag :].take(rows) for lag in range(1, na + 1)]
        return at.free_responses.removed_from(np.reshape(slopes, (na, len(rows))))

    def effect(self, at: Solution, u: Array, b: Array, delay: int) -> Array:
        """Return the column of another input, behind these b."""
        filtered = all_pole(at.a, np.convolve(self._padded(u[None])[0], b))
        column = filtered[self._depth - delay :].take(self.rows)
        return np.asarray(at.free_responses.removed_from(column[None])[0])

    def _padded(self, u: Array) -> Array:
        """Before its start, each input is taken to have had its first value."""
        return np.asarray(np.hstack([u[:, :1].repeat(self._depth, axis=1), u]) + TINY)
