"""Makes samples: the outputs at the grid's stride, each with the inputs that acted before it.

u(k) is the input in force halfway between the samples k and k + 1. Where that instant is known
only to a window, every value in the window counts: the input is their middle, and has an error.
A sample waits until its inputs are settled, so the pairs do not depend on the order of arrival.
"""

import math
from collections import Counter, deque

from ..settings.definitions import Settings
from ..settings.units import nanoseconds
from .delays import Delays
from .grid import MAX_COUNTED_GAP, Grid, Output
from .input_history import InputHistory, Patience
from .sample import Sample, Sink

_MAX_PENDING = 20_000
# An input that is still being heard from may take this many times sampling.max_wait.
_OVERDUE_WAITS = 3
# Across a gap that was not counted, the period is trusted to within this factor.
_PERIOD_DOUBT = 1.25


class Pairing:
    """Takes what is ready on `grid` and what is added to `inputs`, and gives `sink` the samples."""

    def __init__(self, settings: Settings, sink: Sink, events: Counter[str]) -> None:
        self.grid, self.delays = Grid(nanoseconds(settings.period)), Delays()
        self.inputs = [InputHistory(False, False, sink.retract) for _ in settings.inputs]
        self.stamped = False  # the outputs' times are stamps, and not times of arrival
        self.behind = 0  # for this many more samples, any input may have a message on its way
        # Since when each sample has waited, its output, and the one before if it is linked to it.
        self.pending: deque[tuple[int, Output, Output | None]] = deque()
        self._sink, self._events, self._now = sink, events, 0
        self._max_wait, self._max_age = map(
            nanoseconds, (settings.max_wait, settings.max_input_age)
        )
        # An input in the output's own message has twice its place as its time.
        self._own = [InputHistory(False, False, sink.retract) for _ in settings.inputs]
        self._origin, self._aligned, self._news = 0, not settings.inputs, ""
        self._before: Output | None = None
        self._last_time, self._begun = 0, False

    def resolve(self, now: int, patience: Patience | None = None) -> None:
        """Hand on the samples whose inputs are settled."""
        ready, pending, self._now = self.grid.ready, self.pending, now
        while ready:
            self._pick(ready.popleft())
        while pending and (sample := self._sample(*pending[0], patience)):
            if news := pending.popleft()[1].news:
                self._sink.begin_again(news)
            self._events["gap"] += not sample.interval and self._begun
            self._begun |= sample.interval > 0
            self._last_time, self.behind = sample.time, max(self.behind - 1, 0)
            self._sink.sample(sample)

    def _pick(self, output: Output) -> None:
        for history, value in zip(self._own, output.own, strict=True):
            if value is not None and output.error < math.inf:
                history.add(2 * output.place, value)
        if not self._aligned and output.place:
            # The picks begin with the first input's first message, since that is when it changes.
            first, period = self.inputs[0], self.grid.period
            time = output.time + (self._delays(first, output, False) or (0,))[0] + period / 2
            if output.own[0] is not None or (first.times and first.times[0] <= time):
                self._origin, self._aligned, self._before = output.place, True, None
        self._news = output.news or self._news
        if output.news or not (output.linked and self._aligned):
            self._before = None
        if (output.place - self._origin) % output.stride == 0:
            before, self._before = self._before, output if output.place else None
            output.news, self._news = self._news, ""
            whole = before and (output.place - before.place) % output.stride == 0
            self.pending.append((self._now, output, before if whole else None))

    def _sample(
        self, since: int, output: Output, before: Output | None, patience: Patience | None
    ) -> Sample | None:
        """Return the sample with its inputs and any samples missed before it, or None to wait."""
        count = (output.place - before.place) // output.stride if before else 0
        if not (before and count <= MAX_COUNTED_GAP):
            period, unknown = output.stride * self.grid.period, [math.nan] * len(self.inputs)
            elapsed = max(output.time - (self._last_time or output.time), 0) / (period or math.inf)
            steps = (int(elapsed / _PERIOD_DOUBT), int(elapsed * _PERIOD_DOUBT) + 1)
            doubt = [0.0] * len(unknown) + [output.error] if output.error else None
            return Sample(output.time, output.value, unknown, 0, steps, output.period, doubt)
        samples: list[Sample] = []
        for step in range(1, count + 1):
            inputs, errors, last = [], [], step == count
            for index, history in enumerate(self.inputs):
                if before.own[index] is None:
                    wait = patience or self._patience(history, self._now - since)
                    ends = self._in_force(history, before, output, (step - 0.5) / count, wait)
                else:
                    middle = 2 * before.place + (2 * step - 1) * output.stride
                    ends = self._own[index].during(middle, middle, Patience.SILENT)
                if ends is None:
                    return None
                low, high = ends
                inputs.append(0.5 * (low + high) if low < high else low)
                errors.append(0.5 * (high - low) + math.ulp(max(-low, high)) if low < high else 0.0)
            errors.append(output.error if last else 0.0)
            time = before.time + (output.time - before.time) * step // count
            value, steps = (output.value, (count, count)) if last else (math.nan, (1, 1))
            interval = round(output.stride * self.grid.period) * (count == 1)
            rest = (output.period, errors if any(errors) else None, samples[:] if last else ())
            samples.append(Sample(time, value, inputs, interval, steps, *rest))
        return samples[-1]

    def _in_force(
        self, history: InputHistory, before: Output, output: Output, share: float, wait: Patience
    ) -> tuple[float, float] | None:
        """Return what the input can have been, this share of the way between two outputs."""
        period, span = self.grid.period, output.time - before.time
        if not (delays := self._delays(history, output, wait is Patience.WAITING)):
            return None
        delay, start, end = int(delays[0]), share * span, share * span + delays[1] - delays[0]
        late = (1 - share) * max(before.late, 0.0) + share * max(output.late, 0.0)
        if max(before.late, output.late) > period / 2:
            start, end = (
                start - late,
                max(end, span),
            )  # its publisher may have held the inputs up too
        elif not self.stamped:
            start -= late
        flickers = history.flickers(output.time + delay, period)
        start, end = (min(start, 0.0), max(end, span)) if flickers else (start, end)
        origin, trust = before.time + delay, 0 if self.behind else span
        ends = history.during(origin + int(start), origin + int(end), wait, trust, self._max_age)
        self._events["flicker"] += flickers and ends is not None
        return ends

    def _delays(
        self, history: InputHistory, output: Output, wait: bool
    ) -> tuple[float, float] | None:
        """Return the least and the most to add to the output's time, for the input's clock."""
        carried = history.by_arrival and self.delays.stamps
        return self.delays.around(output.time, self.grid, wait) if carried else (0, 0)

    def _patience(self, history: InputHistory, waited: int) -> Patience:
        if waited >= self._max_wait and self._now - history.heard >= self._max_wait:
            return Patience.SILENT
        can_wait = waited < _OVERDUE_WAITS * self._max_wait and len(self.pending) <= _MAX_PENDING
        return Patience.WAITING if can_wait else Patience.EXHAUSTED
