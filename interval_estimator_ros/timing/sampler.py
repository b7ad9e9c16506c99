"""Messages in, samples out: joins the loss check, the clocks and the pairing."""

import math
from collections import Counter
from collections.abc import Sequence

from ..core.rounding import HUGE
from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from ..signals.unwrapping import Unwrapping
from .clocks import Clocks, Reading
from .input_history import Patience
from .pairing import Pairing
from .sample import Sink
from .sequence import SequenceCheck
from .simulated_time import SimulatedTime


class Sampler:
    """Turns what the topics say into samples for `sink`. All times are in nanoseconds.

    Args:
        routes: for each topic, the positions of its signals in `settings.signals`, ascending.
        native: the output's period, if it is known beforehand, as in a table.
        coarse: receive times are taken in the callbacks, not by the middleware.
        simulated: publish and receive times are to be turned into the time on /clock.
    """

    def __init__(
        self,
        settings: Settings,
        routes: Sequence[Sequence[int]],
        sink: Sink,
        *,
        native: int = 0,
        coarse: bool = False,
        simulated: bool = False,
    ) -> None:
        self.events: Counter[str] = Counter()
        """How often each irregularity has been seen."""
        self.heard = [0] * len(settings.signals)
        """How many values each signal has had."""
        self.simulated = SimulatedTime() if simulated else None
        self._routes, self._coarse = routes, coarse
        self._output = len(settings.inputs)
        self._unwrapping = Unwrapping(settings.signals, routes)
        self._sequences = [SequenceCheck() for _ in routes]
        self._lost = [0] * len(routes)
        self._now = self._last_time = 0
        self._before_clock: dict[int, float] = {}  # each input's last value before /clock began
        self._pairing = Pairing(settings, sink, self.events, native)
        self.clocks = Clocks(
            settings.clock,
            len(routes),
            next(topic for topic, route in enumerate(routes) if self._output in route),
            nanoseconds(settings.max_wait),
            self._deliver,
            lambda: self._pairing.jump("the header stamps stopped being usable"),
            self.simulated,
        )

    @property
    def backlog(self) -> int:
        """The number of outputs that have come, and are not yet handed on."""
        return len(self._pairing) + self.clocks.held_outputs

    @property
    def coarse(self) -> bool:
        """Whether the samples' times are those of the callbacks."""
        return self._coarse and self.clocks.name == "receive"

    def take(
        self,
        topic: int,
        values: Sequence[float | None],
        stamp: int,
        received: int,
        published: int = 0,
        sequence: int = 0,
    ) -> None:
        """Take in one message, with a value or None for each signal in the topic's route.

        The stamp, the publish time and the publisher's sequence number are 0 if there is none.
        """
        values = self._unwrapping.apply(topic, values)
        if sequence and (lost := self._sequences[topic].missing_before(sequence)):
            self.events["lost"] += 1
            self._lost[topic] += lost
        present = False
        for signal, value in zip(self._routes[topic], values, strict=True):
            if value is not None:
                self.heard[signal] += 1
                present = True
        if present:
            lost, self._lost[topic] = self._lost[topic], 0
            self.clocks.take(Reading(topic, values, stamp, published, received, lost))

    def interrupt(self, topic: int) -> None:
        """Note that messages may be missing before the topic's next one."""
        self.events["lost"] += 1
        self._lost[topic] += 1

    def fall_behind(self) -> None:
        """Note that the next message has sat in a queue, or may have."""
        self._pairing.fall_behind()

    def set_simulated_time(self, wall: int, time: int) -> None:
        """Take in a /clock message, and the wall time at which it was sent."""
        if self.simulated:
            shown_by_stamps = self._now - self._pairing.jumped_at < SECOND
            if time < (self.simulated.latest or 0) and not shown_by_stamps:
                self.clocks.release(everything=True)
                self._pairing.jump()
            self.simulated.add(wall, time)
            self.clocks.release()

    def advance(self, now: int) -> None:
        """Say how long the messages have been listened to. Call this about ten times a second."""
        self._now = now
        self.clocks.advance(now)
        self._pairing.advance(now)

    def finish(self) -> None:
        """Settle every sample, because no more messages will come."""
        self.clocks.finish()
        self._pairing.resolve(Patience.SILENT)

    def _deliver(self, reading: Reading, time: int | None) -> None:
        pairing = self._pairing
        if time is not None:
            self._last_time = time
            while self._before_clock and self.simulated:
                signal, early = self._before_clock.popitem()
                pairing.add(signal, min(self.simulated.first, time) - 1, early)
        elif self.clocks.name:
            self.events["no time"] += 1
        for signal, value in zip(self._routes[reading.topic], reading.values, strict=True):
            if reading.lost or time is None:
                pairing.lose(signal)
            if value is None:
                continue
            if time is not None:
                pairing.add(signal, time, value if signal == self._output else _usable(value))
            elif signal == self._output:
                pairing.pass_over(self._last_time or self._rough_time(reading), value)
            elif self.simulated and self.clocks.name != "header":
                self._before_clock[signal] = _usable(value)
        pairing.resolve()

    def _rough_time(self, reading: Reading) -> int:
        """A time to label an output with, before there is a clock."""
        simulated = self.simulated and self.simulated.at(reading.sent)
        return reading.stamp or simulated or reading.sent


def _usable(value: float) -> float:
    return value if -HUGE <= value <= HUGE else math.nan
