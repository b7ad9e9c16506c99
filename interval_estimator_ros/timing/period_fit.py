"""Finds a period from the times of many outputs, however unevenly they came."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median_high, median_low
from typing import NamedTuple

from ..settings.units import SECOND

# A fit takes this many intervals, and twice as many if they stray by over this share.
FIT_INTERVALS, _UNEVEN = 16, 0.125
# It also takes this long, or the inside of one burst would pass for a fast, even stream.
FIT_TIME = SECOND * 15 // 100
# An interval within this share of the median is a plain step. Times are even if those take up the
# second share of the time, and at most the third share of the intervals are shorter.
_PLAIN, _PLAIN_TIME, _FEW_SHORT = 0.55, 0.4, 0.1
# With this many bursts, a message lost from one cannot tilt the fit enough to hide itself.
_BURSTS = 8


class Fit(NamedTuple):
    """In nanoseconds: the period, how far the times stray from it, and how late the first is."""

    period: float
    unevenness: float
    first_late: float = 0.0


def fit_period(times: Sequence[int], final: bool) -> Fit | None:
    """Return the fit, or None if it needs more times. If they are `final`, make do with fewer."""
    intervals = [later - earlier for earlier, later in pairwise(times)]
    long_enough = 1 + sum(times[-1] - time < FIT_TIME for time in times[:-1])
    for count in (FIT_INTERVALS, 2 * FIT_INTERVALS):
        if max(count, long_enough) > len(intervals) and not final:
            return None
        fit = _even(intervals[-max(count, long_enough) :])
        if fit and (count > FIT_INTERVALS or fit.unevenness <= _UNEVEN * fit.period):
            return fit
    return _in_bursts(times, intervals, 2 if final else _BURSTS)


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
    # Leave out the stretches with a loss, unless so many stand out that jitter must be the cause.
    stretches = [(times[j] - times[i], j - i) for i, j in pairwise(ends)]
    median = median_low(time / count for time, count in stretches)
    plain = [each for each in stretches if abs(each[0] - each[1] * median) < _PLAIN * median]
    even = 2 * len(plain) > len(ends)
    if not even and len(ends) < 2 * bursts:
        return None
    time, count = map(sum, zip(*plain if even else stretches, strict=True))
    period = time / count
    late = [time - times[0] - k * period for k, time in enumerate(times[: ends[-1] + 1])]
    floor = min(late[: ends[1] + 1])
    return Fit(period, max(late[: ends[1] + 1]) - floor, -floor)
