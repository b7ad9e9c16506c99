"""The prior: limits that take in every stable plant with these signals' ranges."""

import math

import numpy as np

from ...core.rounding import Array
from ...model.interval import rounded_up
from .. import margins
from ..fit.model import Model
from ..fit.spikes import spread
from ..read.sample_arrays import SMALLEST


def prior_limits(model: Model) -> Array:
    """Return limits for which the prior is from -limits to limits."""
    structure, x, y = model.structure, model.x[model.rows], model.samples.y[model.rows]
    sizes, limits = np.abs(x).max(axis=0), margins.PRIOR_FOR_B * np.abs(model.theta)
    for lag in range(structure.na):
        limits[lag] = margins.PRIOR_FOR_A * max(
            math.comb(structure.na, lag + 1), abs(model.theta[lag])
        )
    swing = float(np.ptp(y)) or float(np.abs(y).max()) or 1.0
    for part in structure.input_parts:
        scale = swing / (float(np.ptp(x[:, part])) or float(sizes[part].max()) or 1.0)
        limits[part] = max(margins.PRIOR_FOR_B * scale, limits[part].max())
    if structure.offset:
        limits[-1] = margins.PRIOR_FOR_A * (np.abs(y).max() + np.abs(model.theta) @ sizes) or 1.0
    return np.array([rounded_up(each, 1) for each in limits.clip(SMALLEST, 1 / SMALLEST)])


def friction_limit(model: Model, friction: int) -> float:
    """Return prior.friction, for the input at that position."""
    limit = margins.PRIOR_FOR_FRICTION * abs(model.output_error.gains[friction])
    return rounded_up(limit + margins.ANY_FRICTION * spread(model.samples.y), 2)
