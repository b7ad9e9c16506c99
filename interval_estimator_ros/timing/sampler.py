"""Messages in, samples out: clocks -> grid -> pairing. All times are in nanoseconds."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial

from ..core.rounding import HUGE
from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from ..signals.sources import sources
from ..signals.unwrapping import Unwrapping
from .clocks import Clocks, Reading, Routes
from .condition_history import ConditionHistory
from .even_grid import Output
from .grid import Grid
from .input_history import InputHistory, Patience
from .jumps import JumpCheck
from .pairing import Pairing
from .sample import Sink
from .sequence import SequenceCheck

_CATCHING_UP = 4  # after messages have queued up, this many samples wait even for a punctual input
# The output has stopped when it is silent for sampling.max_wait, and for this many times its
# longest interval, which fades by that factor with each message.
_STOPPED_AFTER, _FADING = 3, 0.9
# Outputs are no longer coming after this long without a usable one, and that many intervals.
_STALE_AFTER = 2 * SECOND


class Sampler:
    """Turns messages into samples. `native` is about the time between a table's outputs.

    Times are `exact` if they were counted, and not read from a clock.
    """

    def __init__(
        self,
        settings: Settings,
        routes: Routes,
        sink: Sink,
        native: int = 0,
        simulated: bool = False,
        exact: bool = False,
    ) -> None:
        self.events: Counter[str] = Counter()  # how often each irregularity has been seen
        signals = sources(settings)
        self.heard = [0] * len(signals)  # how many values each signal has had
        self._settings, self._routes, self._sink = settings, routes, sink
        self._output, self._max_wait = len(signals) - 1, nanoseconds(settings.max_wait)
        self._unwrapping = Unwrapping(signals, routes)
        self._sequences, self._lost = [SequenceCheck() for _ in routes], [0] * len(routes)
        self._now, self._output_heard, self._interval, self._jumped_at = 0, 0, 1.0 * native, -SECOND
        self._usable_heard = -math.inf
        self._grid = partial(Grid, nanoseconds(settings.period), bool(native), exact)
        self._start()
        self.clocks = Clocks(settings, routes, self._deliver, simulated)

    def _start(self) -> None:
        self._pairing = Pairing(self._settings, self._sink, self.events, self._grid())
        self._order = JumpCheck()
        self._newest: Output | None = None

    @property
    def backlog(self) -> int:
        """At least the number of samples that have come, and are not yet handed on."""
        clocks, grid = self.clocks, self._pairing.grid
        held = sum(each.topic == clocks.output for _, each in clocks.held)
        return len(self._pairing.pending) + math.ceil((held + len(grid.held)) / grid.stride)

    @property
    def fresh(self) -> bool:
        """Whether usable outputs are still coming."""
        return self._now - self._usable_heard <= max(_STALE_AFTER, _STOPPED_AFTER * self._interval)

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

    def fall_behind(self) -> None:
        """Note that the next message has sat in a queue, or may have."""
        self._pairing.behind = _CATCHING_UP

    def realign(self) -> None:
        """See `Pairing`."""
        self._pairing.realign()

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
        interval = max(self._interval, self._pairing.grid.blur)
        if now - self._output_heard >= max(self._max_wait, _STOPPED_AFTER * interval):
            self._pairing.grid.flush(ended=False)
        self._pairing.resolve(now)

    def finish(self) -> None:
        """Settle every sample, because no more messages will come."""
        self.clocks.release(everything=True)
        self._pairing.resolve(self._now, Patience.SILENT)

    def _jump(self, reason: str = "time jumped back") -> None:
        """Forget the past, because the times to come do not continue it."""
        self._pairing.resolve(self._now, Patience.EXHAUSTED)
        histories, self._jumped_at = self._pairing.inputs, self._now
        self._start()
        self._sink.begin_again(reason)
        for signal, history in enumerate(histories):
            if isinstance(history, ConditionHistory):
                self._pairing.inputs[signal] = ConditionHistory(history.latest)
            for time, value in history.jump.behind:  # the jump began with these
                self._add_input(signal, time, value, history.by_arrival)

    def _deliver(self, reading: Reading, time: int | None, arrival: int | None) -> None:
        """Take a message whose time is settled; see `Clocks`."""
        route, stamped = self._routes[reading.topic], reading.topic in self.clocks.stamped
        output = reading.values[-1] if route[-1] == self._output else None
        own: list[float | None] = [None] * self._output
        if time is None:
            self.events["no time"] += 1
        for position in range(len(route) - (route[-1] == self._output)):
            signal, value = route[position], reading.values[position]
            if reading.lost or time is None:
                self._pairing.inputs[signal].lost = True
            own[signal] = value = value if value is None or abs(value) <= HUGE else math.nan
            if output is None and time is not None and value is not None:
                self._add_input(signal, time, value, not stamped)
        if output is not None:
            if self._newest and stamped != self._pairing.stamped:
                self._jump("the header stamps stopped being usable")
            if self._newest and self._now - self._output_heard > self._interval:
                self._interval = self._now - self._output_heard  # even stamps may come in bursts
            self._output_heard, error = self._now, math.inf if reading.lost else 0.0
            if time is None:
                self._pairing.grid.flush(ended=False)
                self._pass_over(self._newest.time if self._newest else reading.sent, output, own)
            elif self._in_order(time, output, own):
                if -HUGE <= output <= HUGE:
                    self._usable_heard = self._now
                self._newest, self._pairing.stamped = Output(time, output, own, error), stamped
                if arrival is not None:
                    self._pairing.delays.add(time, arrival)
                self._pairing.grid.add(self._newest)
        if self._pairing.pending or self._pairing.grid.ready:
            self._pairing.resolve(self._now)

    def _add_input(self, signal: int, time: int, value: float, by_arrival: bool) -> None:
        history, settings = self._pairing.inputs[signal], self._settings
        if not history.times or history.by_arrival != by_arrival:
            if isinstance(history, ConditionHistory):
                history = ConditionHistory(history.latest)
            else:
                max_age = nanoseconds(settings.max_input_age)
                history = InputHistory(self._sink, self.events, settings.hold_inputs, max_age)
            self._pairing.inputs[signal], history.by_arrival = history, by_arrival
        history.heard = self._now
        if not history.add(time, value):
            self._jump()

    def _in_order(self, time: int, value: float, own: list[float | None]) -> bool:
        """Whether an output goes on from the last one, or from a jump."""
        newest, grid = self._newest, self._pairing.grid
        if newest and time == newest.time:
            grid.coarse |= value != newest.value and not math.isnan(value)
            self.events["duplicate"] += not grid.coarse  # on a coarse clock no repeat is a copy
            return grid.coarse
        if newest and time < newest.time:
            if not self._order.confirms(time, value, newest.time, grid.period):
                self.events["out of order"] += 1
                self._pass_over(time, value, own)
                return False
            self._jump()
        elif newest:
            self._interval = max(time - newest.time, self._interval * _FADING)
            self._order.behind.clear()
        return True

    def _pass_over(self, time: int, value: float, own: list[float | None]) -> None:
        """Give an output that has no place its sample, unless only some outputs are samples."""
        if self._pairing.grid.stride == 1:
            self._pairing.grid.add(Output(time, value, own, math.inf, linked=False))
