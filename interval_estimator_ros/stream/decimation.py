"""Picks one output in each period, from a topic that is faster than the model."""

import statistics
from collections import deque

# The output that is due may be this early or late, in units of the topic's own period. The two
# differ, so that a period of two and a half messages does not alternate between two and three.
_EARLY, _LATE = 0.45, 0.55


class Decimation:
    """Keeps the picks the same number of messages apart. If one is lost, none stands in for it."""

    def __init__(self, period: int, native: int = 0) -> None:
        self.active = True
        """False while the topic is no faster than the period, so that every output is picked."""
        self._period = period
        self._intervals = deque([native] if native else [], maxlen=9)
        self._anchor: int | None = None
        self._due: int | None = None

    def align(self, time: int) -> None:
        """Put the picks in step with an input's first message, since that is when it changes."""
        self._anchor = self._due = time

    def picks(self, time: int, interval: int) -> bool:
        """Return whether this output is a sample. `interval` is 0 for the first."""
        if interval:
            self._intervals.append(interval)
        native = statistics.median_low(self._intervals) if self._intervals else 0
        self.active = self._period > (2 - _LATE) * native
        if not self.active:
            self._due = time + self._period
            return True
        if self._due is None:
            self._due = time
        if self._anchor is not None and time < self._anchor - _EARLY * native:
            return False
        overdue = time - self._due - int(_LATE * native)
        if overdue > 0:
            self._due += -(-overdue // self._period) * self._period
        if self._due - time > _EARLY * native:
            return False
        self._due = time + self._period
        return True
