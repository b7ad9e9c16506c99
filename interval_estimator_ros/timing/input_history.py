"""One input over time: which value was in force when, and when nobody can tell."""

import bisect
import enum
import math
from collections.abc import Callable

from .jumps import JumpCheck
from .rhythm import Rhythm

_KEPT_PAST = 1024
_MAX_KEPT = 50_000


class Patience(enum.Enum):
    """How much longer a sample can wait for an input."""

    WAITING = enum.auto()
    OVERDUE = enum.auto()
    """It has waited long enough, but the input is still catching up."""
    SILENT = enum.auto()
    """The input has sent nothing for as long, so nothing is on its way."""
    EXHAUSTED = enum.auto()


class _Span:
    """A value, known from its message's time until before `end`, and last used at `used`."""

    __slots__ = ("end", "used", "value")

    def __init__(self, value: float) -> None:
        self.value = value
        self.end = math.inf
        self.used = -math.inf


class InputHistory:
    """Calls `retract(time)` if an answer that it gave, for that time or later, proves doubtful."""

    def __init__(self, hold: bool, max_age: int, retract: Callable[[float], None]) -> None:
        self.heard = 0
        """When the last message came, on the caller's clock."""
        self.lost = False
        """Set this if messages may be missing before the next one."""
        self._max_age = max_age or math.inf
        self._retract = retract
        self._rhythm = Rhythm(hold)
        self._jump = JumpCheck()
        self._stragglers: list[tuple[int, float]] = []
        self._starts: list[int] = []
        self._spans: list[_Span] = []

    @property
    def empty(self) -> bool:
        """Whether no message has come."""
        return not self._starts

    def add(self, time: int, value: float) -> bool:
        """Take in a message. Return False if it shows that time has jumped back."""
        starts = self._starts
        if starts and time <= starts[-1]:
            return self._add_behind(time, value)
        span = _Span(value)
        if self._jump.run:
            self._settle_stragglers()
        if starts:
            self._close(time, span)
        starts.append(time)
        self._spans.append(span)
        self.lost = False
        if len(starts) > _MAX_KEPT:
            self._forget(_KEPT_PAST)
        return True

    def run_behind(self) -> list[tuple[int, float]]:
        """Return the last messages, if they go on from far back. A jump begins with them."""
        start = len(self._stragglers) - 1
        while start > 0 and self._stragglers[start - 1][0] < self._stragglers[start][0]:
            start -= 1
        return self._stragglers[start:]

    def at(self, instant: int, trust: int, patience: Patience) -> float | None:
        """Return the value in force, NaN if it is unknown, or None to be asked again later.

        A punctual input younger than `trust` is given without waiting. Instants must not go back.
        """
        starts, rhythm = self._starts, self._rhythm
        if patience is Patience.WAITING and not rhythm.judged:
            return None
        index = bisect.bisect_right(starts, instant) - 1
        if index < 0:
            return math.nan if starts or patience is not Patience.WAITING else None
        span, age = self._spans[index], instant - starts[index]
        known = instant < span.end and age <= self._max_age
        if index == len(starts) - 1:
            # No later message shows that none is on its way.
            if patience is Patience.SILENT and not self.lost:
                known = known and age < rhythm.lasts
            elif patience in (Patience.SILENT, Patience.EXHAUSTED):
                known = known and age < rhythm.outlasts_loss
            elif not (known and rhythm.punctual and age < min(rhythm.lasts, trust)):
                return None
        if index > 2 * _KEPT_PAST:
            self._forget(_KEPT_PAST)
        if not known:
            return math.nan
        span.used = instant
        return span.value

    def _close(self, time: int, following: _Span) -> None:
        """End the last span, now that the next message has come."""
        rhythm, span, start = self._rhythm, self._spans[-1], self._starts[-1]
        if span.used >= time:  # the message is late
            if following.value != span.value:
                self._retract(time)
            following.used, span.used = span.used, time - 1
        if self.lost:
            self._cut(span, start + rhythm.outlasts_loss)
            return
        if time - start > rhythm.gap:
            self._cut(span, start + rhythm.lasts)
        judged = rhythm.judged
        rhythm.add(time - start)
        if rhythm.judged and not judged:
            ends = [*self._starts[1:], time]
            for begin, end, early in zip(self._starts, ends, self._spans, strict=True):
                if end - begin > rhythm.gap and early.used < begin + rhythm.lasts:
                    self._cut(early, begin + rhythm.lasts)

    def _add_behind(self, time: int, value: float) -> bool:
        newest = self._starts[-1]
        if time < newest and self._jump.confirms(time, newest, self._rhythm.period):
            return False
        if time < newest and self._jump.far and len(self._stragglers) < _KEPT_PAST:
            self._stragglers.append((time, value))  # perhaps the start of a jump
        else:
            self._contradict(time, value)
        return True

    def _settle_stragglers(self) -> None:
        self._jump.run = 0
        while self._stragglers:
            self._contradict(*self._stragglers.pop())

    def _contradict(self, time: int, value: float) -> None:
        """A message out of order makes the rest of the span that it falls in unknown."""
        index = bisect.bisect_right(self._starts, time) - 1
        if index >= 0 and self._spans[index].value != value:
            self._cut(self._spans[index], time)

    def _cut(self, span: _Span, end: float) -> None:
        if end < span.end:
            span.end = end
            if span.used >= end and not math.isnan(span.value):
                self._retract(end)

    def _forget(self, count: int) -> None:
        del self._starts[:count], self._spans[:count]
