"""Messages in, samples out, for the joints of an arm: each sample is a mean over one period.

The signals are taken as straight lines between their messages. So the messages need no even stamps
and no particular rate, and several publishers may each have some of the joints.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.rounding import HUGE, Array
from ..settings.definitions import Settings
from ..settings.units import SECOND, nanoseconds
from .clocks import Reading, Routes
from .intake import Intake
from .jumps import JumpCheck
from .sample import Sample, Sink

PERIOD = SECOND // 50
"""Quick enough to feel a contact, and slow enough to cost little beside messages at 1 kHz."""
_SECONDS = (PERIOD / SECOND,) * 2
# More publishers than any arm has. It bounds the memory if the messages' joints keep changing.
_MOST_TRACKS = 64


class _Track:
    """The signals that come in the same messages. Those at `angles` may wrap around."""

    def __init__(self, signals: Sequence[int], angles: Sequence[int]) -> None:
        self.signals, self.mask = list(signals), sum(1 << each for each in signals)
        self.order = JumpCheck()
        self.time: int | None = None
        self._angles = [place for place, signal in enumerate(signals) if signal in angles]
        self._times: list[int] = []
        self._values: list[Sequence[float | None]] = []
        self._end = 0
        self._last_angles: Array | None = None

    def add(self, time: int, values: Sequence[float | None], max_gap: int) -> bool:
        """Take a later message, and return whether `means` has any."""
        if self.time is None or time - self.time > max_gap:
            self._times, self._values = [], []
            self._end = (time + 2 * PERIOD - 1) // PERIOD * PERIOD
        self.time = time
        self._times.append(time)
        self._values.append(values)
        return time >= self._end

    def means(self) -> Iterator[tuple[int, Array]]:
        """Yield the end and the means of each period that is complete."""
        values = np.array(self._values, dtype=float)
        values[~(np.abs(values) <= HUGE)] = math.nan
        if self._angles:
            values[:, self._angles] = self._unwrapped(values[:, self._angles])
        times = np.array([each - self._end for each in self._times]) / PERIOD + 1.0
        while times[-1] >= 1.0:
            within = times.clip(0.0, 1.0)
            lengths = within[1:] - within[:-1]
            later = ((within[1:] + within[:-1]) / 2 - times[:-1]) / (times[1:] - times[:-1])
            yield self._end, (lengths * (1 - later)) @ values[:-1] + (lengths * later) @ values[1:]
            self._end += PERIOD
            times -= 1.0
        del self._times[:-2], self._values[:-2]

    def _unwrapped(self, angles: Array) -> Array:
        last = angles[0] if self._last_angles is None else self._last_angles
        angles -= math.tau * np.rint(np.nan_to_num(angles - last) / math.tau)
        self._last_angles = np.where(np.isnan(angles[-1]), last, angles[-1])
        return angles


class JointSampler(Intake):
    """See `Intake`. A condition's signal keeps its latest value, and `angles` may wrap around."""

    def __init__(
        self,
        settings: Settings,
        routes: Routes,
        sink: Sink,
        angles: Sequence[int],
        simulated: bool = False,
    ) -> None:
        super().__init__(settings, routes, sink, 0, simulated)
        self._count, self._angles = len(settings.inputs), angles
        self._max_gap = nanoseconds(settings.max_input_age or settings.max_wait)
        self._conditions = [math.nan] * (self._output - self._count)
        # For each topic, the places in its route and the positions of the conditions' signals.
        self._watched = [
            [(p, s - self._count) for p, s in enumerate(route) if self._count <= s < self._output]
            for route in routes
        ]
        self._start()

    def _start(self) -> None:
        self._tracks: dict[tuple[int, ...], _Track] = {}
        self._pending: dict[int, tuple[int, Array]] = {}
        self._latest = -math.inf

    def _jump(self, reason: str = "time jumped back") -> None:
        self._jumped_at = self._now
        self._start()
        self._sink.begin_again(reason)

    def _deliver(self, reading: Reading, time: int | None, arrival: int | None) -> None:
        for place, condition in self._watched[reading.topic]:
            if (value := reading.values[place]) is not None:
                self._conditions[condition] = value
        if reading.topic != self.clocks.output:
            return
        values = reading.values[: self._count]
        signals: tuple[int, ...] = ()
        if None in values:
            signals = tuple(signal for signal, value in enumerate(values) if value is not None)
            values = [value for value in values if value is not None]
        if time is None:
            self.events["no time"] += 1
        elif values:
            self._add(signals, time, values)

    def _add(self, signals: tuple[int, ...], time: int, values: Sequence[float | None]) -> None:
        """No `signals` stands for all."""
        if not (track := self._tracks.get(signals)):
            if len(self._tracks) == _MOST_TRACKS:
                self._tracks.clear()
            track = self._tracks[signals] = _Track(signals or range(self._count), self._angles)
        if track.time is not None and time <= track.time:
            if time < track.time and track.order.confirms(time, 0.0, track.time, PERIOD):
                self._jump()
            elif time < track.time:
                self.events["out of order"] += 1
            return
        track.order.behind.clear()
        self.events["long gap"] += track.time is not None and time - track.time > self._max_gap
        if track.add(time, values, self._max_gap):
            for end, means in track.means():
                self._fill(end, track, means)

    def _fill(self, end: int, track: _Track, means: Array) -> None:
        if end <= self._latest:
            return
        mask, values = self._pending.pop(end, None) or (0, np.empty(self._count))
        mask, values[track.signals] = mask | track.mask, means
        if mask + 1 < 1 << self._count:
            self._pending[end] = mask, values
            if len(self._pending) * PERIOD > self._max_wait:
                del self._pending[next(iter(self._pending))]
            return
        follows = end - self._latest == PERIOD
        self._latest, inputs = end, values.tolist()
        if not math.isnan(total := sum(inputs)):
            self._usable_heard = self._now
        inputs += self._conditions
        self._sink.sample(Sample(end, 0.0 * total, inputs, PERIOD * follows, (1, 1), _SECONDS))
