"""Messages in, samples out: clocks -> grid -> pairing. All times are in nanoseconds."""

import math
from functools import partial

from ..core.rounding import HUGE
from ..settings.definitions import Settings
from ..settings.units import nanoseconds
from .clocks import Reading, Routes
from .condition_history import ConditionHistory
from .even_grid import Output
from .grid import Grid
from .input_history import InputHistory, Patience
from .intake import STOPPED_AFTER, Intake
from .jumps import JumpCheck
from .pairing import Pairing
from .sample import Sink

_CATCHING_UP = 4  # after messages have queued up, this many samples wait even for a punctual input
_FADING = 0.9  # the output's longest interval fades by this factor with each message


class Sampler(Intake):
    """See `Intake`. Times are `exact` if they were counted, and not read from a clock."""

    def __init__(
        self,
        settings: Settings,
        routes: Routes,
        sink: Sink,
        native: int = 0,
        simulated: bool = False,
        exact: bool = False,
    ) -> None:
        super().__init__(settings, routes, sink, native, simulated)
        self._output_heard = 0
        self._grid = partial(Grid, nanoseconds(settings.period), bool(native), exact)
        self._start()

    def _start(self) -> None:
        self._pairing = Pairing(self._settings, self._sink, self.events, self._grid())
        self._order = JumpCheck()
        self._newest: Output | None = None

    @property
    def backlog(self) -> int:
        clocks, grid = self.clocks, self._pairing.grid
        held = sum(each.topic == clocks.output for _, each in clocks.held)
        return len(self._pairing.pending) + math.ceil((held + len(grid.held)) / grid.stride)

    def fall_behind(self) -> None:
        self._pairing.behind = _CATCHING_UP

    def realign(self) -> None:
        """See `Pairing`."""
        self._pairing.realign()

    def advance(self, now: int) -> None:
        super().advance(now)
        interval = max(self._interval, self._pairing.grid.blur)
        if now - self._output_heard >= max(self._max_wait, STOPPED_AFTER * interval):
            self._pairing.grid.flush(ended=False)
        self._pairing.resolve(now)

    def finish(self) -> None:
        super().finish()
        self._pairing.resolve(self._now, Patience.SILENT)

    def _jump(self, reason: str = "time jumped back") -> None:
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
