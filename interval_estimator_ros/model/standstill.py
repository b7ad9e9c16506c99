"""Near zero, the sign of a speed that is read says nothing of the direction of friction."""

import math

from ..signals.functions import Measured

# On the way through zero, the sign is anything from -1 to 1. After this many samples there, the
# machine may be stuck, and then friction is up to twice as strong.
_REVERSING, _STICKING, _STUCK_AFTER = (0.0, 1.0), (0.0, 2.0), 3


class Standstill:
    """Show it every output, in order."""

    def __init__(self) -> None:
        self.before, self._still_for = math.nan, 0

    def sign(self, output: float, band: float) -> Measured | None:
        """Return what sign(y) can have been on the way to this output, if that is in doubt."""
        before, self.before = self.before, output
        still = abs(before) <= band or abs(output) <= band
        self._still_for = (self._still_for + 1) * still
        if still or before * output < 0.0:
            return _STICKING if self._still_for > _STUCK_AFTER else _REVERSING
        return None
