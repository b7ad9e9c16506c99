"""Picks one output in each period, from a topic that is faster than the model."""

import math
import statistics
from collections import deque

# The number of messages between picks changes only when it is this far from what the period asks.
_HYSTERESIS = 0.75
# Intervals this close to the median make up the topic's mean period.
_ORDINARY = 0.25


def messages_in(period: int, native: float) -> int:
    """Round a period to whole messages. Halves are common, so they go up whatever the jitter."""
    return max(math.floor(period / native + 0.58), 1)


class Decimation:
    """Keeps the picks the same number of messages apart. If one is lost, none stands in for it."""

    def __init__(self, period: int, native: int = 0) -> None:
        self.active = True
        """False while the topic is no faster than the period, so that every output is picked."""
        self._period = period
        self._intervals = deque([native] if native else [], maxlen=9)
        self._total, self._count = native, int(native > 0)
        self._messages = 0  # between picks, once that is settled
        # The next pick is due this many steps after the base.
        self._base: int | None = None
        self._steps = 0
        self._counted: int | None = None  # messages since the last pick, if they came evenly

    def align(self, time: int) -> None:
        """Put the picks in step with an input's first message, since that is when it changes."""
        self._base, self._steps, self._counted = time, 0, None

    def picks(self, time: int, interval: int) -> bool:
        """Return whether this output is a sample. `interval` is 0 for the first."""
        native = self._native(interval)
        elapsed = 0 if self._base is None else time - self._base
        if native:
            messages = self._messages
            if not messages or abs(self._period / native - messages) > _HYSTERESIS:
                messages = messages_in(self._period, native)
            if self._count >= messages:
                self._messages = messages
            self.active = messages > 1
            if self.active and not self._due(elapsed, interval, messages, native):
                return False
        elif elapsed:
            return False
        self._base, self._steps, self._counted = time, 1, 0
        return True

    def _due(self, elapsed: int, interval: int, messages: int, native: float) -> bool:
        """Count the messages, or go by the time if one may be missing."""
        if self._counted is not None and native <= 2 * interval <= 3 * native:
            self._counted += 1
            return self._counted >= messages
        self._counted = None
        step = messages * native
        self._steps = max(self._steps, math.ceil((elapsed - native / 2) / step))
        return elapsed >= self._steps * step - native / 2

    def _native(self, interval: int) -> float:
        """Return the topic's mean period. The median alone jitters too much to be multiplied."""
        if interval:
            self._intervals.append(interval)
            median = statistics.median_low(self._intervals)
            if abs(self._total - median * self._count) > _ORDINARY * median * self._count:
                self._total = self._count = 0  # the rate has changed
            if abs(interval - median) <= _ORDINARY * median:
                self._total += interval
                self._count += 1
            elif not self._count:
                return median
        return self._total / self._count if self._count else 0.0
