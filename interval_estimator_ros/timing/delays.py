"""Relates the output's stamps to the clock of arrivals, on which unstamped inputs have their times.

An output that arrives with the least delay was sampled about then. After one that takes longer,
either a later one is prompt again, or the delay has grown for good, as when a simulator is paused.
"""

import bisect
from statistics import median_low

from ..settings.units import SECOND
from .grid import Grid

# How far back and ahead the least delay is sought: longer than a wireless link holds messages up.
_WINDOW, _OUTPUTS = SECOND, 12
# A delay is as good as the least if it exceeds it by no more than this share of a period.
_PROMPT = 1 / 8
# It is unusual if it exceeds it this many times as much as the median does.
_UNUSUAL = 8
_KEPT = 30_000


class Delays:
    """The stamps of the outputs, and how long after them each arrived."""

    def __init__(self) -> None:
        self.stamps: list[int] = []
        self._delays: list[int] = []

    def add(self, stamp: int, arrival: int) -> None:
        """Note the next output."""
        self.stamps.append(stamp)
        self._delays.append(arrival - stamp)
        if len(self.stamps) > 2 * _KEPT:
            del self.stamps[:_KEPT], self._delays[:_KEPT]

    def around(self, stamp: int, grid: Grid, can_wait: bool) -> tuple[float, float] | None:
        """Return the least and the most to add to a stamp, or None to be asked again later."""
        stamps, delays, window = self.stamps, self._delays, max(_WINDOW, _OUTPUTS * grid.period)
        first, now, last = (bisect.bisect_left(stamps, stamp + k * window) for k in (-1, 0, 1))
        behind, ahead = delays[max(first - 1, 0) : now + 1], delays[now : last + 1] or delays[-1:]
        least, own = min(behind), ahead[0]
        prompt = least + _PROMPT * grid.period
        if not first or min(ahead) > prompt:
            if last == len(stamps) and (can_wait or first):
                return None if can_wait else (least, own)
            least = min(ahead)
        # What holds an output up for unusually long may hold the inputs up too.
        if own - least > grid.period / 2 + _UNUSUAL * max(median_low(behind) - least, 0):
            return least, own
        # Stamps that jitter make the least delay look smaller than it is.
        likely = own if first and own <= prompt else least
        return max(likely - 2 * grid.usual, least), min(likely + 2 * grid.usual, own)
