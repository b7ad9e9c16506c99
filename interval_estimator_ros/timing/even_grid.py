"""The grid for times that stay near it: its period, its stride, and each output's place on it.

Each output is due one period after the one before. One that is not on time is held, until

- a later one is on time. Then nothing was lost: the held ones were only late;
- or the lateness settles at a new level, which says how many outputs were lost before that;
- or the held ones fit another period. Then the grid has changed.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..settings.units import SECOND
from .period import FIT_INTERVALS, FIT_TIME, Fit, MeanPeriod, fit_period
from .sample import UNKNOWN_PERIOD

# On time is within twice the usual lateness, but within these shares of a period. The largest
# stays clear of a half, so that a lost output cannot pass for two that were a little off.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.02, 0.45
# The usual lateness is the largest seen lately. It fades by this factor with each review, and
# grows by at most the second one, so that one long stall does not make all others usual.
_FADING, _GROWTH = 0.88, 4
# How far the grid's phase follows an output that is on time. Delays only add, so early counts more.
_FOLLOW_EARLY, _FOLLOW_LATE = 0.5, 0.2
# Lateness has settled when so many outputs agree to this share of the tolerance, and lie so far
# apart that a fall by that share of a period with each output would show.
_SETTLED, _LEVEL, _SLOWEST_FALL = 4, 1 / 3, 0.0125
# A source that is catching up looks faster than it is. It is given this long, and so many outputs.
_CATCHING_UP, _CATCHING_UP_OUTPUTS = 2 * SECOND, 128
_HARMLESS = 0.1  # being off by this share of a stride is always put down to the equation error
_ANOTHER_PERIOD = 0.2  # a change by this share is never put down to jitter
_ROUND_UP_FROM = 0.42  # and not from a half, so that jitter cannot tip a stride such as 2.5
_STRIDE_SLACK = 0.75  # periods from sampling.period, beyond which the stride is wrong
MAX_COUNTED_GAP = 32  # over more samples, the period's error could change their count
# With many outputs held a fit is costly, and is tried less often. Half the most count as enough to
# show a new rate, however brief they are.
_MANY_HELD, _MAX_HELD = 256, 2048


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
    blur: float = 0.0  # the width of the envelope, if its time is in one
    period: tuple[float, float] = UNKNOWN_PERIOD
    stride: int = 1
    delays: tuple[float, float] | None = None  # from its stamp to the clock of arrivals
    news: str = ""  # why a new grid begins with it


class EvenGrid:
    """Outputs go into `add`, and come out of `ready` in order. Times are in nanoseconds.

    With `exact` times, no allowance is made for a clock's tick.
    """

    def __init__(self, wanted_period: int, exact: bool) -> None:
        self.ready, self.held = deque[Output](), list[Output]()
        self.period, self.stride = 0.0, 1  # from one place to the next; places between samples
        self.usual = self._tolerance = self._phase = 0.0
        self._last = Output(0, 0.0, (), 0.0)  # on time; the grid runs `_phase` after its time
        self.coarse = False  # outputs share times, so a seeming loss may be the clock's tick
        self._undercut = False  # a held output was early, so that phase is too late
        self._wanted, self._news, self._newest = wanted_period, "", 0
        self._mean, self._bounds, self._exact = MeanPeriod(exact), UNKNOWN_PERIOD, exact
        self.blur = 0.0  # how far times that are on time can be from their places

    def add(self, output: Output) -> None:
        """Take the next output. Times must not go back."""
        self._take(output)
        count = len(self.held)
        every = _SETTLED if count < _MANY_HELD else _MANY_HELD // _SETTLED
        if count > FIT_INTERVALS * (2 if self.period else 1) and count % every == 1:
            if self._undercut or not self.blur:
                self._refit(final=False)
            self._hand_on(count // 2 if count > _MAX_HELD else 0, placed=False)

    def flush(self, ended: bool) -> None:
        """Hold nothing back any longer, because the outputs have paused or `ended`."""
        held = self.held
        if held and not self.period and (ended or held[-1].time - held[0].time >= FIT_TIME):
            self._refit(final=True)
        self._hand_on(len(self.held), placed=False)

    def _take(self, output: Output) -> None:
        output.place = self._newest = self._newest + 1
        self.held.append(output)
        if self.period:
            due = (output.place - self._last.place) * self.period + self._phase
            late = output.late = output.time - self._last.time - due
            self._undercut = self._undercut or late < -self._tolerance
            if late <= self._tolerance and not self._undercut:
                self._accept(late)
            else:
                self._seek_level(late)

    def _take_again(self) -> None:
        held, self.held = self.held, []
        self._undercut, self._newest = False, self._newest - len(held)
        for output in held:
            self._take(output)

    def _skip(self, lost: int, first: int, counted: bool) -> None:
        """So many outputs are missing somewhere before the held one at `first`."""
        counted &= lost <= MAX_COUNTED_GAP * self.stride
        for index, each in enumerate(self.held):
            each.place += lost
            each.error += 0.0 if index >= first else math.inf
            each.linked = counted or index > first
        self._hand_on(first + 1)
        self._mean.runs += 1
        self._mean.singles += lost * (lost - 1 <= round(self.usual / self.period))
        self._newest += lost

    def _doubt_a_stall(self, worst: float) -> None:
        """In an unusual stall the sampling itself may have been late, and not only the messages."""
        if worst > 2 * self.usual and worst > _HARMLESS * self.stride * self.period:
            values = [self._last.value, *(each.value for each in self.held)]
            for each in self.held[:-1]:
                each.error += max(values) - min(values) if math.isfinite(sum(values)) else math.inf

    def _accept(self, late: float) -> None:
        """Nothing is missing among the held outputs, and the last one is `late` by this much."""
        held, mean, last, worst = self.held, self._mean, self._last, abs(late)
        steps = held[-1].place - last.place
        mean.time, mean.steps = mean.time + held[-1].time - last.time, mean.steps + steps
        mean.worst = worst if worst > mean.worst else mean.worst
        follow = 1.0 if worst > self._tolerance else _FOLLOW_EARLY if late < 0 else _FOLLOW_LATE
        self._phase, self._undercut = (follow - 1.0) * late, False
        worst = max(abs(each.late) for each in held) if steps > 1 else worst
        if worst > self.usual:
            self._doubt_a_stall(worst)
        self._hand_on(len(held))
        if worst > self.usual:
            self._note_lateness(worst)
        if mean.steps >= mean.due:  # keep up with a period that wanders, or has crept away
            recent, error, earlier = mean.review()
            self.period = recent if abs(recent - mean.value) > error else mean.value
            self._bounds, self.usual = mean.bounds(self.stride), self.usual * _FADING
            self._note_lateness(worst)
            if self._is_another(recent, earlier):
                self._begin(earlier, recent)
            elif self._wanted and self._has_wrong_stride():
                self._begin(earlier, mean.value)  # the first fit has misled

    def _seek_level(self, late: float) -> None:
        """If enough held outputs are as late as the newest, go on from there."""
        held, period, tolerance, after = self.held, self.period, self._tolerance, 0.0
        near, level, mean = _LEVEL * tolerance, deque[int](), self._mean
        for index in reversed(range(len(held))):
            above = held[index].late - late
            # A source that catches up slowly passes through every level on its way.
            if above < -near or (min(above, after) > tolerance and abs(above - after) < period / 2):
                break
            level.extendleft([index] * ((after := above) <= near))
        if len(level) < _SETTLED or (level[-1] - level[0]) * _SLOWEST_FALL * period < near:
            return
        lost, slack = max(round(late / period), 0), max(tolerance, _HARMLESS * self.stride * period)
        counted = lost <= MAX_COUNTED_GAP * self.stride and abs(late - lost * period) <= slack
        lates = [-self._phase, *(each.late for each in held)]
        # Where steps are as uneven as can be, only one that is nearer to two periods is off.
        rough = tolerance >= _MOST_TOLERANCE * period
        least, most = (-period, period - tolerance) if rough else (-tolerance, tolerance)
        if all(least <= b - a <= most for a, b in pairwise(lates)):
            for each in held:  # no step was off, so the source runs free and has only wandered
                each.late = 0.0
        elif lost or not counted:
            if self._widens():
                return
            # Where messages come whole periods late, the first at this level may be a late one.
            above = max(each.late for each in held) - late
            first = level[max(self.usual, above) > _MOST_TOLERANCE * period]
            for each in held:
                each.late -= late
            self._skip(lost, first, counted)
            self._note_lateness(above if lost else abs(late))
            off = period / 2 if self.coarse else abs(math.remainder(late, period))
            mean.worst = max(mean.worst, off)
            self._bounds = mean.bounds(self.stride)
        self._accept(held[-1].late)

    def _note_lateness(self, worst: float) -> None:
        period = self.period
        self.usual = usual = max(self.usual, min(worst, _GROWTH * self.usual + period))
        self._tolerance = min(max(2 * usual, _LEAST_TOLERANCE * period), _MOST_TOLERANCE * period)

    def _is_another(self, period: float, than: float) -> bool:
        allowed = min(self._tolerance / self.period, _ANOTHER_PERIOD)
        return max(period, than) > (1.0 + allowed) * min(period, than)

    def _refit(self, final: bool) -> None:
        held, known, waiting = self.held, self._mean.value or self.period, len(self.ready)
        times = [each.time for each in held]
        fit = self._fit(times, final)
        brief = held[-1].time - held[0].time < _CATCHING_UP or len(held) < _CATCHING_UP_OUTPUTS
        brief &= len(held) < _MAX_HELD // 2
        if not fit or (brief and fit.period < known and held[-1].late > self._tolerance):
            return
        fit = self._adopt(fit)
        if not known or self._is_another(fit.period, known):
            self._begin(known, fit.period)
            if any(abs(b - a - fit.period) > fit.period / 2 for a, b in pairwise(times)):
                self._mean.worst = fit.period / 4  # it may have been a tick, and come again
            for each in held[: self._unchecked(fit, known)]:
                each.error = math.inf
            held[0].linked, held[0].late, self._phase = False, fit.first_late, -fit.first_late
            self._hand_on(1)
            self._mean.time = round(fit.first_late)
        self._take_again()
        for output in list(self.ready)[waiting:] if not self._news else ():
            output.period = self._mean.bounds(self.stride)  # the later ones have narrowed it

    def _fit(self, times: Sequence[int], final: bool) -> Fit | None:
        return fit_period(times, final)

    def _adopt(self, fit: Fit) -> Fit:
        """Go on with this period. Return the fit as it applies to the first held output."""
        self.period, self.usual = fit.period, max(self.usual, fit.unevenness)
        self._note_lateness(0.0)
        return fit

    def _unchecked(self, fit: Fit, known: float) -> int:
        """Count the first that may be in a burst, or within the jitter of the `known` period."""
        return int(2 * max(fit.unevenness / abs(fit.period - known), fit.first_late / fit.period))

    def _widens(self) -> bool:
        """Whether the held outputs have been placed in another way than by a loss."""
        return False

    def _begin(self, before: float, period: float) -> None:
        change = f"the output's period went from {before / SECOND:.3g} s to {period / SECOND:.3g} s"
        self._mean, self._bounds = MeanPeriod(self._exact), UNKNOWN_PERIOD
        self.period, self.stride = period, max(int(self._wanted / period + 1 - _ROUND_UP_FROM), 1)
        self._news = change * (before > 0)

    def _has_wrong_stride(self) -> bool:
        """Whether no period within the bounds makes the stride nearly the wanted one."""
        shortest, longest = (each * SECOND for each in self._bounds)
        slack = _STRIDE_SLACK * self.period
        too_long = self.stride > 1 and shortest - slack > self._wanted
        return too_long or longest + slack < self._wanted

    def _hand_on(self, count: int, placed: bool = True) -> None:
        """Let the first held outputs go. If they are `placed`, count on from the last of them."""
        for each in self.held[:count]:
            each.period, each.stride = self._bounds, self.stride
            each.news, self._news = self._news, ""
            each.blur = self.blur
            if placed:
                self._last = each
            else:
                each.error, each.linked = math.inf, False
            self.ready.append(each)
        del self.held[:count]
