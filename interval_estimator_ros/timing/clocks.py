"""Decides which topics go by their stamps, and which by their times of arrival.

The output goes by its stamps if it has any. An input does too if its stamps are on the same clock:
if they trail their publish times by about as much. That is checked at a topic's first message, and
whenever stamps leap or vanish. Messages are held back during a check.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from .simulated_time import SimulatedTime

# Stamps may trail by this much more on one topic, since some signals take longer to work out.
_MAX_SKEW = SECOND // 5
# Stamps leap when they advance by more than this many times as much as before.
_LEAP = 3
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
    lost: int  # about how many messages before this one are missing

    @property
    def sent(self) -> int:
        """The publish time, or the nearest thing to it."""
        return self.published or self.received


class Clocks:
    """Calls `deliver(reading, time, arrival)` in each topic's order. A time of None is unknown.

    `arrival` is given for a stamped output whose inputs go by arrival.
    """

    def __init__(
        self,
        settings: Settings,
        topics: int,
        output: int,
        deliver: Callable[[Reading, int | None, int | None], None],
        simulated: SimulatedTime | None,
    ) -> None:
        self.name = ""  # of the clock that all topics share: header, publish or receive
        self.stamped = set(range(topics))  # the topics that go by their stamps
        self.skew = 0.0  # in seconds, if an input's stamps were given up because they disagree
        self._choice, self._max_wait = settings.clock, nanoseconds(settings.max_wait)
        self._output, self._deliver, self._simulated = output, deliver, simulated
        self._held: deque[tuple[int, Reading]] = deque()
        self._recent = [deque[Reading](maxlen=_REMEMBERED) for _ in range(topics)]
        self._now, self._strides, self._agreed = 0, [0] * topics, {output}
        self._deadline: float | None = math.inf  # of the check, or None if there is none

    @property
    def held_outputs(self) -> int:
        """How many readings of the output's topic are being held back."""
        return sum(reading.topic == self._output for _, reading in self._held)

    def take(self, reading: Reading) -> None:
        """Deliver a reading now, or as soon as its time is known."""
        topic, recent = reading.topic, self._recent[reading.topic]
        if topic in self.stamped and (not recent or self._leaps(recent[-1], reading)):
            self._agreed = {self._output} if topic == self._output else self._agreed - {topic}
            self._deadline = math.inf if self._deadline is None else self._deadline
        recent.append(reading)
        if self.name == "header" and self._deadline is None:
            self._deliver(reading, reading.stamp or None, None)
            return
        self._held.append((self._now, reading))
        if self._deadline is not None and self._recent[self._output]:
            self._deadline = min(self._deadline, self._now + self._max_wait)
            if self._choice != "auto" or self._is_plain():
                self._decide()
        self.release()

    def advance(self, now: int) -> None:
        """Let time pass, so that nothing is held for ever."""
        self._now = now
        self.release()

    def release(self, everything: bool = False) -> None:
        """Deliver the readings whose time is known, or that have waited long enough."""
        held, simulated = self._held, self._simulated
        if self._deadline is not None:
            if not self._recent[self._output]:
                while len(held) > _MAX_HELD:
                    held.popleft()
                return
            if not (everything or self._now >= self._deadline or len(held) > _MAX_HELD):
                return
            self._decide()
        while held := self._held:
            since, reading = held[0]
            arrival: int | None = reading.received if self.name == "receive" else reading.sent
            if simulated and arrival and self.name != "header":
                overdue = self._now - since >= self._max_wait or len(held) > _MAX_HELD
                if not (simulated.covers(arrival) or overdue or everything):
                    return
                arrival = simulated.at(arrival, early=reading.topic != self._output)
            held.popleft()
            if reading.topic in self.stamped:
                self._deliver(
                    reading, reading.stamp or None, None if self.name == "header" else arrival
                )
            else:
                self._deliver(reading, arrival, None)

    def _leaps(self, before: Reading, reading: Reading) -> bool:
        stride, usual = reading.stamp - before.stamp, self._strides[reading.topic]
        self._strides[reading.topic] = stride if stride > 0 else usual
        ordinary = reading.stamp and 0 <= stride <= (_LEAP + reading.lost) * (usual or stride)
        return not ordinary and (not reading.stamp or _skew(before, reading) > _MAX_SKEW)

    def _is_plain(self) -> bool:
        """Whether waiting could not change the outcome of the check."""
        outputs = self._recent[self._output]
        # At the start, the first readings count too: one queue may have run far ahead since.
        for end in (-1,) if self.name else (-1, 0):
            for each in (recent[end] for recent in self._recent if recent):
                if each.stamp and outputs[end].stamp and _skew(each, outputs[end]) <= _MAX_SKEW:
                    self._agreed.add(each.topic)
        # One zero stamp proves nothing: a simulation's first is zero.
        stampless = len(outputs) > 1 and not (outputs[-1].stamp or outputs[-2].stamp)
        return stampless or self._agreed >= self.stamped

    def _decide(self) -> None:
        outputs = self._recent[self._output]
        frozen = len(outputs) > _LEAP and outputs[0].stamp == outputs[-1].stamp
        if self._choice != "header" and (self._choice != "auto" or frozen or not outputs[-1].stamp):
            self.stamped = set()
        for topic in self.stamped - self._agreed if self._choice == "auto" else ():
            if inputs := self._recent[topic]:
                skew = inputs[-1].stamp and _proven_skew(inputs, outputs)
                self.skew = max(self.skew, skew / SECOND)
                self.stamped -= {topic} if skew or not inputs[-1].stamp else set()
        if not self.name:  # inputs first, whichever topic connected first
            self._held = deque(sorted(self._held, key=lambda each: each[1].topic == self._output))
        arrival = "publish" if outputs[-1].published and self._choice != "receive" else "receive"
        self.name = "header" if len(self.stamped) == len(self._recent) else arrival
        self._deadline = None


def _proven_skew(*topics: deque[Reading]) -> int:
    """Compare the latest readings of two topics that were sent close together."""
    behind, ahead = sorted(topics, key=lambda each: each[-1].sent)
    one, other = behind[-1], min(ahead, key=lambda each: abs(each.sent - behind[-1].sent))
    # In a simulation or a replay, the stamps also gain on the wall clock between those two.
    gains = (
        _skew(t[0], t[-1]) / (t[-1].sent - t[0].sent) for t in topics if t[-1].sent > t[0].sent
    )
    allowed = _MAX_SKEW + 2 * min(gains, default=0.0) * abs(one.sent - other.sent)
    return _skew(one, other) * (_skew(one, other) > allowed)


def _skew(one: Reading, other: Reading) -> int:
    return abs((one.sent - one.stamp) - (other.sent - other.stamp))
