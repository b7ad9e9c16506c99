"""Fits a model by its simulation error: the output minus what the inputs alone would give.

    error = y - (B(q) u + offset) / A(q) - the free response from each run's unknown start

Sensor noise does not bias this fit, as it does a prediction of y(k) from noisy earlier outputs.
For a given A the rest is linear, so Gauss-Newton steps move only A (variable projection).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .regression import least_squares, standard_error
from .sample_arrays import SampleArrays
from .seed import price, spectrum

# Steps to try a structure from its neighbour's poles, and to finish a fit.
FEW_STEPS, MANY_STEPS = 3, 12
_STEP_SHARES = (1.0, 0.3, 0.1, 0.01)
# A step that takes less than this share off the squared error is the last.
_CONVERGED = 1e-3
_SLOWEST_POLE = 1 - 1e-7
# An error under this share of the output's spread is not worth improving on.
_NEGLIGIBLE = 1e-4
# A time constant beyond this share of the recording is a guess.
_SETTLING = 0.2
# So few values tell nothing of their own correlation.
_FEWEST_INDEPENDENT = 5.0
# Errors are noise if this share of them is independent, or if their RMS is within this share of the
# sensor's step. Rounding alone gives 0.29.
_INDEPENDENT, _OF_A_STEP = 0.5, 0.4
# With fewer samples than this for each parameter, a fit can make any errors look like noise.
SAMPLES_TO_JUDGE_NOISE = 40
# Added to what is filtered, so that no decaying response becomes subnormal, which is slow.
_TINY = 1e-140


@dataclass(frozen=True)
class Simulation:
    """A fitted model. `errors` has one entry for each sample, NaN where it was not compared."""

    samples: SampleArrays
    structure: Structure
    theta: Array
    errors: Array
    variance: float
    skip: int
    """How many outputs at the start of each run were left out, for want of earlier inputs."""
    shifts: Array
    """With an offset, each recording's output lies this much above what the first one's would."""

    @cached_property
    def count(self) -> int:
        """How many outputs were compared."""
        return int(np.isfinite(self.errors).sum())

    @property
    def a(self) -> Array:
        """The parameters of the past outputs."""
        return self.theta[: self.structure.na]

    @property
    def pushes(self) -> list[float]:
        """For each input, b1 + b2 + ..."""
        return [float(self.theta[part].sum()) for part in self.structure.input_parts]

    @property
    def gains(self) -> list[float]:
        """For each input, the steady output for each unit of it."""
        return [push / (1 + float(self.a.sum())) for push in self.pushes]

    @property
    def lags(self) -> Array:
        """The poles' time constants in samples, the slowest first. Swinging ones are complex."""
        poles = np.roots([1.0, *self.a]).astype(complex)
        lags: Array = -1 / np.log(poles[np.argsort(-np.abs(poles))] + _TINY)
        return lags

    @property
    def pace(self) -> float:
        """About how many samples the output takes to follow: its lags and the first delay."""
        return float(np.abs(self.lags).sum()) + self.structure.nk[0]

    @property
    def settles(self) -> bool:
        """Whether the recording is long enough to show that the model comes to rest."""
        return bool(np.abs(self.lags).max(initial=0.0) < _SETTLING * self.count)

    @property
    def floor(self) -> float:
        """The variance below which no error is worth improving on."""
        return _floor(self.samples)

    @property
    def explained(self) -> float:
        """One minus the error's RMS over the output's standard deviation."""
        return max(1 - math.sqrt(self.variance) / (float(np.nanstd(self.samples.y)) or 1.0), 0.0)

    @cached_property
    def independent(self) -> float:
        """About how many independent values the errors amount to.

        Misfit may change its sign at every sample, but it comes in bursts, which noise does not.
        """
        errors = self.errors[np.isfinite(self.errors)]
        sizes = np.abs(errors)
        memory = max(_memory(errors), _memory(sizes - sizes.mean()))
        return max(len(errors) / memory, _FEWEST_INDEPENDENT)

    @property
    def leaves_noise(self) -> bool:
        """Whether the errors are a sensor's, and not the model's."""
        rounding = self.variance <= (_OF_A_STEP * self.samples.resolution) ** 2
        enough = self.count >= SAMPLES_TO_JUDGE_NOISE * self.structure.size
        return enough and (rounding or self.independent >= _INDEPENDENT * self.count)

    @property
    def price(self) -> float:
        """What another parameter must take off ln(variance) to be more than chance."""
        return price(self.independent)

    def is_plausible_beside(self, simpler: "Simulation") -> bool:
        """Whether more poles have not just followed a drift, which would make the gain a guess."""
        return self.settles or bool(np.abs(self.lags).max() < 2 * np.abs(simpler.lags).sum())

    def gain_sensitivity(self) -> float:
        """Return the standard error of the first gain, for errors of size one."""
        structure = self.structure
        problem = _Problem(self.samples, structure, self.skip)
        at = problem.solve(self.a)
        jacobian = np.vstack([problem.slopes(at), at.columns])
        slope = np.zeros(len(jacobian))
        slope[: structure.na], slope[structure.input_parts[0]] = -self.gains[0], 1.0
        return standard_error(jacobian.T, slope / (1 + self.a.sum()))

    def improvement(self, over: "Simulation") -> float:
        """Return how much lower ln(variance) is here."""
        return math.log(over.variance / self.variance)

    def with_inputs(self, u: Array, structure: Structure | None = None) -> "Simulation":
        """Return the fit to other inputs, starting from these poles."""
        return self.refitted(self.samples._replace(u=u), structure)

    def refitted(self, samples: SampleArrays, structure: Structure | None = None) -> "Simulation":
        """Return the fit to other samples, from the same place in each run."""
        return simulated(samples, structure or self.structure, self.a, FEW_STEPS, self.skip)

    def linearized(
        self, index: int, inputs: Iterable[Array], most: int
    ) -> tuple[Array, Array, Array]:
        """Return a regression on at `most` so many rows, for other `inputs` in the place of one.

        Its parts are the columns of all the other parameters but the offset, those of the inputs,
        and the output.
        """
        structure = self.structure
        problem, part = _Problem(self.samples, structure, self.skip), structure.input_parts[index]
        at, b = problem.solve(self.a), self.theta[part]
        every = slice(None, None, -(-len(problem.rows) // most))
        own = range(part.start - structure.na, part.stop - structure.na)
        columns = at.columns[list(own)]
        # The input's own lags may change their shares, but not their sum.
        others = [*problem.slopes(at), *(columns[1:] - columns[:-1])]
        offset = structure.size - structure.na - 1 if structure.offset else -1
        others += [each for i, each in enumerate(at.columns) if i not in own and i != offset]
        tried = [b.dot(problem.responses(at, u, structure.lags[index])[:, every]) for u in inputs]
        output = at.output[every].copy()  # or it would keep every row of every column alive
        matrix = np.reshape([each[every] for each in others], (len(others), len(output)))
        return matrix.T, np.transpose(tried), output

    def with_further_input(self, values: Array) -> "Simulation":
        """Return the fit with one more input, which has one lag."""
        structure = self.structure
        structure = structure._replace(nb=(*structure.nb, 1), nk=(*structure.nk, 1))
        return self.with_inputs(np.vstack([self.samples.u, values]), structure)

    def matters(self, index: int) -> bool:
        """Whether the fit is worse without this input."""
        u = self.samples.u * (np.arange(len(self.samples.u)) != index)[:, None]
        other = self.with_inputs(u, self.structure._replace(offset=True))
        return self.improvement(other) > self.price


def simulated(
    samples: SampleArrays, structure: Structure, a: Array, steps: int, skip: int | None = None
) -> Simulation:
    """Return the best fit near the poles of `a`. No input may be NaN.

    By default it skips the outputs whose delayed inputs lie before their run.
    """
    skip = depth(structure) if skip is None else skip
    problem = _Problem(samples, structure, skip)
    best = problem.solve(a)
    for _ in range(steps if structure.na else 0):
        before, step = best, problem.step(best)
        trials = (problem.solve(before.a + share * step) for share in _STEP_SHARES)
        best = next((each for each in trials if each.cost < before.cost), before)
        if best.cost >= (1 - _CONVERGED) * before.cost:
            break
    errors = np.full(len(samples.y), np.nan)
    errors[problem.rows] = best.errors
    variance = best.cost / max(problem.freedom, 1) + _floor(samples)
    theta, shifts = np.split(np.r_[best.a, best.b], [structure.size])
    return Simulation(samples, structure, theta, errors, variance, skip, np.r_[0.0, shifts])


def compared(samples: SampleArrays, skip: int) -> Array:
    """Return the positions of the known outputs, without the first of each run."""
    return np.flatnonzero((samples.age >= skip) & np.isfinite(samples.y))


def depth(structure: Structure) -> int:
    """Return how far back the oldest input lies."""
    return max((lag for _, lag in structure.taps), default=0)


def forced(u: Array, structure: Structure, theta: Array) -> Array:
    """Return the output that these inputs give, from rest and across all gaps."""
    push = np.full(u.shape[1], theta[-1] if structure.offset else 0.0)
    for weight, (index, lag) in zip(theta[structure.na :], structure.taps, strict=False):
        push += weight * np.pad(u[index], (lag, 0), "edge")[: len(push)]
    return response(_stable(theta[: structure.na]), push + _TINY)


def response(a: Array, values: Array) -> Array:
    """Return values / A(q)."""
    from scipy.signal import lfilter

    filtered: Array = lfilter([1.0], np.concatenate([[1.0], a]), values)
    return filtered


class _Solution(NamedTuple):
    cost: float
    a: Array
    b: Array
    errors: Array
    columns: Array
    output: Array
    free_responses: list[Array]


class _Problem:
    """One filter passes over all runs: what it carries into a run is a free response there."""

    def __init__(self, samples: SampleArrays, structure: Structure, skip: int) -> None:
        rows = compared(samples, skip)
        if samples.guessed is not None:
            sure = ~np.any([samples.guessed[rows - lag] for _, lag in structure.taps], axis=0)
            rows = rows[sure] if 2 * sure.sum() > len(rows) else rows
        self.rows, self._depth = rows, depth(structure)
        self._samples, self._structure, self._y = samples, structure, samples.y[rows]
        self._starts = np.flatnonzero(np.diff(rows - samples.age[rows], prepend=-1))
        self._lengths = np.diff(self._starts, append=len(rows))
        self._age = rows - np.repeat(rows[self._starts], self._lengths)
        self.freedom = len(rows) - int(np.minimum(self._lengths, structure.na).sum())

    def solve(self, a: Array) -> _Solution:
        """Return the best b, offset and starts for these poles."""
        a, rows, structure = _stable(a), self.rows, self._structure
        free: list[Array] = []
        # The impulse response and its differences span the free responses.
        impulse = response(a, np.eye(1, self._age.max() + 1)[0] + _TINY)
        for order in range(structure.na):
            each = self._without(free, impulse[self._age])
            sizes = np.sqrt(self._sums(each * each))
            free.append(np.where(np.repeat(self._lengths > order, self._lengths), each, 0.0))
            free[-1] /= sizes + _TINY
            impulse = np.diff(impulse, prepend=0.0)
        filtered = self._filtered(a, self._samples.u)
        columns = [filtered[index, rows + self._depth - lag] for index, lag in structure.taps]
        if structure.offset:
            columns.append(response(a, np.ones(len(self._samples.y)))[rows])
            if (numbers := self._samples.recording) is not None:
                columns += [numbers[rows] == each for each in range(1, numbers[-1] + 1)]
        matrix = self._without(free, np.array([*columns, self._y]))
        b = least_squares(matrix[:-1].T, matrix[-1]) if columns else np.zeros(0)
        errors = matrix[-1] - b @ matrix[:-1]
        return _Solution(float(errors @ errors), a, b, errors, matrix[:-1], matrix[-1], free)

    def step(self, at: _Solution) -> Array:
        """Return the Gauss-Newton step for a."""
        jacobian = np.vstack([self.slopes(at), at.columns])
        return least_squares(jacobian.T, at.errors)[: self._structure.na]

    def slopes(self, at: _Solution) -> Array:
        """Return how the simulated output changes with each a."""
        na, rows = self._structure.na, self.rows
        output = np.interp(np.arange(-na, len(self._samples.y)), rows, self._y - at.errors)
        filtered = response(at.a, output + _TINY)
        slopes = [-filtered[rows + na - lag] for lag in range(1, na + 1)]
        return self._without(at.free_responses, np.reshape(slopes, (na, len(rows))))

    def responses(self, at: _Solution, u: Array, lags: range) -> Array:
        """Return the columns that another input would have, at these lags."""
        filtered = self._filtered(at.a, u[None])[0]
        return self._without(at.free_responses, filtered[self.rows + self._depth - np.c_[lags]])

    def _filtered(self, a: Array, u: Array) -> Array:
        """Before the first sample, each input is taken to have had its first value."""
        return response(
            a, np.concatenate([u[:, :1].repeat(self._depth, axis=1), u], axis=1) + _TINY
        )

    def _without(self, free_responses: list[Array], values: Array) -> Array:
        """Take out of each run what its orthonormal free responses explain."""
        for each in free_responses:
            values = values - each * self._sums(each * values)
        return values

    def _sums(self, values: Array) -> Array:
        """Return, for each sample, the sum over its run."""
        return np.repeat(np.add.reduceat(values, self._starts, axis=-1), self._lengths, axis=-1)


def _memory(values: Array) -> float:
    """Return the sum of the autocorrelation, on both sides, until it first turns negative."""
    count = len(values)
    echoes = np.fft.irfft(np.abs(spectrum(values)) ** 2)[:count] + _TINY
    return 2 * float(echoes[: np.argmax(echoes < 0) or count].sum() / echoes[0]) - 1


def _floor(samples: SampleArrays) -> float:
    return _NEGLIGIBLE**2 * float(np.nanvar(samples.y)) + _TINY


def _stable(a: Array) -> Array:
    """Draw any unstable pole in to the unit circle, so that the simulation stays finite."""
    poles = np.roots(np.concatenate([[1.0], a]))
    if np.all(np.abs(poles) <= _SLOWEST_POLE):
        return a
    return np.array(np.poly(poles / np.maximum(np.abs(poles) / _SLOWEST_POLE, 1.0)).real[1:])
