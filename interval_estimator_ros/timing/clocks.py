"""Decides which topics go by their stamps, and which by their times of arrival.

The output goes by its stamps if it has any. An input does too if its stamps are on the same clock:
if they trail their publish times by about as much. That is checked at a topic's first message, and
whenever stamps leap or vanish. Messages are held back during a check.
"""

import math
import sys
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from .simulated_time import SimulatedTime

_MAX_SKEW = SECOND // 5  # stamps may trail by this much more where a signal takes long to work out
_LEAP = 3  # stamps leap when they advance by more than this many times as much as before
_MAX_HELD, _REMEMBERED = 20_000, 4096  # the second is more than a topic's queue can be ahead


@dataclass(slots=True)
class Reading:
    """What one message said. A time that is not known is 0."""

    topic: int
    values: Sequence[float | None]
    stamp: int
    sent: int  # the publish time if that is known, and else the receive time
    received: int  # 0 if it is already in `sent`
    lost: int  # about how many messages before this one are missing


Routes = Sequence[Sequence[int]]  # for each topic, its signals' positions in `settings.signals`
# Takes a reading, its time or None, and for a stamped output whose inputs go by arrival, that too.
Deliver = Callable[[Reading, int | None, int | None], None]


class Clocks:
    """Delivers each topic's readings in their order."""

    def __init__(self, settings: Settings, routes: Routes, deliver: Deliver, simulated: bool):
        topics, output = len(routes), max(range(len(routes)), key=lambda topic: routes[topic][-1])
        self.simulated = SimulatedTime() if simulated else None
        self.name = ""  # of the clock that all topics share: header, publish or receive
        self.stamped = set(range(topics))  # the topics that go by their stamps
        self.skew = 0.0  # in seconds, if an input's stamps were given up because they disagree
        self._choice, self._max_wait = settings.clock, nanoseconds(settings.max_wait)
        self.output, self._deliver = output, deliver
        self.held: deque[tuple[int, Reading]] = deque(maxlen=_MAX_HELD)
        self._recent = [deque[Reading](maxlen=_REMEMBERED) for _ in range(topics)]
        self.now, self._strides, self._agreed = 0, [0] * topics, {output}
        self._deadline: float | None = math.inf  # of the check, or None if there is none

    def take(self, reading: Reading) -> None:
        """Deliver a reading now, or as soon as its time is known."""
        topic, recent = reading.topic, self._recent[reading.topic]
        if topic in self.stamped and (not recent or self._leaps(recent[-1], reading)):
            self._agreed = {self.output} if topic == self.output else self._agreed - {topic}
            self._deadline = math.inf if self._deadline is None else self._deadline
        recent.append(reading)
        if self.name == "header" and self._deadline is None:
            self._deliver(reading, reading.stamp or None, None)
            return
        self.held.append((self.now, reading))
        if self._deadline is not None and self._recent[self.output]:
            self._deadline = min(self._deadline, self.now + self._max_wait)
            if self._choice != "auto" or self._is_plain():
                self._decide()
        self.release()

    def release(self, everything: bool = False) -> None:
        """Deliver the readings whose time is known, or that have waited long enough."""
        simulated, full = self.simulated, len(self.held) == _MAX_HELD
        if self._deadline is not None:
            if self._deadline > (sys.maxsize if everything or full else self.now):
                return
            self._decide()
        while self.held:
            since, reading = self.held[0]
            arrival: int | None = (self.name == "receive" and reading.received) or reading.sent
            if simulated and arrival and self.name != "header":
                overdue = everything or full or self.now - since >= self._max_wait
                if not (overdue or arrival < simulated.known_until):
                    return
                arrival = simulated.at(arrival, early=reading.topic != self.output)
            self.held.popleft()
            arrival = None if self.name == "header" else arrival
            if reading.topic in self.stamped:
                self._deliver(reading, reading.stamp or None, arrival)
            else:
                self._deliver(reading, arrival, None)

    def _leaps(self, before: Reading, reading: Reading) -> bool:
        stride, usual = reading.stamp - before.stamp, self._strides[reading.topic]
        self._strides[reading.topic] = stride if stride > 0 else usual
        ordinary = reading.stamp and 0 <= stride <= (_LEAP + reading.lost) * (usual or stride)
        return not ordinary and (not reading.stamp or _skew(before, reading) > _MAX_SKEW)

    def _is_plain(self) -> bool:
        """Whether waiting could not change the outcome of the check."""
        outputs = self._recent[self.output]
        # At the start, the first readings count too: one queue may have run far ahead since.
        for end in (-1,) if self.name else (-1, 0):
            for each in (recent[end] for recent in self._recent if recent):
                if each.stamp and outputs[end].stamp and _skew(each, outputs[end]) <= _MAX_SKEW:
                    self._agreed.add(each.topic)
        # One zero stamp proves nothing: a simulation's first is zero.
        stampless = len(outputs) > 1 and not (outputs[-1].stamp or outputs[-2].stamp)
        return stampless or self._agreed >= self.stamped

    def _decide(self) -> None:
        outputs = self._recent[self.output]
        frozen = len(outputs) > _LEAP and outputs[0].stamp == outputs[-1].stamp
        if self._choice != "header" and (self._choice != "auto" or frozen or not outputs[-1].stamp):
            self.stamped = set()
        for topic in self.stamped - self._agreed if self._choice == "auto" else ():
            if inputs := self._recent[topic]:
                skew = inputs[-1].stamp and _proven_skew(inputs, outputs)
                self.skew = max(self.skew, skew / SECOND)
                self.stamped -= {topic} if skew or not inputs[-1].stamp else set()
        if not self.name:  # inputs first, whichever topic connected first
            held = sorted(self.held, key=lambda each: each[1].topic == self.output)
            self.held = deque(held, _MAX_HELD)
        arrival = "publish" if outputs[-1].received and self._choice != "receive" else "receive"
        self.name = "header" if len(self.stamped) == len(self._recent) else arrival
        self._deadline = None


def _proven_skew(*topics: deque[Reading]) -> int:
    """Compare the latest readings of two topics that were sent close together."""
    behind, ahead = sorted(topics, key=lambda each: each[-1].sent)
    one, other = behind[-1], min(ahead, key=lambda each: abs(each.sent - behind[-1].sent))
    # In a simulation or a replay, the stamps also gain on the wall clock between those two.
    ends = [(each[0], each[-1]) for each in topics if each[-1].sent > each[0].sent]
    gain = min((_skew(first, last) / (last.sent - first.sent) for first, last in ends), default=0)
    skew = _skew(one, other)
    return skew if skew > _MAX_SKEW + 2 * gain * abs(one.sent - other.sent) else 0


def _skew(one: Reading, other: Reading) -> int:
    return abs((one.sent - one.stamp) - (other.sent - other.stamp))
