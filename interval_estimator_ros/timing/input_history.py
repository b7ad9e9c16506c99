"""One input over time: which values can have been in force during a window of time."""

import bisect
import enum
import math
from collections import Counter
from itertools import pairwise

from .jumps import JumpCheck
from .rhythm import Rhythm
from .sample import Sink

_UNKNOWN = (math.nan, math.nan)
_MAX_KEPT, _FORGOTTEN = 50_000, 1024  # the messages that may wait, and that are let go at a time
# In a stream's periods: how long a value certainly lasts, the interval beyond which a message may
# be missing, and the longest pause across which its values can still be bounded.
_LASTS, _PAUSE, _LONGEST_BRIDGE = 0.75, 1.5, 8.5
# So many messages show what a lost one can have been. Its step may be this much larger than theirs.
_LEAST_EVIDENCE, _MOST_EVIDENCE, _LARGER = 16, 256, 1.5

# Times that can be off by this share of a period are too rough to show each loss as a pause.
_ROUGH = 0.45
# A tick whose messages fill it to within this share of a period has seldom lost one.
_ROOM = 0.15
# From this many messages in a tick on, their order says more than their times.
_FULL = 2.5
# A sample can wait; or it cannot, and silence shows that nothing is on its way; or neither.
Patience = enum.Enum("Patience", "WAITING SILENT EXHAUSTED")
WAITING = Patience.WAITING  # looking up an enum's member is slow


class InputHistory:
    """Has `sink` retract what it was told, if a message proves that doubtful."""

    def __init__(self, sink: Sink, events: Counter[str], hold: bool = False, max_age: int = 0):
        self.by_arrival, self.ahead = False, 0  # how far its clock is ahead of the output's
        self.heard, self.lost = 0, False  # when the last message came; whether any are missing
        self.jump, self.times = JumpCheck(), list[int]()
        # For each: its value, from when it may have acted, and the stream's pace before it. The
        # pace is None if it was not yet known, and negative if messages were lost.
        self._messages: list[tuple[float, int, int | None]] = []
        self._sink, self._events, self._max_age = sink, events, max_age or math.inf
        self._rhythm, self._answered, self._used = Rhythm(hold), -math.inf, 0
        self._largest_step, self._shortest_hold, self._changed = 0.0, math.inf, -math.inf

    def add(self, time: int, value: float) -> bool:
        """Take in a message. Return False if it shows that time has jumped back."""
        times, rhythm, late = self.times, self._rhythm, 0
        if times and time < times[-1]:
            jumped = self.jump.confirms(time, value, times[-1], rhythm.period)
            if not (jumped or self.jump.far):
                self._insert(time, value)
            return not jumped
        while self.jump.behind:  # they were only late
            self._insert(*self.jump.behind.pop())
        pace = -rhythm.pace - 1 if self.lost else rhythm.pace if rhythm.judged else None
        if times:
            doubted = times[-1] + _LASTS * rhythm.period if self.lost else time
            if doubted <= self._answered and (self.lost or value != self._messages[-1][0]):
                self._sink.retract(doubted - self.ahead)
            if (step := abs(value - self._messages[-1][0])) > 0.0:
                self._largest_step = max(self._largest_step, step)
                self._shortest_hold = min(self._shortest_hold, time - self._changed)
                self._changed = time
            late = rhythm.add(time - times[-1]) * self.by_arrival
        times.append(time)
        self._messages.append((value, time - late, pace))
        self.lost = False
        if len(times) > _MAX_KEPT or self._used > 2 * _FORGOTTEN:
            del times[:_FORGOTTEN], self._messages[:_FORGOTTEN]
            self._used -= _FORGOTTEN
        return True

    def during(
        self,
        start: int,
        end: int,
        patience: Patience,
        trust: int = 0,
        period: float = 0.0,
        blur: float = 0.0,
    ) -> tuple[float, float] | None:
        """Return the least and the most in force, NaN if unknown, or None to be asked again.

        Times may be off by `blur`, and then a lost message may have left no pause.
        """
        times, messages, rhythm = self.times, self._messages, self._rhythm
        if patience is WAITING and not (rhythm.judged and times):
            return None
        first = bisect.bisect_right(times, start) - 1
        if first < 0 or start - times[first] > self._max_age:
            return _UNKNOWN
        rough = self._rough_pace(first, blur) if blur > _ROUGH * period else 0.0
        if rough and (found := self._by_order(start, end, rough, blur)):
            self._answered, self._used = start, first
            return (min(found), max(found)) if math.isfinite(sum(found)) else _UNKNOWN
        candidates, margin = [messages[first][0]], 0.0
        if first and times[first] == times[first - 1] and start - times[first] < period:
            candidates.append(messages[first - 1][0])  # which came first within one tick is vague
        for index in range(first + 1, len(times)):
            value, earliest, pace = messages[index]
            pause, pace = times[index] - times[index - 1], rhythm.period if pace is None else pace
            missing = pace < 0 or 0 < _PAUSE * pace < pause
            if missing and end >= times[index - 1] + _LASTS * abs(pace):
                margin = max(margin, self._margin(index, pause, abs(pace)))
                candidates.append(value)
            elif rough and (count := self._short_tick(index, rough, blur)):
                # The more values are in doubt anyway, the less a lost one lies beyond them.
                restless = self._shortest_hold <= pause + blur
                margin = max(margin, _LARGER * self._largest_step * restless / count)
                candidates.append(value)
            if earliest > end:
                break
            candidates.append(value)
        else:  # nothing shows that no message is on its way, unless it is punctual and `trust`ed
            age, lasts = end - messages[-1][1], _LASTS * rhythm.period
            if patience is WAITING and not (rhythm.punctual and lasts > age < trust):
                return None
            if age >= lasts and (lasts or self.lost or patience is Patience.EXHAUSTED):
                return _UNKNOWN
        if first > 2 and times[first] - times[first - 3] < 2 * period:
            a, b, c, d = (each[0] for each in messages[first - 3 : first + 1])
            if a == c != b or b == d != c:  # it goes back and forth within the output's period
                self._events["flicker"] += 1
                candidates.append(c)
        self._answered, self._used = start, first
        known = math.isfinite(sum(candidates) + margin)
        return (min(candidates) - margin, max(candidates) + margin) if known else _UNKNOWN

    def changes_within(self, start: float, end: float) -> bool:
        """Whether a message between these times has brought another value."""
        first, after = (bisect.bisect_right(self.times, each) for each in (start, end))
        return len({each[0] for each in self._messages[max(first - 1, 0) : after]}) > 1

    def _rough_pace(self, index: int, blur: float) -> float:
        """Return the mean interval, if it is so short that such a blur hides the rhythm."""
        rhythm, times = self._rhythm, self.times
        if rhythm.punctual and len(times) - index < _LEAST_EVIDENCE:
            return 0.0
        count = min(len(times) - 1, _MOST_EVIDENCE)
        start = max(index - count, 0)
        pace = (times[start + count] - times[start]) / (count or 1)
        return pace if _ROUGH * pace < blur and not rhythm.hold else 0.0

    def _by_order(self, start: int, end: int, pace: float, blur: float) -> list[float]:
        """Return the values around `start`, if the ticks there are full of a steady stream.

        Their order then tells their times to within a step: each is a `pace` before the next.
        """
        times = self.times
        first, after = bisect.bisect_right(times, start) - 1, bisect.bisect_right(times, end)
        if blur < _FULL * pace or after == len(times):
            return []
        first = bisect.bisect_left(times, times[first] - _ROOM * pace)
        found, count = [], 0
        for index in reversed(range(first, after)):
            pause = times[index + 1] - times[index]
            if pause > _ROOM * pace:
                last = index
                count = index + 1 - bisect.bisect_left(times, times[index] - _ROOM * pace)
                # A lost message only shifts the others, unless the input is restless.
                most = _ROOM if self._shortest_hold <= blur else 1 - _ROOM
                if count < 2 or not -pace < pause - count * pace < most * pace:
                    return []
            if not count:
                return []
            time = times[last] - (last - index) * pace
            if time <= start + (1 + _ROOM) * pace:
                found.append(self._messages[index][0])
            if time <= start - _ROOM * pace:
                return found
        return []

    def _short_tick(self, index: int, pace: float, blur: float) -> int:
        """Return how many messages the tick before this one has, or 0 if no more would fit."""
        before, time = self.times[index - 1 : index + 1]
        count = index - bisect.bisect_left(self.times, before - _ROOM * pace)
        room = time - before - count * pace
        return count * (max(pace - blur, _ROOM * pace) < room < _LONGEST_BRIDGE * pace)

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
        return _LARGER * max(size for _, size in changes) * pause / pace / 2

    def _insert(self, time: int, value: float) -> None:
        """Put a late message in its place. It undoes an answer unless that allowed for a loss."""
        index = bisect.bisect_right(self.times, time)
        if index and self._messages[index - 1][0] != value:
            pause = self.times[index] - self.times[index - 1]
            if time <= self._answered and not 0 < _PAUSE * self._rhythm.period < pause:
                self._sink.retract(time - self.ahead)
            self.times.insert(index, time)
            self._messages.insert(index, (value, time, None))
