"""The output's sampling period, and whether each sample keeps to it.

An ARX model's parameters belong to one period. Two samples much further apart, or much closer
together, are not neighbours in that model.

A publisher that has stalled catches up with short intervals, and two of those look like one regular
one. So while times are that unsteady, no interval proves that no sample is missing.
"""

import enum
import math
import statistics
from collections import deque

from ..settings.units import SECOND

_ESTABLISHED_AFTER = 3
_REMEMBERED = 9
# Another period takes over after this many intervals and this much time: longer than a burst.
_CHANGED_AFTER = 16
_CHANGE_TAKES = 2 * SECOND
# It takes over at once when it has lasted this many times as long as the first.
_OUTWEIGHS = 4
# In periods: a short interval, one that could be two short ones, and how close to whole periods a
# gap must be to count as a loss and not as a stall.
_SHORT, _LONG, _ON_THE_BEAT = 0.75, 1.2, 0.001
# A short interval or a stall adds to the unrest, and each interval takes one off.
_UNREST_OF_SHORT, _UNREST_OF_STALL, _TOLERATED_UNREST, _MOST_UNREST = 5, 8, 5, 16
# For this many intervals after either, a long one is a gap.
_WARY_FOR = 32


class Step(enum.Enum):
    """How a sample stands to the one before."""

    REGULAR = enum.auto()
    TENTATIVE = enum.auto()
    """Regular if the next ones are. It may serve as a lag, but is not used itself."""
    GAP = enum.auto()
    NEW_PERIOD = enum.auto()


class Cadence:
    """Follows the median of the last regular intervals. A `period` of 0 is not yet known."""

    def __init__(self, period: int = 0) -> None:
        self.period = period
        self._regular = deque([period] * _ESTABLISHED_AFTER, maxlen=_REMEMBERED)
        self._established = period
        self._held_for = math.inf if period else 0.0
        self._unrest = self._wary = 0
        # The run of irregular intervals that are like each other.
        self._run_total = self._run_count = 0

    def judge(self, interval: int, lost: bool) -> Step:
        """Place the time since the last sample. With `lost`, one may be missing in between."""
        period = self.period
        step = self._classify(interval, lost)
        doubtful = self._wary > 0 and interval > _LONG * period
        self._wary, self._unrest = max(self._wary - 1, 0), max(self._unrest - 1, 0)
        if interval < _SHORT * period:
            self._disturb(_UNREST_OF_SHORT)
        elif step is Step.GAP and period and _off_the_beat(interval, period):
            if interval > 2 * period:
                self._disturb(_UNREST_OF_STALL)
            else:  # the next interval makes up for so short a stall
                self._unrest = max(self._unrest, _TOLERATED_UNREST + 2)
        if step is Step.REGULAR and (doubtful or self._unrest > _TOLERATED_UNREST):
            return Step.GAP
        return step

    def _disturb(self, unrest: int) -> None:
        self._unrest = min(self._unrest + unrest, _MOST_UNREST)
        self._wary = _WARY_FOR

    def _classify(self, interval: int, lost: bool) -> Step:
        if lost:
            self._run_total = self._run_count = 0
            return Step.GAP
        if self.period <= 2 * interval <= 3 * self.period:
            self._run_total = self._run_count = 0
            self._held_for += interval
            self._regular.append(interval)
            if interval != self.period:
                self.period = statistics.median_low(self._regular)
            return Step.REGULAR
        if self._run_count and not _alike(interval, self._run_total / self._run_count, 1.5):
            self._run_total = self._run_count = 0
            return Step.GAP
        self._run_total += interval
        self._run_count += 1
        return self._judge_run()

    def _judge_run(self) -> Step:
        first = not self.period
        if self._run_count < _ESTABLISHED_AFTER:
            return Step.TENTATIVE if first else Step.GAP
        period = self._run_total // self._run_count
        # A burst can draw the median away from the period that has held all along.
        returned = not first and _alike(period, self._established, 1.25)
        lasting = self._run_count >= _CHANGED_AFTER and self._run_total >= _CHANGE_TAKES
        # The first intervals may have been a burst.
        lasting |= self._run_total > _OUTWEIGHS * self._held_for
        if not (first or returned or lasting):
            return Step.GAP
        self.period = period
        self._regular = deque([period] * _ESTABLISHED_AFTER, maxlen=_REMEMBERED)
        if not returned:
            self._established, self._held_for = period, self._run_total
        self._run_total = self._run_count = 0
        return Step.REGULAR if first or returned else Step.NEW_PERIOD


def _off_the_beat(interval: int, period: int) -> bool:
    return abs(math.remainder(interval, period)) > _ON_THE_BEAT * period


def _alike(one: float, other: float, factor: float) -> bool:
    return one <= factor * other and other <= factor * one
