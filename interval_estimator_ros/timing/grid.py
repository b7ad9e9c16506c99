"""The sampling grid: its period, its stride, and each output's place on it.

Each output is due one period after the one before. One that is not on time is held, until

- a later one is on time. Then nothing was lost: the held ones were only late;
- or the lateness settles at a new level, which says how many outputs were lost before that;
- or the held ones fit another period. Then the grid has changed.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..settings.units import SECOND
from .mean_period import MeanPeriod
from .period_fit import FIT_INTERVALS, FIT_TIME, fit_period
from .sample import UNKNOWN_PERIOD

# On time is within twice the usual lateness, but within these shares of a period. The largest
# stays clear of a half, so that a lost output cannot pass for two that were a little off.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.02, 0.45
# The usual lateness is the largest seen lately. It fades by this factor with each output, and
# grows by at most the second one, so that one long stall does not make all others usual.
_FADING, _GROWTH = 1 - 1 / 128, 4
# Being off by this share of the model's period is always put down to the equation error.
_HARMLESS = 0.1
# How far the grid's phase follows an output that is on time. Delays only add, so early counts more.
_FOLLOW_EARLY, _FOLLOW_LATE = 0.5, 0.2
# Lateness has settled when so many outputs agree to this share of the tolerance.
# They must lie so far apart that a fall by this share of a period with each output would show.
_SETTLED, _LEVEL, _SLOWEST_FALL = 4, 1 / 3, 0.0125
# A period is another one if it differs by more than the tolerance, or by this share.
_ANOTHER_PERIOD = 0.2
# A source that is catching up looks faster than it is. It is given this long, and so many outputs.
_CATCHING_UP, _CATCHING_UP_OUTPUTS = 2 * SECOND, 128
# A stride is rounded up from this fraction on, so that jitter cannot tip a ratio such as 2.5.
_ROUND_UP_FROM = 0.42
# Over a gap of more samples, the period's error could change their count.
MAX_COUNTED_GAP = 32
_MAX_HELD = 2048


@dataclass(slots=True)
class Output:
    """One output message, with each input's value in the `own` message or None."""

    time: int
    value: float
    own: Sequence[float | None]
    error: float  # how far the value at its place can be from this one
    place: int = 0  # from 1 on, or 0 if its time is of no use
    linked: bool = True  # it is known how many places lie between it and the one before
    late: float = 0.0
    period: tuple[float, float] = UNKNOWN_PERIOD
    stride: int = 1
    news: str = ""  # why a new grid begins with it


class Grid:
    """Outputs go into `add`, and come out of `ready` in order. Times are in nanoseconds."""

    def __init__(self, wanted_period: int) -> None:
        self.ready: deque[Output] = deque()
        self.held: list[Output] = []
        self.period, self.stride = 0.0, 1
        """From one place to the next, or 0 at the start; and the places from sample to sample."""
        self._wanted, self._news, self._mean = wanted_period, "", MeanPeriod()
        # The last output on time has `_time`, `_place` and `_value`. The grid runs `_phase`
        # after that time. `_newest` is the place of the last output of all.
        self._time = self._place = self._newest = 0
        self._value = self._phase = self.usual = self._tolerance = 0.0
        self._undercut = False  # a held output was early, so the grid's phase is too late

    def add(self, output: Output) -> None:
        """Take the next output. Times must not go back."""
        self._take(output)
        count = len(self.held)
        if count > FIT_INTERVALS * (2 if self.period else 1) and count % _SETTLED == 1:
            self._refit(final=False)
            self._give_up(count // 2 if count > _MAX_HELD else 0)

    def flush(self, ended: bool) -> None:
        """Hold nothing back any longer, because the outputs have paused or `ended`."""
        held = self.held
        if held and not self.period and (ended or held[-1].time - held[0].time >= FIT_TIME):
            self._refit(final=True)
        self._give_up(len(self.held))

    def _take(self, output: Output) -> None:
        output.place = self._newest = self._newest + 1
        self.held.append(output)
        if not self.period:
            return
        due = (output.place - self._place) * self.period + self._phase
        late = output.late = output.time - self._time - due
        self._undercut |= late < -self._tolerance
        if late <= self._tolerance and not self._undercut:
            self._accept(late)
            return
        level: list[int] = []
        near, after = _LEVEL * self._tolerance, 0.0
        for index in reversed(range(len(self.held))):
            above = self.held[index].late - late
            # A source that catches up slowly passes through every level on its way.
            sliding = min(above, after) > self._tolerance and abs(above - after) < self.period / 2
            if above < -near or sliding:
                break
            level, after = level + [index] * (above <= near), above
        if len(level) >= _SETTLED and (level[0] - level[-1]) * _SLOWEST_FALL * self.period >= near:
            self._slip(late, level[::-1])

    def _accept(self, late: float) -> None:
        """Nothing is missing among the held outputs, and the last one is `late` by this much."""
        held, last = self.held, self.held[-1]
        worst, steps = max(abs(each.late) for each in held), last.place - self._place
        if worst > max(2 * self.usual, _HARMLESS * self.stride * self.period):
            # In an unusual stall the sampling itself may have been late, and not only the messages.
            values = [self._value, *(each.value for each in held)]
            spread = max(values) - min(values) if math.isfinite(sum(values)) else math.inf
            for each in held[:-1]:
                each.error += spread
        block = self._mean.add(last.time - self._time, steps, late)
        follow = _FOLLOW_EARLY if late < 0 else _FOLLOW_LATE
        self._phase = (follow - 1.0) * late if abs(late) <= self._tolerance else 0.0
        self._note_lateness(worst, steps)
        self._hand_on(len(held))
        if block:  # keep up with a period that wanders, and notice one that has crept away
            recent, error, earlier = block
            self.period = recent if abs(recent - self._mean.value) > error else self._mean.value
            if self._is_another(recent, earlier):
                self._begin(earlier, recent)

    def _slip(self, late: float, level: list[int]) -> None:
        """The held outputs at the positions `level` are all `late` by the same time."""
        held, period, lost = self.held, self.period, max(round(late / self.period), 0)
        slack = max(self._tolerance, _HARMLESS * self.stride * period)
        counted = lost <= MAX_COUNTED_GAP * self.stride and abs(late - lost * period) <= slack
        if lost or not counted:
            # Where messages come whole periods late, the first at the new level may be a late one
            # from before the loss.
            above = max(each.late for each in held) - late
            first = level[max(self.usual, above) > _MOST_TOLERANCE * period]
            for index, each in enumerate(held):
                each.place, each.late = each.place + lost, each.late - late
                each.error += 0.0 if index >= first else math.inf
                each.linked = counted or index > first
            self._newest += lost
            self._note_lateness(above if lost else abs(late), 0)
            self._hand_on(first + 1)
            self._mean.runs += 1
            self._mean.worst = max(self._mean.worst, abs(math.remainder(late, period)))
        self._accept(held[-1].late)

    def _note_lateness(self, worst: float, steps: int) -> None:
        usual, period = self.usual * _FADING**steps, self.period
        self.usual = usual = max(usual, min(worst, _GROWTH * usual + period))
        self._tolerance = min(max(2 * usual, _LEAST_TOLERANCE * period), _MOST_TOLERANCE * period)

    def _is_another(self, period: float, than: float) -> bool:
        allowed = min(self._tolerance / self.period, _ANOTHER_PERIOD)
        return max(period, than) > (1.0 + allowed) * min(period, than)

    def _refit(self, final: bool) -> None:
        held, known = self.held, self.period
        if not (fit := fit_period([each.time for each in held], final)):
            return
        brief = held[-1].time - held[0].time < _CATCHING_UP or len(held) < _CATCHING_UP_OUTPUTS
        if brief and fit.period < known and held[-1].late > self._tolerance:
            return
        self.period, before, waiting = fit.period, self._mean.value or known, len(self.ready)
        self.usual = max(self.usual, fit.unevenness)
        self._note_lateness(0.0, 0)
        if not known or self._is_another(fit.period, before):
            self._begin(before, fit.period)
            # The first cannot be checked: in a burst, or while the change is within the jitter.
            vague = 2 * fit.unevenness / abs(fit.period - before) if known else 0.0
            for each in held[: int(max(vague, 2 * fit.first_late / fit.period))]:
                each.error = math.inf
            held[0].linked, held[0].late = False, fit.first_late
            self._hand_on(1)
            self._time, self._phase = self._time - round(fit.first_late), 0.0
        self.held, self._undercut, self._newest = [], False, self._newest - len(held)
        for output in held:
            self._take(output)
        for output in list(self.ready)[waiting:] if not self._news else ():
            output.period = self._mean.bounds(self.stride)  # the later ones have narrowed it

    def _begin(self, before: float, period: float) -> None:
        change = f"the output's period went from {before / SECOND:.3g} s to {period / SECOND:.3g} s"
        self.period, self._mean, self._news = period, MeanPeriod(), change * (before > 0)
        self.stride = max(int(self._wanted / period + 1 - _ROUND_UP_FROM), 1)

    def _hand_on(self, count: int) -> None:
        """Let the first held outputs go, and count on from the last of them."""
        held, period = self.held, self._mean.bounds(self.stride)
        held[0].news, self._news = self._news, ""
        last, self._undercut = held[count - 1], False
        self._time, self._place, self._value = last.time, last.place, last.value
        for each in held[:count]:
            each.period, each.stride = period, self.stride
            self.ready.append(each)
        del held[:count]

    def _give_up(self, count: int) -> None:
        for each in self.held[:count]:
            each.error, each.linked, each.stride = math.inf, False, self.stride
            self.ready.append(each)
        del self.held[:count]
