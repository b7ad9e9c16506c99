"""Makes samples: the outputs at the grid's stride, each with the inputs that acted before it.

u(k) is the input in force halfway between the samples k and k + 1. Where that instant is known
only to a window, every value in the window counts: the input is their middle, and has an error.
A sample waits until its inputs are settled, so the pairs do not depend on the order of arrival.
"""

import math
from collections import Counter, deque
from typing import Any

from ..settings.definitions import Settings
from ..settings.units import nanoseconds
from ..signals.sources import condition_sources
from .condition_history import NEWS_TIME, ConditionHistory
from .delays import Delays
from .even_grid import MAX_COUNTED_GAP, Output
from .grid import Grid
from .input_history import WAITING, InputHistory, Patience
from .sample import Sample, Sink

_MAX_PENDING = 20_000
_MAX_UNFILED = 4096  # more than the grid can hand on at once, and than a history looks back
_OVERDUE_WAITS = 3  # an input that is still heard from may take this many times sampling.max_wait
_PERIOD_DOUBT = 1.25  # across a gap that was not counted, the period is trusted to this factor


class Pairing:
    """Takes what is ready on `grid` and what is added to `inputs`, and gives `sink` the samples."""

    def __init__(self, settings: Settings, sink: Sink, events: Counter[str], grid: Grid) -> None:
        self.grid, self.delays = grid, Delays()
        self.conditions = condition_sources(settings)
        self.inputs = [InputHistory(sink, events) for _ in range(self.conditions.start)]
        self.inputs += [ConditionHistory() for _ in self.conditions]
        self.stamped = False  # the outputs' times are stamps, and not times of arrival
        self.behind = 0  # for this many more samples, any input may have a message on its way
        # Since when each sample has waited, its output, and the one before if it is linked to it.
        self.pending: deque[tuple[int, Output, Output | None]] = deque()
        self._sink, self._events, self._max_wait = sink, events, nanoseconds(settings.max_wait)
        # An input in the output's own message has twice its place as its time.
        self._own = [InputHistory(sink, events) for _ in self.inputs]
        # Those histories matter only around a gap or within a stride, and are filled in then.
        self._unfiled: deque[Output] = deque(maxlen=_MAX_UNFILED)
        self._aligned, self._begun, self._news = not settings.inputs, False, ""
        self._origin = self._now = self._last_time = 0
        self._before: Output | None = None
        self._realigning, self._first_input = False, math.nan
        grid.input_stamps = self._input_stamps

    def resolve(self, now: int, patience: Patience | None = None) -> None:
        """Hand on the samples whose inputs are settled, or all if `patience` has run out."""
        if patience:
            self.grid.flush(ended=True)
        ready, pending, self._now = self.grid.ready, self.pending, now
        while ready:
            self._pick(ready.popleft())
        while pending and (sample := self._sample(*pending[0], patience)):
            if news := pending.popleft()[1].news:
                self._sink.begin_again(news)
            if self._begun and not sample.interval:
                self._events["gap"] += 1
            self._begun, self._last_time = self._begun or sample.interval > 0, sample.time
            self.behind = self.behind and self.behind - 1
            self._sink.sample(sample)

    def realign(self) -> None:
        """Let the picks go on from the first input's next change, in case they are out of step."""
        self._realigning = bool(self.conditions.start) and self.grid.stride > 1
        self._first_input = math.nan

    def _input_stamps(self) -> list[list[int]]:
        inputs = self.inputs[: self.conditions.start]
        return [each.times for each in inputs if self.stamped and not each.by_arrival]

    def _pick(self, output: Output) -> None:
        if output.error < math.inf:
            self._unfiled.append(output)
        if output.stride > 1:
            self._file_own_inputs()
        if self._realigning and output.place and self._is_at_a_change(output):
            self._realigning = False
            if (output.place - self._origin) % output.stride:
                self._origin, self._before = output.place, None
        if not self._aligned and output.place:
            # The picks begin with the first input's first message, since that is when it changes.
            first, grid = self.inputs[0], self.grid
            carried = first.by_arrival and self.delays.stamps
            delays = self.delays.around(output.time, grid, can_wait=False) if carried else None
            time = output.time + (delays[0] if delays else 0) + grid.period / 2
            self._aligned = output.own[0] is not None or any(t <= time for t in first.times[:1])
            self._origin, self._before = output.place if self._aligned else 0, None
        if output.news or not output.linked:
            self._before, self._news = None, output.news or self._news
        if (output.place - self._origin) % output.stride == 0:
            output.news, self._news = self._news, ""
            self.pending.append((self._now, output, self._before))
            self._before = output if output.place else None

    def _is_at_a_change(self, output: Output) -> bool:
        """Whether the first input takes a new value with this output."""
        value, history, time = output.own[0], self.inputs[0], output.time - output.late
        if value is None:
            if history.by_arrival and self.delays.stamps:
                time += (self.delays.around(output.time, self.grid, can_wait=False) or (0, 0))[0]
            return history.changes_within(time - self.grid.period / 2, time + self.grid.period / 2)
        before, self._first_input = self._first_input, value
        return abs(value - before) > 0.0

    def _sample(
        self, since: int, output: Output, before: Output | None, patience: Patience | None
    ) -> Sample | None:
        """Return the sample with its inputs and any samples missed before it, or None to wait."""
        count = (output.place - before.place) // output.stride if before else 0
        time, value, length = output.time, output.value, output.stride * self.grid.period
        if not (before and count <= MAX_COUNTED_GAP):
            elapsed = max(time - (self._last_time or time), 0) / (length or math.inf)
            steps = (int(elapsed / _PERIOD_DOUBT), int(elapsed * _PERIOD_DOUBT) + 1)
            doubt = [0.0] * len(self.inputs) + [output.error] if output.error else None
            unknown = [math.nan] * len(self.inputs)
            return Sample(time, value, unknown, 0, steps, output.period, doubt)
        missed: list[Sample] = []
        if count == output.stride == 1 and not (
            output.error or self.conditions or None in before.own
        ):
            # All was in one message, as in a table's row.
            fields: Any = (time, value, before.own, round(length), (1, 1), output.period)
            return tuple.__new__(Sample, (*fields, None, (), True))
        for step in range(1, count + 1):
            inputs, errors = [], [0.0] * len(self.inputs) + [output.error if step == count else 0.0]
            for index, own in enumerate(before.own):
                if own is None:
                    wait = patience or self._patience(index, self._now - since)
                    ends = self._in_force(index, before, output, (step - 0.5) / count, wait)
                elif count == output.stride == 1:
                    ends = own, own
                else:
                    self._file_own_inputs()
                    middle = 2 * before.place + (2 * step - 1) * output.stride
                    ends = self._own[index].during(middle, middle, Patience.SILENT)
                if ends is None:
                    return None
                low, high = ends
                if index in self.conditions and (then := output.own[index]) is not None:
                    low, high = (min(low, then), max(high, then)) if then == then else (then, then)
                inputs.append(0.5 * (low + high) if low < high else low)
                errors[index] = (high - low) / 2 + math.ulp(max(-low, high)) if low < high else 0.0
            doubt = errors if any(errors) else None
            if step < count:
                at = before.time + (time - before.time) * step // count
                missed.append(Sample(at, math.nan, inputs, 0, (1, 1), output.period, doubt))
        interval = round(length) if count == 1 else 0
        fields = (time, value, inputs, interval, (count, count), output.period, doubt, missed, True)
        return tuple.__new__(Sample, fields)  # Sample(*fields), without its slow constructor

    def _file_own_inputs(self) -> None:
        while self._unfiled:
            output = self._unfiled.popleft()
            for history, value in zip(self._own, output.own, strict=True):
                if value is not None:
                    history.add(2 * output.place, value)

    def _in_force(
        self, index: int, before: Output, output: Output, share: float, wait: Patience
    ) -> tuple[float, float] | None:
        """Return what the input can have been, this share of the way between two outputs."""
        grid, period, span = self.grid, self.grid.period, output.time - before.time
        history, start, end = self.inputs[index], share * span, share * span
        if before.late > period / 2 or output.late > period / 2:
            end = span  # the output's publisher may have held the inputs up too
        if end == span or not self.stamped:
            start -= (1 - share) * max(before.late, 0.0) + share * max(output.late, 0.0)
        if blur := max(before.blur, output.blur):  # the inputs' times are taken to be as rough
            start = share * span - (1 - share) * before.late - share * output.late
            end = max(start + blur, span)
        if history.by_arrival and self.delays.stamps:
            for each in (before, output):
                each.delays = each.delays or self.delays.around(each.time, grid, wait is WAITING)
            if not (before.delays and output.delays):
                return None
            (low, high), (next_low, next_high) = before.delays, output.delays
            start += low + share * (next_low - low)
            stalled = next_high - next_low > period / 2
            end = span + next_high if stalled else end + high + share * (next_high - high)
            end += blur
            history.ahead = int(next_high)
        if index in self.conditions:  # one that fails as the output is read has spoiled it
            end = max(end, span)
        time, trust = before.time, 0 if self.behind else span
        return history.during(time + int(start), time + int(end), wait, trust, period, blur)

    def _patience(self, index: int, waited: int) -> Patience:
        if index in self.conditions:
            return WAITING if waited < min(NEWS_TIME, self._max_wait) else Patience.SILENT
        if waited >= self._max_wait and self._now - self.inputs[index].heard >= self._max_wait:
            return Patience.SILENT
        can_wait = waited < _OVERDUE_WAITS * self._max_wait and len(self.pending) <= _MAX_PENDING
        return WAITING if can_wait else Patience.EXHAUSTED
