"""Learns from one step how long a machine takes to follow its command."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# A response counts once it is this many standard errors of its fit, and as large as the noise.
_SURELY = 8.0
_LAGS_TRIED, _MOST_POINTS, _FEWEST_POINTS = 40, 600, 6
# A lag of this many times the step's length so far looks like any longer one.
_LONGEST_LAG = 4.0


class Pace(NamedTuple):
    """What a step has shown so far."""

    lag: float
    """In seconds, with any delay."""
    settles: bool
    """False if the output runs on as a position does. `lag` is then that of its rate."""


def pace_of(times: Sequence[float], outputs: Sequence[float], noise: float) -> Pace | None:
    """Fit a lag and its integral to the outputs since a step. Return None if nothing has moved.

    The times count from the step, and the outputs from their level before it.
    """
    every = len(times) // _MOST_POINTS + 1
    t, y = np.array(times[::every]), np.array(outputs[::every])
    if len(t) < _FEWEST_POINTS or not t[-1] > 0:
        return None
    lags = np.geomspace(t[-1] / len(times) / 2, _LONGEST_LAG * t[-1], _LAGS_TRIED)[:, None]
    rises = -np.expm1(-t / lags)
    shapes = np.vstack([rises, t - lags * rises])
    explained = np.abs(shapes @ y) / np.linalg.norm(shapes, axis=1)
    best = int(explained.argmax())
    left = math.sqrt(max(float(y @ y) - explained[best] ** 2, 0.0) / len(y))
    if not explained[best] > max(_SURELY * max(left, noise), math.sqrt(len(y)) * noise):
        return None
    return Pace(float(lags[best % _LAGS_TRIED, 0]), best < _LAGS_TRIED)
