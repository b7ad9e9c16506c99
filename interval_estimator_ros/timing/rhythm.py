"""Whether an input is a steady stream. Only then does a pause in it hint at a lost message."""

from collections import deque
from statistics import fmean, median_low

# The intervals that a judgement needs, and those that it looks at and lasts for while they agree.
_JUDGED_AFTER, _REMEMBERED = 6, 64
_REGULAR, _PUNCTUAL = 0.35, 0.15  # how far such an interval may be from the period, as a share
# A stream has this share of regular intervals. With enough of them, it stays one down to the second
# share, since stalls and losses must not make it look irregular just when that matters.
_MOSTLY, _STILL = 0.65, 0.3
# Commands sent now and then show in this share of long intervals, or in so many rests of that many
# periods, which take most of the time.
_LONG, _RESTS, _REST = 0.25, 3, 8
# After so many punctual messages it is not catching up, and then its next will not come early.
_CAUGHT_UP, _TRUSTED_AFTER = 2, 8


class Rhythm:
    """`period` is 0 unless the input is a stream. With `hold` it never is."""

    def __init__(self, hold: bool) -> None:
        self.judged, self.punctual, self.hold = hold, False, hold
        self.period = self.pace = self._streak = self._late = 0
        self._intervals: deque[int] = deque(maxlen=_REMEMBERED)

    def add(self, interval: int) -> int:
        """Note the time between two messages. Return by how much the second may be overdue."""
        intervals, period = self._intervals, self.period
        slower = intervals[-1] if intervals and intervals[-1] > interval else interval
        intervals.append(interval)
        streak = self._streak = (self._streak + 1) * (abs(interval - period) < _PUNCTUAL * period)
        if not (self.hold or streak % _REMEMBERED) and len(intervals) >= _JUDGED_AFTER:
            self.judged, self.period = True, self._steady_period()
        # While a stream runs fast, as when it catches up, a shorter pause hides a message.
        period, self.punctual = self.period, streak >= _TRUSTED_AFTER
        self.pace = slower if slower < period else period
        self._late = max(self._late + interval - period, 0) if period and streak < _CAUGHT_UP else 0
        return self._late

    def _steady_period(self) -> int:
        intervals, last = self._intervals, list(self._intervals)[-_TRUSTED_AFTER:]
        if 0 < (1 + _PUNCTUAL) * self.period < min(last) > (1 - _REGULAR) * max(last):
            intervals = self._intervals = deque(last, _REMEMBERED)  # the stream has slowed down
        share, fewest = (_STILL, _TRUSTED_AFTER) if self.period else (_MOSTLY, 0)
        for period in (self.period, median_low(intervals)):
            regular = [each for each in intervals if abs(each - period) < _REGULAR * period]
            if len(regular) >= max(share * len(intervals), fewest):
                rests = [each for each in intervals if each > _REST * period]
                resting = len(rests) >= _RESTS and sum(rests) > sum(regular)
                long = sum(each > (1 + _REGULAR) * period for each in intervals)
                return 0 if resting or long > _LONG * len(intervals) + 1 else int(fmean(regular))
        return 0
