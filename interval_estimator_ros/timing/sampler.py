"""Messages in, samples out: clocks -> grid -> pairing."""

import math
from collections import Counter
from collections.abc import Sequence

from ..core.rounding import HUGE
from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from ..signals.unwrapping import Unwrapping
from .clocks import Clocks, Reading
from .grid import Output
from .input_history import InputHistory, Patience
from .jumps import JumpCheck
from .pairing import Pairing
from .sample import Sink
from .sequence import SequenceCheck
from .simulated_time import SimulatedTime

# After messages have queued up, this many samples wait even for a punctual input.
_CATCHING_UP = 4
# The output has stopped when it is silent for sampling.max_wait, and for this many times its
# longest interval, which fades by that factor with each message.
_STOPPED_AFTER, _FADING = 3, 0.9


class Sampler:
    """Turns what the topics say into samples for `sink`. All times are in nanoseconds.

    Args:
        routes: for each topic, the positions of its signals in `settings.signals`, ascending.
        native: about the time between outputs, if that is known beforehand, as in a table.
        simulated: publish and receive times are to be turned into the time on /clock.
    """

    def __init__(
        self,
        settings: Settings,
        routes: Sequence[Sequence[int]],
        sink: Sink,
        *,
        native: int = 0,
        simulated: bool = False,
    ) -> None:
        self.events: Counter[str] = Counter()
        """How often each irregularity has been seen."""
        self.heard = [0] * len(settings.signals)
        """How many values each signal has had."""
        self.simulated = SimulatedTime() if simulated else None
        self._settings, self._routes, self._sink = settings, routes, sink
        self._output, self._max_wait = len(settings.inputs), nanoseconds(settings.max_wait)
        self._unwrapping = Unwrapping(settings.signals, routes)
        self._sequences = [SequenceCheck() for _ in routes]
        self._lost = [0] * len(routes)
        self._now = self._output_heard = 0
        self._interval, self._jumped_at = float(native), -math.inf
        self._start()
        output = next(topic for topic, route in enumerate(routes) if self._output in route)
        self.clocks = Clocks(settings, len(routes), output, self._deliver, self.simulated)

    def _start(self) -> None:
        self._pairing = Pairing(self._settings, self._sink, self.events)
        self._order, self._coarse_clock = JumpCheck(), False
        self._newest: Output | None = None

    @property
    def backlog(self) -> int:
        """At least the number of samples that have come, and are not yet handed on."""
        grid = self._pairing.grid
        held = self.clocks.held_outputs + len(grid.held)
        return len(self._pairing.pending) + math.ceil(held / grid.stride)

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
            self.interrupt(topic, lost)
        present = [s for s, v in zip(self._routes[topic], values, strict=True) if v is not None]
        for signal in present:
            self.heard[signal] += 1
        if present:
            lost, self._lost[topic] = self._lost[topic], 0
            self.clocks.take(Reading(topic, values, stamp, published, received, lost))

    def interrupt(self, topic: int, count: int = 1) -> None:
        """Note that messages may be missing before the topic's next one."""
        self.events["lost"] += 1
        self._lost[topic] += count

    def fall_behind(self) -> None:
        """Note that the next message has sat in a queue, or may have."""
        self._pairing.behind = _CATCHING_UP

    def set_simulated_time(self, wall: int, time: int) -> None:
        """Take in a /clock message, and the wall time at which it was sent."""
        if self.simulated:
            shown_by_stamps = self._now - self._jumped_at < SECOND
            if time < (self.simulated.latest or 0) and not shown_by_stamps:
                self.clocks.release(everything=True)
                self._jump()
            self.simulated.add(wall, time)
            self.clocks.release()

    def advance(self, now: int) -> None:
        """Say how long the messages have been listened to. Call this about ten times a second."""
        self._now = now
        self.clocks.advance(now)
        interval = max(self._interval, self._pairing.grid.period)
        if now - self._output_heard >= max(self._max_wait, _STOPPED_AFTER * interval):
            self._pairing.grid.flush(ended=False)
        self._pairing.resolve(now)

    def finish(self, patience: Patience = Patience.SILENT) -> None:
        """Settle every sample, because no more messages will come."""
        if patience is Patience.SILENT:
            self.clocks.release(everything=True)
        self._pairing.grid.flush(ended=True)
        self._pairing.resolve(self._now, patience)

    def _jump(self, reason: str = "time jumped back") -> None:
        """Forget the past, because the times to come do not continue it."""
        self.finish(Patience.EXHAUSTED)
        histories, self._jumped_at = self._pairing.inputs, self._now
        self._start()
        self._sink.begin_again(reason)
        for signal, history in enumerate(histories):
            for time, value in history.jump.behind:  # the jump began with these
                self._add_input(signal, time, value, history.by_arrival)

    def _deliver(self, reading: Reading, time: int | None, arrival: int | None) -> None:
        """Take a message whose time is settled; see `Clocks`."""
        route, stamped = self._routes[reading.topic], reading.topic in self.clocks.stamped
        output = reading.values[-1] if route[-1] == self._output else None
        own: list[float | None] = [None] * self._output
        self.events["no time"] += time is None
        for signal, value in zip(route, reading.values, strict=True):
            if signal == self._output:
                break
            self._pairing.inputs[signal].lost |= reading.lost > 0 or time is None
            value = value if value is None or -HUGE <= value <= HUGE else math.nan
            if output is not None:
                own[signal] = value
            elif time is not None and value is not None:
                self._add_input(signal, time, value, not stamped)
        if output is not None:
            self._output_heard = self._now
            if self._newest and stamped != self._pairing.stamped:
                self._jump("the header stamps stopped being usable")
            if time is None:
                self._pairing.grid.flush(ended=False)
                self._pass_over(self._newest.time if self._newest else 0, output, own)
            elif self._in_order(time, output, own):
                self._newest = Output(time, output, own, math.inf if reading.lost else 0.0)
                self._pairing.stamped = stamped
                if arrival is not None:
                    self._pairing.delays.add(time, arrival)
                self._pairing.grid.add(self._newest)
        self._pairing.resolve(self._now)

    def _add_input(self, signal: int, time: int, value: float, by_arrival: bool) -> None:
        inputs = self._pairing.inputs
        if not inputs[signal].times or inputs[signal].by_arrival != by_arrival:
            inputs[signal] = InputHistory(
                self._settings.hold_inputs, by_arrival, self._sink.retract
            )
        inputs[signal].heard = self._now
        if not inputs[signal].add(time, value):
            self._jump()

    def _in_order(self, time: int, value: float, own: list[float | None]) -> bool:
        """Whether an output goes on from the last one, or from a jump."""
        newest, period = self._newest, self._pairing.grid.period
        if newest and time == newest.time:
            # Other values at the same time show a coarse clock, and then no repeat is a copy.
            self._coarse_clock |= value != newest.value and not math.isnan(value)
            self.events["duplicate"] += not self._coarse_clock
            return self._coarse_clock
        if newest and time < newest.time:
            if not self._order.confirms(time, value, newest.time, period):
                self.events["out of order"] += 1
                self._pass_over(time, value, own)
                return False
            self._jump()
        elif newest:
            self._interval = max(time - newest.time, self._interval * _FADING)
            self._order.behind = []
        return True

    def _pass_over(self, time: int, value: float, own: list[float | None]) -> None:
        """Give an output that has no place its sample, unless only some outputs are samples."""
        if self._pairing.grid.stride == 1:
            self._pairing.grid.ready.append(Output(time, value, own, math.inf, linked=False))
