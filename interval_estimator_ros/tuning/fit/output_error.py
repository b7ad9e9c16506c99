"""The output-error fit: it minimizes the output less what the inputs alone would give.

    error = y - (B(q) u + offset) / A(q) - the free response from each run's unknown start

Sensor noise does not bias this fit, as it does a prediction of y(k) from noisy earlier outputs.
For a given A the rest is linear, so Gauss-Newton steps move only A (variable projection).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays
from . import statistics
from .filters import TINY
from .least_squares import standard_error
from .variable_projection import Problem, depth

# Steps to try a structure from its neighbour's poles, and to finish a fit.
FEW_STEPS, MANY_STEPS = 3, 12
_STEP_SHARES = (1.0, 0.3, 0.1, 0.01)
# A step that takes less than this share off the squared error is the last.
_CONVERGED = 1e-3
# An error under this share of the output's spread is not worth improving on.
_NEGLIGIBLE = 1e-4
# A fit that explains less than this share of the output has not found the machine.
POOR = 0.5
# A time constant beyond this share of the recording is a guess.
_SETTLING = 0.2
# Errors are noise if this share of them is independent, or if their RMS is within this share of the
# sensor's step. Rounding alone gives 0.29.
_INDEPENDENT, _OF_A_STEP = 0.5, 0.4
# With fewer samples than this for each parameter, a fit can make any errors look like noise.
SAMPLES_TO_JUDGE_NOISE = 40
# A hypothesis must take this many BIC penalties off ln(variance), and at least this much if only
# noise is left. Otherwise each thing that it changes must take half of the variance.
_SIGNIFICANT, _DOWN_TO_NOISE, _HALF = 4.0, 0.1, math.log(2.0)
# In samples. An output that leads its input by more would have shown as a poor model.
_LONGEST_LEAD = 16
# A regression needs no more rows than this.
_MOST_ROWS = 8000
# After a coarse scan, this many values are tried around the best.
_REFINED = 4


@dataclass(frozen=True)
class Fit:
    """A fitted model. `errors` has one entry for each sample, NaN where it was not compared."""

    samples: SampleArrays
    structure: Structure
    theta: Array
    errors: Array
    variance: float
    floor: float
    """The part of `variance` that is added, since no smaller error is worth improving on."""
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
    def numerator_sums(self) -> list[float]:
        """For each input, b1 + b2 + ..."""
        return [float(self.theta[part].sum()) for part in self.structure.input_parts]

    @property
    def gains(self) -> list[float]:
        """For each input, the steady output for each unit of it."""
        return [push / (1 + float(self.a.sum())) for push in self.numerator_sums]

    @cached_property
    def time_constants(self) -> Array:
        """In samples, the slowest first. A complex pole has a complex one."""
        poles = np.roots([1.0, *self.a]).astype(complex)
        return np.asarray(-1 / np.log(poles[np.argsort(-np.abs(poles))] + TINY))

    @property
    def response_time(self) -> float:
        """About how many samples the output takes to follow: time constants and first delay."""
        return float(np.abs(self.time_constants).sum()) + self.structure.nk[0]

    @property
    def settles(self) -> bool:
        """Whether the recording is long enough to show that the model comes to rest."""
        return bool(np.abs(self.time_constants).max(initial=0.0) < _SETTLING * self.count)

    @cached_property
    def explained(self) -> float:
        """The NRMSE fit: one minus the error's RMS over the output's standard deviation."""
        return max(1 - math.sqrt(self.variance) / (float(np.nanstd(self.samples.y)) or 1.0), 0.0)

    @cached_property
    def effective_count(self) -> float:
        """About how many independent values the errors amount to."""
        return statistics.effective_count(self.errors[np.isfinite(self.errors)])

    @cached_property
    def leaves_noise(self) -> bool:
        """Whether the errors are a sensor's, and not the model's."""
        rounding = self.variance <= (_OF_A_STEP * self.samples.resolution) ** 2
        enough = self.count >= SAMPLES_TO_JUDGE_NOISE * self.structure.size
        return enough and (rounding or self.effective_count >= _INDEPENDENT * self.count)

    @property
    def penalty(self) -> float:
        """What another parameter must take off ln(variance) to be kept."""
        return statistics.penalty(self.effective_count)

    @property
    def bic_penalty(self) -> float:
        """What a needless parameter seldom takes off."""
        return statistics.bic_penalty(self.effective_count)

    def beats(self, base: "Fit", changes: int = 1) -> bool:
        """Whether this is so much better than another fit that its hypothesis is to be believed."""
        least = _DOWN_TO_NOISE if self.leaves_noise else changes * _HALF
        return self.improvement(base) > max(_SIGNIFICANT * self.bic_penalty, least)

    def is_plausible_beside(self, simpler: "Fit") -> bool:
        """Whether more poles have not just followed a drift, which would make the gain a guess."""
        own, others = np.abs(self.time_constants), np.abs(simpler.time_constants)
        return self.settles or bool(own.max() < 2 * others.sum())

    def gain_sensitivity(self) -> float:
        """Return the standard error of the first gain, for errors of size one."""
        structure = self.structure
        problem = Problem(self.samples, structure, self.skip)
        at = problem.solve(self.a)
        jacobian = np.vstack([problem.slopes(at), at.columns])
        slope = np.zeros(len(jacobian))
        slope[: structure.na], slope[structure.input_parts[0]] = -self.gains[0], 1.0
        return standard_error(jacobian.T, slope / (1 + self.a.sum()))

    def improvement(self, over: "Fit") -> float:
        """Return how much lower ln(variance) is here."""
        return math.log(over.variance / self.variance)

    def with_inputs(self, u: Array, structure: Structure | None = None) -> "Fit":
        """Return the fit to other inputs, starting from these poles."""
        return self.refitted(self.samples._replace(u=u), structure)

    def refitted(self, samples: SampleArrays, structure: Structure | None = None) -> "Fit":
        """Return the fit to other samples, from the same place in each run."""
        return fitted(samples, structure or self.structure, self.a, FEW_STEPS, self.skip)

    def linearized(self, index: int, inputs: Iterable[Array]) -> tuple[Array, Array, Array]:
        """Return a regression on some of the rows, for other `inputs` in the place of one.

        Its parts are the columns of all the other parameters but the offset, those of the inputs,
        and the output.
        """
        structure = self.structure
        problem, part = Problem(self.samples, structure, self.skip), structure.input_parts[index]
        at, b = problem.solve(self.a), self.theta[part]
        every = slice(None, None, -(-len(problem.rows) // _MOST_ROWS))
        own = range(part.start - structure.na, part.stop - structure.na)
        columns = at.columns[list(own)]
        # The input's own lags may change their shares, but not their sum.
        others = [*problem.slopes(at), *(columns[1:] - columns[:-1])]
        offset = structure.size - structure.na - 1 if structure.offset else -1
        others += [each for i, each in enumerate(at.columns) if i not in own and i != offset]
        tried = [problem.effect(at, u, b, structure.nk[index])[every].copy() for u in inputs]
        output = at.output[every].copy()  # or it would keep every row of every column alive
        matrix = np.reshape([each[every] for each in others], (len(others), len(output)))
        return matrix.T, np.transpose(tried), output

    def with_further_input(self, values: Array) -> "Fit":
        """Return the fit with one more input, which has one lag."""
        structure = self.structure
        structure = structure._replace(nb=(*structure.nb, 1), nk=(*structure.nk, 1))
        return self.with_inputs(np.vstack([self.samples.u, values]), structure)

    def advanced(self, inputs: Sequence[int]) -> tuple["Fit", int]:
        """Return the fit to these inputs as they were some samples later, and how many fit best."""
        best, lead = self, 0
        while self.structure.nk[0] <= 1 and lead < _LONGEST_LEAD:
            u = best.samples.u.copy()
            u[list(inputs), :-1] = u[list(inputs), 1:]
            if (fit := best.with_inputs(u)).variance >= best.variance:
                break
            best, lead = fit, lead + 1
        return best, lead

    def matters(self, index: int) -> bool:
        """Whether the fit is worse without this input."""
        u = self.samples.u * (np.arange(len(self.samples.u)) != index)[:, None]
        other = self.with_inputs(u, self.structure._replace(offset=True))
        return self.improvement(other) > self.penalty


def fitted(
    samples: SampleArrays,
    structure: Structure,
    a: Array,
    steps: int,
    skip: int | None = None,
    to_beat: float = math.inf,
) -> Fit:
    """Return the best fit near the poles of `a`. No input may be NaN.

    By default it skips the outputs whose delayed inputs lie before their run. It gives up
    once twice the next step's gain would still leave more variance than `to_beat`.
    """
    skip = depth(structure) if skip is None else skip
    problem = Problem(samples, structure, skip)
    best = problem.solve(a)
    for _ in range(steps if structure.na else 0):
        before, (step, saving) = best, problem.step(best)
        if best.cost - 2 * saving > to_beat * problem.freedom:
            break
        trials = (problem.solve(before.a + share * step) for share in _STEP_SHARES)
        best = next((each for each in trials if each.cost < before.cost), before)
        if best.cost >= (1 - _CONVERGED) * before.cost:
            break
    errors = np.full(len(samples.y), np.nan)
    errors[problem.rows] = best.errors
    floor = _NEGLIGIBLE**2 * problem.output_variance + TINY
    variance = best.cost / max(problem.freedom, 1) + floor
    theta, shifts = np.split(np.r_[best.a, best.b], [structure.size])
    return Fit(samples, structure, theta, errors, variance, floor, skip, np.r_[0.0, shifts])


def scan(
    fit_at: Callable[[float], Fit], low: float, high: float, step: float, precision: float
) -> tuple[Fit, float]:
    """Return the best fit over a range of positive values, and its value to a share of itself."""
    values = np.geomspace(low, high, math.ceil(math.log(high / low, step)) + 1).tolist()
    fit_at = cache(fit_at)
    while True:
        best = int(np.argmin([fit_at(value).variance for value in values]))
        low, high = values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)]
        if high - low <= 2 * precision * low:
            return fit_at(values[best]), values[best]
        values = sorted({values[best], *np.linspace(low, high, _REFINED).tolist()})
