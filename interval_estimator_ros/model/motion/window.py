"""Averages the terms of an equation of motion over a window of samples.

The weights are three boxes of `length` samples, convolved: a quadratic B-spline, which is smooth
enough for two derivatives. They apply to centred differences, with T the period:

    y = (y[k-1] + 2 y[k] + y[k+1]) / 4,    y' = (y[k+1] - y[k-1]) / 2T,
    y'' = (y[k+1] - 2 y[k] + y[k-1]) / T^2,    u = the mean command over those two periods

The delay is the middle of its range plus `late` times half of its width, for a `late` from -1 to 1.
The command follows the parabola through the ends and the middle. Its linear term is a column whose
parameter is `late`, and its square term is an error.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...core.rounding import EPS, Array
from ..ranges import Range


class Term(IntEnum):
    """The columns of `Averages`."""

    OUTPUT = 0
    RATE = 1
    SECOND_RATE = 2
    COMMAND = 3
    IF_LATE = 4
    SINE = 5
    COSINE = 6
    DIRECTION = 7
    ONE = 8


class Shape(NamedTuple):
    """What all windows of one estimator share. Times are in samples."""

    delay: Range
    standstill: float
    """The speed below which the machine is at rest."""
    reach: int
    """The speed is the output's change over so many samples each way. With 0, it is the output."""
    differenced: bool
    """Whether the output is a rate, which is half a sample older than the other signals."""


class Averages(NamedTuple):
    """The first two have a last axis for each `Term`."""

    terms: Array
    errors: Array
    at_rest: Array
    """The share of the window in which the direction of friction is not known."""


class Window:
    """The weights for one averaging time. A row needs `span` samples."""

    def __init__(self, length: int, shape: Shape) -> None:
        self.length, self._shape = length, shape
        box = np.full(length, 1 / length)
        weights = np.convolve(np.convolve(box, box), box)
        least, most = (each + 0.5 * shape.differenced for each in shape.delay)
        before = max(math.ceil(most), shape.reach) + 2
        weights = np.pad(weights, (before, max(math.ceil(-least), shape.reach) + 1))
        self.span = len(weights)
        earlier, later = np.roll(weights, -1), np.roll(weights, 1)
        self._smooth = (earlier + 2 * weights + later) / 4
        self._of_output = np.transpose(
            [self._smooth, (later - earlier) / 2, later - 2 * weights + earlier]
        )
        places = np.arange(self.span)

        def held(delay: float) -> Array:
            """Sample k has the command of the period before it."""
            return np.asarray(np.interp(places + delay, places, (weights + later) / 2, 0.0, 0.0))

        soon, middle, late = map(held, (least, (least + most) / 2, most))
        square = ((soon + late) / 2 - middle) / 2
        self._of_command = np.transpose([middle + square, (late - soon) / 2, square])
        self.of_command = middle
        """The command's weights for the middle of the delay's range."""
        self._of_angle = held(0.0) if shape.differenced else later
        self._rounding = 4 * self.span * EPS

    def averages(self, signals: Array, errors: "Array | None", period: Range) -> Averages:
        """`signals` has the output, the command and any angle, each with a last axis of `span`."""
        y, u, *angle = signals
        terms = np.zeros((*y.shape[:-1], len(Term)))
        off = np.zeros_like(terms)
        terms[..., :3], terms[..., 3:6] = y @ self._of_output, u @ self._of_command
        doubts = self._rounding * np.abs(signals) + (0.0 if errors is None else errors)
        off[..., :3] = doubts[0] @ np.abs(self._of_output)
        off[..., 3:6] = doubts[1] @ np.abs(self._of_command)
        off[..., Term.COMMAND] += np.abs(terms[..., 5]) + off[..., 5]
        terms[..., 5] = off[..., 5] = 0.0
        if angle:
            terms[..., Term.SINE] = np.sin(angle[0]) @ self._of_angle
            terms[..., Term.COSINE] = np.cos(angle[0]) @ self._of_angle
            off[..., 5:7] = (doubts[2] @ self._of_angle + self._rounding)[..., None]
        seconds, ratio = (period[0] + period[1]) / 2, period[1] / period[0]
        terms[..., 1:3] /= seconds, seconds**2
        off[..., 1:3] *= ratio / seconds, (ratio / seconds) ** 2
        off[..., 1:3] += np.abs(terms[..., 1:3]) * ((ratio - 1) / 2, (ratio**2 - 1) / 2)
        direction = self._direction(y, seconds)
        terms[..., Term.DIRECTION], terms[..., Term.ONE] = direction @ self._smooth, 1.0
        return Averages(terms, off, (direction == 0.0) @ self._smooth)

    def _direction(self, y: Array, seconds: float) -> Array:
        """Return the speed's sign, or 0 at rest and on both sides of a reversal."""
        speed, reach = y, self._shape.reach
        if reach:
            speed = np.zeros_like(y)
            speed[..., reach:-reach] = (y[..., 2 * reach :] - y[..., : -2 * reach]) / (
                2 * reach * seconds
            )
        sign: Array = np.sign(speed) * (np.abs(speed) > self._shape.standstill)
        kept = sign[..., 1:] * sign[..., :-1] >= 0.0
        sign[..., 1:] *= kept
        sign[..., :-1] *= kept
        return sign
