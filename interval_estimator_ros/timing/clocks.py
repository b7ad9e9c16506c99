"""Gives every message its time, on a clock that all the topics share.

Header stamps are best, if every topic has them and they agree. Two topics agree when their stamps
trail their publish times by about the same amount. That is checked at the start, and again whenever
a topic's stamps leap or vanish. Messages are held back during a check.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..settings.units import SECOND
from .simulated_time import SimulatedTime

_MAX_SKEW = SECOND // 5
# Stamps may run this much faster than the wall clock between two messages, or faster if seen to.
_USUAL_RATE = 10
_MAX_HELD = 20_000
# More than one topic's queue can be ahead of another's.
_REMEMBERED = 4096


class Reading(NamedTuple):
    """What one message said. A time that is not known is 0."""

    topic: int
    values: Sequence[float | None]
    stamp: int
    published: int
    received: int
    lost: int
    """About how many messages before this one are missing."""

    @property
    def sent(self) -> int:
        """The publish time, or the nearest thing to it."""
        return self.published or self.received


class Clocks:
    """Calls `deliver(reading, time)`, in each topic's order. A time of None is unknown.

    `changed()` is called before the first reading on another clock.
    """

    def __init__(
        self,
        choice: str,
        topics: int,
        output: int,
        max_wait: int,
        deliver: Callable[[Reading, int | None], None],
        changed: Callable[[], None],
        simulated: SimulatedTime | None,
    ) -> None:
        self.name = ""
        """The clock in use: header, publish or receive. Empty until every topic has spoken."""
        self.skew = 0.0
        """In seconds, if the stamps were given up because they disagree."""
        self._choice, self._output, self._max_wait = choice, output, max_wait
        self._deliver, self._changed, self._simulated = deliver, changed, simulated
        self._now = 0
        self._held: deque[tuple[int, Reading]] = deque()
        self._first: dict[int, Reading] = {}
        self._latest: dict[int, Reading] = {}
        self._recent = [deque[Reading](maxlen=_REMEMBERED) for _ in range(topics)]
        self._strides = [0] * topics
        self._checking = True
        self._deadline = math.inf
        self._agreed = {output}

    @property
    def held_outputs(self) -> int:
        """How many readings of the output's topic are being held back."""
        return sum(reading.topic == self._output for _, reading in self._held)

    def take(self, reading: Reading) -> None:
        """Deliver a reading now, or as soon as its time is known."""
        if self._choice == "auto" and self.name == "header" and self._leaps(reading):
            self._agreed = {self._output}
            if not self._checking:
                self._checking, self._deadline = True, self._now + self._max_wait
        self._latest[reading.topic] = reading
        self._recent[reading.topic].append(reading)
        if self.name == "header" and not self._checking:
            self._deliver(reading, reading.stamp or None)
            return
        self._held.append((self._now, reading))
        if self._checking:
            self._check(reading)
        self.release()

    def advance(self, now: int) -> None:
        """Let time pass, so that nothing is held for ever."""
        self._now = now
        if self._checking and now >= self._deadline:
            self._decide()
        self.release()

    def finish(self) -> None:
        """Deliver all that is held, because no more will come."""
        if self._checking and self._deadline < math.inf:
            self._decide()
        self.release(everything=True)

    def release(self, everything: bool = False) -> None:
        """Deliver the readings whose time is known, or that have waited long enough."""
        held, simulated = self._held, self._simulated
        if self._checking and not self.name:
            self._expire(everything)
            return
        if self._checking and len(held) > _MAX_HELD:
            self._decide()
        while held and not self._checking:
            since, reading = held[0]
            time: int | None = reading.stamp or None
            if self.name != "header":
                time = reading.sent if self.name == "publish" else reading.received
                if simulated:
                    overdue = self._now - since >= self._max_wait or len(held) > _MAX_HELD
                    if not (simulated.covers(time) or overdue or everything):
                        return
                    time = simulated.at(time)
            held.popleft()
            self._deliver(reading, time)

    def _expire(self, everything: bool) -> None:
        """While a topic is silent, let old outputs go unused, and keep each input's last value."""
        held, kept = self._held, []
        patient = self._deadline < math.inf
        while held and (
            everything
            or len(held) > _MAX_HELD
            or (not patient and self._now - held[0][0] >= self._max_wait)
        ):
            reading = held.popleft()[1]
            if reading.topic == self._output:
                self._deliver(reading, None)
            elif reading is self._latest[reading.topic]:
                kept.append(reading)
        held.extendleft((self._now, reading) for reading in kept)

    def _leaps(self, reading: Reading) -> bool:
        before = self._latest[reading.topic]
        stride, usual = reading.stamp - before.stamp, self._strides[reading.topic]
        if stride > 0:
            self._strides[reading.topic] = stride
        if reading.stamp and stride >= 0 and (stride <= (3 + reading.lost) * usual or not usual):
            return False
        return not reading.stamp or abs(stride - (reading.sent - before.sent)) > _MAX_SKEW

    def _check(self, reading: Reading) -> None:
        if reading.stamp:
            self._first.setdefault(reading.topic, reading)
        if len(self._latest) < len(self._strides):
            return
        self._deadline = min(self._deadline, self._now + self._max_wait)
        stamped = all(each.stamp for each in self._latest.values())
        # One zero stamp proves nothing: a simulation's first is zero.
        stampless = any(len(r) > 1 and t not in self._first for t, r in enumerate(self._recent))
        if self._choice != "auto" or stampless:
            self._decide()
            return
        if not stamped:
            return
        for readings in (self._latest,) if self.name else (self._latest, self._first):
            output = readings[self._output]
            self._agreed.update(t for t, r in readings.items() if _skew(r, output) <= _MAX_SKEW)
        if len(self._agreed) == len(self._strides):
            self._decide()

    def _decide(self) -> None:
        name, output = self._choice, self._latest[self._output]
        if name == "auto":
            stamped = all(each.stamp for each in self._latest.values())
            pairs = (self._nearest_pair(topic) for topic in self._latest.keys() - self._agreed)
            rate = max(_USUAL_RATE, 2 * self._rate())
            skews = [
                _skew(one, other)
                for one, other in pairs
                if _skew(one, other) > _MAX_SKEW + rate * abs(one.sent - other.sent)
            ]
            name = "header" if stamped and not skews else "publish"
            self.skew = max(skews) / SECOND if stamped and skews else 0.0
        if name == "publish" and not output.published:
            name = "receive"
        if not self.name:
            # Inputs first, so that the result does not depend on which topic connected first.
            self._held = deque(sorted(self._held, key=lambda each: each[1].topic == self._output))
        elif name != self.name:
            self._changed()
        self.name, self._checking = name, False

    def _rate(self) -> float:
        """Return how fast the stamps run against the wall clock, on the slowest topic."""
        ends = [(each[0], each[-1]) for each in self._recent if each[-1].sent > each[0].sent]
        return min(((b.stamp - a.stamp) / (b.sent - a.sent) for a, b in ends), default=0.0)

    def _nearest_pair(self, topic: int) -> tuple[Reading, Reading]:
        """Return the latest readings of an input and the output that were sent close together."""
        behind, ahead = sorted((topic, self._output), key=lambda each: self._latest[each].sent)
        reading = self._latest[behind]
        return reading, min(self._recent[ahead], key=lambda each: abs(each.sent - reading.sent))


def _skew(one: Reading, other: Reading) -> int:
    return abs((one.sent - one.stamp) - (other.sent - other.stamp))
