"""Chooses what the fit cannot: where the speeds come from, and which joints and terms count."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.errors import InputError
from .averages import Averages
from .bounds import JointBounds, joint_bounds
from .fit import Fit, fitted
from .urdf import Robot

# The model must explain this share of a joint's effort.
_LEAST_EXPLAINED = 0.5
# More terms make new motion less certain, so a coupling must narrow a bound this many times.
_COUPLING_GAIN = 1.3


class Learned(NamedTuple):
    """A fit, and the bounds that it needs."""

    averages: Averages
    fit: Fit
    bounds: JointBounds
    coupled: Array

    @property
    def judged(self) -> Array:
        """Whether each joint is."""
        return np.asarray(self.bounds.contact > 0.0)

    @property
    def looseness(self) -> Array:
        """For each joint, the mean logarithm of its rows' bounds. One not judged has infinity."""
        bounds = self.bounds.contact + self.fit.designs[0].at_rest * self.bounds.holding
        return np.where(self.judged, np.log(bounds + ~self.judged).mean(axis=0), np.inf)


def learned(robot: Robot, ways: Sequence[Averages], usable: Array) -> Learned:
    """Return the way that judges the most joints, and then has the narrowest bounds."""
    alone = np.zeros_like(usable)
    found = list(filter(None, (_explained(robot, each, usable, alone) for each in ways)))
    if not found:
        raise InputError(
            "the URDF explains no joint's effort in this recording. Check that it is this robot's, "
            "and that the arm moves freely, with the same payload throughout"
        )
    best = max(found, key=lambda e: (e.judged.sum(), -e.looseness[e.judged].sum()))
    other = _explained(robot, best.averages, usable, usable) or best
    coupled = other.looseness + math.log(_COUPLING_GAIN) < best.looseness
    return (_explained(robot, best.averages, usable, coupled) if coupled.any() else None) or best


def _explained(robot: Robot, averages: Averages, usable: Array, coupled: Array) -> Learned | None:
    """Fit, and again without the joints that the model cannot explain."""
    judged = usable & averages.moved
    while judged.any():
        fit = fitted(robot, averages, judged, coupled)
        bounds = joint_bounds(fit, averages.standstill, judged)
        if (bounds.explained[judged] >= _LEAST_EXPLAINED).all():
            return Learned(averages, fit, bounds, coupled)
        judged = judged & (bounds.explained >= _LEAST_EXPLAINED)
    return None
