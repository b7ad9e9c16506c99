"""What every sampler does first: counts the values, finds losses, and settles each message's time.

All times are in nanoseconds.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from ..signals.sources import sources
from ..signals.unwrapping import Unwrapping
from .clocks import Clocks, Reading, Routes
from .sample import Sink
from .sequence import SequenceCheck

# The output has stopped when it is silent for this many times its longest interval.
STOPPED_AFTER = 3
# Outputs are no longer coming after this long without a usable one, and that many intervals.
_STALE_AFTER = 2 * SECOND


class Intake(ABC):
    """A subclass makes samples of the messages. `native` is about the time between two rows."""

    def __init__(
        self, settings: Settings, routes: Routes, sink: Sink, native: int, simulated: bool
    ) -> None:
        self.events: Counter[str] = Counter()  # how often each irregularity has been seen
        signals = sources(settings)
        self.heard = [0] * len(signals)  # how many values each signal has had
        self._settings, self._routes, self._sink = settings, routes, sink
        self._output, self._max_wait = len(signals) - 1, nanoseconds(settings.max_wait)
        self._unwrapping = Unwrapping(signals, routes)
        self._sequences, self._lost = [SequenceCheck() for _ in routes], [0] * len(routes)
        self._now, self._interval, self._jumped_at = 0, 1.0 * native, -SECOND
        self._usable_heard = -math.inf
        self.clocks = Clocks(settings, routes, self._deliver, simulated)

    @property
    def backlog(self) -> int:
        """At least the number of samples that have come, and are not yet handed on."""
        return 0

    @property
    def fresh(self) -> bool:
        """Whether usable outputs are still coming."""
        return self._now - self._usable_heard <= max(_STALE_AFTER, STOPPED_AFTER * self._interval)

    def take(
        self,
        topic: int,
        values: Sequence[float | None],
        stamp: int,
        received: int,
        published: int = 0,
        sequence: int = 0,
    ) -> None:
        """Take in a value or None for each signal in the route. What is not known is 0."""
        values = self._unwrapping.apply(topic, values)
        if sequence and (lost := self._sequences[topic].missing_before(sequence)):
            self.interrupt(topic, lost)
        route, lost = self._routes[topic], self._lost[topic]
        for position, value in enumerate(values):
            if value is not None:
                self.heard[route[position]] += 1
                self._lost[topic] = 0
        if values.count(None) < len(route):
            sent, received = published or received, published and received
            self.clocks.take(Reading(topic, values, stamp, sent, received, lost))

    def interrupt(self, topic: int, count: int = 1) -> None:
        """Note that messages may be missing before the topic's next one."""
        self.events["lost"] += 1
        self._lost[topic] += count

    def fall_behind(self) -> None:  # noqa: B027
        """Note that the next message has sat in a queue, or may have."""

    def set_simulated_time(self, wall: int, time: int) -> None:
        """Take in a /clock message, and the wall time at which it was sent."""
        if simulated := self.clocks.simulated:
            if time < (simulated.latest or 0) and self._now - self._jumped_at >= SECOND:
                self.clocks.release(everything=True)  # the stamps have not shown this jump yet
                self._jump()
            simulated.add(wall, time)
            self.clocks.release()

    def advance(self, now: int) -> None:
        """Say how long the messages have been listened to. Call this about ten times a second."""
        self._now = self.clocks.now = now
        self.clocks.release()

    def finish(self) -> None:
        """Settle every sample, because no more messages will come."""
        self.clocks.release(everything=True)

    @abstractmethod
    def _jump(self, reason: str = "time jumped back") -> None:
        """Forget the past, because the times to come do not continue it."""

    @abstractmethod
    def _deliver(self, reading: Reading, time: int | None, arrival: int | None) -> None:
        """Take a message whose time is settled; see `Clocks`."""
