"""Recognizes a machine that is unstable by itself, and was recorded while a controller held it.

No stable model simulates such a machine, and one that tries has the output lead the input. But with
A* for the mirror image of A in the unit circle, the all-pass A / A* turns the output into that of
the stable B / A*, and leaves white noise white (Forssell and Ljung, 2000). Steiglitz and McBride's
iteration finds the A to try, since it lets the poles lie anywhere.
"""

import math
from itertools import product

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import interpolated
from ...model.regressor import Structure
from ..fit.filters import DRIFT_START, all_pole, high_passed
from ..fit.least_squares import least_squares
from ..fit.output_error import MANY_STEPS, Fit, fitted
from ..fit.variable_projection import depth

# The poles and the delays that are tried. A machine with a longer delay could hardly be held.
_POLES, _DELAYS = (1, 2, 3), (1, 4, 8)
_ITERATIONS, _MOST_ROWS = 4, 6000
_FIRST_POLE = 0.95  # of the first iteration's filter
# An error that takes more than this share of the recording to grow e times is no more than a drift.
# With fewer samples, such flexible models fit anything.
_SLOWEST_GROWTH, _FEWEST_SAMPLES = 0.5, 300
# Nor is a pole that turns by less than this angle while the filter for drift settles, if a stable
# model explains this share.
_BEYOND_DRIFT, _WELL = 2.0, 0.8


def growth_time(own: Fit) -> float:
    """Return the samples in which an error grows e times, or 0 if the machine is stable."""
    if own.leaves_noise or own.count < _FEWEST_SAMPLES:
        return 0.0
    # Under a load that drifts, an integrator would pass for a machine that slowly runs away.
    own = own.refitted(high_passed(own.samples))
    samples = own.samples
    y = interpolated(samples.y - np.nanmean(samples.y))
    others = (1,) * (len(samples.u) - 1)
    tried = (
        Structure(na, (na + 2, *others), (nk, *others), offset=True)
        for na, nk in product(_POLES, _DELAYS)
    )
    _, structure, a = min(_steiglitz_mcbride(own, y, each) for each in tried)
    pole = max(np.roots([1, *a]).astype(complex), key=abs)
    growth = math.log(abs(pole))
    if growth * _SLOWEST_GROWTH * own.count < 1:
        return 0.0
    passed = all_pole(_mirrored(a), np.convolve(y, [1, *a])[: len(y)])
    passed /= np.prod(np.abs(np.roots([1, *a])).clip(1))
    passed[np.isnan(samples.y)] = np.nan
    unstable = fitted(samples._replace(y=passed), structure, _mirrored(a), MANY_STEPS)
    stable = min(
        (fitted(samples, structure, each, MANY_STEPS) for each in (_mirrored(a), np.array(a))),
        key=lambda each: each.variance,
    )
    drifts = abs(np.log(pole)) * DRIFT_START * len(y) < _BEYOND_DRIFT and stable.explained > _WELL
    if drifts or not all(unstable.beats(each) for each in (own, stable)):
        return 0.0
    # An all-pass is a delay too, so it also mends a log that is late.
    late = min(each.advanced([0])[0].variance for each in (own, stable))
    return 1 / growth if math.log(late / unstable.variance) > unstable.penalty else 0.0


def _steiglitz_mcbride(
    own: Fit, y: Array, structure: Structure
) -> tuple[float, Structure, list[float]]:
    """Return the cost of a structure's fit, and its a."""
    start = int(np.isfinite(own.samples.y).argmax())
    y, a = y[start:], np.poly([_FIRST_POLE] * structure.na)[1:]
    signals = np.vstack([y, own.samples.u[:, start:]])
    rows = np.arange(max(depth(structure), structure.na), len(y))[:: -(-len(y) // _MOST_ROWS)]
    for _ in range(_ITERATIONS):
        stable = _mirrored(a)
        output, *inputs = all_pole(stable, signals)
        impulse = all_pole(stable, np.eye(1, len(y))[0])
        lags = range(1, structure.na + 1)
        columns = [-output[rows - lag] for lag in lags]
        columns += [inputs[index][rows - lag] for index, lag in structure.taps]
        # The filter's own start, and the offset.
        columns += [*(impulse[rows - lag] for lag in lags), np.cumsum(impulse)[rows]]
        theta = least_squares(np.transpose(columns), output[rows])
        a, errors = theta[: structure.na], output[rows] - theta @ columns
    variance = np.mean(errors**2) / np.prod(np.abs(np.roots([1, *a])).clip(1)) ** 2
    return math.log(variance + own.floor) + own.penalty * structure.size, structure, a.tolist()


def _mirrored(a: "Array | list[float]") -> Array:
    poles = np.roots([1, *a])
    outside = np.abs(poles) > 1
    poles[outside] = 1 / poles[outside].conj()
    return np.array(np.poly(poles).real[1:])
