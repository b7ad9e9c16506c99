"""Pairs each output with the inputs that acted before it.

u(k) is the input in force halfway between the outputs k and k + 1. A sample waits until that is
certain, so the pairs depend on the messages' times and not on the order in which they arrive.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence

from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from .cadence import Cadence, Step
from .decimation import Decimation, messages_in
from .input_history import InputHistory, Patience
from .jumps import JumpCheck
from .sample import UNKNOWN_PERIOD, Sample, Sink

_MAX_PENDING = 20_000
_CATCHING_UP = 4  # outputs
_ONE_STEP = (1, 1)
_NO_STEP = (0, 0)


class MeanPeriod:
    """The output's period, from unbroken runs of samples whose times jitter."""

    def __init__(self) -> None:
        self._total = self._count = self._runs = self._longest = 0
        self._shortest = math.inf
        self._running = False

    def add(self, interval: int) -> None:
        """Note the time between two samples, or 0 for a gap."""
        if interval:
            self._total += interval
            self._count += 1
            self._runs += not self._running
            if not self._shortest <= interval <= self._longest:
                self._shortest = min(self._shortest, interval)
                self._longest = max(self._longest, interval)
        self._running = bool(interval)

    def seconds(self) -> tuple[float, float]:
        """Return bounds on the mean. Only the jitter at the ends of each run widens them."""
        if not self._count:
            return UNKNOWN_PERIOD
        error = self._runs * (self._longest - self._shortest + 1)
        total, count = self._total, self._count * SECOND
        return max(total - error, 0) / count, (total + error) / count


class Pairing:
    """Signals are numbered with the inputs first and the output last.

    `native` is the output's period, if that is known beforehand.
    """

    def __init__(self, settings: Settings, sink: Sink, events: Counter[str], native: int) -> None:
        self._settings, self._sink, self._events, self._native = settings, sink, events, native
        self._max_wait = nanoseconds(settings.max_wait)
        self._unknown = (math.nan,) * len(settings.inputs)
        self._now = self._behind = 0
        self.jumped_at = -math.inf
        """When time last jumped, on the clock of `advance`."""
        # When it came, the sample without its inputs, and the reason to begin again before it.
        self._pending: deque[tuple[int, Sample, str]] = deque()
        self._clear()

    def _clear(self) -> None:
        settings, native = self._settings, self._native
        max_age, period = nanoseconds(settings.max_input_age), nanoseconds(settings.period)
        self._inputs = [
            InputHistory(settings.hold_inputs, max_age, self._sink.retract) for _ in settings.inputs
        ]
        self._decimation = Decimation(period, native) if period else None
        self._cadence = Cadence(native and native * messages_in(period, native))
        self._jump = JumpCheck()
        self._mean = MeanPeriod()
        self._newest: tuple[int, float] | None = None
        self._previous: int | None = None
        self._lost = False

    def __len__(self) -> int:
        """The number of samples that are waiting for their inputs."""
        return len(self._pending)

    def add(self, signal: int, time: int, value: float) -> None:
        """Take in one value. Call `resolve` after those of one message."""
        if signal == len(self._inputs):
            self._add_output(time, value)
            return
        history = self._inputs[signal]
        if not signal and self._decimation and history.empty:
            self._decimation.align(time)
            self._previous = None
        history.heard = self._now
        if not history.add(time, value):
            self.jump()
            self.add(signal, time, value)

    def lose(self, signal: int) -> None:
        """Note that values of this signal may be missing before the next one."""
        if signal == len(self._inputs):
            self._lost = True
        else:
            self._inputs[signal].lost = True

    def fall_behind(self) -> None:
        """Note that messages are queueing up, so that any input may have one on its way."""
        self._behind = _CATCHING_UP

    def pass_over(self, time: int, output: float) -> None:
        """Give an output that has no place in time its sample, with a gap on both sides."""
        self._lost = True
        if not (self._decimation and self._previous is not None):
            self._pending.append((self._now, Sample(time, output, (), 0, False, (0, 1)), ""))

    def jump(self, reason: str = "time jumped back") -> None:
        """Forget the past, because the times to come do not continue it."""
        self.resolve(Patience.EXHAUSTED)
        early = [history.run_behind() for history in self._inputs]
        self._clear()
        self.jumped_at = self._now
        self._sink.begin_again(reason)
        for signal, messages in enumerate(early):
            for time, value in messages:
                self.add(signal, time, value)

    def advance(self, now: int) -> None:
        """Let time pass, so that no sample waits for ever."""
        self._now = now
        self.resolve()

    def resolve(self, patience: Patience | None = None) -> None:
        """Hand on the samples whose inputs are settled."""
        pending = self._pending
        while pending:
            since, sample, reason = pending[0]
            inputs: Sequence[float] = self._unknown
            if sample.interval:
                instant = sample.time - (sample.interval + 1) // 2
                trust = 0 if self._behind else sample.interval
                inputs = values = []
                for history in self._inputs:
                    value = history.at(instant, trust, patience or self._patience(since, history))
                    if value is None:
                        return
                    values.append(value)
            pending.popleft()
            if reason:
                self._sink.begin_again(reason)
                self._mean = MeanPeriod()
            self._mean.add(sample.interval)
            self._sink.sample(sample._replace(inputs=inputs, period=self._mean.seconds()))

    def _patience(self, since: int, history: InputHistory) -> Patience:
        waited = self._now - since
        if len(self._pending) > _MAX_PENDING:
            return Patience.EXHAUSTED
        if waited < self._max_wait:
            return Patience.WAITING
        if self._now - history.heard >= self._max_wait:
            return Patience.SILENT
        return Patience.OVERDUE if waited < 3 * self._max_wait else Patience.EXHAUSTED

    def _add_output(self, time: int, value: float) -> None:
        newest, self._newest = self._newest, (time, value)
        if newest and time <= newest[0]:
            self._newest = newest
            self._add_output_behind(time, value, newest)
            return
        self._jump.run = 0
        if self._behind:
            self._behind -= 1
        if self._decimation:
            if not self._decimation.picks(time, time - newest[0] if newest else 0):
                return
            # Outputs between the picks are not missed.
            self._lost &= not self._decimation.active
        previous, self._previous = self._previous, time
        lost, self._lost = self._lost, False
        if previous is None:
            sample, reason = Sample(time, value, (), 0, False, _NO_STEP), ""
        else:
            sample, reason = self._placed(time, value, time - previous, lost)
        self._pending.append((self._now, sample, reason))

    def _placed(self, time: int, value: float, interval: int, lost: bool) -> tuple[Sample, str]:
        period = self._cadence.period
        step = self._cadence.judge(interval, lost)
        if step is Step.REGULAR:
            return Sample(time, value, (), interval, True, _ONE_STEP), ""
        if step is Step.TENTATIVE:
            return Sample(time, value, (), interval, False, _NO_STEP), ""
        if step is Step.NEW_PERIOD:
            reason = f"the output's period went from {period / SECOND:.3g} s to "
            reason += f"{self._cadence.period / SECOND:.3g} s"
            return Sample(time, value, (), 0, False, _NO_STEP), reason
        self._events["gap"] += 1
        # The period is an estimate, so allow for a fifth more or less.
        steps = (
            (interval * 4 // (5 * period), interval * 5 // (4 * period) + 1) if period else _NO_STEP
        )
        return Sample(time, value, (), 0, False, steps), ""

    def _add_output_behind(self, time: int, value: float, newest: tuple[int, float]) -> None:
        if time == newest[0] and (value == newest[1] or math.isnan(value)):
            self._events["duplicate"] += 1
        elif time < newest[0] and self._jump.confirms(time, newest[0], self._cadence.period):
            self.jump()
            self._add_output(time, value)
        else:
            self._events["out of order"] += 1
            self.pass_over(time, value)
