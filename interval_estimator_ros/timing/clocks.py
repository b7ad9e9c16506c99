"""Decides which topics go by their stamps, and which by their times of arrival.

The output goes by its stamps if it has any. An input does too if its stamps are on the same clock:
if they trail their publish times by about as much. That is checked at a topic's first message, and
whenever stamps leap or vanish. Messages are held back during a check.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from .simulated_time import SimulatedTime

_MAX_SKEW = SECOND // 5  # stamps may trail by this much more where a signal takes long to work out
_COMPARED = 8  # readings at a time, since those in a burst are late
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


Routes = Sequence[Sequence[int]]  # for each topic, its signals' positions in `sources`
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
            if reading.stamp and self.name:  # the earlier stamps say nothing about these
                recent.clear()
        recent.append(reading)
        if self._deadline is None and (self.name == "header" or not (self.held or self.simulated)):
            self._hand_on(reading, (self.name == "receive" and reading.received) or reading.sent)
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
            if self._deadline > self.now + (self._max_wait if everything or full else 0):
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
            self._hand_on(reading, arrival)

    def _hand_on(self, reading: Reading, arrival: int | None) -> None:
        if reading.topic in self.stamped:
            self._deliver(
                reading, reading.stamp or None, None if self.name == "header" else arrival
            )
        else:
            self._deliver(reading, arrival, None)

    def _leaps(self, before: Reading, reading: Reading) -> bool:
        stride, usual = reading.stamp - before.stamp, self._strides[reading.topic]
        slip = stride - (reading.sent - before.sent)
        self._strides[reading.topic] = stride if stride > 0 else usual
        ordinary = reading.stamp and 0 <= stride <= (_LEAP + reading.lost) * (usual or stride)
        return not ordinary and (not reading.stamp or abs(slip) > _MAX_SKEW)

    def _is_plain(self) -> bool:
        """Whether waiting could not change the outcome of the check."""
        # At the start the first readings count too: one queue may have run far ahead since.
        outputs, ends = self._recent[self.output], (-1,) if self.name else (-1, 0)
        for topic, recent in enumerate(self._recent):
            known = recent and recent[-1].stamp and outputs[-1].stamp and len(outputs) >= _COMPARED
            if known and any(abs(_lag(recent, e) - _lag(outputs, e)) <= _MAX_SKEW for e in ends):
                self._agreed.add(topic)
        # One zero stamp proves nothing: a simulation's first is zero.
        stampless = len(outputs) > 1 and not (outputs[-1].stamp or outputs[-2].stamp)
        return stampless or (self._agreed >= self.stamped and outputs[-1].stamp != 0)

    def _decide(self) -> None:
        outputs = self._recent[self.output]
        frozen = len(outputs) > _LEAP and len({each.stamp for each in outputs}) == 1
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


def _proven_skew(inputs: deque[Reading], outputs: deque[Reading]) -> float:
    """In a simulation or a replay, the stamps also gain on the wall clock between the readings."""
    both = (inputs, outputs)
    gain = max(abs(_lag(t, -1) - _lag(t, 0)) / (t[-1].sent - t[0].sent or 1) for t in both)
    skew = abs(_lag(inputs, -1) - _lag(outputs, -1))
    return skew if skew > _MAX_SKEW + 2 * gain * abs(inputs[-1].sent - outputs[-1].sent) else 0


def _lag(readings: deque[Reading], end: int) -> float:
    """Return the least by which the first few stamps trail their arrivals, or the last few."""
    few = islice(reversed(readings) if end else readings, _COMPARED)
    return min((each.sent - each.stamp for each in few if each.stamp), default=math.inf)
