"""How an input is published, and so what a pause in it means.

| Its intervals are         | A pause is a gap beyond    | Before a gap, the value is known for |
| steady, around a period P | 1.5 P                      | 0.75 P                               |
| irregular and short       | 3 times the upper quartile | no time                              |
| irregular and long        | never: commands on change  | ever                                 |
"""

import math
from collections import deque

from ..settings.units import SECOND

_JUDGED_AFTER = 3
_REMEMBERED = 16
_SHORT = SECOND // 4
_JITTER = 0.2
_PUNCTUAL_AFTER = 8


class Rhythm:
    """Judges from the last few intervals. With `hold`, no pause is ever a gap."""

    def __init__(self, hold: bool) -> None:
        self.judged = hold
        self.period = 0
        self.gap = math.inf
        """An interval longer than this may hide a lost message."""
        self.lasts = math.inf
        """How long a value is known for, if a gap or silence follows it."""
        self.outlasts_loss = 0.0
        """The same, if a message after it is known to be lost."""
        self._hold = hold
        self._steady = False
        self._streak = 0
        self._intervals: deque[int] = deque(maxlen=_REMEMBERED)

    @property
    def punctual(self) -> bool:
        """Whether the next message can be trusted not to come early."""
        return self._streak >= _PUNCTUAL_AFTER

    def add(self, interval: int) -> None:
        """Note the time between two messages."""
        self._intervals.append(interval)
        if self._steady and abs(interval - self.period) <= _JITTER * self.period:
            self._streak += 1
            if self._streak % _REMEMBERED:
                return
        else:
            self._streak = 0
        if len(self._intervals) >= _JUDGED_AFTER and not self._hold:
            self._judge()

    def _judge(self) -> None:
        ordered = sorted(self._intervals)
        count = len(ordered)
        period = self.period = ordered[(count - 1) // 2]
        share = sum(abs(each - period) <= _JITTER * period for each in ordered) / count
        if period <= _SHORT:
            # Losses must not make a steady input look irregular, just when that matters most.
            self._steady = share >= (0.3 if self._steady else 0.6)
        else:
            self._steady = share >= 0.8 and count > _JUDGED_AFTER
        self.judged = True
        self.outlasts_loss = 0.75 * period if self._steady else 0.0
        if self._steady or period <= _SHORT:
            self.gap = 1.5 * period if self._steady else 3 * ordered[(count - 1) * 3 // 4]
            self.lasts = self.outlasts_loss
        else:
            self.gap = self.lasts = math.inf
