"""A model's bound on each sample, and its prior."""

import decimal
import math

import numpy as np

from ..core.rounding import Array
from ..model.interval import rounded
from .model import Model
from .regression import Feasible
from .sample_arrays import SMALLEST

# For plain noise, from the least to the most over the least bound that any parameters satisfy.
_LEAST_MARGIN, _MARGIN_FOR_TAILS = 1.25, 1.5
# With an exponential tail, this many times the mean excess of the largest residuals covers fresh
# data in about 49 cases of 50.
_TAIL, _MEAN_EXCESSES = 20, 4.0
# Over the largest residual: where this bound sets the intervals' width, and where averaging does.
MARGIN, _GENEROUS_MARGIN = 1.5, 3.0
# The prior is this many times what any stable plant has for a, and this many times the fitted
# value or the ratio of the signals' ranges for b.
_ROOM_FOR_A, _ROOM_FOR_B = 2.0, 4.0


def noise_bound(model: Model, *, generous: bool = False) -> float:
    """Return a bound on the equation error that the model's own parameters satisfy."""
    sizes = np.sort(beyond(model.residuals, model.allowances)[model.rows])
    worst = float(sizes[-1])
    floor = model.samples.rounding
    if not model.exact or worst <= floor:
        return rounded_up(max((_GENEROUS_MARGIN if generous else MARGIN) * worst, floor), 3)
    least = least_bound(model)
    tail = sizes[-_TAIL - 1 :]
    fresh = worst + _MEAN_EXCESSES * float(np.mean(tail[1:] - tail[0]))
    return rounded_up(max(_LEAST_MARGIN * least, worst, min(fresh, _MARGIN_FOR_TAILS * least)), 3)


def least_bound(model: Model) -> float:
    """Return the smallest bound on the equation error that any parameters satisfy."""
    worst = float(beyond(model.residuals, model.allowances)[model.rows].max())
    return worst and worst * _feasible(model, worst).least_share()


def beyond(errors: Array, allowances: Array) -> Array:
    """Return how much of each error a bound must cover.

    An error of the usual size is covered in any case: the next run's values may be in less doubt.
    """
    sizes = np.abs(errors)
    left: Array = np.maximum(sizes - allowances, np.minimum(sizes, np.nanmedian(sizes)))
    return left


def gain_doubt(model: Model, bound: float) -> float:
    """Return about half the width of the first gain's interval, as a share of the gain."""
    part, poles = model.structure.input_parts[0], slice(0, model.structure.na)
    push = float(model.theta[part].sum())
    if not (push and model.denominator > 0):
        return math.inf
    direction = np.zeros(model.structure.size)
    direction[part], direction[poles] = 1 / push, -1 / model.denominator
    return _feasible(model, bound).radius(direction)


def prior_limits(model: Model) -> Array:
    """Return limits for which the prior is from -limits to limits."""
    structure, x, y = model.structure, model.x[model.rows], model.samples.y[model.rows]
    sizes, limits = np.abs(x).max(axis=0), _ROOM_FOR_B * np.abs(model.theta)
    for lag in range(structure.na):
        limits[lag] = _ROOM_FOR_A * max(math.comb(structure.na, lag + 1), abs(model.theta[lag]))
    swing = float(np.ptp(y)) or float(np.abs(y).max()) or 1.0
    for part in structure.input_parts:
        scale = swing / (float(np.ptp(x[:, part])) or float(sizes[part].max()) or 1.0)
        limits[part] = max(_ROOM_FOR_B * scale, limits[part].max())
    if structure.offset:
        limits[-1] = _ROOM_FOR_A * (np.abs(y).max() + np.abs(model.theta) @ sizes) or 1.0
    return np.array([rounded_up(each, 1) for each in limits.clip(SMALLEST, 1 / SMALLEST)])


def rounded_up(value: float, digits: int) -> float:
    """Return a number with few digits that is no smaller."""
    return float(rounded(float(value), digits, decimal.ROUND_CEILING))


def _feasible(model: Model, bound: float) -> Feasible:
    rows = model.rows
    return Feasible(model.x[rows], model.residuals[rows], bound + model.allowances[rows])
