"""One input over time: which values can have been in force during a window of time."""

import bisect
import enum
import math
from collections.abc import Callable
from itertools import pairwise

from .jumps import JumpCheck
from .rhythm import Rhythm

_UNKNOWN = (math.nan, math.nan)
_KEPT_PAST, _MAX_KEPT = 1024, 50_000
# In a stream's periods: how long a value certainly lasts, the interval beyond which a message may
# be missing, and the longest pause across which its values can still be bounded.
_LASTS, _PAUSE, _LONGEST_BRIDGE = 0.75, 1.5, 8.5
# What a missing value can have been is judged from at least and at most this many before it.
_LEAST_EVIDENCE, _MOST_EVIDENCE = 16, 256

# Whether a sample can wait for an input; if not, whether the input's silence says that nothing is
# on its way.
Patience = enum.Enum("Patience", "WAITING SILENT EXHAUSTED")


class InputHistory:
    """Calls `retract(time)` if an answer that it gave, for that time or later, proves doubtful."""

    def __init__(self, hold: bool, by_arrival: bool, retract: Callable[[float], None]) -> None:
        self.by_arrival, self._retract = by_arrival, retract
        self.heard = 0  # when the last message came, on the caller's clock
        self.lost = False  # messages may be missing before the next one
        self.jump = JumpCheck()
        self.times: list[int] = []
        # For each: its value, from when it may have acted, and the stream's pace before it. The
        # pace is None if it was not yet known, and negative if messages were lost.
        self._messages: list[tuple[float, int, int | None]] = []
        self._rhythm, self._answered = Rhythm(hold), -math.inf

    def add(self, time: int, value: float) -> bool:
        """Take in a message. Return False if it shows that time has jumped back."""
        times, late, pace = self.times, 0, None
        if times and time < times[-1]:
            if self.jump.confirms(time, value, times[-1], self._rhythm.period):
                return False
            if not self.jump.far:
                self._insert(time, value)
            return True
        while self.jump.behind:  # they were only late
            self._insert(*self.jump.behind.pop())
        if times:
            doubted = times[-1] + _LASTS * self._rhythm.period if self.lost else time
            if doubted <= self._answered and (self.lost or value != self._messages[-1][0]):
                self._retract(doubted)
            pace = -self._rhythm.pace - 1 if self.lost else self._rhythm.pace
            pace = pace if self._rhythm.judged or self.lost else None
            late = self._rhythm.add(time - times[-1]) * self.by_arrival
        times.append(time)
        self._messages.append((value, time - late, pace))
        self.lost = False
        if len(times) > _MAX_KEPT:
            del times[:_KEPT_PAST], self._messages[:_KEPT_PAST]
        return True

    def flickers(self, time: int, period: float) -> bool:
        """Whether it had just left a value and gone back to it, all within about a period."""
        index = bisect.bisect_right(self.times, time) - 1
        if index < 2 or time - self.times[index - 2] > 2 * period:
            return False
        one, other, again = (each[0] for each in self._messages[index - 2 : index + 1])
        return one == again != other and self.times[index] - self.times[index - 2] < _PAUSE * period

    def during(
        self, start: int, end: int, patience: Patience, trust: int = 0, max_age: int = 0
    ) -> tuple[float, float] | None:
        """Return the least and the most in force, NaN if unknown, or None to be asked again later.

        A punctual input younger than `trust` is given without waiting for its next message.
        """
        times, messages, rhythm = self.times, self._messages, self._rhythm
        if patience is Patience.WAITING and not (rhythm.judged and times):
            return None
        first = last = bisect.bisect_right(times, start) - 1
        if first < 0 or 0 < max_age < start - times[first]:
            return _UNKNOWN
        lasts, candidates, margin = _LASTS * rhythm.period, [messages[first][0]], 0.0
        for index in range(first + 1, len(times)):
            value, earliest, pace = messages[index]
            pause, pace = times[index] - times[index - 1], rhythm.period if pace is None else pace
            missing = pace < 0 or 0 < _PAUSE * pace < pause
            if missing and end >= times[index - 1] + _LASTS * abs(pace):
                margin = max(margin, self._margin(index, pause, abs(pace)))
                candidates.append(value)
            if earliest > end:
                break
            candidates.append(value)
            last = index
        else:  # no later message shows that none is on its way
            age = end - messages[last][1]
            if patience is Patience.WAITING and not (rhythm.punctual and age < min(lasts, trust)):
                return None
            if age >= lasts and (lasts or self.lost or patience is Patience.EXHAUSTED):
                return _UNKNOWN
        if not math.isfinite(sum(candidates) + margin):
            return _UNKNOWN
        self._answered = start
        if first > 2 * _KEPT_PAST:
            del times[:_KEPT_PAST], messages[:_KEPT_PAST]
        return min(candidates) - margin, max(candidates) + margin

    def _margin(self, index: int, pause: int, pace: int) -> float:
        """Return how far the values lost before this message can lie outside those around them."""
        if pause > _LONGEST_BRIDGE * pace or index < _LEAST_EVIDENCE:
            return math.inf
        past = slice(max(index - _MOST_EVIDENCE, 0), index + 1)
        steps = zip(self.times[past][1:], pairwise(self._messages[past]), strict=True)
        changes = [(time, size) for time, (a, b) in steps if (size := abs(b[0] - a[0])) > 0.0]
        # An input that never changes twice in so short a time had one of those two values.
        if all(later[0] - earlier[0] > pause for earlier, later in pairwise(changes)):
            return 0.0
        return max(size for _, size in changes) * pause / pace / 2

    def _insert(self, time: int, value: float) -> None:
        """Put a late message in its place. It undoes an answer unless that allowed for a loss."""
        index = bisect.bisect_right(self.times, time)
        if index and self._messages[index - 1][0] != value:
            pause = self.times[index] - self.times[index - 1]
            if time <= self._answered and not 0 < _PAUSE * self._rhythm.period < pause:
                self._retract(time)
            self.times.insert(index, time)
            self._messages.insert(index, (value, time, None))
