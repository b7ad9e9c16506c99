"""Relates the output's stamps to the clock of arrivals, on which unstamped inputs have their times.

An output that arrives with the least delay was sampled about then. After one that takes longer,
either a later one is prompt again, or the delay has grown for good, as when a simulator is paused.
"""

import bisect
from itertools import pairwise
from statistics import median_low

from ..settings.units import SECOND
from .grid import Grid

# How far back and ahead the least delay is sought: longer than a wireless link holds messages up.
_WINDOW, _OUTPUTS = SECOND, 12
_PROMPT = 1 / 8  # a delay that exceeds the least by this share of a period is as good
_UNUSUAL = 8  # one that exceeds it this many times as much as the median does is a stall
_QUEUED = 0.75  # and one that falls by this share of a period to the next shows a queue
_KEPT = 20_000


class Delays:
    """The stamps of the outputs, and how long after them each arrived."""

    def __init__(self) -> None:
        self.stamps, self._delays, self._least = list[int](), list[int](), -(2**63)

    def add(self, stamp: int, arrival: int) -> None:
        """Note the next output."""
        self.stamps.append(stamp)
        self._delays.append(arrival - stamp)
        if len(self.stamps) > 2 * _KEPT:
            del self.stamps[:_KEPT], self._delays[:_KEPT]

    def around(self, stamp: int, grid: Grid, can_wait: bool) -> tuple[float, float] | None:
        """Return the least and the most to add to a stamp, or None to be asked again later."""
        stamps, delays, prompt = self.stamps, self._delays, _PROMPT * grid.period
        now = min(bisect.bisect_left(stamps, stamp), len(stamps) - 1)
        least = past = min(self._least, own := delays[now])
        if own > least + prompt:
            window = max(_WINDOW, _OUTPUTS * grid.period)
            first, last = (bisect.bisect_left(stamps, stamp + k * window) for k in (-1, 1))
            behind, ahead = delays[max(first - 1, 0) : now + 1], min(delays[now : last + 1])
            least = past = min(behind)
            if not first or ahead > least + prompt:
                if last == len(stamps) and (can_wait or first):
                    return None if can_wait else (least, own)
                least, past = ahead, own if first else past
            # Only an output that sat in a queue, as is usual here, was surely held up on its own.
            steps = (b - a for a, b in pairwise(delays[max(now - 1, 0) : now + 2]))
            unusual = own - least > grid.period / 2 + _UNUSUAL * max(median_low(behind) - least, 0)
            unusual |= bool(grid.blur)  # rough times cannot show a queue
            past = own if unusual or min(steps, default=0) > -_QUEUED * grid.period else past
        # Stamps that jitter make the least delay look smaller than it is.
        self._least, likely = least, own if own <= least + prompt else least
        return max(likely - 2 * grid.usual, least), min(max(likely, past) + 2 * grid.usual, own)
