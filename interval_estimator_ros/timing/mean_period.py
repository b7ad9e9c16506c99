"""The mean period of one grid, with bounds on it."""

from collections import deque

from ..settings.units import SECOND
from .period_fit import FIT_INTERVALS
from .sample import UNKNOWN_PERIOD


class MeanPeriod:
    """Sums up `runs` of outputs without a loss. Only the ends of each run add to the error."""

    def __init__(self) -> None:
        self.value, self.runs = 0.0, 1
        self._time = self._steps = 0
        self.worst = 1.0  # of the lateness at an end; times are rounded to a nanosecond
        self._marks = deque([(0, 0)], maxlen=3)  # the sums after each of the last few blocks

    def add(self, time: int, steps: int, late: float) -> tuple[float, float, float] | None:
        """Add a stretch. Now and then, return the recent mean, its error, and the earlier mean."""
        self._time, self._steps = self._time + time, self._steps + steps
        self.value, self.worst = self._time / self._steps, max(self.worst, abs(late))
        if self._steps < self._marks[-1][1] + FIT_INTERVALS:
            return None
        self._marks.append((self._time, self._steps))
        then, earlier = self._marks[0]
        count = self._steps - earlier
        recent = (self._time - then) / count
        return recent, 2 * self.worst / count, then / earlier if earlier else recent

    def bounds(self, stride: int) -> tuple[float, float]:
        """In seconds. Both ends of a run can be off, by twice as much as has been seen so far."""
        if self._steps < (FIT_INTERVALS if self.worst > 1.0 else 1):
            return UNKNOWN_PERIOD
        error, scale = 4 * self.runs * self.worst / self._steps, stride / SECOND
        return max(self.value - error, 0.0) * scale, (self.value + error) * scale
