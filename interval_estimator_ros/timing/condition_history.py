"""A signal that a condition watches. Its last value stays in force, as a latched topic's does."""

import bisect
import math
from collections import Counter

from ..settings.units import SECOND
from .input_history import WAITING, InputHistory, Patience
from .sample import Sample

# A sample waits this long for news of its conditions. Messages that are no further apart are taken
# to poll the signal, which may then have changed at any time between two of them.
NEWS_TIME = SECOND // 4


class _Unheeded:
    """A `Sink` for retractions. A condition that comes late counts from then on."""

    def sample(self, sample: Sample) -> None: ...

    def retract(self, time: float) -> None: ...

    def begin_again(self, reason: str) -> None: ...


class ConditionHistory(InputHistory):
    """`latest` is its value from before a jump in time, if it had one."""

    def __init__(self, latest: float | None = None) -> None:
        super().__init__(_Unheeded(), Counter(), hold=True)
        self._before = math.nan if latest is None else latest

    @property
    def latest(self) -> float:
        """The last value, or NaN."""
        return self._messages[-1][0] if self._messages else self._before

    def during(
        self,
        start: int,
        end: int,
        patience: Patience,
        trust: int = 0,
        period: float = 0.0,
        blur: float = 0.0,
    ) -> tuple[float, float] | None:
        """See `InputHistory`."""
        times = self.times
        first, after = bisect.bisect_right(times, start) - 1, bisect.bisect_right(times, end)
        if after == len(times) and patience is WAITING:
            return None
        polled = 0 < after < len(times) and times[after] - times[after - 1] <= NEWS_TIME
        values = [each[0] for each in self._messages[max(first, 0) : after + polled]]
        values += [self._before] * (first < 0)
        self._used = first
        return (min(values), max(values)) if math.isfinite(sum(values)) else (math.nan, math.nan)
