"""Looks for what stands between the recorded inputs and the plant.

Each suspect changes the inputs as it would. It is believed only if the simulation then improves by
far more than chance, or another parameter, could explain.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.regressor import Structure
from .simulation import MANY_STEPS, Simulation, simulated

# A suspect must take this many prices of a parameter off ln(variance), and at least this much
# if only noise is left, or else half the variance.
_PRICES, _DOWN_TO_NOISE, _HALF = 4.0, 0.1, math.log(2.0)
# The search for limits starts this far in from both ends of the input's range, and ends after
# this many steps, or with a step under this share of the range.
_FIRST_LIMITS, _LIMIT_STEPS, _LIMIT_PRECISION = 0.25, 8, 1e-4
# Beyond a limit, the input has less than this share of its effect.
_FLAT = 0.25
# A scan tries values that are this factor apart, and then this many around the best.
_TIMEOUT_STEP, _RATE_STEP, _REFINED = 1.25, 2.0, 4
_RATE_PRECISION = 0.3
# A limit on the rate is looked for where crossing the input's range takes this many samples, up to
# this share of the recording.
_FASTEST_CROSSING, _SLOWEST_CROSSING = 3.0, 0.2
# A timeout is at least this many samples, and leaves at least this share of them.
_SHORTEST_TIMEOUT, _LEAST_FRESH = 2.0, 0.1


class Distortion(NamedTuple):
    """`fit` is the model of the inputs as they acted."""

    fit: Simulation
    input: int
    values: tuple[float, ...] = ()

    def is_decisive(self, base: Simulation) -> bool:
        """Whether to believe in it."""
        least = _DOWN_TO_NOISE if self.fit.leaves_noise else _HALF
        return self.fit.improvement(base) > max(_PRICES * self.fit.price, least)


def saturation(base: Simulation, index: int, start: Sequence[float] = ()) -> Distortion | None:
    """Return the lower and upper limit of an input. One that the data does not show is infinite."""
    u = base.samples.u[index]
    if len(np.unique(u)) <= 2:
        return None
    ends = np.array([u.min(), u.max()])
    limits = np.clip(start, *ends) if start else ends + _FIRST_LIMITS * (ends[::-1] - ends)
    for _ in range(_LIMIT_STEPS):
        # Moving a limit adds to the input wherever it is beyond, so this is Newton's method.
        fit = _with(base, index, u.clip(*limits))
        before = limits
        limits = (limits + _shares(fit, index, u < limits[0], u > limits[1])).clip(*ends)
        if limits[0] >= limits[1] or np.array_equal(limits, ends):
            return None
        if np.abs(limits - before).max() < _LIMIT_PRECISION * np.ptp(ends):
            break
    fit = _with(base, index, u.clip(*limits))
    for side, unlimited in enumerate((-math.inf, math.inf)):
        wider = np.where(np.arange(2) == side, unlimited, limits)
        other = _with(base, index, u.clip(*wider))
        if fit.improvement(other) < fit.price:
            limits, fit = wider, other
    flat = np.isfinite(limits).any() and abs(_shares(fit, index, u - u.clip(*limits))[0]) < _FLAT
    return Distortion(fit, index, tuple(limits.tolist())) if flat else None


def _shares(fit: Simulation, index: int, *additions: Array) -> Array:
    """Return how much of each addition to an input would improve the fit most."""
    structure, count = fit.structure, len(additions)
    b = fit.theta[structure.input_parts[index]]
    acting = [np.convolve(each, b)[: len(each)] for each in additions]
    nb, nk = (*structure.nb, *[1] * count), (*structure.nk, *[structure.nk[index]] * count)
    wider = fit.with_inputs(np.vstack([fit.samples.u, *acting]), structure._replace(nb=nb, nk=nk))
    scale = float(wider.theta[structure.input_parts[index]] @ b) / (float(b @ b) or 1.0)
    return np.array([push / (scale or math.inf) for push in wider.pushes[-count:]])


def timeout(base: Simulation, index: int, ages: Array) -> Distortion | None:
    """Return the age, in samples, beyond which the plant takes an input to be zero."""
    u, oldest = base.samples.u[index], float(ages.max())
    shortest = max(_SHORTEST_TIMEOUT, float(np.quantile(ages, _LEAST_FRESH)))
    if oldest <= shortest:
        return None

    def dropping(limit: float) -> Simulation:
        return _with(base, index, np.where(ages > limit, 0.0, u))

    fit, limit = _scan(dropping, shortest, oldest, _TIMEOUT_STEP, 1 / oldest)
    return Distortion(fit, index, (limit,))


def friction(base: Simulation) -> Distortion | None:
    """Return the fit with the output's sign as a last input, if that holds the output back."""
    fit = base.with_further_input(np.sign(np.nan_to_num(base.samples.y)))
    return Distortion(fit, len(base.samples.u)) if fit.pushes[-1] < 0 else None


def rate_limit(base: Simulation, structure: Structure) -> Distortion | None:
    """Return the most that the first input's effect changes in one sample, in the input's units."""
    u, *others = base.samples.u
    swing, slowest = float(np.ptp(u)), _SLOWEST_CROSSING * len(u)
    if not swing or slowest <= _FASTEST_CROSSING:
        return None
    # The linear model has taken the slowness for a delay and for slow poles, so start without.
    prompt = structure._replace(nk=(1, *structure.nk[1:]))

    def slewing(step: float) -> Simulation:
        samples = base.samples._replace(u=np.vstack([_slewed(u.tolist(), step), *others]))
        return simulated(samples, prompt, np.zeros(prompt.na), MANY_STEPS)

    fit, step = _scan(
        slewing, swing / slowest, swing / _FASTEST_CROSSING, _RATE_STEP, _RATE_PRECISION
    )
    return Distortion(fit, 0, (step,))


def _with(base: Simulation, index: int, values: Array) -> Simulation:
    u = base.samples.u.copy()
    u[index] = values
    return base.with_inputs(u)


def _scan(
    fit_at: Callable[[float], Simulation], low: float, high: float, step: float, precision: float
) -> tuple[Simulation, float]:
    """Return the best fit over a range of positive values, and its value to a share of itself."""
    values = np.geomspace(low, high, math.ceil(math.log(high / low, step)) + 1).tolist()
    fit_at = cache(fit_at)
    while True:
        best = int(np.argmin([fit_at(value).variance for value in values]))
        low, high = values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)]
        if high - low <= 2 * precision * low:
            return fit_at(values[best]), values[best]
        values = sorted({values[best], *np.linspace(low, high, _REFINED).tolist()})


def _slewed(values: Sequence[float], step: float) -> Array:
    result, level = [], values[0]
    for value in values:
        level = level + step if value > level + step else max(value, level - step)
        result.append(level)
    return np.array(result)
