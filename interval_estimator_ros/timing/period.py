"""Estimates the period: first by a fit to many uneven times, and then as a mean with bounds."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median_high, median_low
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..settings.units import SECOND
from .envelope import LEAST_WIDTH, WINDOWS, Envelope, first_envelope
from .sample import UNKNOWN_PERIOD

FIT_INTERVALS, _UNEVEN = 16, 0.125  # a fit takes so many, or twice as many if they stray that far
FIT_TIME = SECOND * 15 // 100  # and this long, or one burst would pass for a fast, even stream
# An interval within this share of the median is a plain step. Times are even if those take up the
# second share of the time, and at most the third share of the intervals are shorter.
_PLAIN, _PLAIN_TIME, _FEW_SHORT = 0.55, 0.4, 0.1
_FOR_AN_ENVELOPE = (
    160  # with many odd steps, so many times are searched for an envelope before all else
)
LOOK_AHEAD = (
    2048  # times that a recording offers to show an envelope, however seldom its clock slips
)
_PLAIN_BURSTS = 0.8  # the share of the bursts that must come after the usual time
_BURSTS = 8  # with so many, a message lost from one cannot tilt the fit enough to hide itself


class Fit(NamedTuple):
    """In nanoseconds."""

    period: float
    unevenness: float  # how far the times stray from the grid
    first_late: float = 0.0


def fit_period(times: Sequence[int], final: bool) -> Fit | None:
    """Return the fit, or None if it needs more times. If they are `final`, make do with fewer."""
    intervals = [later - earlier for earlier, later in pairwise(times)]
    long_enough = 1 + sum(times[-1] - time < FIT_TIME for time in times[:-1])
    for count in (FIT_INTERVALS, 2 * FIT_INTERVALS):
        if max(count, long_enough) > len(intervals) and not final:
            return None
        latest = intervals[-max(count, long_enough) :]
        if fit := _even(latest):
            odd = sum(abs(each - fit.period) > LEAST_WIDTH * fit.period for each in latest)
            plain = odd < count // FIT_INTERVALS
            if count == FIT_INTERVALS and plain and fit.unevenness <= _UNEVEN * fit.period:
                return fit
    if len(times) < (WINDOWS[-1] if fit and plain else _FOR_AN_ENVELOPE) and not final:
        return None
    return fit or _in_bursts(times, intervals, 2 if final else _BURSTS)


def envelope_of(steps: Array) -> Envelope | None:
    """Return the envelope that a grid finds by looking ahead, from its times' differences."""
    return first_envelope(np.append(0.0, np.cumsum(steps[: LOOK_AHEAD - 1])).tolist())


def usual_period(steps: Array) -> float:
    """Return the period of most of a recording, in the unit of its `steps`; or 0 if it has none."""
    steps = steps[steps >= 0]
    if envelope := envelope_of(steps):
        return envelope.period
    times = np.append(0.0, np.cumsum(steps))
    parts = (
        times[start : start + _FOR_AN_ENVELOPE] for start in range(0, len(steps), _FOR_AN_ENVELOPE)
    )
    fits = filter(None, (fit_period(each.tolist(), final=True) for each in parts))
    periods = [each.period for each in fits]
    return median_low(periods) if periods else float(steps.mean()) if len(steps) else 0.0


def _even(intervals: Sequence[int]) -> Fit | None:
    """The period is the mean of the plain steps, which leaves out gaps and stalls."""
    median = median_high(intervals or [0])
    plain = [each for each in intervals if abs(each - median) < _PLAIN * median]
    short = sum(each <= (1 - _PLAIN) * median for each in intervals) > _FEW_SHORT * len(intervals)
    if len(plain) < 2 or short or sum(plain) < _PLAIN_TIME * sum(intervals):
        return None
    # The halves differ by more than the jitter explains if the rate changed in between.
    period, half = fmean(plain), len(plain) // 2
    stray = max(max(plain) - period, period - min(plain))
    change = abs(fmean(plain[:half]) - fmean(plain[half:]))
    return Fit(period, stray) if change <= stray / half**0.5 else None


def _in_bursts(times: Sequence[int], intervals: Sequence[int], bursts: int) -> Fit | None:
    """No message is early, so the grid runs through the last message of each burst."""
    mean = fmean(intervals or [0])
    ends = [k + 1 for k, (a, b) in enumerate(pairwise(intervals)) if 2 * a < mean < b]
    if len(ends) < bursts:
        return None
    # Leave out the stretches with a loss. If many stand out, they may be a clock's ticks instead.
    stretches = [(times[j] - times[i], j - i) for i, j in pairwise(ends)]
    median = median_low(time / count for time, count in stretches)
    plain = [each for each in stretches if abs(each[0] - each[1] * median) < _PLAIN * median]
    if len(plain) < _PLAIN_BURSTS * len(stretches):
        return None
    time, count = map(sum, zip(*plain, strict=True))
    period = time / count
    late = [time - times[0] - k * period for k, time in enumerate(times[: ends[1] + 1])]
    return Fit(period, max(late) - min(late), -min(late))


class MeanPeriod:
    """Sums up `runs` of outputs without a loss. The ends of each can be off, by about `worst`."""

    def __init__(self, exact: bool) -> None:
        self.singles, self._exact = 0, exact  # losses of one output, which may be a tick's rounding
        self.time, self.steps, self.runs, self.worst, self.value = 0, 0, 1, 1.0, 0.0
        self.due = FIT_INTERVALS  # the number of steps at which to call `review`
        self._reviews = deque([(0, 0)], maxlen=3)

    def review(self) -> tuple[float, float, float]:
        """Return the mean since the review before last, its error, and the mean until then."""
        self.value, self.due = self.time / self.steps, self.steps + FIT_INTERVALS
        self._reviews.append((self.time, self.steps))
        time, steps = self._reviews[0]
        recent = (self.time - time) / (self.steps - steps)
        return recent, 2 * self.worst / (self.steps - steps), time / steps if steps else recent

    def bounds(self, stride: int) -> tuple[float, float]:
        """In seconds. Each end of a run is allowed twice the worst that has been seen so far."""
        if self.steps < (FIT_INTERVALS if self.worst > 1.0 else 1):
            return UNKNOWN_PERIOD
        error, scale = 4 * self.runs * self.worst, stride / self.steps / SECOND
        period = 0.0 if self._exact else self.time / self.steps
        # Each such loss may be a tick's rounding, which has then moved the ends of the runs too.
        error += period * bool(self.singles)
        most = self.time + error + self.singles * period
        return max(self.time - error, 0.0) * scale, most * scale
