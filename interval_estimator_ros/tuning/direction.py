"""Finds a machine that could run both ways, and was only seen to run one."""

import decimal
import re

import numpy as np

from ..model.interval import rounded
from .curve import Shape
from .study import Study

# A signal stays on one side of zero if it crosses by less than this share of its size.
_ONE_SIDED = 0.05
# A servo's output settles within this share of its target.
_FOLLOWS = 0.05
_KIND = re.compile(
    r"(?<!le)vel|speed|rate|rpm|twist|gyro|(?P<position>pos|angle|theta|yaw|pitch|\broll\b|heading)",
    re.I,
)
_ENTRY = re.compile(r"\[.*?\]")  # a joint's name says nothing of the quantity
_DIGITS = 4


def tuned_direction(study: Study) -> str:
    """Return the condition that leaves out the other direction, or nothing."""
    if not study.named.inputs or _is_a_position(study):
        return ""
    y, u, zone = study.model.samples.y, study.plain.u[0], study.shapes.get(0, Shape()).zone
    sizes = np.nanmax(y), -np.nanmin(y)
    if min(sizes) > _ONE_SIDED * max(sizes) + study.standstill:
        return ""
    low, high = min(float(np.nanmin(u)), zone[0]), max(float(np.nanmax(u)), zone[1])
    if zone[0] - low <= _ONE_SIDED * (high - low):
        return f"{study.named.inputs[0]} >= {rounded(low, _DIGITS, decimal.ROUND_FLOOR)}"
    if high - zone[1] <= _ONE_SIDED * (high - low):
        return f"{study.named.inputs[0]} <= {rounded(high, _DIGITS, decimal.ROUND_CEILING)}"
    return ""


def _is_a_position(study: Study) -> bool:
    """A position moves both ways on either side of its zero, so its sign is no direction.

    Where the output's name does not tell, one that follows its input one to one is taken for it.
    """
    if "rate" in study.functions(-1):
        return False
    # The last word that tells counts, as in /velocity_controller/state.position.
    if words := list(_KIND.finditer(_ENTRY.sub("", study.named.output))):
        return bool(words[-1]["position"])
    fit = study.model.simulation
    return bool(fit and abs(fit.gains[0] - 1.0) <= _FOLLOWS)
