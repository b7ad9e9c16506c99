"""Recognizes data that shows a controller's law, and not the machine under it."""

from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ..fit.filters import high_passed, simulated_output
from ..fit.least_squares import least_squares
from ..fit.output_error import Fit
from ..read.sample_arrays import SampleArrays
from .dataset import Dataset

# A controller looks back this many samples at most. With fewer rows for each, anything fits.
_CONTROLLER_LAGS, _ROWS_PER_TERM = 6, 3
# The output determines an input if it leaves under this share of the input's spread, and under
# this share of what the input's own past cannot foresee.
_LEFT_OF_INPUT, _LEFT_OF_INNOVATION = 0.3, 0.5
# An input whose own past foresees all but this share of it has no innovation to explain, and
# one that is this unforeseeable is white noise, added on purpose.
_NO_INNOVATION, _WHITE = 1e-3, 0.95
# No sensor gives away all but this share of an input's innovation.
_NO_NOISE = 0.05


def is_feedback(samples: SampleArrays) -> bool:
    """Whether the first input is computed from the output alone, as a PID controller's would be.

    A plant that follows a smooth input also gives that input away, but does not foresee it.
    """
    u, y = samples.u[0], samples.y
    outputs = [samples.lagged(y, lag) for lag in range(_CONTROLLER_LAGS)]
    own_past = [samples.lagged(u, lag + 1) for lag in range(_CONTROLLER_LAGS)]
    integrals, next_output = [np.nancumsum(y), np.arange(len(y), dtype=float)], np.roll(y, -1)
    # A controller that is slower than the sensor acts only where the input changes.
    rows = np.isfinite(u + next_output + sum(outputs) + sum(own_past)) & (u != own_past[0])
    if rows.sum() < _ROWS_PER_TERM * (len(outputs) + len(own_past)):
        return False

    def fit(*terms: Array) -> tuple[float, Array]:
        x = np.column_stack([*terms, np.ones(len(u))])[rows]
        weights = least_squares(x, u[rows])
        return float(np.linalg.norm(u[rows] - x @ weights)), weights

    spread, innovation = fit()[0], fit(*own_past)[0]
    if innovation <= _NO_INNOVATION * spread:
        return False
    wanders, left = innovation < _WHITE * spread, fit(*outputs, *own_past)[0]
    if left < (_LEFT_OF_INNOVATION if wanders else _NO_NOISE) * innovation:
        return fit(*outputs, *integrals)[0] < _LEFT_OF_INPUT * spread
    # A log may put the input just before the output that it came from. That looks like a plant, but
    # like one with no noise that answers at once, with a negative sign, to a restless input.
    left, weights = fit(next_output, *outputs, *integrals)
    restless = wanders and 2 * rows.sum() > np.isfinite(u).sum()
    return bool(restless and left < _NO_NOISE * innovation and weights[0] < 0)


def is_the_controller(data: Dataset, fit: Fit) -> bool:
    """A setpoint often steps during a standstill. Without those samples, all is feedback.

    The fit is then the controller's inverse. Across the standstills it is worse than no model.
    """
    if not data.standstill:
        return False
    moves = high_passed(replace(data, standstill=0.0).samples.simulable())
    errors = moves.y - simulated_output(moves.u, fit.structure, fit.theta)
    return bool(np.nanvar(errors) > np.nanvar(moves.y))
