"""Chooses a chart's vertical range, and the ticks of an axis.

An interval begins as the prior, which may be huge or infinite, and does so again at each restart.
A range that took in all of it would flatten what matters, so wide bands run off the chart.
"""

import math
from collections.abc import Sequence

import numpy as np

from .history import Array, Ends

# The space above and below what must be seen, as a share of its height. A band with no range
# around it gets more, or it would fill the chart however narrow it is.
_MARGIN, _MARGIN_ALONE = 0.15, 0.6
# The least height, as a share of the value. An interval that is narrower should look narrow.
_LEAST_HEIGHT = 0.05
# An end beyond this says no more than an infinite one, and a height could overflow.
_HUGE = 1e100


def quantity_limits(lower: Array, upper: Array, expected: Sequence[float]) -> tuple[float, float]:
    """Show the expected range, each value that the quantity must have had, and its band."""
    highest, lowest = np.fmax.reduce(lower), np.fmin.reduce(upper)
    needed = _finite(expected)
    if len(needed) < 2:
        needed += _finite([highest, lowest])
    else:
        needed += _finite([max(highest, needed[0]), min(lowest, needed[1])])
    if not needed:
        return -1.0, 1.0
    bottom, top = min(needed), max(needed)
    # The band's usual ends and its newest may add the same height again on each side.
    height = max(top - bottom, _LEAST_HEIGHT * abs(top))
    usual = (np.sort(ends)[len(ends) // 2] for ends in (lower, upper))
    wanted = _finite([*usual, lower[-1], upper[-1]])
    needed += [min(max(end, bottom - height), top + height) for end in wanted]
    return _padded(needed, _MARGIN if expected else _MARGIN_ALONE)


def signal_limits(measured: Ends, band: Ends | None) -> tuple[float, float]:
    """Show all of the measurement, and its band up to the band's usual width away from it."""
    needed = _finite([np.fmin.reduce(measured[0]), np.fmax.reduce(measured[1])])
    if not needed:
        return -1.0, 1.0
    if band and (known := (np.abs(band) < _HUGE).all(axis=0)).any():
        lower, upper = band[0][known], band[1][known]
        width = float(np.median(upper - lower))
        needed += [max(lower.min(), min(needed) - width), min(upper.max(), max(needed) + width)]
    return _padded(needed)


def ticks(bottom: float, top: float, most: int) -> list[float]:
    """Return round numbers between the two, which part them into at most so many steps."""
    least = (top - bottom) / most
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
    return [k * step for k in range(math.ceil(bottom / step), math.floor(top / step) + 1)]


def _finite(values: Sequence[float]) -> list[float]:
    return [float(each) for each in values if abs(each) < _HUGE]


def _padded(values: Sequence[float], margin: float = _MARGIN) -> tuple[float, float]:
    bottom, top = min(values), max(values)
    height = max(top - bottom, _LEAST_HEIGHT * abs(top))
    middle, half = (bottom + top) / 2, (0.5 + margin) * (height if height > 1 / _HUGE else 1.0)
    return middle - half, middle + half
