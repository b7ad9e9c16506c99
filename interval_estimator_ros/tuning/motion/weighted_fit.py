"""Fits an equation of motion to the rows of all averaging times at once.

Each time counts as much as any other, in units of its own error. So the short ones, in which the
sensor's noise would bias the fit, lose against the long ones. Rows at rest count for less.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import TINY, Array
from ...model.motion.constants import MOVED
from ...model.motion.equations import Equation
from ...model.standstill import STICKING
from .recording_rows import Level

_ROUNDS = 4
# No fit is taken to be better than this share of the left-hand side.
_BEST = 1e-5
# Of scaled columns, directions this weak are not fitted.
_WEAK = 1e-6
# A row is at rest if this share of it is, and friction is what exceeds so many deviations there.
_AT_REST, _DEVIATIONS = 0.9, 3.0
# No friction at rest is this many times the sliding one, and this share of the largest command too.
_BEYOND_STICKING, _MOST_HELD = 5.0, 0.5


class MotionFit(NamedTuple):
    """One recording's. `theta` is for the middle of the delay's range, and has no `late`."""

    equation: Equation
    levels: Sequence[Level]
    theta: Array
    deviations: Array
    """The usual error at each averaging time."""
    holding: float
    """The most that friction was seen to hold at rest."""
    weights: Sequence[Array]

    @property
    def cost(self) -> float:
        """The geometric mean of the deviations."""
        return float(np.exp(np.log(self.deviations).mean()))

    @property
    def sizes(self) -> Array:
        """The largest size of each parameter's column, and last that of the left-hand side."""
        return np.delete(
            np.abs(self.levels[min(1, len(self.levels) - 1)].rows.values).max(axis=0), -2
        )

    @property
    def explained(self) -> float:
        """One minus the error over the left-hand side's RMS, at the best averaging time."""
        shares = (
            np.linalg.norm(w * errors(level, self.theta))
            / (np.linalg.norm(w * level.rows.values[:, -1]) + TINY)
            for level, w in zip(self.levels, self.weights, strict=True)
        )
        return max(1 - float(min(shares)), 0.0)

    @property
    def stalls(self) -> bool:
        """Whether the machine stood still under more than friction holds."""
        sliding = abs(self.theta[self.equation.friction])
        return bool(self.holding > max(_BEYOND_STICKING * sliding, _MOST_HELD * self.sizes[-1]))

    @property
    def is_one_way(self) -> bool:
        """Whether the machine never moved the other way, so that friction is like a load."""
        return is_one_way(self.equation, self.levels)


def errors(level: Level, theta: Array) -> Array:
    """Return each row's left-hand side, less the model's."""
    return np.asarray(level.rows.values[:, -1] - level.rows.values[:, : len(theta)] @ theta)


def is_one_way(equation: Equation, levels: Sequence[Level]) -> bool:
    """See `MotionFit`."""
    signs = levels[0].rows.values[:, equation.friction]
    return bool(min(signs.max(), -signs.min()) < MOVED)


def solved(levels: Sequence[Level], weights: Sequence[Array], free: Array) -> Array:
    """Return the weighted least squares. Parameters that are not `free` are zero."""
    values = np.vstack([e.rows.values * w[:, None] for e, w in zip(levels, weights, strict=True)])
    x, theta = values[:, : len(free)][:, free], np.zeros(len(free))
    scale = np.linalg.norm(x, axis=0) + TINY
    x = x / scale
    theta[free] = np.linalg.lstsq(x.T @ x, x.T @ values[:, -1], rcond=_WEAK**2)[0] / scale
    return theta


def free_parameters(equation: Equation, levels: Sequence[Level], load: bool = True) -> Array:
    """Return which can be fitted. In one direction, friction stands for the load too."""
    load = load and not is_one_way(equation, levels)
    return np.array([load or name != "load" for name in equation.names])


def fitted(equation: Equation, levels: Sequence[Level], load: bool = True) -> MotionFit:
    """Return the fit, by iteratively reweighted least squares."""
    free, finest = free_parameters(equation, levels, load), levels[0].rows
    size = float(np.sqrt(np.mean(finest.values[:, -1] ** 2))) or 1.0
    deviations, holding, doubt = np.full(len(levels), size / 10), 0.0, size
    for _ in range(_ROUNDS):
        weights = _weights(levels, deviations, doubt)
        theta = solved(levels, weights, free)
        left = [errors(each, theta) for each in levels]
        deviations = np.array(
            [np.sqrt(np.average(e**2, weights=w**2)) for e, w in zip(left, weights, strict=True)]
        )
        deviations += _BEST * size
        beyond = np.abs(left[0]) - _DEVIATIONS * deviations[0]
        holding = float(beyond[finest.at_rest > _AT_REST].max(initial=0.0))
        doubt = max(holding, STICKING * abs(theta[equation.friction]))
    return MotionFit(
        equation, levels, theta, deviations, holding, _weights(levels, deviations, doubt)
    )


def _weights(levels: Sequence[Level], deviations: Array, doubt: float) -> list[Array]:
    return [
        1 / (deviation + doubt * each.rows.at_rest) / np.sqrt(len(each.starts))
        for each, deviation in zip(levels, deviations, strict=True)
    ]
