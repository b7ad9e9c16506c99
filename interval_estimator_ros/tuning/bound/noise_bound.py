"""Chooses noise.bound, which holds for the equation error of each sample."""

import math

import numpy as np

from ...core.rounding import Array
from ...model.interval import rounded_up
from .. import margins
from ..fit.model import Model
from .feasible_set import FeasibleSet


def noise_bound(model: Model, margin: float = margins.OVER_MISFIT) -> float:
    """Return a bound that the model's own parameters satisfy. `margin` is for one with misfit."""
    sizes = np.sort(beyond(model.residuals, model.allowances)[model.rows])
    worst, floor = float(sizes[-1]), model.samples.rounding
    if not model.exact or worst <= floor:
        return rounded_up(max(margin * worst, floor))
    least, tail = least_bound(model), sizes[-margins.TAIL - 1 :]
    fresh = worst + margins.MEAN_EXCESSES * float(np.mean(tail[1:] - tail[0]))
    fresh = min(fresh, margins.MOST_OVER_NOISE * least)
    return rounded_up(max(margins.LEAST_OVER_NOISE * least, worst, fresh))


def least_bound(model: Model) -> float:
    """Return the smallest bound on the equation error that any parameters satisfy."""
    worst = float(beyond(model.residuals, model.allowances)[model.rows].max())
    return worst and worst * _feasible(model, worst).least_share()


def beyond(errors: Array, allowances: Array) -> Array:
    """Return how much of each error a bound must cover.

    An error of the usual size is covered in any case: the next run's values may be more exact.
    """
    sizes = np.abs(errors)
    left: Array = np.maximum(sizes - allowances, np.minimum(sizes, np.nanmedian(sizes)))
    return left


def gain_uncertainty(model: Model, bound: float) -> float:
    """Return about half the width of the first gain's interval, as a share of the gain."""
    part, poles = model.structure.input_parts[0], slice(0, model.structure.na)
    push = float(model.theta[part].sum())
    if not (push and model.denominator > 0):
        return math.inf
    direction = np.zeros(model.structure.size)
    direction[part], direction[poles] = 1 / push, -1 / model.denominator
    return float(np.ptp(_feasible(model, bound).ranges(direction[None]))) / 2


def _feasible(model: Model, bound: float) -> FeasibleSet:
    rows = model.rows
    return FeasibleSet(model.x[rows], model.residuals[rows], bound + model.allowances[rows])
