"""`slew(S, RATE)`: a limiter that follows a signal by at most RATE in a second.

The limiter's own level is never measured. A higher level stays the higher one under any signal, so
the lowest and the highest that it can have enclose it, and they meet once it has caught up.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.rounding import EPS, Array
from ..signals.functions import UNKNOWN, Measured

# Where nothing else is known of the level, it lies among zero and the values so far, or at most
# this many seconds of change beyond them.
_UNSEEN = 1.0


class Slew:
    """Show it every sample's value, in order."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._low, self._high = -math.inf, math.inf
        self._least = self._most = 0.0
        self._periods_missed = 0.0

    def miss(self, periods: float) -> None:
        """Let up to so many periods go by, in which the signal is not known."""
        self._periods_missed += periods

    def __call__(self, value: float, error: float, period: tuple[float, float]) -> Measured:
        """Return the level after one more period, and how far that can be off."""
        if math.isnan(value):
            self.miss(1)
            return UNKNOWN
        least, most = value - error, value + error
        self._least, self._most = min(self._least, least), max(self._most, most)
        rounding = 4 * EPS * (self._most - self._least)
        slow, fast = max(self._rate * period[0] - rounding, 0.0), self._rate * period[1] + rounding
        moved, unseen = self._periods_missed and self._periods_missed * fast, self._rate * _UNSEEN
        low = max(self._low - moved, self._least - unseen)
        high = min(self._high + moved, self._most + unseen)
        self._low = low = min(max(least, low - fast), low + slow)
        self._high = high = max(min(most, high + fast), high - slow)
        self._periods_missed = 0.0
        return 0.5 * (low + high), 0.5 * (high - low)


def slewed(values: Sequence[float], step: float, level: float) -> Array:
    """Return the levels from a known start, for a known `step` in each sample.

    This is `Slew` without its doubts, for the many rates that tuning tries.
    """
    levels = []
    for value in values:
        level = level + step if value > level + step else max(value, level - step)
        levels.append(level)
    return np.array(levels)
