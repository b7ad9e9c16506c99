"""Times that stray from an even grid by half a period or more, but keep coming back to it.

A clock's tick, a driver's bursts and heavy jitter all do that. Each time then lies in an envelope
above a line. One step says nothing about a loss, but a loss moves all the later times out of the
envelope. Times are in any one unit, and a time's lateness is how far it is above the envelope's
early edge.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..core.rounding import Array

# An envelope is believed if each of so many parts of a window comes back to its edges. Losses at
# random are as regular as that about once in 100,000 times.
_PARTS = 8
WINDOWS = (1024, 768, 512, 384, 256, 192, 128, 96, 64, 48)
# All of the following are shares of a period. A narrower envelope is plain jitter.
LEAST_WIDTH = 0.4
# No loss makes a short step. With a few of them the edges need only be even enough to rule out a
# loss, and with this share of them the late edge may be ragged. Otherwise both must be very even.
_SHORT, _MANY_SHORT, _EVEN, _VERY_EVEN = 0.55, 0.2, 0.45, 0.3
# A time may be this far outside of the envelope that has been seen.
MARGIN = 0.3
# After a loss every time is a whole period late, so one that is less late than this rules it out.
PROOF = 1 - MARGIN
# So many times, and two for each period of the envelope's width, show where the envelope now lies.
_TO_SETTLE = 6
# A step of this many plain ones is a gap. Another topic on the same coarse clock would have as many
# gaps. With under this share of them, it has only lost some messages of its own.
_GAP, _FEW_GAPS = 1.5, 0.5
# A slower topic may fit a coarse clock's ticks, and so be even. That is believed of a source at
# 80 Hz on a clock of 100 Hz, but nobody chooses a rate within this share of the clock's.
_RARE_GAPS = 0.04


class Envelope:
    """Follows it from `times` whose last has this `place` and among which none is lost."""

    def __init__(self, times: Sequence[float], place: int, period: float, width: float) -> None:
        self.period, self.width, self._window = period, width, len(times)
        self._points = deque(enumerate(times, place + 1 - len(times)), 2 * len(times))
        self._anchor, self._edge, self._due = self._points[-1], 0.0, 0
        self._review()

    @property
    def to_settle(self) -> int:
        """How many times show where it lies."""
        return _TO_SETTLE + round(2 * self.width / self.period)

    def hides_losses(self, other: Sequence[int]) -> bool:
        """Whether another topic's stamps run on evenly through the gaps between these times.

        Then the clock does not skip there, and the gaps are losses, however regular they are.
        """
        first, last = self._points[0][1], self._points[-1][1]
        other = other[bisect_left(other, first) : bisect_right(other, last)]
        times = [time for _, time in self._points if other and other[0] <= time <= other[-1]]
        if min(len(times), len(other)) < 2:
            return False
        steps, others = (np.array([b - a for a, b in pairwise(e)]) for e in (times, other))
        plain = float(np.median(steps))
        if steps.min() <= _SHORT * plain or not others.all():
            return False
        gaps, pace = np.count_nonzero(steps > _GAP * plain), max(float(np.median(others)), plain)
        if pace > _GAP * plain and gaps > _RARE_GAPS * len(steps):
            return False
        other_gaps = np.count_nonzero(others - pace > (_GAP - 1) * plain)
        return bool(other_gaps < _FEW_GAPS * min(int(gaps), len(others) // 2))

    def late(self, place: int, time: float) -> float:
        """Return how far a time is above the early edge."""
        return time - self._anchor[1] - (place - self._anchor[0]) * self.period - self._edge

    def holds(self, late: float) -> bool:
        """Whether a time with this lateness is within it."""
        return -MARGIN * self.period <= late <= self.width + MARGIN * self.period

    def shifts(self, lates: Sequence[float]) -> tuple[float, float] | None:
        """Return the least and the most that it must have moved to hold these, or else None."""
        margin = MARGIN * self.period
        least, most = max(lates) - self.width - margin, min(lates) + margin
        half = len(lates) // 2
        catching_up = min(lates[:half] or lates) - min(lates[half:]) > self.period
        return (least, most) if least + margin <= most and not catching_up else None

    def move(self, shift: float) -> None:
        """Go on with the envelope later by this much."""
        self._edge += shift
        self._points = deque(((k, t + round(shift)) for k, t in self._points), self._points.maxlen)

    def add(self, place: int, time: float) -> None:
        """Take a time that it holds."""
        self._points.append((place, time))
        self._due -= 1
        if self._due <= 0:
            self._review()

    def _review(self) -> None:
        place, time = self._anchor = self._points[-1]
        places, times = np.array([(k - place, t - time) for k, t in self._points], dtype=float).T
        count = len(places) - len(places) % (self._window // _PARTS)
        places, times = (e[-count:].reshape(-1, self._window // _PARTS) for e in (places, times))
        # A part that a stall has held up as a whole would tilt the line.
        early = (times - self.period * places).min(axis=1)
        sound = early <= np.median(early) + MARGIN * self.period
        self.period, lates = _along_the_early_edge(places[sound], times[sound], self.period)
        self._edge = float(lates.min())
        self.width = float(np.median(lates.max(axis=1))) - self._edge
        self._due = self._window // _PARTS


def envelope_in(times: Sequence[float], place: int) -> Envelope | None:
    """Return the envelope that holds these times if none is lost. `place` is that of the last."""
    since = np.array([each - times[-1] for each in times], dtype=float)
    period, steps = -since[0] / (len(since) - 1), np.diff(since)
    if period <= 0 or steps.min() < 0:
        return None
    places = np.arange(1.0 - len(since), 1.0)
    period, lates = _along_the_early_edge(
        places.reshape(_PARTS, -1), since.reshape(_PARTS, -1), period
    )
    early, late = lates.min(axis=1), lates.max(axis=1)
    width = float(np.median(late) - early.min())
    if period <= 0 or width < LEAST_WIDTH * period:
        return None
    short = np.count_nonzero(steps < _SHORT * period)
    ragged = max(np.ptp(early), np.ptp(late) * (short < _MANY_SHORT * len(steps)))
    even = ragged <= (_EVEN if short >= _PARTS else _VERY_EVEN) * period
    return Envelope(times, place, period, width) if even else None


def latest_envelope(times: Sequence[float], place: int, least: int = 0) -> Envelope | None:
    """Return that of the longest window at the end, if one of `least` times or more has any."""
    sizes = (each for each in WINDOWS if least <= each <= len(times))
    return next(filter(None, (envelope_in(times[-size:], place) for size in sizes)), None)


def first_envelope(times: Sequence[float]) -> Envelope | None:
    """Return the same for a window at the start, where the first time has the place 1."""
    whole = len(times) - len(times) % _PARTS
    sizes = (each for each in (whole, *WINDOWS) if WINDOWS[-1] <= each <= whole)
    return next(filter(None, (envelope_in(times[:size], size) for size in sizes)), None)


def _along_the_early_edge(places: Array, times: Array, period: float) -> tuple[float, Array]:
    """Return the slope through each row's earliest time, and all times less that slope."""
    rows = np.arange(len(places))
    for _ in range(2):
        earliest = (times - period * places).argmin(axis=1)
        x, y = places[rows, earliest], times[rows, earliest]
        x = x - x.mean()
        period = float(x @ y / (x @ x))
    return period, times - period * places
