"""Lets the command change only at one point of the output's period.

A model has one input for each period. If a step comes now 1 ms and now 6 ms after a sample, as
scheduling has it, a quick machine's response differs by far more than its noise.
"""

from collections import deque

from ...settings.units import SECOND

# An answer is prompt within this share of a period of the quickest of so many, or within this time.
_PROMPT, _REMEMBERED, _ALWAYS_PROMPT = 0.1, 200, SECOND // 2000
# A change waits for no more outputs than this.
_MOST_PUT_OFF = 8


class Phase:
    """Times are in nanoseconds. The stamps may be on any clock that runs as fast as this one."""

    def __init__(self, period: float) -> None:
        self._room = max(_PROMPT * period, _ALWAYS_PROMPT)
        self._delays: deque[int] = deque(maxlen=_REMEMBERED)
        self._put_off = 0

    def allows(self, stamp: int, now: int) -> bool:
        """Return whether the answer to the output with this stamp, or 0, may be a new command."""
        self._delays.append(now - stamp)
        late = stamp and now - stamp > min(self._delays) + self._room
        self._put_off = self._put_off + 1 if late and self._put_off < _MOST_PUT_OFF else 0
        return not self._put_off
