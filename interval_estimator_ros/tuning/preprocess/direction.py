"""Finds a machine that could run both ways, and was only seen to run one."""

import decimal

import numpy as np

from ...model.interval import rounded
from ...signals.named import Quantity
from ..fit.model import Model
from .dataset import Dataset

# A signal stays on one side of zero if it crosses by less than this share of its size.
_ONE_SIDED = 0.05
# A servo's output settles within this share of its target.
_FOLLOWS = 0.05


def recorded_direction(data: Dataset, model: Model) -> str:
    """Return the condition that leaves out the other direction, or nothing."""
    if is_a_position(data, model):
        return ""
    y, u, zone = model.samples.y, data.plain.u[0], data.map_of(0).zone
    sizes = np.nanmax(y), -np.nanmin(y)
    if min(sizes) > _ONE_SIDED * max(sizes) + data.standstill:
        return ""
    low, high = min(float(np.nanmin(u)), zone[0]), max(float(np.nanmax(u)), zone[1])
    if zone[0] - low <= _ONE_SIDED * (high - low):
        return f"{data.inputs[0].text} >= {rounded(low, 4, decimal.ROUND_FLOOR)}"
    if high - zone[1] <= _ONE_SIDED * (high - low):
        return f"{data.inputs[0].text} <= {rounded(high, 4, decimal.ROUND_CEILING)}"
    return ""


def is_a_position(data: Dataset, model: Model) -> bool:
    """A position moves both ways on either side of its zero, so its sign is no direction.

    Where the output's name does not tell, one that follows its input one to one is taken for it.
    """
    if quantity := data.output.quantity:
        return quantity is Quantity.POSITION
    return abs(model.output_error.gains[0] - 1.0) <= _FOLLOWS
